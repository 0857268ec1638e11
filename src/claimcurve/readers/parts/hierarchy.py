"""The subsystem and system of each chain of part numbers."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import polars as pl

from claimcurve.readers.parts.chains import ChainEnd
from claimcurve.stats.labels import folded

Stated = Mapping[str, Collection[str]]  # what the rows give each number


def one_spelling(names: pl.Series) -> pl.Series:
    """Each name in the commonest of its spellings."""
    spellings = names.drop_nulls().value_counts(name="uses").sort("uses", names.name)[names.name]
    keys = [*map(folded, spellings)]
    commonest = dict(zip(keys, spellings, strict=True))
    return names.replace(spellings, pl.Series([" ".join(commonest[key].split()) for key in keys], dtype=pl.String))


def placed(
    ends: Mapping[str, ChainEnd], subsystems: Stated, systems: Stated
) -> tuple[dict[str, str], dict[str, str], set[str]]:
    """By latest number: the subsystems, the systems, and those for which the rows disagree."""
    system, torn = _of_newest(ends, systems)
    # A number that has moved to another system leaves its old subsystem behind.
    staying = {
        number: names
        for number, names in subsystems.items()
        if number not in systems or ends[number].latest not in system or system[ends[number].latest] in systems[number]
    }
    subsystem, also_torn = _of_newest(ends, staying)
    above = defaultdict(set)
    for latest in subsystem.keys() & system.keys():
        above[subsystem[latest]].add(system[latest])
    for latest in subsystem.keys() - system.keys() - torn:
        if len(above[subsystem[latest]]) == 1:
            [system[latest]] = above[subsystem[latest]]
    return subsystem, system, torn | also_torn


def _of_newest(ends: Mapping[str, ChainEnd], stated: Stated) -> tuple[dict[str, str], set[str]]:
    """What the newest numbers of each chain that say anything agree on; and the chains where they do not agree."""
    newest: dict[str, tuple[int, set[str]]] = {}
    for number in sorted(stated, key=lambda number: ends[number].replacements):
        latest, replacements = ends[number]
        nearest, names = newest.setdefault(latest, (replacements, set()))
        if replacements == nearest:
            names.update(stated[number])
    agreed = {latest: min(names) for latest, (_, names) in newest.items() if len(names) == 1}
    return agreed, newest.keys() - agreed.keys()
