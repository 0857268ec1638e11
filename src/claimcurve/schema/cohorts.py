"""Claims by month of production, and by group of units."""

from claimcurve.schema.table import (
    COUNT,
    DATE,
    MODE,
    NUMBER,
    OBSERVED_SHARE,
    PRODUCT,
    TEXT,
    Column,
    Table,
    bounds,
    money,
)

TABLES: tuple[Table, ...] = (
    Table(
        "mcf_by_group",
        "Claims per unit by month in service, for each value of a compare_by column against all other units. "
        "Corrected for late and unrecorded claims. For a column of the parts list, every group has all units, and "
        "only the claims on its parts.",
        (
            PRODUCT,
            MODE,
            Column("attribute", TEXT, "The compare_by column."),
            Column("value", TEXT, "Its value; (unknown) for an empty cell, (other) for the smallest groups pooled."),
            Column("age", NUMBER, "The end of a month in service, or the group's last age, in the product's age unit."),
            Column("at_risk", NUMBER, "Units of the group at risk at this age."),
            Column("mcf", NUMBER, "Claims per unit of the group up to this age."),
            *bounds("mcf", "in claims per unit"),
            money("cost_mcf", "Cost per unit of the group up to this age"),
            Column(
                "ratio_to_rest", NUMBER, "mcf over that of all other units at this age; NULL where none is at risk."
            ),
            Column("p_value", NUMBER, "Two-sided robust test of the whole curve against the rest; alike in every row."),
            Column(
                "overall_ratio", NUMBER, "The group's rate over the rest's, across all shared ages; alike in every row."
            ),
            Column(
                "note",
                TEXT,
                "These curves do not allow for other columns. This says where risk_factors, which does, disagrees.",
            ),
            Column(
                "column_of",
                TEXT,
                "unit or part. For part, ratio_to_rest is NULL, and overall_ratio and p_value set the claims of its "
                "parts against those of the other parts of their subsystems.",
            ),
        ),
        key=("failure_mode", "attribute", "value", "age"),
        required=("age", "at_risk", "mcf"),
    ),
    Table(
        "cohort_rates",
        "Claims and cost by production month and months in service. Corrected for late and unrecorded claims.",
        (
            PRODUCT,
            MODE,
            Column("production_month", DATE, "First day of the month of production (of shipment, for a Nevada chart)."),
            Column("months_in_service", COUNT, "Whole months of 30.4375 days since the sale."),
            Column("at_risk", NUMBER, "Units of the cohort at risk at the end of that month in service."),
            Column("claims_per_1000", NUMBER, "Claims per thousand units up to then."),
            money("cost_per_unit", "Cost per unit up to then"),
            Column("claims", NUMBER, "Claims reported so far, of failures up to that month in service."),
            Column("claims_per_1000_se", NUMBER, "Standard error of claims_per_1000, taking claims as independent."),
            *bounds("claims_per_1000", "allowing for units that claim again and again"),
            OBSERVED_SHARE,
        ),
        key=("failure_mode", "production_month", "months_in_service"),
        required=("at_risk", "claims_per_1000"),
        additive=("claims", "claims_per_1000", "cost_per_unit"),
    ),
)
