"""Great Expectations suites for each kind of input and for the results."""
