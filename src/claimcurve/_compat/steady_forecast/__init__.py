"""The forecast of release 0.1, which takes every unit and month to be alike. The product no longer uses it."""
