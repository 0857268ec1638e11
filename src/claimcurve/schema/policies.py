"""The optimal policies, and what lies around each optimum."""

from claimcurve.schema.table import FLAG, NUMBER, PRODUCT, TEXT, Column, Table

_EXTRAPOLATED = Column("extrapolated", FLAG, "Whether the row rests on ages or usage past those observed.")
_REPAIR = Column("repair", TEXT, "How the free period's failures are met: replace, minimal or general.")
_PROFIT_RATE = Column("profit_rate", NUMBER, "Expected profit per age unit, over all the sales that demand brings.")
_SERVICING_COST = Column("cost_per_unit", NUMBER, "Expected cost of serving the warranty, per unit sold.")
_REPAIRABLE = Column("repairable", FLAG, "Whether a failed unit gets a minimal repair, or gives way to a new one.")
_WARRANTY = Column("warranty", TEXT, "free, or cost_limit where no claim is paid more than claim_limit.")
_TOTAL_COST = Column("total_cost", NUMBER, "Making, set-up, burn-in and warranty, per unit sold, with this burn-in.")

TABLES: tuple[Table, ...] = (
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
            Column("is_best", FLAG, "Whether this kind of repair earns the most."),
            Column("unit_cost", NUMBER, "Production cost plus the free period's repairs, per unit sold."),
            _EXTRAPOLATED,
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
            Column("is_best", FLAG, "Whether this row costs least; of rows that tie, the simplest."),
            Column("replacements_per_unit", NUMBER, "New units handed out per unit sold; 0 is never replacing."),
            _EXTRAPOLATED,
        ),
        key=("strategy", "layout"),
        required=("cost_per_unit",),
    ),
    Table(
        "cost_by_window",
        "Servicing cost as one edge of the best window for replacement moves. A row per edge and position.",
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
            Column("cost_without_burn_in", NUMBER, "The same with no burn-in, and so no set-up cost."),
            Column(
                "change_point",
                NUMBER,
                "The age at which the hazard stops falling, in age units; 0 if it never falls, NULL if it never stops.",
            ),
            Column("worthwhile", FLAG, "Whether total_cost is below cost_without_burn_in. If not, do no burn-in."),
            _EXTRAPOLATED,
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
)
