"""Chains of replacements, each followed to its latest number."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import listed


class ChainEnd(NamedTuple):
    latest: str
    replacements: int  # on the way there


def chain_ends(successors: Mapping[str, Collection[str]]) -> dict[str, ChainEnd]:
    """For each number that replaces or is replaced. One whose successors end at different numbers is itself an end."""
    try:
        newest_first = list(TopologicalSorter(successors).static_order())
    except CycleError as error:
        circle = error.args[1][:0:-1]
        first = circle.index(min(circle))
        raise RefusedFileError(
            f"The parts {listed(circle[first:] + circle[:first])} replace each other in a circle, so none is the "
            "latest. Empty the replaced_by of the one that is in use."
        ) from None
    ends: dict[str, ChainEnd] = {}
    for number in newest_first:
        onward = [ends[successor] for successor in successors.get(number, ())]
        is_agreed = len({end.latest for end in onward}) == 1
        ends[number] = ChainEnd(onward[0].latest, 1 + max(onward).replacements) if is_agreed else ChainEnd(number, 0)
    return ends
