"""How an analysis declares itself. `pipeline.registry` finds every step in this package."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

GIVEN = ("findings", "caveats", "source", "memory", "policy")  # parameters that the runner supplies itself


@dataclass(frozen=True)
class Step:
    name: str
    function: Callable[..., Any]
    fills: tuple[str, ...]  # the tables that it answers for in analysis_status
    adds_to: tuple[str, ...]  # further tables that get rows from it
    needs: tuple[str, ...]  # steps without whose results it is skipped, or fails, as they did
    uses: tuple[str, ...]  # steps in place of whose results it can take None
    given: tuple[str, ...]
    by_cover: bool = False

    @property
    def upstream(self) -> tuple[str, ...]:
        return self.needs + self.uses

    @property
    def tables(self) -> tuple[str, ...]:
        return self.fills + self.adds_to


DECLARED: list[Step] = []


def step(
    name: str, fills: Sequence[str] = (), adds_to: Sequence[str] = (), by_cover: bool = False
) -> Callable[[Function], Function]:
    """Declare a plain function as a step. What it returns goes to the steps that name it as a parameter.

    So its own parameters name the steps that it needs, or, with a default of None, those that it can do without.
    It may also ask for `findings`, to add rows and warnings to, and for `caveats`, a list of notes on its tables.
    The settings under [policy] reach only a step that asks for `policy`, so no other runs again when they change.
    With `memory`, it can keep answers from one refresh to the next.
    With `by_cover`, it runs again for the modes that have their own cover, and their rows come from that run.
    """

    def declare(function: Function) -> Function:
        parameters = inspect.signature(function).parameters
        steps = [each for each in parameters.values() if each.name not in GIVEN]
        needs = tuple(each.name for each in steps if each.default is not None)
        uses = tuple(each.name for each in steps if each.default is None)
        given = tuple(each for each in GIVEN if each in parameters)
        DECLARED.append(
            Step(name, function, tuple(fills), tuple(adds_to), needs, uses + ("covers",) * by_cover, given, by_cover)
        )
        return function

    return declare
