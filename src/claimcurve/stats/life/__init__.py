"""The life of a part: its first failure, and what a repair does to it."""
