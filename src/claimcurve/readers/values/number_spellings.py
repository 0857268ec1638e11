"""What one written number could mean. Which decimal mark holds is for its whole column to decide."""

import re
from dataclasses import dataclass
from functools import lru_cache

from claimcurve.readers.currencies import SIGNS
from claimcurve.readers.vocabulary import MEASURES

# The digits of a number with their marks, in a syntax that Python and Polars share.
DIGITS = r"[.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][+-]?[0-9]+)?"


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands}' ])\d{{3}}(?:(?P=mark)\d{{3}})*"
    if thousands == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    return re.compile(rf"(?:{grouped})(?:[{decimal}]\d+)?|(?:\d+|\d*[{decimal}]\d+)(?:e[+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@dataclass(frozen=True)
class NumberSpelling:
    """The decimal marks under which a text is a number (none: it is no number), and what stands around its digits."""

    decimals: tuple[str, ...] = ()
    is_doubtful: bool = False  # it is another number under each mark, as 1,234 is
    is_negative: bool = False
    mark: str | None = None  # a currency or a unit of measure


@lru_cache(maxsize=16_384)
def number_spelling(text: str, is_money: bool) -> NumberSpelling:
    found = re.search(DIGITS, text := re.sub(r"\b(rs|s?fr|kr)\.", r"\1. ", text.lower())) if len(text) < 64 else None
    if found is None:
        return NumberSpelling()
    before, after = text[: found.start()], text[found.end() :]
    after = re.sub(r"^[.,](-+|(?=\s|$))", "", after)  # "12,-" is twelve and no cents
    around = f"{before} {after}"
    is_bracketed = "(" in before and ")" in after
    minuses = around.count("-") + is_bracketed
    if is_money:
        around, credits = re.subn(r"\bcr\s*$", "", re.sub(r"\bdr\s*$", "", around))
        minuses += credits
    word = re.sub(r"[-+()]" if is_bracketed else r"[-+]", " ", around)
    marks = {_mark(part, is_money) for part in word.split()}
    if is_money and len(marks) == 2 and "$" in marks:  # "$12 CAD"
        marks.remove("$")
    if minuses > 1 or None in marks or len(marks) > 1 or "+" in after:
        return NumberSpelling()
    decimals = tuple(decimal for decimal, grammar in _GRAMMARS.items() if grammar.fullmatch(found[0]))
    is_doubtful = len(decimals) == 2 and re.search("[.,]", found[0]) is not None
    return NumberSpelling(decimals, is_doubtful, minuses == 1, marks.pop() if marks else None)


def _mark(word: str, is_money: bool) -> str | None:
    return SIGNS.get(word) if is_money else MEASURES.get(word.removesuffix("."))
