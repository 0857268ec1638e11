"""Every step of `claimcurve.analyses`, in the order in which they run."""

import importlib
import pkgutil
from collections.abc import Collection, Iterable
from functools import cache
from graphlib import TopologicalSorter

from claimcurve import analyses
from claimcurve.analyses.step import DECLARED, Step
from claimcurve.schema import TABLES, known_table

Steps = dict[str, Step]
# `pipeline.signals` fills these.
AFTER_THE_ALERTS = ("alert_claims", "investigations", "investigation_months", "campaign_choices")


@cache
def all_steps() -> Steps:
    for module in pkgutil.walk_packages(analyses.__path__, f"{analyses.__name__}."):
        importlib.import_module(module.name)
    return in_order(DECLARED)


def in_order(declared: Collection[Step]) -> Steps:
    """Each step after those that it needs, and else by name. Raises `ValueError` where declarations do not fit."""
    steps = {step.name: step for step in declared}
    filled = [table for step in declared for table in step.fills]
    if len(steps) < len(declared) or len(set(filled)) < len(filled):
        raise ValueError("two steps have one name, or fill one table")
    for step in declared:
        if unknown := (set(step.upstream) - steps.keys()) | (set(step.tables) - TABLES.keys()):
            raise ValueError(f"the step {step.name} names no known step or table: {', '.join(sorted(unknown))}")
    order = TopologicalSorter({name: sorted(steps[name].upstream) for name in sorted(steps)})
    return {name: steps[name] for name in order.static_order()}


def steps_for(tables: Iterable[str] | None) -> Steps:
    """The steps that these tables need; all of them for None."""
    steps = all_steps()
    if tables is None:
        return steps
    asked = {"alerts" if table in AFTER_THE_ALERTS else known_table(table) for table in tables}
    # A step that runs reports on all of its tables, so whatever adds to those runs too.
    wanted: set[str] = set()
    while more := {name for name, step in steps.items() if asked & set(step.tables)} - wanted:
        wanted = set(with_upstream(wanted | more))
        asked |= {table for name in wanted for table in steps[name].fills}
    return {name: step for name, step in steps.items() if name in wanted}


def with_upstream(names: Iterable[str]) -> tuple[str, ...]:
    """These steps and all that they come after, in order."""
    wanted = set(names)
    for step in reversed(all_steps().values()):
        wanted.update(step.upstream if step.name in wanted else ())
    return tuple(name for name in all_steps() if name in wanted)


def with_downstream(names: Iterable[str]) -> set[str]:
    """These steps and all that come after them."""
    found = set(names)
    for step in all_steps().values():
        found.update([step.name] if found.intersection(step.upstream) else ())
    return found


def manual_page() -> str:
    """docs/steps.md, which `make docs` writes."""
    steps = all_steps().values()
    edges = [f"    {need} --> {step.name}" for step in steps for need in step.needs if need != "product"]
    edges += [f"    product --> {step.name}" for step in steps if step.needs == ("product",)]
    edges += [f"    {used} -.-> {step.name}" for step in steps for used in step.uses]
    links = {step.name: [f"[{table}](dictionary.md#{table})" for table in step.tables] for step in steps}
    rows = [f"| `{step.name}` | {', '.join(step.upstream)} | {', '.join(links[step.name])} |" for step in steps]
    return "\n".join([_PREFACE, "```mermaid", "flowchart LR", *edges, "```", "", _HEADER, *rows]) + "\n"


_PREFACE = """# The steps

This page is for maintainers, and for anyone who wants to know which analyses a table depends on. A *step* is one
analysis of one product, and each refresh takes every product through all of them. `make docs` writes this page from the
steps' declarations in the code. The same declarations give Prefect its tasks and `analysis_status` its rows, and decide
what [`analyse(only=…)`](api.md#analyse-data-frames) runs.

A solid arrow leads to a step from one that it needs: if that one is skipped or fails, so does this one. A dotted arrow
leads from a step that it uses where it can, and can do without. Nearly every step needs `product`, the product's own
rows and settings, so most of those arrows are left out.
"""
_HEADER = "| step | comes after | tables |\n|---|---|---|"

if __name__ == "__main__":
    print(manual_page(), end="")
