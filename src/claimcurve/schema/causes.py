"""Alerts, their causes and the audit of claims."""

from claimcurve.schema.table import (
    COUNT,
    DATE,
    FLAG,
    IN_MONEY,
    JSON,
    MODE,
    NUMBER,
    PRODUCT,
    TEXT,
    Column,
    Table,
    bounds,
    money,
)

_KIND = Column(
    "kind", TEXT, "production_month, calendar_month, production_shift, calendar_shift, group, interaction or text."
)
_FINDING = (
    Column("product", TEXT, "The product; (all) for a fault that several share, which `products` then lists."),
    Column(
        "failure_mode",
        TEXT,
        "The mode; or, as `level` says, the subsystem, the system or (all). For a text alert, the commonest "
        "mode of its claims.",
    ),
    _KIND,
    Column("period", DATE, "First day of the month, or of that in which a shift began; NULL for a group."),
    Column("observed", NUMBER, "The claims reported so far in the months or units concerned."),
    Column(
        "expected",
        NUMBER,
        "The claims to be expected there without the fault, at the same ages, seasons and exposure.",
    ),
    Column("p_value", NUMBER, "Chance of so many claims or more in a fleet with no fault, for this one comparison."),
    Column("ratio", NUMBER, "observed over expected."),
    money("excess_cost", "The part of cost_spent that the fault has caused"),
    *bounds("ratio", "as a ratio"),
    Column(
        "last_period",
        DATE,
        "First day of the fault's last month, such as the one before a stated fix; NULL if it goes on, and "
        "for a group.",
    ),
    Column("attribute", TEXT, "For a group, the compare_by column; for an interaction, both, with & between."),
    Column("value", TEXT, "For a group, its value; for an interaction, both; for text, its leading phrases."),
    Column("confounded_with", TEXT, "For a group, other columns that single out the same units."),
    Column("units", NUMBER, "Units concerned: built then, in the group, or at risk in its fullest month."),
    money("cost_spent", "The cost of the observed claims"),
    money("cost_at_stake", "What the fault will yet add, on the units sold, if nothing is done"),
    Column("rank", COUNT, "Its place among the findings of all products, by excess_cost + cost_at_stake, from 1."),
    Column("first_raised", DATE, "The day of the refresh that first raised it as an alert."),
    *bounds("cost_at_stake", IN_MONEY),
    Column("level", TEXT, "The lowest level that explains the fault: mode, subsystem, system or product."),
    Column("subsystem", TEXT, "The subsystem in which the parts list puts it; NULL where level is system or product."),
    Column("system", TEXT, "The system in which the parts list puts it; NULL where level is product."),
    Column("earlier_numbers", JSON, "Modes that seem to be this one before it was renumbered, and are counted in."),
    Column("alert_id", TEXT, "Its name, which lasts from one refresh to the next; NULL on the watch list."),
    Column("products", JSON, "The products whose claims it has, where it was looked for in several; else NULL."),
    Column("axis", TEXT, "What `period` is a month of: production or calendar."),
    Column("unit_values", JSON, "For a group or an interaction, each of its columns with its value."),
    Column("phrases", JSON, "For text, every phrase that picks out its claims."),
    Column("typical_notes", JSON, "For text, three of its notes."),
    Column(
        "units_condition",
        TEXT,
        "The SQL condition that picks its units, for a slice or an investigation; NULL for all units.",
    ),
    Column("claims_condition", TEXT, "The SQL condition that picks its kind of claim, at whatever date."),
    Column("investigation", TEXT, "The name of the investigation that covers it; else NULL."),
    Column("is_back", FLAG, "Whether it has come back, or gone on, after that investigation's fix."),
)
_KEY = ("failure_mode", "kind", "period", "last_period", "attribute", "value", "level", "system")

TABLES: tuple[Table, ...] = (
    Table(
        "alerts",
        "One row for each fault: a month, a shift or a part of the fleet in which a mode runs high, or a rising topic.",
        _FINDING,
        key=_KEY,
        required=("observed", "expected", "p_value"),
    ),
    Table(
        "alert_claims",
        "Every claim behind every alert. Their quantities add up to its `observed`.",
        (
            Column("alert_id", TEXT, "As in alerts."),
            Column("claim_id", TEXT, "The claim's own id; NULL where its file has none."),
            PRODUCT,
            Column("unit_id", TEXT, "Its unit."),
            Column("failure_mode", TEXT, "Its mode."),
            Column("failure_date", DATE, "The day of its failure."),
            Column("age", NUMBER, "The unit's age then, in age units."),
            Column("quantity", COUNT, "Claims that the row stands for: 1 unless they are counted."),
            money("cost", "Their cost"),
            Column("description", TEXT, "Its notes."),
            Column("source_file", TEXT, "Its file."),
            Column("source_row", COUNT, "Its row there."),
        ),
    ),
    Table(
        "watch_list",
        "Findings that are suspicious but are no alerts, because their p_value is up to 30 times too large. "
        "Many of them are chance.",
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
            Column("comparisons", COUNT, "periods, times the number of modes, subsystems and systems."),
            Column("threshold", NUMBER, "Largest p_value of an alert, set for all products and a year of refreshes."),
        ),
        key=("kind",),
        required=("threshold",),
    ),
    Table(
        "risk_factors",
        "How much more each plant, supplier or other value of a column claims, with the other columns, age, "
        "build month, date and usage held equal.",
        (
            PRODUCT,
            MODE,
            Column("attribute", TEXT, "A column of compare_by or adjust_for."),
            Column("value", TEXT, "Its value; NULL for a slope, whose ratio is for one unit more."),
            Column(
                "reference",
                TEXT,
                "The value that it is compared with: the commonest that has claims. In a column of over 50 values "
                "it is (mean), and the ratios are shrunk.",
            ),
            Column("rate_ratio", NUMBER, "Its rate over the reference's; NULL where that cannot be told."),
            *bounds("rate_ratio", "as a ratio"),
            Column(
                "log_ratio_se",
                NUMBER,
                "The standard error of the log of rate_ratio, robust to differences between units.",
            ),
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
        "claim_audit",
        "Each dealer, or other value of an audit_by column, against what its mix of failure modes predicts. "
        "These are reasons to look, and no proof.",
        (
            PRODUCT,
            Column("attribute", TEXT, "The column of the claims; (all) for the whole product's end of cover."),
            Column("value", TEXT, "Its value, such as a dealer."),
            Column("claims", NUMBER, "Its claims."),
            money("cost", "The cost of its claims"),
            money("expected_cost", "What those claims would cost at each mode's mean"),
            Column(
                "cost_ratio",
                NUMBER,
                "cost over expected_cost, shrunk toward 1 where claims are few. "
                "For a part's column, only modes with several values count.",
            ),
            *bounds("cost_ratio", "as a ratio"),
            Column("hours_ratio", NUMBER, "The same ratio for hours of labour."),
            *bounds("hours_ratio", "as a ratio"),
            Column("repeats", NUMBER, "Its claims that claim_leads has as repeat repairs."),
            Column("expected_repeats", NUMBER, "The number of those that its mix of modes predicts."),
            Column("duplicates", NUMBER, "Its claims that claim_leads has as likely duplicates."),
            Column("expected_duplicates", NUMBER, "The number of those that its mix of modes predicts."),
            Column("late_claims", NUMBER, "Its claims in the last 30 days before an age limit."),
            Column(
                "expected_late_claims",
                NUMBER,
                "The late claims that its mix of modes predicts; for (all), those that the ages before predict.",
            ),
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
            Column("failure_date", DATE, "The failure date of the later claim."),
            Column("days_apart", COUNT, "Days between the two failures."),
            money("cost", "The cost of the later claim"),
            Column("source_file", TEXT, "The later claim's file."),
            Column("source_row", COUNT, "Its row there."),
        ),
    ),
)
