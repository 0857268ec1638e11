"""When two spellings are one part number."""

import re
from collections.abc import Iterable

from claimcurve.stats.labels import folded

_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(?:[.,]00?)?")


class PartNumbers:
    """Finds a number whatever its case and spacing, and though a spreadsheet has made 870 or 870.0 of 00870.

    Where both 0870 and 870 are known, they are two parts, and each answers only to its own digits.
    """

    def __init__(self, numbers: Iterable[str] = ()) -> None:
        self._by_key: dict[str, str] = {}
        self._by_value: dict[str, str | None] = {}
        for number in numbers:
            self.add(number)

    def __contains__(self, spelling: str) -> bool:
        return self.find(spelling) is not None

    def add(self, spelling: str) -> str:
        """Returns the first spelling of this number."""
        key = folded(spelling)
        if key not in self._by_key:
            self._by_key[key] = number = " ".join(spelling.split())
            if whole := _WHOLE_NUMBER.fullmatch(key):
                self._by_value[whole[1]] = None if whole[1] in self._by_value else number
        return self._by_key[key]

    def find(self, spelling: str) -> str | None:
        key = folded(spelling)
        if key in self._by_key:
            return self._by_key[key]
        whole = _WHOLE_NUMBER.fullmatch(key)
        return (self._by_key.get(re.split("[.,]", key)[0]) or self._by_value.get(whole[1])) if whole else None
