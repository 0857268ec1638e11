"""Stored uploads to typed, validated rows, cached so that each file is read once."""
