"""The accounts: liabilities, payments, the causes of a change, recoveries, recalls and the budget."""

from claimcurve.schema.table import DATE, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds, money

_LIABILITY = Column("liability", TEXT, "base, extended, goodwill or recall.")

TABLES: tuple[Table, ...] = (
    Table(
        "liabilities",
        "What has been paid and what is still to be, for each of the four kinds that the accounts keep apart.",
        (
            PRODUCT,
            _LIABILITY,
            money("paid", "Paid by as_of, before recoveries"),
            money("open_cost", "Reported and not yet paid"),
            money("reserve", "open_cost and all that is to come; NULL where that cannot be told"),
            *bounds("reserve", "as a prediction of what will be paid"),
            money("present_value", "The reserve's payments, discounted to as_of"),
        ),
        key=("liability",),
        required=("paid", "open_cost"),
    ),
    Table(
        "payment_forecast",
        "When each reserve of liabilities will be paid. A liability's months add up to its reserve.",
        (
            PRODUCT,
            _LIABILITY,
            Column("month", DATE, "First day of the month of payment; only its days after as_of count."),
            money("payment", "Expected to be paid in it"),
            money("present_value", "The same, discounted from the middle of those days"),
        ),
        key=("liability", "month"),
        required=("payment", "present_value"),
    ),
    Table(
        "reserve_changes",
        "The causes of reserve_rollforward.change_in_estimate. They add up to it.",
        (
            PRODUCT,
            Column("cause", TEXT, "restatement, experience, frequency, severity or other."),
            money("amount", "Above 0 is bad news"),
        ),
        key=("cause",),
        required=("amount",),
    ),
    Table(
        "recovery_forecast",
        "What suppliers have paid back, and what they may be expected to. It is an asset, and no part of the reserve.",
        (
            PRODUCT,
            MODE,
            money("recovered", "Paid back so far"),
            Column("recovery_rate", NUMBER, "The share of cost paid back, on claims that have had time for it."),
            money("to_recover", "Expected on recent claims and on those to come"),
            *bounds("to_recover"),
        ),
        key=("failure_mode",),
        required=("recovered", "to_recover"),
        additive=("recovered", "to_recover"),
    ),
    Table(
        "campaign_progress",
        "How far each of the [[campaigns]] has come, and what it has still to cost.",
        (
            PRODUCT,
            Column("name", TEXT, "The campaign's name in the settings."),
            Column("start", DATE, "The day on which it began."),
            Column("units", NUMBER, "Units that it concerns."),
            Column("units_done", NUMBER, "Those of them with a recall claim since the start."),
            Column("share_done", NUMBER, "units_done over units."),
            Column("take_up", NUMBER, "The share expected to be done in the end."),
            *bounds("take_up", "as a share"),
            money("cost_to_come", "The units still expected, times cost_per_unit"),
            *bounds("cost_to_come"),
        ),
        key=("name",),
        required=("units", "share_done", "take_up", "cost_to_come"),
    ),
    Table(
        "warranty_budget",
        "The next twelve months, or as far as sales are planned. Planned units are no part of the reserve.",
        (
            PRODUCT,
            Column("month", DATE, "First day of the month."),
            Column("planned_units", NUMBER, "Sales planned for its days after as_of."),
            money("accrual_per_unit", "The whole expected cost of a unit sold in it"),
            money("accrual", "planned_units times accrual_per_unit"),
            *bounds("accrual"),
            money("payments_on_sold", "To be paid in it on units sold by as_of, base and extended"),
            money("payments_on_planned", "To be paid in it on the planned units"),
            money("payments", "The two together"),
        ),
        key=("month",),
        required=("planned_units", "accrual_per_unit", "payments"),
    ),
)
