"""Curves that assume no family: Nelson's MCF, by cohort and by group."""
