"""The parts list: its numbers, their replacements and their hierarchy."""
