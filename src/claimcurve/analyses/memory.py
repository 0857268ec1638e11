"""What a product's last refresh worked out from data that have not changed since, such as a past date's forecast."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from claimcurve.ledger.fingerprints import fingerprint
from claimcurve.stats.forecast.history import Recall
from claimcurve.stats.numerics.spreading import each_of

Item = TypeVar("Item")
Result = TypeVar("Result")

REMEMBERED = "remembered"  # among a step's tables, the one that goes to the cache and is not published


@dataclass(frozen=True)
class Memory:
    """Answers as JSON, by a checksum of the function and its arguments."""

    known: Mapping[str, str] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)

    def recall(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """For a function that depends on nothing but its arguments, and returns plain numbers, texts and lists."""
        key = fingerprint((function.__module__, function.__qualname__, arguments))
        self.used[key] = self.known.get(key) or json.dumps(function(*arguments))
        return json.loads(self.used[key])

    def each_of(self, work: Callable[[Item, Recall], Result], items: Sequence[Item]) -> list[Result]:
        """What another process recalls comes back with its result."""
        found = each_of(partial(_with_own_memory, self.known, work), items)
        self.used.update(each for _, used in found for each in used.items())
        return [result for result, _ in found]


def _with_own_memory(
    known: Mapping[str, str], work: Callable[[Item, Recall], Result], item: Item
) -> tuple[Result, dict[str, str]]:
    memory = Memory(known)
    return work(item, memory.recall), memory.used
