"""The result database: assembled, checked, published, queried and summed up."""
