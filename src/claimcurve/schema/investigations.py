"""The faults that people are following, and whether a campaign pays."""

from claimcurve.schema.table import COUNT, DATE, FLAG, JSON, NUMBER, PRODUCT, TEXT, Column, Table, bounds, money

_NAME = Column("investigation", TEXT, "Its name in [[investigations]].")

TABLES: tuple[Table, ...] = (
    Table(
        "investigations",
        "One row for each entry of [[investigations]]: its rate, its money, its fix and its campaign.",
        (
            _NAME,
            Column("owner", TEXT, "As the settings give it."),
            Column("status", TEXT, "As the settings give it."),
            Column("opened", DATE, "As the settings give it."),
            Column("products", JSON, "The products that have units in it."),
            Column("units_condition", TEXT, "Its condition on the units."),
            Column("claims_condition", TEXT, "Its condition on the claims."),
            Column("alerts", JSON, "The alert_id of each alert that it covers."),
            Column("units", NUMBER, "Its units in service."),
            Column("claims", NUMBER, "Its claims reported so far, before and after any fix."),
            money("cost_spent", "Their cost"),
            Column("first_claim", DATE, "The failure date of its first claim."),
            Column("first_note", TEXT, "That claim's description."),
            Column("observed", NUMBER, "Its claims before the fix, at the ages that `against` has reached too."),
            Column("expected", NUMBER, "The claims that those units would have had at the rate of `against`."),
            Column("against", TEXT, "What it is compared with: the other units, or the time before it was opened."),
            Column("ratio", NUMBER, "observed over expected; NULL where `against` has no such claim."),
            *bounds("ratio", "as a ratio"),
            money(
                "cost_to_come", "The forecast of its claims on the units sold, but for those with a fix that has held"
            ),
            *bounds("cost_to_come"),
            money("cost_at_stake", "The part of cost_to_come that is due to the fault"),
            *bounds("cost_at_stake"),
            Column("built_from", DATE, "The first day of the builds that have its fix."),
            Column("fixed_from", DATE, "The day from which all its units have its fix."),
            Column("claims_after", NUMBER, "Its claims after the fix, at the ages that were seen before it too."),
            Column("expected_after", NUMBER, "What claims_after would have been, had the fix done nothing."),
            Column("fix_ratio", NUMBER, "The rate after the fix over that before, at equal ages."),
            *bounds("fix_ratio", "as a ratio"),
            Column("verdict", TEXT, "worked, failed, came_back or too_early; NULL without a fix."),
            Column(
                "back_from", DATE, "If it came back, the month from which; the figures after the fix are from then."
            ),
            Column("months_to_know", COUNT, "If too early, the months until a fix that works would show."),
            money("campaign_cost", "What a campaign costs for each unit that gets it"),
            Column("campaign_units", NUMBER, "The units that it would call: those of cost_to_come that are in cover."),
            Column("fix_removes", NUMBER, "The share of their claims that it removes: as stated, or as measured."),
            money("cost_fix_on_fail", "What their failures from now on will cost with no campaign"),
            *bounds("cost_fix_on_fail"),
            money("cost_with_campaign", "The cost of the campaign, and of the failures that remain"),
            *bounds("cost_with_campaign"),
            money("break_even_cost", "The campaign_cost at which cost_with_campaign equals cost_fix_on_fail"),
            *bounds("break_even_cost"),
            Column(
                "advice",
                TEXT,
                "fix_on_fail; campaign; or part_campaign, for only the months of build in which it pays, where that "
                "saves over a ninth more.",
            ),
            money("saving", "What that advice saves over fix-on-fail"),
            *bounds("saving"),
            Column("note", TEXT, "What could not be worked out and why, and what could mislead."),
        ),
        key=("investigation",),
    ),
    Table(
        "investigation_months",
        "Each investigation's claims month by month, against those expected. It has the last sixty.",
        (
            _NAME,
            Column("axis", TEXT, "production; or calendar, with a field fix or with no units."),
            Column("month", DATE, "The first day of the month of build, or of failure."),
            Column("claims", NUMBER, "Its claims reported so far."),
            money("cost", "Their cost"),
            Column(
                "expected",
                NUMBER,
                "The claims to be expected at the rate of the other units, at equal ages; NULL if there are none.",
            ),
            Column(
                "expected_without_fix",
                NUMBER,
                "The claims to be expected at its own rate before the fix; NULL without a fix.",
            ),
        ),
        key=("investigation", "month"),
    ),
    Table(
        "campaign_choices",
        "For each investigation with a campaign_cost, whether it pays for each month of build, and at each age.",
        (
            _NAME,
            PRODUCT,
            Column(
                "axis",
                TEXT,
                "production_month or months_in_service. Each axis has all the units, so add up only one.",
            ),
            Column("production_month", DATE, "The first day of the month of build."),
            Column("months_in_service", COUNT, "Months from that of the sale to that of as_of."),
            Column("units", NUMBER, "Units that are still in cover."),
            money("break_even_cost", "What the campaign would save on each that gets it"),
            *bounds("break_even_cost"),
            money("saving", "break_even_cost less campaign_cost, times the units that get the campaign"),
            Column("pays", FLAG, "Whether the saving is above 0."),
        ),
    ),
)
