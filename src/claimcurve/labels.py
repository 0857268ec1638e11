"""Names that stand in the result tables where the data give none."""

ALL = "(all)"
OTHER = "(other)"
RARE = "(rare)"
UNKNOWN = "(unknown)"
UNSPECIFIED = "(unspecified)"
