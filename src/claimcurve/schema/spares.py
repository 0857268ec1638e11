"""The demand for spare parts, and the stock that meets it."""

from claimcurve.schema.table import DATE, MODE, NUMBER, PRODUCT, TEXT, Column, Table, bounds

_PART = Column("failure_mode", TEXT, "The part, or failure mode. None is pooled.")
_REGION = Column(
    "region",
    TEXT,
    "The unit's value of spares.region: (unknown) for an empty cell, and (unspecified) where no column is named. "
    "With [spares], (all) is every region together.",
)
_PREDICTION = "as a prediction of the number"
_EXTRAPOLATED = "out of warranty, or at ages that too few units have reached"

TABLES: tuple[Table, ...] = (
    Table(
        "spares_forecast",
        "Failures after as_of of the units in service, by part, region and month of failure. No mode is pooled.",
        (
            PRODUCT,
            MODE,
            _REGION,
            Column("month", DATE, "First day of the month of failure; only its days after as_of count."),
            Column("in_warranty", NUMBER, "Expected failures under any cover, extended too."),
            *bounds("in_warranty", _PREDICTION),
            Column(
                "out_of_warranty",
                NUMBER,
                "Expected failures past the age or usage limit, until a unit is spares.support old. It is an "
                "extrapolation, since no claim shows them. NULL without [spares].",
            ),
            *bounds("out_of_warranty", _PREDICTION),
            Column("extrapolated", NUMBER, f"Of the two together, the failures that are {_EXTRAPOLATED}."),
        ),
        key=("failure_mode", "region", "month"),
        required=("in_warranty", "in_warranty_lower", "in_warranty_upper", "extrapolated"),
        additive=("in_warranty", "extrapolated"),
    ),
    Table(
        "spares_demand",
        "Each product's demand for a part in a region, in and out of warranty, which spares_plan adds up. "
        "Both tables leave out the modes of spares.not_stocked.",
        (
            PRODUCT,
            _PART,
            _REGION,
            Column("span", TEXT, "lead_time, from the day after as_of; or support, until no unit needs parts."),
            Column("demand", NUMBER, "Expected failures in that span."),
            Column("extrapolated", NUMBER, f"Of those, the failures that are {_EXTRAPOLATED}."),
            Column("process_sd", NUMBER, "Standard deviation of the number of failures, were their rate known."),
            Column("parameter_sd", NUMBER, "Standard error of demand."),
        ),
        key=("failure_mode", "region", "span"),
        required=("demand", "extrapolated", "process_sd", "parameter_sd"),
    ),
    Table(
        "spares_plan",
        "The stock to hold and the last-time buy, by part and region, for the units in service of all products. "
        "Region (all) is one central stock, which needs less than the regions' own together.",
        (
            _PART,
            _REGION,
            Column("lead_time_demand", NUMBER, "Expected failures in spares.lead_time, in and out of warranty."),
            *bounds("lead_time_demand", _PREDICTION),
            Column(
                "stock",
                NUMBER,
                "Pieces to have on hand and on order, to last the lead time with a chance of service_level.",
            ),
            Column("lead_time_extrapolated_share", NUMBER, f"The share of lead_time_demand that is {_EXTRAPOLATED}."),
            Column("remaining_demand", NUMBER, "Expected failures until no unit needs parts."),
            *bounds("remaining_demand", _PREDICTION),
            Column(
                "last_time_buy",
                NUMBER,
                "Pieces that meet remaining_demand, with a chance of service_level. Subtract those on hand.",
            ),
            Column("remaining_extrapolated_share", NUMBER, f"The share of remaining_demand that is {_EXTRAPOLATED}."),
            Column("service_level", NUMBER, "The least chance with which stock, and last_time_buy, is enough."),
        ),
    ),
)
