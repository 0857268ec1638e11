"""Which of two uploads is the later, and so wins."""

import re
from collections import defaultdict

from claimcurve.ingest.parsing import Parsed

_DAY = re.compile(r"(?<!\d)20\d\d([-_.]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])(?!\d)")


def in_order(uploads: list[Parsed]) -> list[Parsed]:
    """By the run that first saw them, then by the latest date in them, then by name.

    Exports of one run whose names differ only in a day go by that day, since a newer one may lack the latest date.
    """
    ordered = sorted(uploads, key=lambda each: (each.upload.batch, each.latest_date(), each.upload.name))
    series = defaultdict(list)
    for place, each in enumerate(ordered):
        series[each.upload.batch, _DAY.sub("/", each.upload.name)].append(place)
    for places in series.values():
        by_day = sorted((ordered[place] for place in places), key=_days_in_name)
        for place, each in zip(places, by_day, strict=True):
            ordered[place] = each
    return ordered


def _days_in_name(parsed: Parsed) -> list[str]:
    """The latest first."""
    return sorted((re.sub(r"\D", "", day[0]) for day in _DAY.finditer(parsed.upload.name)), reverse=True)
