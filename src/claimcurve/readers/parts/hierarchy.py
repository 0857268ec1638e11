"""The subsystem and system of each chain of part numbers."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from claimcurve.readers.parts.chains import ChainEnd
from claimcurve.stats.labels import folded

Stated = Mapping[str, Collection[str]]  # what the rows give each number


def one_spelling(names: list[str | None]) -> list[str | None]:
    """Each name in the commonest of its spellings."""
    counts = Counter(name for name in names if name)
    commonest = {folded(name): " ".join(name.split()) for name in sorted(counts, key=lambda n: (counts[n], n))}
    spelled = {name: commonest[folded(name)] for name in counts}
    return [spelled[name] if name else None for name in names]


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
