"""Names that the product supplies, and when two spellings of a mode are one name."""

from functools import lru_cache

ALL = "(all)"
OTHER = "(other)"
RARE = "(rare)"
THIN = "(thin modes)"  # the pool of those that are not fitted alone; no row of a table has this name
UNKNOWN = "(unknown)"
UNSPECIFIED = "(unspecified)"

NARROW = "".join(map(chr, range(0x21, 0x7F)))
WIDE = "".join(chr(ord(character) + 0xFEE0) for character in NARROW)
_NARROWED = str.maketrans(WIDE, NARROW)
_UNQUOTED = {f'"{label}"': label for label in (ALL, OTHER, RARE)}  # the ledger quotes a user's mode of such a name


@lru_cache(maxsize=1 << 16)
def folded(mode: str) -> str:
    """What the spellings of one mode share. The ledger's SQL macro of this name does the same."""
    plain = mode.lower().translate(_NARROWED)
    return "".join(_UNQUOTED.get(plain, plain).split()).rstrip(".。")
