"""The fitted models and the cost of each warranty."""

from claimcurve.schema.table import COUNT, FLAG, JSON, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds, money

_PARAMETERS = Column("parameters", JSON, "The fitted parameters, under the keys that a scenario uses.")
_AIC = Column("aic", NUMBER, "Akaike's criterion: lower is better, and gaps under about 2 mean little.")
_LOG_LIKELIHOOD = Column(
    "log_likelihood", NUMBER, "The log-likelihood at the fit; comparable only among the rows that compete."
)

TABLES: tuple[Table, ...] = (
    Table(
        "reporting_delay",
        "How long claims take to be reported, allowing for delays too long to have shown yet. A row per day of delay.",
        (
            PRODUCT,
            Column("delay", COUNT, "Report date less failure date, in days."),
            Column("share_reported", NUMBER, "The share of claims that are reported within this delay, 0 to 1."),
        ),
        key=("delay",),
        required=("share_reported",),
    ),
    Table(
        "usage_rate_fits",
        "How usage rates vary over all units, with a reading or without. A row per distribution.",
        (
            PRODUCT,
            Column("distribution", TEXT, "lognormal, gamma, weibull or uniform; or the one stated in [usage_rate]."),
            _PARAMETERS,
            Column("median_rate", NUMBER, "The median rate, in usage per age unit."),
            Column("mean_rate", NUMBER, "The mean rate, in usage per age unit."),
            _AIC,
            Column(
                "is_best", FLAG, "Whether this is the distribution that the prices, the forecast and the policies use."
            ),
            *bounds("median_rate", "in usage per age unit; for the best fit"),
            Column("units_read", NUMBER, "Units whose rate is known from a reading."),
            Column("is_stated", FLAG, "Whether the distribution comes from the settings and not from a fit."),
        ),
        key=("distribution",),
        required=("median_rate",),
    ),
    Table(
        "time_scale_fits",
        "Whether a mode's first failure comes by age or by usage: a Weibull life in the time scale "
        "K = (1 - epsilon) × age + epsilon × usage. A row per mode and method.",
        (
            PRODUCT,
            MODE,
            Column(
                "method",
                TEXT,
                "likelihood, which is the one to read; or min_cv, the scale with the least coefficient of variation.",
            ),
            Column("epsilon", NUMBER, "The factor on usage in K, 0 to 1; it depends on the units of age and usage."),
            Column("usage_weight", NUMBER, "The share of K due to usage at the median rate: 0 is age, 1 is usage."),
            *bounds("usage_weight", "0 to 1; by profile likelihood, so for that method only"),
            Column("scale", NUMBER, "The Weibull scale, in units of K."),
            Column("shape", NUMBER, "The Weibull shape in K. For that by age, see first_failure_fits."),
            Column("cv", NUMBER, "The coefficient of variation of life in K."),
            Column("cv_age", NUMBER, "The coefficient of variation of life in age alone."),
            Column("cv_usage", NUMBER, "The coefficient of variation of life in usage alone."),
            Column("at_boundary", FLAG, "Whether the usage weight is 0 or 1."),
            Column(
                "driven_by",
                TEXT,
                "age (a weight below 0.2), usage (above 0.8) or both; undetermined where the likelihood's interval "
                "reaches into all three.",
            ),
            Column("failures", NUMBER, "First failures behind the fit."),
            Column(
                "b10_usage",
                NUMBER,
                "The meter's total by which 10% have failed, of units with the median rate; for likelihood only. "
                "Where usage drives the mode, it holds at any rate.",
            ),
            *bounds("b10_usage", "in the meter's unit"),
        ),
        key=("failure_mode", "method"),
        required=("epsilon", "usage_weight", "shape"),
    ),
    Table(
        "impact_curves",
        "A check of the time scale: the life of light and heavy users beside the model's. A row per band of rates.",
        (
            PRODUCT,
            MODE,
            Column("usage_rate", NUMBER, "The band's typical rate, in usage per age unit."),
            Column("units", NUMBER, "Units in the band; one with no reading counts by its chance of being there."),
            Column("failures", NUMBER, "First failures in the band, counted likewise."),
            Column("mean_life", NUMBER, "Mean age at first failure by the band's own Weibull; NULL with too few."),
            Column("fitted_mean_life", NUMBER, "The mean age at first failure by the mode's time scale, in age units."),
            Column("cv", NUMBER, "The coefficient of variation of life by the band's own Weibull."),
        ),
        key=("failure_mode", "usage_rate"),
        required=("usage_rate", "units", "failures"),
    ),
    Table(
        "intensity_fits",
        "How fast claims come at each age and usage rate. A row per mode and form.",
        (
            PRODUCT,
            MODE,
            Column("form", TEXT, "The formula of the intensity, as a scenario names it."),
            _PARAMETERS,
            Column(
                "shape", NUMBER, "The power of age at one usage rate: above 1 is wear. NULL for the forms with theta."
            ),
            _LOG_LIKELIHOOD,
            _AIC,
            Column(
                "is_best",
                FLAG,
                "Whether it has the lowest aic of its mode. That form gives the failure model the effect of usage, "
                "and gives an event list its prices.",
            ),
            Column("at_boundary", FLAG, "Whether a parameter is at the end of its range, such as a theta of 0."),
            Column("claims", NUMBER, "Claims behind the fit."),
        ),
        key=("failure_mode", "form"),
        required=("aic", "claims"),
    ),
    Table(
        "lifetime_fits",
        "All of a product's claims described as one lifetime distribution, whose hazard is their rate per "
        "unit in cover, for use in a what-if scenario. A row per distribution. The forecast does not use "
        "it. For the life of a part, see first_failure_fits.",
        (
            PRODUCT,
            Column("distribution", TEXT, "The distribution, as a scenario names it."),
            _PARAMETERS,
            _AIC,
            Column("is_best", FLAG, "Whether it has the lowest aic."),
            _LOG_LIKELIHOOD,
        ),
        key=("distribution",),
        required=("aic",),
    ),
    Table(
        "expected_cost",
        "What a unit sold will claim over its whole cover. A row per warranty and mode; (all) is the sum of the modes.",
        (
            PRODUCT,
            MODE,
            Column("age_limit", NUMBER, "The warranty's age limit, in age units; NULL for none."),
            Column("usage_limit", NUMBER, "The warranty's usage limit; NULL for none."),
            Column("is_current", FLAG, "Whether this is the warranty in force: of several terms, the commonest sold."),
            Column("claims_per_unit", NUMBER, "Expected claims per unit sold."),
            money("cost_per_unit", "Expected cost of the fleet's average unit"),
            *bounds("cost_per_unit", "for the error of the fit and of the mean cost; NULL for a stated model"),
            Column("extrapolated", FLAG, "Whether the warranty reaches past the ages or the usage observed."),
            *bounds("claims_per_unit", "for the error of the fit; NULL for a stated model"),
            Column("cost_per_unit_latest", NUMBER, "cost_per_unit for a unit built now, after every lasting change."),
            *bounds("cost_per_unit_latest"),
            Column("claims_per_unit_latest", NUMBER, "claims_per_unit for a unit built now."),
            *bounds("claims_per_unit_latest", "in claims per unit"),
        ),
        key=("failure_mode", "age_limit", "usage_limit"),
        required=("claims_per_unit",),
        additive=("claims_per_unit", "cost_per_unit", "claims_per_unit_latest", "cost_per_unit_latest"),
    ),
    Table(
        "fitted_models",
        "For claimcurve's own use: the best fits with their errors, as `claimcurve what-if --workspace` "
        "reads them. A row per product.",
        (
            PRODUCT,
            Column("age_unit", TEXT, "The unit of the model's ages; NULL where it is unknown."),
            Column("model", JSON, "The model. Its layout may change between versions."),
            Column("warranty", JSON, "The commonest terms now being sold, as [warranty] would state them; else NULL."),
        ),
        key=("product",),
    ),
)
