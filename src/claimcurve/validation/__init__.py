"""Great Expectations' suites, run on the uploads and on the results."""
