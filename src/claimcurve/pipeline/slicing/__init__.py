"""The usual tables for a slice of the published rows, each worked out when it is first asked for."""
