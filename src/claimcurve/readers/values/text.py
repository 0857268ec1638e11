"""Cells as text: padding, accents and placeholders."""

import numpy as np
import polars as pl

_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000"
_INVISIBLE = "\x00\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
PADDING = f" \t\r\n\x0b\x0c{_SPACES}{_INVISIBLE}"

# In a column of unknown meaning, NA may be North America and None an answer.
_EMPTY_ANYWHERE = ["", "n/a", "#n/a", "#nv", "null", "(null)", "<null>", "<na>", "\\n"]
_EMPTY_IN_FIELD = [
    *_EMPTY_ANYWHERE,
    *("na", "n.a", "n.a.", "nan", "nat", "none", "nil", "(blank)", "(empty)", "-", "--", "---", "–", "—", ".", "*"),
]
SUBSTITUTE = "\x1a"  # stands for a byte of a database that is no letter; text files are rid of it
_EDGE = "\x1f"
_NOT_PLAIN = ("#", '="', "E+", *"\t\r\n\x0b\x0c\x00\x1b")
_ROWS_AT_ONCE = 100_000


def _in_any_case(word: str) -> list[str]:
    return [head + rest for head in {word[0], word[0].upper()} for rest in _in_any_case(word[1:])] if word else [""]


_PLACEHOLDERS = pl.Series([spelling for word in _EMPTY_IN_FIELD for spelling in _in_any_case(word)]).implode()


def is_plain(cells: pl.Series) -> bool:
    """Whether a column is ASCII with no padding, placeholder or trace of a spreadsheet, and so needs no more work."""
    for start in range(0, len(cells), _ROWS_AT_ONCE):
        text = f"{_EDGE}{cells.slice(start, _ROWS_AT_ONCE).str.join(_EDGE).item()}{_EDGE}"
        # Searching one long text for one character is far faster than anything done cell by cell.
        if not text.isascii() or any(mark[-1] in text and mark in text for mark in _NOT_PLAIN):
            return False
        if " " in text:
            codes = np.frombuffer(text.encode(), np.uint8)
            is_space, is_edge = codes == ord(" "), codes == ord(_EDGE)
            if (is_space[1:] & is_edge[:-1]).any() or (is_space[:-1] & is_edge[1:]).any():
                return False
    return not cells.is_in(_PLACEHOLDERS).any()


def tidy(cells: pl.Series, *, is_field: bool = True) -> pl.Series:
    """Trimmed, with plain spaces and composed accents, and null where empty or a placeholder."""
    if is_plain(cells):
        return cells
    text = (
        pl.col("old")
        .str.replace_all(rf"[{_INVISIBLE}]|\x1b\[[0-9;]*m", "")
        .str.replace_all(f"[{_SPACES}]", " ")
        .str.strip_chars(PADDING)
        .str.replace('^="(.*)"$', "${1}")  # how exports keep a spreadsheet from dropping the zeros of ="00870"
        .str.normalize("NFC")
    )
    is_empty = text.str.to_lowercase().is_in(_EMPTY_IN_FIELD if is_field else _EMPTY_ANYWHERE)
    distinct = cells.drop_nulls().unique().to_frame("old").with_columns(new=pl.when(~is_empty).then(text))
    changed = distinct.filter(pl.col("old").ne_missing(pl.col("new")))
    return cells.replace(changed["old"], changed["new"]) if len(changed) else cells


def is_blank(cells: pl.Expr) -> pl.Expr:
    return cells.str.strip_chars(PADDING).fill_null("") == ""


def as_keyword(text: pl.Series) -> pl.Series:
    """A status or the like, without full-width letters and a closing full stop, which would hide it from a list."""
    distinct = text.drop_nulls().unique()
    plain = distinct.str.normalize("NFKC").str.replace(r"^([^.]+)\.$", "${1}")
    return text if plain.equals(distinct) else text.replace(distinct, plain)
