"""Alerts, their causes, part life and the audit of claims."""

from claimcurve.schema.table import COUNT, DATE, FLAG, JSON, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds, money

_KIND = Column("kind", TEXT, "production_month, calendar_month, production_shift, calendar_shift or group.")
_FINDING = (
    PRODUCT,
    MODE,
    _KIND,
    Column("period", DATE, "First day of the month, or of that in which a shift began; NULL for a group."),
    Column("observed", NUMBER, "Its claims in hand."),
    Column("expected", NUMBER, "Those to be expected without the fault, at the same ages, seasons and exposure."),
    Column("p_value", NUMBER, "Chance of so many claims or more in a fleet with no fault, for this one comparison."),
    Column("ratio", NUMBER, "observed over expected."),
    money("excess_cost", "The part of cost_spent that the fault has caused"),
    *bounds("ratio", "as a ratio"),
    Column("last_period", DATE, "First day of its last month; NULL where it goes on, and for a group."),
    Column("attribute", TEXT, "For a group, the compare_by column."),
    Column("value", TEXT, "For a group, its value."),
    Column("confounded_with", TEXT, "For a group, other columns that single out the same units."),
    Column("units", NUMBER, "Units concerned: built then, in the group, or at risk in its fullest month."),
    money("cost_spent", "The cost of its claims in hand"),
    money("cost_at_stake", "What the fault will yet add, on the units sold, if nothing is done"),
    Column("rank", COUNT, "Its place among all products' by excess_cost + cost_at_stake, from 1."),
    Column("first_raised", DATE, "The day of the refresh that first raised it as an alert."),
)
_KEY = ("failure_mode", "kind", "period", "last_period", "attribute", "value")

TABLES: tuple[Table, ...] = (
    Table(
        "alerts",
        "One row for each fault: a month, a lasting shift or a group of units in which a mode runs high.",
        _FINDING,
        key=_KEY,
        required=("observed", "expected", "p_value"),
    ),
    Table(
        "watch_list",
        "What is suspicious, but short of an alert's threshold by up to 30 times. Much of it is chance.",
        _FINDING,
        key=_KEY,
        required=("observed", "expected", "p_value"),
    ),
    Table(
        "alert_scans",
        "How many comparisons were made in looking for alerts, and how strong a finding had to be.",
        (
            PRODUCT,
            _KIND,
            Column("periods", COUNT, "Months, or values, that were looked at."),
            Column("comparisons", COUNT, "Those times the modes."),
            Column("threshold", NUMBER, "Largest p_value of an alert, set for all products and a year of refreshes."),
        ),
        key=("kind",),
        required=("threshold",),
    ),
    Table(
        "risk_factors",
        "How much more each value of a column claims, with the other columns, age, build month, date and usage alike.",
        (
            PRODUCT,
            MODE,
            Column("attribute", TEXT, "A column of compare_by or adjust_for."),
            Column("value", TEXT, "Its value; NULL for a slope, whose ratio is for one unit more."),
            Column(
                "reference", TEXT, "The commonest value with claims; (mean) in a column of over 50, which is shrunk."
            ),
            Column("rate_ratio", NUMBER, "Its rate over the reference's; NULL where that cannot be told."),
            *bounds("rate_ratio", "as a ratio"),
            Column("log_ratio_se", NUMBER, "The standard error of its log, robust over units."),
            Column("crude_ratio", NUMBER, "The ratio at equal age, with nothing else allowed for."),
            Column("p_value", NUMBER, "Two-sided, for this one comparison."),
            Column("confounded_with", TEXT, "The columns from which it cannot be told apart; else NULL."),
            Column("units", NUMBER, "Units with this value."),
            Column("claims", NUMBER, "Their claims of this mode."),
            Column("note", TEXT, "Why there is no ratio, or that the crude one misleads."),
        ),
        key=("failure_mode", "attribute", "value"),
    ),
    Table(
        "first_failure_curve",
        "The share of units that have had a first failure, by Kaplan and Meier, at each age at which one had.",
        (
            PRODUCT,
            MODE,
            Column("age", NUMBER, "In the product's age unit."),
            Column("share_failed", NUMBER, "The share that has failed by this age."),
            *bounds("share_failed", "as a share"),
            Column("at_risk", NUMBER, "Units that had not failed, allowing for late claims and for the usage limit."),
            Column("failures", NUMBER, "First failures at this age; those between inspections are shared out."),
        ),
        key=("failure_mode", "age"),
        required=("age", "share_failed"),
    ),
    Table(
        "first_failure_fits",
        "Distributions of the age at the first failure, by maximum likelihood. Ages are in the product's age unit.",
        (
            PRODUCT,
            MODE,
            Column("distribution", TEXT, "weibull, lognormal, exponential or limited_failure_population."),
            Column("parameters", JSON, "Its parameters by name; share is that of the units that can fail at all."),
            Column("b10", NUMBER, "The age by which 10% have failed; NULL where so many never do."),
            *bounds("b10", "if this family is true"),
            Column("b1", NUMBER, "The age by which 1% have failed."),
            Column("median", NUMBER, "The age by which half have failed."),
            Column("aic", NUMBER, "Akaike's criterion; lower is better."),
            Column("is_best", FLAG, "Whether it has the lowest aic of its mode."),
            Column("failures", NUMBER, "First failures behind the fit."),
            Column("oldest_age", NUMBER, "The oldest age at which a unit was at risk."),
            *(
                Column(f"{name}_extrapolated", FLAG, f"Whether {name} lies beyond oldest_age.")
                for name in ("b1", "b10", "median")
            ),
        ),
        key=("failure_mode", "distribution"),
        required=("aic",),
    ),
    Table(
        "claim_audit",
        "Each value of an audit_by column against what its mix of modes predicts. These are leads, not findings.",
        (
            PRODUCT,
            Column("attribute", TEXT, "The column of the claims; (all) for the whole product's end of cover."),
            Column("value", TEXT, "Its value, such as a dealer."),
            Column("claims", NUMBER, "Its claims."),
            money("cost", "Their own costs"),
            money("expected_cost", "The same at each mode's mean"),
            Column("cost_ratio", NUMBER, "cost over expected_cost, shrunk toward 1 where claims are few."),
            *bounds("cost_ratio", "as a ratio"),
            Column("hours_ratio", NUMBER, "The same for labour hours."),
            *bounds("hours_ratio", "as a ratio"),
            Column("repeats", NUMBER, "Its claims that claim_leads has as repeat repairs."),
            Column("expected_repeats", NUMBER, "Those that its mix of modes predicts."),
            Column("duplicates", NUMBER, "Its claims that claim_leads has as likely duplicates."),
            Column("expected_duplicates", NUMBER, "Those that its mix of modes predicts."),
            Column("late_claims", NUMBER, "Its claims in the last 30 days before an age limit."),
            Column("expected_late_claims", NUMBER, "Those that its mix of modes predicts; for (all), the ages before."),
            Column("lead", TEXT, "What stands out beyond chance, in words; else NULL."),
        ),
        key=("attribute", "value"),
    ),
    Table(
        "claim_leads",
        "Claims that follow another of their unit and mode within 30 days. They count, and some will be chance.",
        (
            PRODUCT,
            Column("failure_mode", TEXT, "The mode of both claims."),
            Column(
                "kind", TEXT, "likely_duplicate, on the same day or at the same cost within a week; else repeat_repair."
            ),
            Column("unit_id", TEXT, "The unit."),
            Column("claim_id", TEXT, "The later claim."),
            Column("earlier_claim_id", TEXT, "The one before it."),
            Column("failure_date", DATE, "Of the later claim."),
            Column("days_apart", COUNT, "Days between the two failures."),
            money("cost", "Of the later claim"),
            Column("source_file", TEXT, "The later claim's file."),
            Column("source_row", COUNT, "Its row there."),
        ),
    ),
)
