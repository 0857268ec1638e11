"""Text to dates and numbers."""
