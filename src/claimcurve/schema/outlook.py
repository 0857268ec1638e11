"""Cohorts, alerts, the forecast and the reserve."""

from claimcurve.schema.table import (
    COUNT,
    DATE,
    FLAG,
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
            Column("note", TEXT, "These curves are crude. This says where risk_factors, which adjusts, disagrees."),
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
            Column("claims", NUMBER, "Claims in hand up to then."),
            Column("claims_per_1000_se", NUMBER, "Standard error of claims_per_1000, taking claims as independent."),
            *bounds("claims_per_1000", "allowing for units that claim again and again"),
            OBSERVED_SHARE,
        ),
        key=("failure_mode", "production_month", "months_in_service"),
        required=("at_risk", "claims_per_1000"),
        additive=("claims", "claims_per_1000", "cost_per_unit"),
    ),
    Table(
        "claim_forecast",
        "Claims still to be reported on the units in service, by month of reporting, to the end of their cover.",
        (
            PRODUCT,
            MODE,
            Column("month", DATE, "First day of the month of reporting; only its days after as_of count."),
            Column("claims", NUMBER, "Expected number of claims."),
            *bounds("claims", "as a prediction of the number"),
            money("cost", "Expected cost of those claims"),
            *bounds("cost", "as a prediction of the cost"),
            Column("labour_hours", NUMBER, "Claims times [mode_hours], or else times the mean of the hours recorded."),
        ),
        key=("failure_mode", "month"),
        required=("claims", "claims_lower", "claims_upper"),
        additive=("claims", "cost"),
    ),
    Table(
        "warranty_reserve",
        "What is still to be paid under base and extended cover, before recoveries. Product (all) is the total.",
        (
            PRODUCT,
            money("open_cost", "Cost of the claims that are reported and not yet paid"),
            Column(
                "unreported_claims",
                NUMBER,
                "Claims that have occurred and are not reported; NULL with no report dates.",
            ),
            Column("future_claims", NUMBER, "Claims expected to occur after as_of."),
            money("reserve", "open_cost plus the cost of the unreported and future claims"),
            *bounds("reserve", "as a prediction of what will be paid"),
            money("unreported_cost", "Expected cost of unreported_claims"),
            money("future_cost", "Expected cost of future_claims"),
            Column(
                "extrapolated_claims", NUMBER, "Of the claims to come, those at ages that too few units have reached."
            ),
            Column("products_left_out", COUNT, "In the (all) row: products with no reserve, which the total lacks."),
            money("present_value", "The reserve's payments, discounted to as_of"),
            Column("inflation", NUMBER, "The yearly rate by which costs rise after as_of; NULL where none is set."),
            Column("discount_rate", NUMBER, "The yearly rate behind present_value."),
            money("shared_error", "The standard error from shocks that products share"),
        ),
        key=("product",),
    ),
    Table(
        "reserve_rollforward",
        "Why the reserve for base and extended cover moved, not discounted: "
        "opening + new_sales - paid + change_in_estimate = closing.",
        (
            PRODUCT,
            Column(
                "from_date", DATE, "The day of the opening reserve. Add up only products that share it, and to_date."
            ),
            Column("to_date", DATE, "The day of the closing reserve: as_of."),
            money("opening", "As booked or closed; else the reserve from today's data cut at from_date"),
            money("new_sales", "Whole expected cost of the units and contracts sold since, at today's rates"),
            money("paid", "Paid since: by paid_date, or else by the day of the report"),
            money("change_in_estimate", "The rest of the movement; above 0 is bad news"),
            money("closing", "The reserve of warranty_reserve"),
            Column("opening_is_booked", FLAG, "Whether the opening comes from a close or from [[reserve.booked]]."),
            Column("opening_close", TEXT, "The name of the close of from_date, if there is one."),
            Column("units_sold", NUMBER, "The units sold since."),
        ),
        key=("product",),
        required=("opening", "new_sales", "paid", "change_in_estimate", "closing"),
    ),
    Table(
        "forecast_backtest",
        "The forecast as it would have been made at past cut-offs, beside the claims that then came for those units.",
        (
            PRODUCT,
            Column("cutoff", DATE, "Only what was sold, ended, reported and read by this day is used."),
            Column("horizon_months", COUNT, "Months after the cut-off over which claims are counted."),
            Column("predicted", NUMBER, "Claims expected to be reported in those months."),
            *bounds("predicted", "in claims"),
            Column("actual", NUMBER, "Claims that were reported in those months, on units sold by the cut-off."),
            Column("relative_error", NUMBER, "predicted / actual - 1; NULL where no claim came."),
            Column("within_bounds", FLAG, "Whether actual lies within the bounds."),
            Column("percent_error", NUMBER, "relative_error, in per cent."),
            Column(
                "rule_predicted", NUMBER, "By a planner's rule: the last 12 months' rate, times the units in cover."
            ),
            Column("rule_percent_error", NUMBER, "The rule's error, in per cent of actual."),
        ),
        key=("cutoff",),
        required=("predicted", "predicted_lower", "predicted_upper", "actual"),
    ),
)
