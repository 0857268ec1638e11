"""The first release's policies, which took a stated intensity or lifetime in place of the model of a unit."""
