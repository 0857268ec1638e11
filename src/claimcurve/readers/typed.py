"""What a reader hands on: rows under the product's own column names and types."""

from dataclasses import dataclass, field

import polars as pl

MONEY = pl.Decimal(18, 6)

FIELD_TYPES: dict[str, pl.DataType] = {
    "unit_id": pl.String(),
    "product": pl.String(),
    "production_date": pl.Date(),
    "in_service_date": pl.Date(),
    "end_date": pl.Date(),
    "observed_from": pl.Date(),
    "warranty_end_date": pl.Date(),  # the last day of base cover
    "age_limit": pl.Float64(),  # in days
    "usage_limit": pl.Float64(),
    "updated_at": pl.Datetime("us"),  # in UTC where the file gives a zone
    "quantity": pl.Float64(),
    "claim_id": pl.String(),
    "line": pl.String(),
    "failure_date": pl.Date(),
    "report_date": pl.Date(),
    "failure_mode": pl.String(),
    "cost": MONEY,
    "currency": pl.String(),  # an ISO code, from a column, a sign or the header
    "usage": pl.Float64(),
    "status": pl.String(),
    "claim_type": pl.String(),
    "line_type": pl.String(),
    "labour_hours": pl.Float64(),
    "paid_date": pl.Date(),
    "planned_units": pl.Float64(),
    "part": pl.String(),
    "replaced_by": pl.String(),
    "replaces": pl.String(),
    "subsystem": pl.String(),
    "system": pl.String(),
    "contract_id": pl.String(),
    "contract_date": pl.Date(),
    "contract_end_date": pl.Date(),
    "cancel_date": pl.Date(),
    "price": MONEY,
    "rate_date": pl.Date(),
    "rate": pl.Float64(),  # what one unit of a currency is worth in that of the results
    "reading_date": pl.Date(),
    "age": pl.Float64(),
    "event": pl.String(),  # claim, end or start
    "entry_age": pl.Float64(),  # from which the row's units were observed
    "sound_age": pl.Float64(),  # of the last inspection before the claim
    "last_age": pl.Float64(),  # to which a chart's units are observed, whatever their claims
    "return_months": pl.List(pl.Date()),  # the months of a Nevada row with returns, and how many each had
    "return_counts": pl.List(pl.Float64()),
}

# A Nevada row's observed_from is the chart's first return month, and its end_date the row's last filled one.
KIND_FIELDS: dict[str, tuple[str, ...]] = {
    "units": (
        *("unit_id", "product", "production_date", "in_service_date", "end_date", "observed_from"),
        *("age_limit", "usage_limit", "quantity", "updated_at", "warranty_end_date"),
    ),
    "claims": (
        *("claim_id", "line", "unit_id", "product", "in_service_date", "failure_date", "report_date", "failure_mode"),
        *("quantity", "cost", "currency", "usage", "status", "claim_type", "updated_at"),
        *("line_type", "labour_hours", "paid_date"),
    ),
    "usage": ("unit_id", "reading_date", "usage"),
    "events": (
        *("unit_id", "product", "age", "event", "quantity", "failure_mode", "cost", "currency", "usage"),
        *("entry_age", "sound_age", "last_age"),
    ),
    "nevada": ("product", "in_service_date", "quantity", "observed_from", "end_date", "return_months", "return_counts"),
    "plan": ("product", "in_service_date", "planned_units"),
    "parts": ("part", "replaced_by", "replaces", "subsystem", "system"),
    "contracts": (
        *("contract_id", "unit_id", "contract_date", "contract_end_date", "age_limit", "usage_limit"),
        *("price", "currency", "status", "cancel_date"),
    ),
    "rates": ("currency", "rate_date", "rate"),
}
AMOUNTS = ("cost", "price")  # the fields that are in a currency; no kind has both


@dataclass(frozen=True)
class TypedTable:
    """One table of a file.

    `rows` has `source_row` (Int64, as a spreadsheet shows it), `unreadable` (why a cell could not be read, else null),
    the fields of its kind that the file has and no others, and each further column as text under `x_<name>`.
    Units and claims with no `unit_id` column are counted ones. `cells` holds the same rows as they were written.
    """

    kind: str
    rows: pl.DataFrame
    cells: pl.DataFrame
    sheet: str | None = None
    headers: dict[str, str] = field(default_factory=dict)  # the file's own header for each column of `rows`
    reading: dict[str, str] = field(default_factory=dict)  # what was decided: encoding, separator, date order …
    warnings: tuple[str, ...] = ()
    chosen: dict[str, list[str]] = field(default_factory=dict)  # `columns` in [[files]] that would read it the same
    refusal_without_list: str | None = None  # where only a parts list can tell which column is the mode
    note_columns: tuple[str, ...] = ()  # the further columns that make a claim's description
    refusal_beside_units: str | None = None  # of claims that name no unit, and do not say that they have none
    member: str | None = None  # the file within an archive
    by_month: tuple[str, ...] = ()  # which of failure_date and report_date give the month alone
