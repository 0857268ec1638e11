"""Cells as text: padding, accents and placeholders."""

import polars as pl

PADDING = " \t\r\n\x0b\x0c\x00\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202a\u202c\u202f\u2060\u3000\ufeff"

# In a column of unknown meaning, NA may be North America and None an answer.
_EMPTY_ANYWHERE = r"#?n/a|null|\(null\)|<null>|\\N|<na>|#nv"
_EMPTY_IN_FIELD = rf"{_EMPTY_ANYWHERE}|na|n\.a\.?|nan|nat|none|nil|\(blank\)|\(empty\)|[-–—]+|\.|\*"
_UNTIDY_START = rf'(?i)^(?:$|[{PADDING}]|="|(?:{_EMPTY_IN_FIELD})$)'
_UNTIDY_END = f"[{PADDING}]$"


def tidied(cells: pl.Expr, *, is_field: bool = True) -> pl.Expr:
    """Trimmed, with composed accents, and null where empty or a placeholder."""
    # ="00870" is how exports keep a spreadsheet from dropping the zeros.
    text = cells.str.strip_chars(PADDING).str.replace('^="(.*)"$', "${1}").str.normalize("NFC")
    return pl.when(~text.str.contains(f"(?i)^(?:{_EMPTY_IN_FIELD if is_field else _EMPTY_ANYWHERE})?$")).then(text)


def tidy(cells: pl.Series, *, is_field: bool = True) -> pl.Series:
    return cells.to_frame("cells").select(tidied(pl.col("cells"), is_field=is_field)).to_series()


def untidy_columns(cells: pl.DataFrame) -> set[str]:
    """The columns that `tidied` might change. The others can be used as they are, at no cost in memory."""
    text = pl.all()
    untidy = (
        text.str.contains(_UNTIDY_START).any()
        | text.str.contains(_UNTIDY_END).any()
        | text.str.contains("[\u0300-\u036f\u1100-\u11ff\u3099\u309a]").any()  # marks that NFC would compose
    )
    return {name for name, found in cells.select(untidy).row(0, named=True).items() if found} if cells.width else set()


def is_blank(cells: pl.Expr) -> pl.Expr:
    return cells.str.strip_chars(PADDING).fill_null("") == ""


def as_keyword(text: pl.Series) -> pl.Series:
    """A status or the like, without full-width letters and a closing full stop, which would hide it from a list."""
    distinct = text.drop_nulls().unique()
    plain = distinct.str.normalize("NFKC").str.replace(r"^([^.]+)\.$", "${1}")
    return text if plain.equals(distinct) else text.replace(distinct, plain)
