"""The optimal policies, and what lies around each optimum."""

from claimcurve.schema.table import COUNT, FLAG, IN_MONEY, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds

_EXTRAPOLATED = Column("extrapolated", FLAG, "Whether the row rests on ages or usage past those observed.")
_REPAIR = Column("repair", TEXT, "How the free period's failures are met: replace, minimal or general.")
_PROFIT_RATE = Column("profit_rate", NUMBER, "Expected profit per age unit, over all the sales that demand brings.")
_SERVICING_COST = Column("cost_per_unit", NUMBER, "Expected cost of serving the warranty, per unit sold.")
_REPAIRABLE = Column("repairable", FLAG, "Whether a failed unit gets a minimal repair, or gives way to a new one.")
_WARRANTY = Column("warranty", TEXT, "free, or cost_limit where no claim is paid more than claim_limit.")
_TOTAL_COST = Column("total_cost", NUMBER, "Making, set-up, burn-in and warranty, per unit sold, with this burn-in.")
_CHANCE_BETTER = Column("chance_better", NUMBER, "The chance that the saving is above 0; NULL for a stated model.")


def _gain(what: str) -> tuple[Column, ...]:
    return (
        Column("saving", NUMBER, f"{what}; below 0 is a loss."),
        *bounds("saving", IN_MONEY),
        _CHANCE_BETTER,
    )


_WARRANTY_COST = (
    Column("cost_per_unit", NUMBER, f"The expected warranty cost of a unit built now, {IN_MONEY}."),
    *bounds("cost_per_unit", IN_MONEY),
)
_STRATEGIES = (
    Column(
        "strategy",
        TEXT,
        "always_repair; always_replace; A, which replaces at the first failure between corners 1 and 2; or B, "
        "which replaces at the first failure after corner 2. A and B repair every other failure.",
    ),
    Column(
        "layout",
        TEXT,
        "stated in the settings; restricted, the best corners with one ratio of usage to age; or free, the "
        "best of all. NULL for the two plain strategies.",
    ),
    Column("age_1", NUMBER, "The age at which region 1 ends, in age units; NULL for no limit."),
    Column("usage_1", NUMBER, "The usage at which region 1 ends, if that comes first; NULL for no limit."),
    Column("age_2", NUMBER, "The age at which region 2 ends, in age units; NULL for no limit."),
    Column("usage_2", NUMBER, "The usage at which region 2 ends, if that comes first; NULL for no limit."),
    _SERVICING_COST,
    Column("is_best", FLAG, "Whether it is advised: the cheapest whose chance_better is 0.9 or more."),
    Column("replacements_per_unit", NUMBER, "New units, or parts, handed out per unit sold; 0 is never replacing."),
    _EXTRAPOLATED,
    *bounds("cost_per_unit", IN_MONEY),
    *_gain("The cost of always repairing, less cost_per_unit"),
)

TABLES: tuple[Table, ...] = (
    Table(
        "recommendations",
        "What to change, against today's practice and ranked by money. A row per product and decision. Each is "
        "measured with all else as it is today, so a product's savings do not add up.",
        (
            PRODUCT,
            Column("decision", TEXT, "servicing, part_servicing, burn_in, price_and_cover or equal_risk."),
            Column("rank", COUNT, "Over all products, from 1: first those worth acting on, each by its saving."),
            Column("todays_practice", TEXT, "What the saving is measured against, or what it would take to know."),
            Column("advice", TEXT, "What to do. It is to change nothing unless a change is 90% sure to save."),
            Column(
                "worth_acting_on",
                FLAG,
                "Whether it saves 1% or more of a unit's warranty cost, or of its part's, on a product that sells.",
            ),
            Column("saving_per_unit", NUMBER, "For each unit sold today; NULL where today's practice is not known."),
            *bounds("saving_per_unit", IN_MONEY),
            Column("units_per_year", NUMBER, "Sold in the twelve months to as_of; NULL with no dates."),
            Column("saving_per_year", NUMBER, "saving_per_unit × units_per_year, over those units' whole cover."),
            *bounds("saving_per_year", IN_MONEY),
            _CHANCE_BETTER,
            Column("assumes", TEXT, "What must hold for the saving to come. The bounds do not allow for it."),
            _EXTRAPOLATED,
            Column("failure_mode", TEXT, "For part_servicing, the part; else (all)."),
        ),
        key=("decision", "failure_mode"),
    ),
    Table(
        "policy_equal_risk",
        "Individual limits that give light and heavy users the same chance of a claim. A row per usage rate.",
        (
            PRODUCT,
            Column("usage_rate", NUMBER, "The customer's rate, in usage per age unit."),
            Column("risk", NUMBER, "The chance of at least one claim within the individual limits, 0 to 1."),
            Column("age_limit", NUMBER, "The individual age limit, in age units; NULL if far beyond the data."),
            Column("usage_limit", NUMBER, "The usage reached at that age: the individual usage limit."),
            Column("standard_risk", NUMBER, "The same chance under the current warranty; NULL if it has no limits."),
            _EXTRAPOLATED,
            *bounds("risk", "as a share"),
            *_WARRANTY_COST,
            *_gain("What this user costs under the current warranty, less cost_per_unit"),
        ),
        key=("usage_rate",),
        required=("usage_rate", "risk"),
    ),
    Table(
        "policy_pro_rata",
        "The most profitable price, and pro-rata period after the free one. A row per kind of repair.",
        (
            PRODUCT,
            _REPAIR,
            Column("free_period", NUMBER, "The length of free cover, in age units."),
            Column("expected_failures", NUMBER, "Failures per unit in the free period."),
            Column("cycle_length", NUMBER, "The mean age at the first failure after the free period: the next sale."),
            Column("price", NUMBER, "The best price of a unit."),
            Column("pro_rata_period", NUMBER, "The best length of pro-rata cover, in age units; 0 if none pays."),
            _PROFIT_RATE,
            Column(
                "is_best",
                FLAG,
                "Whether it has the highest profit_per_period. No row is best where no gain over today's offer is "
                "sure enough.",
            ),
            Column("unit_cost", NUMBER, "Production cost plus the free period's repairs, per unit sold."),
            _EXTRAPOLATED,
            *bounds("unit_cost", IN_MONEY),
            Column(
                "profit_per_period",
                NUMBER,
                "The sales of a period times the margin on each. The advice goes by this.",
            ),
            *bounds("profit_per_period", IN_MONEY),
            *_gain(
                "profit_per_period, less that under the price and the warranty in force; NULL where those are not set"
            ),
        ),
        key=("repair",),
        required=("price", "profit_rate"),
    ),
    Table(
        "profit_by_offer",
        "Profit around each optimum of policy_pro_rata. A row per kind of repair, price and pro-rata period.",
        (
            PRODUCT,
            _REPAIR,
            Column("price", NUMBER, "The price of a unit."),
            Column("pro_rata_period", NUMBER, "The length of pro-rata cover, in age units."),
            _PROFIT_RATE,
        ),
    ),
    Table(
        "policy_servicing",
        "When to meet a failure with a new unit and not a repair. A row per strategy and layout of the regions.",
        (
            PRODUCT,
            *_STRATEGIES,
        ),
        key=("strategy", "layout"),
        required=("cost_per_unit",),
    ),
    Table(
        "policy_part_servicing",
        "When to meet a part's failure with a new part, which renews that mode alone. A row per mode, strategy and "
        "layout. The costs are that mode's, within its own cover.",
        (
            PRODUCT,
            MODE,
            *_STRATEGIES,
            Column("replace_cost", NUMBER, "The cost of a new part and its fitting, as the settings give it."),
            Column("repair_cost", NUMBER, "The mean cost of a repair: as the settings have it, or from the claims."),
        ),
        key=("failure_mode", "strategy", "layout"),
        required=("cost_per_unit",),
    ),
    Table(
        "cost_by_window",
        "How the cost of servicing changes when the best window for replacement opens or closes sooner or "
        "later. A row per edge and position.",
        (
            PRODUCT,
            Column("edge", TEXT, "opens or closes: the corner that moves, while the other stays at its best."),
            Column("factor", NUMBER, "The multiple of the best corner; 1 is the optimum."),
            Column("age", NUMBER, "The moved corner's age, in age units; NULL for no limit."),
            Column("usage", NUMBER, "The moved corner's usage; NULL for no limit."),
            _SERVICING_COST,
        ),
    ),
    Table(
        "policy_burn_in",
        "How long to run a unit before it is sold. A row per kind of product and of warranty.",
        (
            PRODUCT,
            _REPAIRABLE,
            _WARRANTY,
            Column("burn_in_time", NUMBER, "The best time once burn-in is set up, in age units; 0 if none helps."),
            _TOTAL_COST,
            Column("cost_without_burn_in", NUMBER, "total_cost with no burn-in, and so with no set-up cost."),
            Column(
                "change_point",
                NUMBER,
                "The age at which the hazard stops falling, in age units; 0 if it never falls, NULL if it never stops.",
            ),
            Column("worthwhile", FLAG, "Whether it saves, with a chance of 0.9 or more. If not, do no burn-in."),
            _EXTRAPOLATED,
            *bounds("total_cost", IN_MONEY),
            *_gain("cost_without_burn_in less total_cost"),
        ),
        key=("repairable", "warranty"),
        required=("burn_in_time", "total_cost"),
    ),
    Table(
        "cost_by_burn_in",
        "Cost around each optimum of policy_burn_in. A row per kind of product, kind of warranty and burn-in time.",
        (
            PRODUCT,
            _REPAIRABLE,
            _WARRANTY,
            Column("burn_in_time", NUMBER, "The time on the bench, in age units."),
            _TOTAL_COST,
        ),
    ),
    Table(
        "repair_fits",
        "What a repair does to a unit's age: four models of it, each with a Weibull life.",
        (
            PRODUCT,
            MODE,
            Column(
                "model",
                TEXT,
                "replace, minimal, kijima_1 (a repair takes back part of the age gained since the last one) or "
                "kijima_2 (part of the whole age).",
            ),
            Column("repair_degree", NUMBER, "The share of age that a repair leaves: 0 is as new, and 1 as it was."),
            *bounds("repair_degree", "by the profile likelihood"),
            Column("shape", NUMBER, "The shape of the Weibull life of a new unit."),
            Column(
                "scale",
                NUMBER,
                "The scale of that life, in age units; for a mode that goes by usage, at the median rate.",
            ),
            Column("aic", NUMBER, "Akaike's criterion; lower is better."),
            Column("is_best", FLAG, "Whether it has the lowest aic of its mode."),
            Column("frailty", NUMBER, "The variance of a factor by which units differ; NULL with under 30 units."),
            Column("log_likelihood", NUMBER, "The log-likelihood at the fit."),
        ),
        key=("failure_mode", "model"),
        required=("repair_degree", "shape", "aic"),
    ),
    Table(
        "demand_fits",
        "How sales respond to price and pro-rata period, as estimated from policy.pro_rata.history.",
        (
            PRODUCT,
            Column("parameter", TEXT, "scale, price_elasticity or period_elasticity."),
            Column("estimate", NUMBER, "By least squares on the log of sales, or as stated."),
            *bounds("estimate", "by Student's t"),
        ),
        key=("parameter",),
    ),
    Table(
        "warranty_shapes",
        "What other regions of age and usage would cost, at today's limits and resized to today's cost.",
        (
            PRODUCT,
            Column(
                "shape",
                TEXT,
                "rectangle, where cover ends at the first limit reached; strip, at the last; l_shape, at the last, "
                "but never past 1.5 times either limit; triangle or time_scale, when the shares used of the two "
                "limits add up to 1.",
            ),
            Column("sizing", TEXT, "todays_limits or equal_cost."),
            Column("age_limit", NUMBER, "In age units; NULL for none."),
            Column("usage_limit", NUMBER, "In the meter's unit; NULL for none."),
            *_WARRANTY_COST,
            Column("heavy_to_light", NUMBER, "The cost of a user at the 90th percentile of usage, over the 10th's."),
            _EXTRAPOLATED,
        ),
        key=("shape", "sizing"),
        required=("cost_per_unit",),
    ),
    Table(
        "equal_cost_limits",
        "Pairs of limits that cost what today's do, and who gains. A row per pair and kind of user.",
        (
            PRODUCT,
            Column("age_limit", NUMBER, "In age units."),
            Column("usage_limit", NUMBER, "The usage limit that goes with it."),
            Column("percentile", NUMBER, "The user's place by usage rate, from 0 to 100."),
            Column("usage_rate", NUMBER, "That user's rate, in usage per age unit."),
            Column("cover_gained", NUMBER, "How much longer that user is covered, in age units; below 0 is a loss."),
            Column("value_gained", NUMBER, f"How much more of that user's repairs is paid for, {IN_MONEY}."),
        ),
        key=("age_limit", "percentile"),
    ),
    Table(
        "cost_by_limits",
        "The cost of a warranty over a grid of limits, from a third of today's to twice them.",
        (
            PRODUCT,
            Column("age_limit", NUMBER, "In age units."),
            Column("usage_limit", NUMBER, "In the meter's unit; NULL for none."),
            *_WARRANTY_COST,
            _EXTRAPOLATED,
        ),
        key=("age_limit", "usage_limit"),
        required=("cost_per_unit",),
    ),
    Table(
        "contract_prices",
        "What extended warranties would cost, and their prices. Each has no usage limit, and pays what the "
        "base warranty does not.",
        (
            PRODUCT,
            Column("term", NUMBER, "Its length, in age units."),
            Column("start_age", NUMBER, "The unit's age when it begins."),
            Column("usage_rate", NUMBER, "The buyer's rate; NULL for any buyer, as measured or as assumed."),
            Column("claims_so_far", COUNT, "The unit's claims under the base warranty by then; NULL for any number."),
            Column("deductible", NUMBER, f"What the owner pays of each claim, {IN_MONEY}."),
            Column("expected_cost", NUMBER, f"What it will pay, at today's prices, {IN_MONEY}."),
            *bounds("expected_cost", IN_MONEY),
            Column("price", NUMBER, "expected_cost / (1 - margin); NULL where no margin is set."),
            _EXTRAPOLATED,
            Column(
                "buyers_measured",
                FLAG,
                "Whether the price is for buyers as contract_buyers measures them, and not for assumed ones.",
            ),
        ),
        key=("term", "start_age", "usage_rate", "claims_so_far"),
    ),
)
