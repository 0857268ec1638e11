"""What happened: the observed curves."""

from dataclasses import replace

from claimcurve.schema.table import COUNT, DATE, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds

_AGE = Column("age", NUMBER, "The age, in the product's age unit.")
_DATE = Column("date", DATE, "The calendar day; for a Nevada chart, the first day of the month.")
_AXIS = Column("axis", TEXT, "age or date.")
_AT_RISK = Column("at_risk", COUNT, "Units observed and within their age limit at this point.")
_CURVE = (
    Column("claims", COUNT, "Claims at this point."),
    Column("mcf", NUMBER, "The mean cumulative function as observed: claims per unit up to this point."),
    Column("mcf_se", NUMBER, "The standard error of mcf, robust to differences between units, in claims per unit."),
    *bounds("mcf", "in claims per unit"),
    Column("cost_mcf", NUMBER, "Cost per unit up to this point; NULL where the product has no costs."),
    Column("cost_mcf_se", NUMBER, "The robust standard error of cost_mcf, in cost per unit."),
)
_RATES = (
    Column("cost_per_time", NUMBER, "cost_mcf over the age units since the curve's start; NULL at the start."),
    Column(
        "rate",
        NUMBER,
        "The claim rate: the slope of mcf over rate_window points around this one, in claims per unit and age unit.",
    ),
    Column("annual_rate", NUMBER, "The rate per 365.25 days; NULL where the age unit is unknown."),
)
_CORRECTED = (
    Column("mcf_adjusted", NUMBER, "mcf, corrected for claims that are not reported yet and for any recording_gaps."),
    Column("mcf_in_cover", NUMBER, "mcf_adjusted per unit still under its usage limit; NULL where that is unknown."),
)
_SHARES = (
    Column("mcf_share", NUMBER, "The mode's share of the total mcf; NULL where that is 0."),
    Column("rate_share", NUMBER, "The mode's share of the total rate; NULL where that is 0."),
    Column("cost_share", NUMBER, "The mode's share of the total cost_mcf; NULL where that is 0."),
    Column("rank", COUNT, "Its place by mcf_share, 1 first; equal shares have equal ranks."),
)
_STEP = (
    _AXIS,
    Column("point", COUNT, "The place in risk_sets from which these values hold."),
    Column("next_point", COUNT, "The first place in risk_sets at which they no longer hold."),
    *_CURVE,
    *_CORRECTED,
)
_GROUP = (
    Column("system", TEXT, "The system; (unknown) for claims that the parts list puts in none."),
    Column("subsystem", TEXT, "The subsystem; (all) is the whole system. Those past max_modes are (other)."),
)
_ON_AXIS = (
    _AXIS,
    Column("age", NUMBER, "The age, in the product's age unit; NULL on the axis date."),
    Column("date", DATE, "The calendar day; NULL on the axis age."),
)

TABLES: tuple[Table, ...] = (
    Table(
        "mcf_by_age",
        "Claims and cost per unit, added up by age: the mean cumulative function. One row for each product, "
        "mode and age from 0 to the oldest at risk; in event lists, for each age with an event.",
        (PRODUCT, MODE, _AGE, _AT_RISK, *_CURVE, *_RATES, *_CORRECTED),
    ),
    Table(
        "mcf_by_date",
        "Claims and cost per unit, added up by date. One row for each product, mode and calendar day from "
        "the first sale to as_of.",
        (PRODUCT, MODE, _DATE, _AT_RISK, *_CURVE, *_RATES),
    ),
    Table(
        "mcf_reversed",
        "One row for each step back from a curve's last age or date, to show what is failing most recently.",
        (
            PRODUCT,
            MODE,
            _AXIS,
            Column("time_back", NUMBER, "The distance back from the last point, in age units."),
            Column("mcf", NUMBER, "Claims per unit over that last stretch."),
        ),
    ),
    Table("pareto_by_age", "Each mode's share of the total, by age.", (PRODUCT, MODE, _AGE, *_SHARES)),
    Table("pareto_by_date", "Each mode's share of the total, by date.", (PRODUCT, MODE, _DATE, *_SHARES)),
    Table(
        "mcf_by_system",
        "mcf_by_age and mcf_by_date for each system and subsystem of the parts list.",
        (PRODUCT, *_GROUP, *_ON_AXIS, _AT_RISK, *_CURVE, *_RATES, *_CORRECTED),
    ),
    Table(
        "pareto_by_system",
        "Each system's and subsystem's share of the product's total. The systems add up to 1, as do the subsystems.",
        (
            *(PRODUCT, *_GROUP, *_ON_AXIS),
            *(replace(share, meaning=share.meaning.replace("The mode's", "Its")) for share in _SHARES),
        ),
    ),
    Table(
        "power_law_fits",
        "Whether claims speed up or slow down with age: the fit of claims per unit = alpha × age^beta, "
        "allowing for late claims and the usage limit. One row for each product, mode and method.",
        (
            PRODUCT,
            MODE,
            Column("method", TEXT, "mle or least_squares."),
            Column("alpha", NUMBER, "Claims per unit by age 1."),
            Column(
                "beta",
                NUMBER,
                "Below 1 the claim rate falls with age, above 1 it rises. For life, see first_failure_fits.",
            ),
            *bounds("beta", "without a unit"),
            Column("scale", NUMBER, "The age by which a unit has had one claim on average, in age units."),
            Column("claims", COUNT, "Claims behind the fit."),
            Column(
                "trend",
                TEXT,
                "improving, constant or wearing_out, as far as the interval for beta shows. Trust neither this nor "
                "beta for a mode with a new defect (failure_models.defect_mode): old builds never had it, so it "
                "only seems to improve.",
            ),
        ),
        key=("failure_mode", "method"),
        required=("beta", "claims"),
    ),
    Table(
        "usage_cover",
        "The share of the units that are still under the usage limit, by age. It needs such a limit, and usage rates.",
        (PRODUCT, _AGE, Column("share_in_cover", NUMBER, "The share of the units at risk that are under the limit.")),
        key=("age",),
        required=("share_in_cover",),
    ),
    Table(
        "risk_sets",
        "The units at risk at each age and on each date. With curve_steps, it is the short form from which "
        "the curves are made; read mcf_by_age and mcf_by_date instead.",
        (
            PRODUCT,
            _AXIS,
            Column("point", COUNT, "The point's place on its axis, from 0."),
            _AGE,
            _DATE,
            Column("elapsed", NUMBER, "Age units since the start of the axis."),
            _AT_RISK,
            Column(
                "cover", COUNT, "0 for all modes; where some have their own cover, a number for each set of limits."
            ),
        ),
        key=("axis", "point", "cover"),
        required=("elapsed", "at_risk"),
    ),
    Table(
        "curve_steps",
        "mcf_by_age and mcf_by_date in short form: a row for the first point of each curve, and for each "
        "point at which it rises.",
        (
            PRODUCT,
            MODE,
            *_STEP,
            Column("cover", COUNT, "The value of risk_sets.cover that applies to this mode."),
        ),
        key=("failure_mode", "axis", "point"),
        required=("claims", "mcf", "mcf_se"),
        additive=("claims",),
        cumulative=("mcf", "cost_mcf"),
    ),
    Table(
        "system_steps",
        "mcf_by_system in short form, as curve_steps is for the modes.",
        (
            PRODUCT,
            *_GROUP,
            *_STEP,
            Column("cover", COUNT, "The value of risk_sets.cover that applies to its modes; 0 where they differ."),
        ),
        key=("system", "subsystem", "axis", "point"),
        required=("claims", "mcf", "mcf_se"),
    ),
)
