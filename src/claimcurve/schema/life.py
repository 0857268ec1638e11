"""How long a part lasts."""

from claimcurve.schema.table import FLAG, JSON, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds

TABLES: tuple[Table, ...] = (
    Table(
        "first_failure_curve",
        "The share of units that have had a first failure, by the Kaplan-Meier method, at each age with "
        "such a failure.",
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
)
