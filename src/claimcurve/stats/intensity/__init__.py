"""Parametric failure intensities (NHPP) and their fits."""
