"""The model of one unit, which the pricer and every policy ask, and the ways to make it from a fit or a scenario."""
