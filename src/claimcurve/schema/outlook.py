"""The forecast, the reserve and the backtest."""

from claimcurve.schema.table import COUNT, DATE, FLAG, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds, money

TABLES: tuple[Table, ...] = (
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
            money("shared_error", "The part of the reserve's standard error that is common to all products"),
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
            money(
                "opening",
                "The opening balance as it was booked or closed; else the reserve from today's data, cut off at "
                "from_date",
            ),
            money("new_sales", "Whole expected cost of the units and contracts sold since, at today's rates"),
            money("paid", "Paid since: by paid_date, or else by the day of the report"),
            money("change_in_estimate", "What the other columns leave of the movement; above 0, the estimate rose"),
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
                "rule_predicted",
                NUMBER,
                "The claims that a simple rule predicts: the last 12 months' rate, times the units in cover.",
            ),
            Column("rule_percent_error", NUMBER, "The rule's error, in per cent of actual."),
        ),
        key=("cutoff",),
        required=("predicted", "predicted_lower", "predicted_upper", "actual"),
    ),
)
