"""The fitted models, and the cost of each warranty."""
