"""Names that the product supplies, and when two spellings of a mode are one name."""

ALL = "(all)"
OTHER = "(other)"
RARE = "(rare)"
UNKNOWN = "(unknown)"
UNSPECIFIED = "(unspecified)"


def folded(mode: str) -> str:
    """What the spellings of one mode share. The ledger's SQL macro of this name does the same."""
    return "".join(mode.lower().split())
