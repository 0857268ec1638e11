"""The published tables as one offline page."""
