"""Turns the arguments of `rates`, `slice` and `similar` into answers from the published rows.

The estimators are imported only once they are asked for, so that reading a table stays quick.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.errors import UsageError
from claimcurve.slices.conditions import Conditions

if TYPE_CHECKING:
    from claimcurve.slices.published import PublishedFleet
    from claimcurve.slices.rates import Rates
    from claimcurve.slices.selection import Selection
    from claimcurve.slices.similar import SimilarClaims

Names = str | Sequence[str]


class Questions:
    """About the rows on a connection, or about those of them that are `within` a slice."""

    def __init__(self, connection: Connection, within: "Selection | None" = None) -> None:
        self._connection, self._within = connection, within
        self._conditions, self._scope = (within.conditions, within.scope) if within else (Conditions(), [])

    def selected(self, units: str | None, claims: str | None, product: Names, segment: str | None) -> "Selection":
        from claimcurve.slices.selection import Selection

        saved, of_segment = (Conditions(), []) if segment is None else self._fleet.segment(segment)
        scopes = [each for each in (_listed(product), of_segment, self._scope) if each]
        scope = [name for name in scopes[0] if all(name in each for each in scopes)] if scopes else []
        if scopes and not scope:
            raise UsageError(f"There is no unit of {scopes[0][0]} in that slice.")
        return Selection.of(self._fleet, self._conditions & saved & Conditions(units, claims), scope)

    def similar(self, text: str | None, claim: str | None, limit: int) -> pl.DataFrame:
        from claimcurve.slices.alerts import claims_meeting

        if (text is None) == (claim is None) or not isinstance(limit, int) or limit < 1:
            raise UsageError('Give either some words or claim="an id", and a limit of 1 or more.')
        among, search = claims_meeting(self._fleet, self._conditions, self._scope), self._search
        found = search.to_text(str(text), limit, among) if claim is None else search.to_claim(str(claim), limit, among)
        return search.rows(*found)

    @cached_property
    def _search(self) -> "SimilarClaims":
        from claimcurve.slices.similar import SimilarClaims

        return SimilarClaims(self._fleet)

    @cached_property
    def _fleet(self) -> "PublishedFleet":
        from claimcurve.slices.published import PublishedFleet

        return self._within.fleet if self._within else PublishedFleet(self._connection)


def rates_asked(selection: "Selection", by: Names, at: Any, against: str | None) -> "Rates":
    from claimcurve.slices.rates import rates_of

    months = None if at is None else [*at] if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    return rates_of(selection, _listed(by), months, against)


def _listed(names: Names) -> list[str]:
    if not isinstance(names, Iterable | None):
        raise UsageError(f"Give a name or a list of names, not {names!r}.")
    return [names] if isinstance(names, str) else [*(names or ())]
