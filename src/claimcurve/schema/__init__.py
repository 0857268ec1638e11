"""Each published table and column, described once. The database, its comments and the dictionary come from here."""

from difflib import get_close_matches

from claimcurve.errors import UsageError
from claimcurve.schema import (
    accounts,
    causes,
    closing,
    cohorts,
    curves,
    failure,
    inputs,
    investigations,
    life,
    models,
    outlook,
    policies,
    slices,
    spares,
)
from claimcurve.schema.table import Table

AREAS = {
    "What went in": inputs,
    "What happened": curves,
    "Cohorts and groups": cohorts,
    "Part life": life,
    "Segments": slices,
    "Fitted models": models,
    "The failure model": failure,
    "Faults and causes": causes,
    "Investigations": investigations,
    "What to expect": outlook,
    "Spare parts": spares,
    "The accounts": accounts,
    "The close": closing,
    "What to do": policies,
}
TABLES: dict[str, Table] = {table.name: table for area in AREAS.values() for table in area.TABLES}


def known_table(name: str) -> str:
    if name not in TABLES:
        nearest = get_close_matches(str(name), TABLES, n=1, cutoff=0)[0]
        raise UsageError(f"No result table is named {name!r}. Did you mean {nearest}?")
    return name
