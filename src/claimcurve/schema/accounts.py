"""The accounts: liabilities, payments, the causes of a change, recoveries, recalls and the budget."""

from claimcurve.schema.table import DATE, FLAG, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds, money

_LIABILITY = Column("liability", TEXT, "base, extended, goodwill or recall.")

TABLES: tuple[Table, ...] = (
    Table(
        "liabilities",
        "What has been paid, and what is still to be paid, for each of the four liabilities: base cover, "
        "extended cover, goodwill and recalls.",
        (
            PRODUCT,
            _LIABILITY,
            money("paid", "Paid by as_of, before recoveries"),
            money("open_cost", "Reported and not yet paid"),
            money(
                "reserve",
                "The reserve: open_cost and the cost of all claims to come, or NULL where that cannot be estimated",
            ),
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
            money("payment", "Expected to be paid in that month"),
            money("present_value", "payment, discounted to as_of from the middle of the month's days after as_of"),
        ),
        key=("liability", "month"),
        required=("payment", "present_value"),
    ),
    Table(
        "reserve_changes",
        "The causes of reserve_rollforward.change_in_estimate. They add up to it.",
        (
            PRODUCT,
            Column("cause", TEXT, "restatement, experience, frequency, severity, other, or currency_translation."),
            money("amount", "The change that is due to this cause, above 0 where it raised the reserve"),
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
        "unit_accruals",
        "What to accrue for the base cover of a unit sold now. The row (all) is the mix of terms now being sold.",
        (
            PRODUCT,
            Column("terms", TEXT, "The name of an entry of [[terms]]; NULL for [warranty]."),
            Column("share_of_sales", NUMBER, "Of the latest sales, the share that would get these terms on as_of."),
            Column("age_limit", NUMBER, "Their commonest age limit, in age units; NULL for none, and for a mix."),
            Column("usage_limit", NUMBER, "The usage limit that goes with it."),
            money("accrual_per_unit", "The whole expected cost of a unit built now, with any inflation"),
            *bounds("accrual_per_unit"),
            money("present_value", "accrual_per_unit, discounted to the unit's sale"),
        ),
        key=("terms",),
        required=("share_of_sales", "accrual_per_unit"),
    ),
    Table(
        "contract_books",
        "The sold contracts by year of sale, and as (all): what they have earned, and what they cost.",
        (
            PRODUCT,
            Column("book", TEXT, "The year in which each unit's first contract was sold, or (all)."),
            Column("units", NUMBER, "Units with a contract."),
            money("price", "Their contracts' prices; NULL where one has none"),
            money("price_earned", "The part of price that is earned, in step with each contract's expected cost"),
            money("price_unearned", "The part of price that is not earned yet, which is deferred revenue"),
            money("cost_so_far", "The cost of failures past base cover by as_of: paid, open, and not reported yet"),
            money("cost_to_come", "The cost of the failures after as_of"),
            *bounds("cost_to_come"),
            Column("loss_ratio_so_far", NUMBER, "cost_so_far over price_earned."),
            Column(
                "loss_ratio", NUMBER, "The loss ratio expected in the end: cost_so_far plus cost_to_come, over price."
            ),
            *bounds("loss_ratio", "as a share"),
            Column("is_onerous", FLAG, "Whether cost_to_come is above price_unearned."),
            money("shortfall", "By how much cost_to_come is above price_unearned, or else 0"),
            *bounds("shortfall"),
        ),
        key=("book",),
        required=("units", "cost_so_far", "cost_to_come"),
    ),
    Table(
        "contract_buyers",
        "Whether units with a contract claim more than others, at the ages when both are in base cover.",
        (
            PRODUCT,
            Column("units", NUMBER, "Units with a contract."),
            Column("share_of_units", NUMBER, "Their share of the units in service."),
            Column("claims", NUMBER, "Their claims at those ages."),
            Column(
                "expected_claims",
                NUMBER,
                "The claims that they would have had at the rate of the other units that were sold with them.",
            ),
            Column("rate_ratio", NUMBER, "claims over expected_claims, shrunk toward 1 where claims are few."),
            *bounds("rate_ratio", "as a ratio"),
            Column("usage_ratio", NUMBER, "Their median usage rate over the others'; NULL without readings of both."),
            *bounds("usage_ratio", "as a ratio"),
        ),
        key=("product",),
        required=("rate_ratio",),
    ),
    Table(
        "warranty_budget",
        "The accruals and payments of the next twelve months, or as far as sales are planned. Planned units "
        "are no part of the reserve.",
        (
            PRODUCT,
            Column("month", DATE, "First day of the month."),
            Column("planned_units", NUMBER, "Sales planned for its days after as_of."),
            money("accrual_per_unit", "The accrual of unit_accruals, at the prices and under the terms of that month"),
            money("accrual", "planned_units times accrual_per_unit"),
            *bounds("accrual"),
            money("payments_on_sold", "To be paid in that month on units sold by as_of, base and extended"),
            money("payments_on_planned", "To be paid in that month on the planned units"),
            money("payments", "payments_on_sold plus payments_on_planned"),
        ),
        key=("month",),
        required=("planned_units", "accrual_per_unit", "payments"),
    ),
)
