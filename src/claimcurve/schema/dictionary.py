"""The data dictionary as Markdown: `make docs` writes it to docs/dictionary.md."""

from collections.abc import Iterator

from claimcurve.schema import accounts, causes, curves, failure, inputs, models, outlook, policies
from claimcurve.schema.table import Table
from claimcurve.schema.ties import TIES

_AREAS = {
    "What went in": inputs,
    "What happened": curves,
    "Fitted models": models,
    "The failure model": failure,
    "Faults and causes": causes,
    "What to expect": outlook,
    "The accounts": accounts,
    "What to do": policies,
}
_PREFACE = """# Data dictionary

The tables of `warranty.duckdb`. `make docs` writes this page from `src/claimcurve/schema/`, and the database carries
the same words as comments.

- Every product is analysed by itself. `failure_mode = '(all)'` is all modes together, so leave it out of sums.
- Ages are in the product's `age_unit`: days for dated data, and months for a Nevada chart. A month is its first day.
- A table that cannot be computed exists, empty, and `analysis_status` says why.
- Where they would pass 150,000 rows, the curves and Paretos are views over `curve_steps`, with the same columns.
- A figure that stands in two tables is [tied](#ties), and money that is booked comes in whole cents.
"""
_ABOUT_TIES = """## Ties

Each is checked before the results are published, wherever both tables have the figure, and is listed in `data_checks`.
Where one breaks, that product's rows of the copy are withheld, and those of the copy's own copies. The refresh is
degraded, and its failure gives both figures. If the copy is of the ledger or of the curves, nothing is published.
"""


def dictionary() -> str:
    lines = [_PREFACE, "| area | tables |", "|---|---|"]
    for heading, area in _AREAS.items():
        lines.append(f"| {heading} | {', '.join(f'[{table.name}](#{table.name})' for table in area.TABLES)} |")
    for heading, area in _AREAS.items():
        lines += ["", f"## {heading}", *(line for table in area.TABLES for line in _described(table))]
    lines += ["", _ABOUT_TIES, "| copy | source | by | they agree |", "|---|---|---|---|"]
    lines += [f"| `{tie.copy}` | `{tie.source}` | {tie.by} | {tie.tolerance.words} |" for tie in TIES]
    return "\n".join(lines) + "\n"


def _described(table: Table) -> Iterator[str]:
    yield from (
        "",
        f"### {table.name}",
        "",
        _escaped(table.meaning),
        "",
        "| column | type | meaning |",
        "|---|---|---|",
    )
    for column in table.columns:
        yield f"| `{column.name}` | {column.type.lower()} | {_escaped(column.meaning)} |"


def _escaped(text: str) -> str:
    return text.replace("|", r"\|").replace("<", "&lt;")


if __name__ == "__main__":
    print(dictionary(), end="")
