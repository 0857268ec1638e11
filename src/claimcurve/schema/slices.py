"""Slices of the fleet: the columns of `rates`, and the segments that are saved."""

from claimcurve.schema.table import COUNT, JSON, NUMBER, OBSERVED_SHARE, TEXT, Column, Table, bounds, money

RATES = (
    Column("months_in_service", COUNT, "Whole months of 30.4375 days since the sale."),
    Column("units", COUNT, "Units in service, of any age."),
    Column("at_risk", COUNT, "Units that were observed and under cover at the end of that month in service."),
    Column("claims", COUNT, "Claims reported so far, of failures up to that month in service."),
    Column("claims_per_1000", NUMBER, "Claims per thousand units up to then, with late claims allowed for."),
    money("cost_per_unit", "Cost per unit up to then, likewise"),
    *bounds("claims_per_1000", "allowing for units that claim again and again"),
    *bounds("cost_per_unit"),
    money("cost", "The cost of those reported claims"),
    OBSERVED_SHARE,
)
AGAINST_THE_REST = (
    Column(
        "ratio",
        NUMBER,
        "claims_per_1000 over that of the rest, the units or claims that it is compared with. It allows for "
        "age and for nothing else.",
    ),
    *bounds("ratio", "as a ratio"),
    Column("rest_units", COUNT, "As units, for the rest."),
    Column("rest_at_risk", COUNT, "As at_risk, for the rest."),
    Column("rest_claims", COUNT, "As claims, for the rest."),
    Column("rest_claims_per_1000", NUMBER, "As claims_per_1000, for the rest."),
    *bounds("rest_claims_per_1000", "in claims per thousand units"),
)
_SEGMENT = Column("segment", TEXT, "The name of its entry in [[segments]].")

TABLES: tuple[Table, ...] = (
    Table(
        "segments",
        "One row for each slice that is saved under [[segments]] in the settings.",
        (
            _SEGMENT,
            Column("units_condition", TEXT, "Its condition on the units; NULL for none."),
            Column("claims_condition", TEXT, "Its condition on the claims; NULL for none."),
            Column("products", JSON, "The only products that count, for it and for the rest; empty for all."),
            Column("units", COUNT, "Its units in service; NULL where it could not be worked out."),
            Column("claims", COUNT, "Its claims reported so far, at any age."),
            money("cost", "Their cost"),
            Column("rest", TEXT, "In words, the units that it is set against; NULL without a condition on units."),
            Column("note", TEXT, "What could mislead in it, or why it has no rates."),
        ),
    ),
    Table(
        "segment_rates",
        "One row for each segment, product and month in service that any of its units has reached.",
        (
            _SEGMENT,
            Column("product", TEXT, "The product; (all) is every product pooled, where their ages are counted alike."),
            *RATES,
            *AGAINST_THE_REST,
        ),
    ),
)
