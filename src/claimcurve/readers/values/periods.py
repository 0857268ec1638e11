"""The periods that head a chart's rows and columns."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from claimcurve.readers.values.date_spellings import ISO, MONTHS, month_heading, spelling_of

_UNITS = {"m": "months", "w": "weeks", "q": "quarters", "y": "years", "p": "periods"}
_COUNTED = r"(?:[mwqy]is|mos|mob|months?|weeks?|wk|quarters?|years?|yr|periods?|age|[mwqyp])(?: in service)?"
_AGED = re.compile(rf"({_COUNTED})[ _.-]*([0-9]{{1,3}})|([0-9]{{1,3}})[ _.-]*({_COUNTED})")


class Period(NamedTuple):
    """`kind` is "calendar", "age", "number" for one that may be either, or "name" for a month with no year."""

    kind: str
    unit: str | None
    number: int


def period_of(label: str) -> Period | None:
    text = re.sub(r"return(?:ed|s)?|claims|failures|^x(?=\d)|\.0$|[ t]00:00(:00)?$", "", label.lower()).strip(" _:")
    if re.fullmatch(r"(?:fy ?)?(19|20)\d\d", text):
        return Period("calendar", "years", int(text[-4:]))
    if re.fullmatch(r"[0-9]{1,3}", text):
        return Period("number", None, int(text))
    if text in MONTHS:
        return Period("name", "months", MONTHS[text])
    if found := _AGED.fullmatch(text):
        word = found[1] or found[4]
        is_age = word == "age" or word.endswith(("is", "mos", "mob", "service"))
        return Period("age" if is_age else "number", _UNITS.get(word[0]), int(found[2] or found[3]))
    return _week_or_quarter(text)


def day_of(label: str) -> date | None:
    """The day that a label names in full, year first."""
    spelling = spelling_of(re.sub(r"[ T]00:00(:00)?$", "", label))
    return spelling.moment.date() if spelling.form == ISO and spelling.moment else None


def period_columns(labels: Sequence[str]) -> tuple[str, ...]:
    """The columns of a chart: its months, or else several periods of another kind."""
    if months := tuple(label for label in labels if month_heading(label)):
        return months
    periods = tuple(label for label in labels if period_of(label))
    return periods if len(periods) > 1 else ()


def _week_or_quarter(text: str) -> Period | None:
    part = r"(?P<unit>q|[ck]?w|wk|week)[ -]?(?P<number>\d\d?)"
    of_year = r"(?P<year>\d{4})"
    found = re.fullmatch(rf"{of_year}[ /_-]?{part}", text) or re.fullmatch(rf"{part}[ /_-]{of_year}", text)
    if found is None:
        return None
    year, number = int(found["year"]), int(found["number"])
    if found["unit"] == "q":
        return Period("calendar", "quarters", 4 * year + number) if 1 <= number <= 4 else None
    try:
        return Period("calendar", "weeks", date.fromisocalendar(year, number, 1).toordinal() // 7)
    except ValueError:
        return None
