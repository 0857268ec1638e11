"""What finance books: the liabilities, their payments and their movement."""
