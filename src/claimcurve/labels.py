"""Names of modes and products: those that the tables supply, and when two spellings are one name."""

ALL = "(all)"
OTHER = "(other)"
RARE = "(rare)"
UNKNOWN = "(unknown)"
UNSPECIFIED = "(unspecified)"


def folded(mode: str) -> str:
    """What the spellings of one mode share. The ledger's SQL macro of this name does the same."""
    return "".join(mode.lower().split())
