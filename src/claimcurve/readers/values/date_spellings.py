"""What one written date could mean. Which reading holds is for its whole column to decide."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import lru_cache

from claimcurve.readers import limits

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
_FILLERS = re.compile(
    r"st|nd|rd|th|er|of|de|del|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|[年月日년월일m]"
)
_ZERO_DATE = re.compile(r"[0\s./:-]+|2958465|1900-01-00|0?[01][./]0?[01][./]1900")
_SENTINELS = {
    *(date(1, 1, 1), date(1753, 1, 1), date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1)),
    *(date(2999, 12, 31), date(3000, 1, 1), date(4712, 12, 31)),
}
# From 1980 to 2064. Lower numbers are more likely day counts of SAS or R, whose origins differ.
_SERIALS = range(29_221, 60_000)
_SERIAL_ORIGIN = datetime(1899, 12, 30)
_UNIX_ORIGIN = datetime(1970, 1, 1)
_CENTURY_PIVOT = 69

ISO = "year-month-day"
MONTH_ALONE = "months alone"
ORDER_DEPENDENT = "order-dependent"
SIX_DIGITS = "six digits"


@dataclass(frozen=True)
class Spelling:
    """A date's form, and its one meaning, or its meaning in each order (dmy, mdy, ymd) that gives a date."""

    form: str
    moment: datetime | None = None
    by_order: dict[str, datetime] = field(default_factory=dict)

    @property
    def is_placeholder(self) -> bool:
        moments = [self.moment] if self.moment else self.by_order.values()
        return self.form == "placeholder" or any(m.year == 9999 or m.date() in _SENTINELS for m in moments)


UNREADABLE = Spelling("unreadable")


@lru_cache(maxsize=65_536)
def spelling_of(text: str) -> Spelling:
    """The meanings of a date that has no time of day after it."""
    if len(text) > 48:
        return UNREADABLE
    text = "".join(c for c in unicodedata.normalize("NFKD", text.strip()) if not unicodedata.combining(c)).lower()
    if _ZERO_DATE.fullmatch(text):
        return Spelling("placeholder")
    if number := re.fullmatch(r"([0-9]{5,14})(?:[.,]([0-9]+))?|([0-9]{8})t([0-9]{6})z?", text):
        return _from_digits(number[1] or number[3] + number[4], float(f"0.{number[2] or 0}"))
    text = unicodedata.normalize("NFC", re.sub(r"(?<=^\d{4}-\d\d-\d\d)(z|[+-]\d\d:\d\d)$", "", text))
    if re.search(r"[^\w\s,./'’–-]", text) or re.fullmatch(r"\d{4}[.,]\d", text):  # 2024.1 may be January or October
        return UNREADABLE
    parts = [part for part in re.findall(r"[0-9]+|[^\W0-9_]+", text) if not _FILLERS.fullmatch(part)]
    numbers, words = [p for p in parts if p[0] in "0123456789"], [p for p in parts if p[0] not in "0123456789"]
    if not words:
        return _from_numbers(numbers)
    return _with_month_name(MONTHS[words[0]], numbers, parts) if len(words) == 1 and words[0] in MONTHS else UNREADABLE


def in_range(moment: datetime | None) -> datetime | None:
    return moment if moment and limits.FIRST_DATE <= moment.date() <= limits.LAST_DATE else None


def month_heading(label: str) -> Spelling | None:
    """The month that a header of a Nevada chart names, as in `Feb 2024` or `Returns 2024-02`."""
    if not re.search(r"\d\d", label):
        return None
    text = re.sub(r"(?i)return(?:ed|s)?|claims|failures|\bin\b|^x(?=\d)| \(\d+\)$|[ T]00:00(:00)?$", "", label)
    spelling = spelling_of(text.strip(" _:()"))
    return spelling if in_range(spelling.moment) or any(map(in_range, spelling.by_order.values())) else None


def _moment(year: str, month: str | int, day: str | int, time: str = "") -> datetime | None:
    if len(year) not in (2, 4) or max(len(str(month)), len(str(day))) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < _CENTURY_PIVOT else 1900
    hour, minute, second = (int(time[start : start + 2] or 0) for start in (0, 2, 4))
    try:
        return datetime(century + int(year), int(month), int(day), hour, minute, second)
    except ValueError:
        return None


def _fixed(form: str, moment: datetime | None) -> Spelling:
    return Spelling(form, moment) if moment else UNREADABLE


def _in_each_order(first: str, second: str, third: str) -> dict[str, datetime]:
    moments = {"dmy": _moment(third, second, first), "mdy": _moment(third, first, second)}
    moments["ymd"] = _moment(first, second, third)
    return {order: moment for order, moment in moments.items() if moment}


def _from_digits(digits: str, fraction: float) -> Spelling:
    number = int(digits)
    if len(digits) == 5 and number in _SERIALS:
        return Spelling("spreadsheet serials", _SERIAL_ORIGIN + timedelta(number, round(fraction * 86_400)))
    if len(digits) == 6 and not fraction:
        month = in_range(_moment(digits[:4], digits[4:], 1)) if "1970" <= digits < "2070" else None
        return Spelling(SIX_DIGITS, month, _in_each_order(digits[:2], digits[2:4], digits[4:]))
    if len(digits) in (8, 12, 14) and not fraction:
        spelling = _fixed("yyyymmdd", _moment(digits[:4], digits[4:6], digits[6:8], digits[8:]))
        if in_range(spelling.moment) or spelling.is_placeholder:
            return spelling
    if len(digits) in (7, 8) and not fraction and digits[-4:-2] in ("19", "20", "99"):
        digits = digits.zfill(8)
        return Spelling(ORDER_DEPENDENT, None, _in_each_order(digits[:2], digits[2:4], digits[4:]))
    if len(digits) in (10, 13) and "1" <= digits < "19":
        return Spelling("Unix times", _UNIX_ORIGIN + timedelta(seconds=number / 10 ** (len(digits) - 10)))
    return UNREADABLE


def _from_numbers(numbers: list[str]) -> Spelling:
    match numbers:
        case [year, month, day] if len(year) == 4:
            return _fixed(ISO, _moment(year, month, day))
        case [first, second, third]:
            return Spelling(ORDER_DEPENDENT, None, _in_each_order(first, second, third))
        case [year, month] if len(year) == 4:
            return _fixed(MONTH_ALONE, _moment(year, month, 1))
        case [month, year] if len(year) == 4:
            return _fixed(MONTH_ALONE, _moment(year, month, 1))
    return UNREADABLE


def _with_month_name(month: int, numbers: list[str], parts: list[str]) -> Spelling:
    match numbers:
        case [year, day] if len(year) == 4:
            return _fixed("month names", _moment(year, month, day))
        case [day, year] if len(year) == 2 and parts[0] == day:
            year_first = _moment(day, month, year)
            return Spelling("month names", _moment(year, month, day), {"ymd": year_first} if year_first else {})
        case [day, year]:
            return _fixed("month names", _moment(year, month, day))
        case [year] if len(year) == 4 or parts[-1] == year:  # 24-Mar is how a spreadsheet shows a day with no year
            return _fixed(MONTH_ALONE, _moment(year, month, 1))
    return UNREADABLE
