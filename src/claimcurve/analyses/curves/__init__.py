"""What happened: the observed curves."""
