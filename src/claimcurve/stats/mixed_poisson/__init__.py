"""Poisson regression on crossed factors with Gaussian priors, on which the failure model and the alerts rest."""
