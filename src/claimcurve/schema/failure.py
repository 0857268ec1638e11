"""The failure model and its effects."""

from claimcurve.schema.table import COUNT, DATE, FLAG, JSON, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds, money

TABLES: tuple[Table, ...] = (
    Table(
        "failure_models",
        "How each mode's claims are modelled for the forecast, the reserve and the prices.",
        (
            PRODUCT,
            MODE,
            Column(
                "form",
                TEXT,
                "age_build_calendar, the full model; age_only, where the mode or its pool has under 30 claims; or "
                "constant_rate, under 5.",
            ),
            Column("converged", FLAG, "False where a richer form did not converge, and this one stands in."),
            Column("claims", NUMBER, "Claims behind the fit."),
            Column("age_curve", TEXT, "The likeliest family of curves by age."),
            Column("age_curves", JSON, "The chance of each family; the model is their average."),
            Column("dispersion", NUMBER, "The variance of the claim counts over the Poisson variance; 1 or more."),
            Column("terminal_share", NUMBER, "The share of the mode's claims that end their units' service."),
            Column(
                "recent_rate_weight", NUMBER, "The weight, in the forecast, of the plain rate of the last 12 months."
            ),
            Column(
                "pool",
                TEXT,
                "The pool of modes with few claims in which it is fitted, and whose form it has; NULL where it is "
                "fitted alone.",
            ),
            Column(
                "defect_mode",
                TEXT,
                "The mode that may have a new defect; in a row that sums several modes, the likeliest of them.",
            ),
            Column("defect_chance", NUMBER, "The chance that its later builds have a new defect; NULL under 20%."),
            Column(
                "defect_built_from", DATE, "The first month of build that is likelier than not to have that defect."
            ),
            Column(
                "drift_factor",
                NUMBER,
                "The factor on the fitted drift of the rates in the forecast's bounds. It comes from the drift that "
                "is usual, and from this fleet's past errors.",
            ),
        ),
        key=("failure_mode",),
        required=("claims", "dispersion", "terminal_share"),
    ),
    Table(
        "rate_effects",
        "How much more or less a mode fails by build month, by calendar month and by season, at equal age.",
        (
            PRODUCT,
            MODE,
            Column("kind", TEXT, "production_month, calendar_month (with the season taken out) or season."),
            Column("period", DATE, "First day of the month; for a season, of that month in the last twelve."),
            Column("month_of_year", COUNT, "The month of period, from 1 for January."),
            Column(
                "rate_ratio",
                NUMBER,
                "The month's rate over the mean of all months of that kind, shrunk toward 1 where claims are few.",
            ),
            *bounds("rate_ratio", "as a ratio"),
        ),
        key=("failure_mode", "kind", "period"),
        required=("rate_ratio", "rate_ratio_lower", "rate_ratio_upper"),
    ),
    Table(
        "change_effects",
        "What each of the stated [[changes]] did to the rate, and what it saves on the units sold so far. "
        "The ratio of (all) is that of all the product's claims, those of the unchanged modes included.",
        (
            PRODUCT,
            MODE,
            Column("name", TEXT, "The change's name in the settings."),
            Column("kind", TEXT, "design_change or field_fix."),
            Column("from_date", DATE, "The day on which it took effect: its built_from or from in the settings."),
            Column("rate_ratio", NUMBER, "The rate with the change over that without; NULL until it can be measured."),
            *bounds("rate_ratio", "as a ratio"),
            Column(
                "claims_avoided", NUMBER, "Claims avoided, so far and to the end of cover; below 0 where it adds some."
            ),
            money("saving", "The cost of claims_avoided"),
            *bounds("saving"),
            money("saving_so_far", "The part of saving that would have been reported by as_of"),
            money("saving_to_come", "The rest, which the reserve already leaves out"),
        ),
        key=("failure_mode", "name"),
    ),
)
