"""The long lists of rows that the page holds, each as far as the room that its charts leave allows."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from duckdb import DuckDBPyConnection as Connection

from claimcurve.report.payloads import packed_json

_FEWEST_ROWS, _TRIAL_ROWS = 60, 2000
_SPARE = 0.95  # rows do not all take the same room


class Listing(NamedTuple):
    size: int
    first: Callable[[int], str]  # the query for so many of its rows


def packed_listings(connection: Connection, listings: Mapping[str, Listing], room: int) -> dict[str, str]:
    """Each as its columns, with the `count` of all its rows. The short ones leave their share to the others."""
    packed = {}
    for done, name in enumerate(sorted(listings, key=lambda name: listings[name].size)):
        packed[name] = _fitted(connection, listings[name], room // (len(listings) - done))
        room -= len(packed[name])
    return packed


def _fitted(connection: Connection, listing: Listing, room: int) -> str:
    def pack(rows: int) -> str:
        columns = connection.sql(listing.first(rows)).pl().to_dict(as_series=False)
        return packed_json({"count": listing.size, "columns": columns})

    rows = min(listing.size, _TRIAL_ROWS)
    text = pack(rows)
    if rows < listing.size and len(text) < _SPARE * room:
        text = pack(rows := min(listing.size, int(rows * room * _SPARE / len(text))))
    while len(text) > room and rows > _FEWEST_ROWS:
        text = pack(rows := max(_FEWEST_ROWS, int(rows * room * _SPARE / len(text))))
    return text
