"""The data dictionary as Markdown: `make docs` writes it to docs/dictionary.md."""

from collections.abc import Iterator

from claimcurve.schema import AREAS, TABLES
from claimcurve.schema.table import Table
from claimcurve.schema.ties import TIES

_PREFACE = """# Data dictionary

This page describes every table and column of the results, `warranty.duckdb`. The [cookbook](cookbook.md) has queries
for them, and the [glossary](glossary.md) explains the words. `make docs` writes this page from
`src/claimcurve/schema/`, and the database carries the same descriptions as comments.

## The tables that most people need
"""
_MOST_NEEDED = {
    "Which claims were counted, and what did each cost?": "claims",
    "Which failure modes cause the most claims, and the most cost?": "pareto_by_age",
    "How many claims, and what cost, does a unit run up by each age?": "mcf_by_age",
    "Which months of production are the worst?": "cohort_rates",
    "What is going wrong, since when, and what does it cost?": "alerts",
    "Is it the plant, or the supplier?": "risk_factors",
    "How long does a part last?": "first_failure_fits",
    "How many claims are still to come, and when?": "claim_forecast",
    "What must we set aside?": "warranty_reserve",
    "How did each liability move in the period?": "disclosure",
    "What does a warranty cost for each unit, and what would another?": "expected_cost",
    "How many spare parts should we hold?": "spares_plan",
    "Which of my rows were not used, and why?": "set_aside_rows",
}
_CONVENTIONS = """
Before you rely on any of them, read [warnings](#warnings). Before you book a reserve, also read
[forecast_backtest](#forecast_backtest), which shows how past forecasts would have done on your data.

## What holds for all tables

- Every product is analysed by itself. A row with `failure_mode = '(all)'` is the total of all modes, so leave it out of
  sums. The same goes for `product = '(all)'` in `warranty_reserve` and in the tables of the close.
- `as_of` is the last day that the data cover.
- Ages are in the product's *age unit*, which is in `products.age_unit`: days for dated data, months for a Nevada chart,
  and the file's own for an event list. A month is given as its first day.
- Columns that end in `_lower` and `_upper` are bounds, at the setting `confidence`, which is 95% by default.
- A table that could not be computed still exists. It is empty, and [analysis_status](#analysis_status) says why.
- Where they would have over 150,000 rows, the curves and Paretos are views over `curve_steps`, with the same columns.
- A figure that appears in two tables is [checked to agree](#ties), and money that is booked comes in whole cents.
- Some figures look alike and rightly differ: see [which to use](#which-figure-to-use).

## All tables
"""
_WHICH = """## Which figure to use

Several tables answer questions that sound alike. This says which one answers yours.

| to know | use | and not |
|---|---|---|
| whether a mode's claims grow more frequent with age | `power_law_fits.beta`, of all claims, repeats too | the shapes in `intensity_fits`, `first_failure_fits`, `time_scale_fits` or `repair_fits` |
| whether they do so for units with one usage rate | `intensity_fits.shape` | `beta`, which mixes light and heavy users |
| a part's life, or its B10 | `first_failure_fits`, of first failures alone | `lifetime_fits`, whose hazard is the rate of all claims of the whole product |
| whether age or usage wears a part | `time_scale_fits`, whose shape is on a blend of the two | a shape by age alone |
| what a repair restores | `repair_fits`, whose shape is that of a new unit | `beta`, which takes every repair to be minimal |
| a lifetime for a what-if scenario | `lifetime_fits` | one mode's `first_failure_fits` |
| what a unit sold from now on will cost | `expected_cost.cost_per_unit_latest`, of a unit built now | `cost_per_unit`, of the fleet's average unit, past faults included |
| the claims per unit that have been reported | `mcf`, as observed | `mcf_adjusted` |
| the claims per unit once all are reported, to compare or to plan | `mcf_adjusted`, with late and unrecorded claims; `cohort_rates` and `mcf_by_group` are adjusted too | `mcf`, which is low at the ages of the last months |
| how units still in cover fail | `mcf_in_cover`, to which the power laws are fitted | `mcf_adjusted`, which counts units past their usage limit |
| the size of a fault | `alerts.ratio`, against the rate without it | `rate_effects.rate_ratio`, which is shrunk, and is against a mean that includes the fault |
| whether a plant or supplier is the cause | `risk_factors.rate_ratio`, adjusted, against the reference | `crude_ratio`; `mcf_by_group.overall_ratio`, crude, against all the rest |
| what a change did to its part | that mode's row of `change_effects` | `(all)`, which the other modes dilute |
| what to accrue for a unit sold now | `unit_accruals`, at the terms and mix now being sold | `expected_cost`, of one pair of limits at today's prices; `reserve_rollforward.new_sales`, which has contracts too |
| what to book and disclose | `disclosure`, by liability and at present value | `reserve_rollforward`, of base and extended together, not discounted |
| when cash goes out | `payment_forecast`, by month of payment, with the claims that are reported but unpaid | `claim_forecast.cost`, by month of report, without them |
| when parts are needed | `spares_forecast`, by month of failure, with every part apart | `claim_forecast`, by month of report, with failures that have happened already |
| the bounds of the reserve | `warranty_reserve` | a sum of the bounds of months, liabilities or products, which is too wide |
| what was paid in the period | `reserve_rollforward.paid` | `liabilities.paid`, which is all so far |
| how good the forecast has been | the summary's error: the sum of the absolute errors over the sum of `actual` | a mean of `relative_error`, which small counts sway |
"""  # noqa: E501 (a row of a table cannot be wrapped)
_ABOUT_TIES = """## Ties

A *tie* is a check that a figure which appears in two tables is the same in both. One table is its source, and the other
has a copy. Each tie is checked before the results are published, wherever both tables have the figure, and is listed in
`data_checks`.

If a tie fails, that product's rows of the copy are withheld, and so are the rows of any table that copies from it in
turn. The refresh is marked as degraded, and its message gives both figures. If the copy is a table of the input rows or
of the curves, nothing is published.
"""


def dictionary() -> str:
    lines = [_PREFACE, "| question | table |", "|---|---|"]
    lines += [f"| {question} | {_linked(TABLES[name])} |" for question, name in _MOST_NEEDED.items()]
    lines += [_CONVENTIONS, "| area | tables |", "|---|---|"]
    for heading, area in AREAS.items():
        lines.append(f"| {heading} | {', '.join(map(_linked, area.TABLES))} |")
    for heading, area in AREAS.items():
        lines += ["", f"## {heading}", *(line for table in area.TABLES for line in _described(table))]
    lines += ["", _WHICH, _ABOUT_TIES, "| copy | source | by | they agree |", "|---|---|---|---|"]
    lines += [f"| {_as_code(tie.copy)} | {_as_code(tie.source)} | {tie.by} | {tie.tolerance.words} |" for tie in TIES]
    return "\n".join(lines) + "\n"


def _linked(table: Table) -> str:
    return f"[{table.name}](#{table.name})"


def _described(table: Table) -> Iterator[str]:
    yield f"\n### {table.name}\n\n{_escaped(table.meaning)}\n"
    yield "| column | type | meaning |\n|---|---|---|"
    for column in table.columns:
        yield f"| `{column.name}` | {column.type.lower()} | {_escaped(column.meaning)} |"


def _as_code(sql: str) -> str:
    """A bar would end its cell, even between backticks."""
    return "`" + sql.replace("|", r"\|") + "`"


def _escaped(text: str) -> str:
    return text.replace("|", r"\|").replace("<", "&lt;")


if __name__ == "__main__":
    print(dictionary(), end="")
