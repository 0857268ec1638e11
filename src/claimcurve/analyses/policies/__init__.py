"""What to do: the four families of policies."""
