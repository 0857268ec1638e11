"""The rules of the ledger and the results that are plain SQL, a file for each table."""
