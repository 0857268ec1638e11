"""The blend of age and usage that best describes a first failure."""
