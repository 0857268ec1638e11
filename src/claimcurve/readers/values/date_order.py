"""Whether the day, the month or the year stands first in a column of dates."""

import re
from datetime import datetime

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.values.column import Evidence

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_WAY_OUT = 'Set date_order = "dmy", "mdy" or "ymd", or a `date_format`, under [[files]].'
_IN_HEADER = re.compile(r"(?i)\b(?:(?P<dmy>dd|tt|jj)\W?mm|(?P<mdy>mm)\W?dd|(?P<ymd>yy)\W?mm)")
_TELLING_SPREAD = 5  # years


class DateOrder:
    """What a column shows of its order. `readings` has each order-dependent text, with its date in each order."""

    def __init__(self, label: str, readings: dict[str, dict[str, datetime]], counts: dict[str, int]) -> None:
        self._label, self._readings = label, readings
        self._evidence = Evidence()
        for text, moments in readings.items():
            if len(orders := moments.keys() - {"ymd"}) == 1:
                self._evidence.add(orders.pop(), text, counts[text])
        self._possible = self._possible_orders()

    @property
    def shown(self) -> str | None:
        """The order that the cells or the header leave."""
        if len(self._possible) == 1:
            return self._possible[0]
        hint = _IN_HEADER.search(self._label)
        return hint.lastgroup if hint and not self._evidence.is_mixed and hint.lastgroup in self._possible else None

    @property
    def doubt(self) -> str | None:
        """A cell that gives another date in another order."""
        return next(
            (t for t, moments in self._readings.items() if len(set(map(moments.get, self._possible))) > 1), None
        )

    def settled(self, stated: str | None, elsewhere: str | None, notes: Notes) -> str | None:
        """The order in the settings, else the one shown here, else the one that other columns show."""
        label, examples = quoted(self._label), self._evidence.examples
        order = stated or self.shown
        if order is None and self._evidence.is_mixed and "ymd" not in self._possible:
            raise RefusedFileError(
                f"The column {label} has dates with the day first ({quoted(examples['dmy'])}) and with the month "
                f"first ({quoted(examples['mdy'])}). Write them one way. {_WAY_OUT}"
            )
        if order is None and (doubt := self.doubt):
            if elsewhere not in self._possible:
                raise RefusedFileError(
                    f"The dates in column {label}, such as {quoted(doubt)}, can be read in two ways, and nothing in "
                    f"the file settles which. {_WAY_OUT}"
                )
            order = elsewhere
        if order in ("dmy", "mdy") and (strays := [text for shown, text in examples.items() if shown != order]):
            notes.warnings.append(
                f"The column {label} is read {ORDER_NAMES[order]}, but {quoted(strays[0])} is written the other way "
                "round. Such rows are set aside; any others like them that also fit this order are misread."
            )
        return order or ("dmy" if self._readings else None)  # with no doubt left, every order gives the same dates

    def _possible_orders(self) -> list[str]:
        """A two-digit year may stand first: surely where little else reads, and possibly where the last number
        ranges like a day and the first stays put like a year."""
        orders = [self._evidence.verdict] if self._evidence.verdict else ["dmy", "mdy"]
        if_last, if_first = max(map(self._years, orders), key=len), self._years("ymd")
        if len(if_first) > 2 * len(if_last):
            return ["ymd"]
        narrower_by = _spread(if_last) - _spread(if_first)
        reads_more = len(if_first) > len(if_last) and narrower_by >= 0
        reads_closer = len(if_first) == len(if_last) and narrower_by > _TELLING_SPREAD
        return [*orders, "ymd"] if reads_more or reads_closer else orders

    def _years(self, order: str) -> list[int]:
        return [moments[order].year for moments in self._readings.values() if order in moments]


def _spread(years: list[int]) -> int:
    return max(years, default=0) - min(years, default=0)
