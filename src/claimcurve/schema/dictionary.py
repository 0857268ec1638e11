"""The data dictionary as Markdown: `make docs` writes it to docs/dictionary.md."""

from collections.abc import Iterator

from claimcurve.schema import AREAS
from claimcurve.schema.table import Table
from claimcurve.schema.ties import TIES

_PREFACE = """# Data dictionary

The tables of `warranty.duckdb`. `make docs` writes this page from `src/claimcurve/schema/`, and the database carries
the same words as comments.

- Every product is analysed by itself. `failure_mode = '(all)'` is all modes together, so leave it out of sums.
  So is `product = '(all)'` in `warranty_reserve` and in the tables of the close.
- Ages are in the product's `age_unit`: days for dated data, and months for a Nevada chart. A month is its first day.
- A table that cannot be computed exists, empty, and `analysis_status` says why.
- Where they would pass 150,000 rows, the curves and Paretos are views over `curve_steps`, with the same columns.
- A figure that stands in two tables is [tied](#ties), and money that is booked comes in whole cents.
- Some figures look alike and differ by right: see [which to use](#which-figure-to-use).
"""
_WHICH = """## Which figure to use

| to know | use | and not |
|---|---|---|
| whether a mode's claims grow more frequent with age | `power_law_fits.beta`, of all claims, repeats too | the four shapes below |
| the same at one usage rate | `intensity_fits.shape` | `beta`, which mixes light and heavy users |
| a part's life, or its B10 | `first_failure_fits`, of first failures alone | `lifetime_fits`, whose hazard is the rate of all claims of the whole product |
| whether age or usage wears it | `time_scale_fits`, whose shape is on a blend of the two | a shape by age alone |
| what a repair restores | `repair_fits`, whose shape is that of a new unit | `beta`, which takes every repair to be minimal |
| a lifetime for a what-if scenario | `lifetime_fits` | one mode's `first_failure_fits` |
| what a unit sold from now on will cost | `expected_cost.cost_per_unit_latest`, of a unit built now | `cost_per_unit`, of the fleet's average unit, past faults included |
| the claims per unit in hand | `mcf`, as observed | `mcf_adjusted` |
| where they will end up, to compare or to plan | `mcf_adjusted`, with late and unrecorded claims; `cohort_rates` and `mcf_by_group` are adjusted too | `mcf`, which is low at the ages of the last months |
| how units still in cover fail | `mcf_in_cover`, to which the power laws are fitted | `mcf_adjusted`, which counts units past their usage limit |
| the size of a fault | `alerts.ratio`, against the rate without it | `rate_effects.rate_ratio`, which is shrunk, and against the mean with it |
| whether a plant or supplier is the cause | `risk_factors.rate_ratio`, adjusted, against the reference | `crude_ratio`; `mcf_by_group.overall_ratio`, crude, against all the rest |
| what a change did to its part | that mode's row of `change_effects` | `(all)`, which the other modes dilute |
| what to accrue for a unit sold now | `unit_accruals`, at the terms and mix now being sold | `expected_cost`, of one pair of limits at today's prices; `reserve_rollforward.new_sales`, which has contracts too |
| what to book and disclose | `disclosure`, by liability and at present value | `reserve_rollforward`, of base and extended together, not discounted |
| when cash goes out | `payment_forecast`, by payment, with open claims | `claim_forecast.cost`, by report, without them |
| when parts are needed | `spares_forecast`, by month of failure, with every part apart | `claim_forecast`, by month of report, with failures that have happened already |
| the bounds of the reserve | `warranty_reserve` | a sum of the bounds of months, liabilities or products, which is too wide |
| what was paid in the period | `reserve_rollforward.paid` | `liabilities.paid`, which is all so far |
| how good the forecast has been | the summary's error: the sum of the absolute errors over the sum of `actual` | a mean of `relative_error`, which small counts sway |
"""  # noqa: E501 (a row of a table cannot be wrapped)
_ABOUT_TIES = """## Ties

Each is checked before the results are published, wherever both tables have the figure, and is listed in `data_checks`.
Where one breaks, that product's rows of the copy are withheld, and those of the copy's own copies. The refresh is
degraded, and its failure gives both figures. If the copy is of the ledger or of the curves, nothing is published.
"""


def dictionary() -> str:
    lines = [_PREFACE, "| area | tables |", "|---|---|"]
    for heading, area in AREAS.items():
        lines.append(f"| {heading} | {', '.join(f'[{table.name}](#{table.name})' for table in area.TABLES)} |")
    for heading, area in AREAS.items():
        lines += ["", f"## {heading}", *(line for table in area.TABLES for line in _described(table))]
    lines += ["", _WHICH, _ABOUT_TIES, "| copy | source | by | they agree |", "|---|---|---|---|"]
    lines += [f"| `{tie.copy}` | `{tie.source}` | {tie.by} | {tie.tolerance.words} |" for tie in TIES]
    return "\n".join(lines) + "\n"


def _described(table: Table) -> Iterator[str]:
    yield f"\n### {table.name}\n\n{_escaped(table.meaning)}\n"
    yield "| column | type | meaning |\n|---|---|---|"
    for column in table.columns:
        yield f"| `{column.name}` | {column.type.lower()} | {_escaped(column.meaning)} |"


def _escaped(text: str) -> str:
    return text.replace("|", r"\|").replace("<", "&lt;")


if __name__ == "__main__":
    print(dictionary(), end="")
