"""Models to decisions. Needs NumPy and SciPy alone, so it works in a notebook."""
