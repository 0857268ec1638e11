"""What is assumed before the data speak. An `sd` is a standard deviation, on the log scale unless stated."""

from typing import NamedTuple


class RatePriors(NamedTuple):
    """Of the failure model's log rates. A variance that the data choose starts here, and with few claims it stays."""

    level_sd: float = 3.0  # a factor of 20, so that the claims alone set the level
    first_day_sd: float = 0.5  # units that are dead on arrival follow no curve
    tilt_sd: float = 0.5  # of the Weibull shape, around the nearest candidate's: wide, as that is only a start
    age_offset: float = 0.1  # of the oldest age, added before a log, so that the first days are not stretched for ever
    log_age_slope_sd: float = 0.3  # a smooth departure from the curve changes its shape by about so much,
    log_age_memory: float = 0.5  # over ages within a factor of about 1.6
    age_slope_sd: float = 0.4  # a more local departure, such as a wave of wear,
    age_memory: float = 0.08  # lasts about this share of the oldest age
    early_walk_sd: float = 0.3  # a random walk that dies out with age, since early rates are the least regular
    heap_sd: float = 0.03  # a single band of age, as at a service interval, is taken to stand out little
    design_sd: float = 0.03  # a month's lasting change in build quality: about 10% in a year
    lot_sd: float = 0.1  # build months differ by about 10%, and the difference does not last
    walk_sd: float = 0.04  # a month's lasting change in the calendar: about 14% in a year
    trend_sd: float = 0.006  # a slope a month: about 7% a year,
    trend_months: float = 12  # which fades over a year, so that no trend is carried on for ever,
    trend_cap: float = 4  # and whose variance may grow only so many times, as its error compounds
    episode_sd: float = 0.07  # a passing rise or fall, as from weather or a backlog,
    episode_months: float = 3  # that lasts about a quarter
    month_sd: float = 0.08  # a single month's own noise, beyond Poisson chance
    season_sd: float = 0.1  # a mild yearly wave, and half of that twice a year; the data may raise it freely
    change_sd: float = 1.5  # a stated change may well alter a rate fourfold, so it is hardly shrunk
    degrees_of_freedom: float = 0.3  # the weight of these variances: less than that of one observed effect
    least_variance: float = 1e-4  # times the prior's: as good as 0, but an update can still raise it
    most_variance: float = 50  # times the prior's: a start-up peak must not pass for noise that lasts
    odds_of_drift: float = 3  # on real fleets, a factor's effects drift more often than they hold still
    log_odds_against_shift: float = 5.5  # about 250 to 1 in any one month: a step or a spike is a rare event,
    shift_sd: float = 0.6  # and a large one, of about a factor of 2,
    largest_shift_sd: float = 1.8  # or up to a factor of 6 where the claims say so
    spike_rises: float = 0.9  # the chance that a month which stands out is a bad one: faults come singly, cures do not
    spike_lasts: float = 0.25  # the chance that a spike in the latest month is the start of a step
    shared_variance: float = 0.25  # what no mode shows alone is taken to be half as large as a mode's own effects
    counted_frailty: float = 1.0  # its variance: counted claims cannot show repeats, so a high value is assumed
    pairs_without_frailty: float = 2  # added to the repeats seen and expected, so that one repeat shows no frailty


class CurvePriors(NamedTuple):
    """Of the candidate curves by age, and of what lies beyond the data."""

    true_family: float = 0.6  # the probability that one family is the truth, and not merely a guide
    # In the order of `age_curves.FAMILIES`. Where one is true, it is most likely the field's usual power law.
    family_if_true: tuple[float, ...] = (0.6, 0.02, 0.08, 0.1, 0.1, 0.1)
    family_if_guide: tuple[float, ...] = (0.3, 0.5, 0.05, 0.05, 0.05, 0.05)  # else a level rate is the safest guess
    shape_sd: float = 0.7  # around a constant rate: two in three Weibull shapes lie between 0.5 and 2
    true_tilt_sd: float = 0.04  # a true family needs room for little more than the grid's step of 0.05 in shape,
    true_departure_sd: float = 0.04  # and for as slight a departure
    guide_tilt_sd: float = 0.1  # a guide may be further off, but another candidate should take a larger gap
    residual_rate: float = 0.02  # of its peak: no rate dies away altogether
    renewal_level_sd: float = 0.35  # renewal fixes the level too, but for unequal usage and unclaimed failures
    level_sd: float = 2.0  # the other families' level, against which that is weighed
    most_against_renewal: float = 4  # in log odds: a unit may have several such parts, and so another level
    frailty_factors: tuple[float, ...] = (1, 1.3, 2, 4, 9)  # on repeat claims, from none to much, equally likely
    repeats_sd: float = 0.15  # of the root of the repeats expected, whose formula holds only while few have failed
    most_from_repeats: float = 3  # in log odds, since duplicates and botched repairs make repeats too
    furthest: float = 1.5  # from the mean: one candidate that dies away or explodes must not carry the mean with it
    extrapolation_sd: float = 0.35  # of the shape itself beyond the data: about 27% in the rate at twice the age
    extrapolation_sd_without_usage: float = 1.0  # under a usage limit, heavy users leave, and no age shows how soon
    variance_of_few: float = 6.0  # added to its square, over the number of claims: a thin mode's shape is less sure,
    claims_of_none: float = 10  # with these added to that number, so that no claims leave it finite


class ForerunnerPriors(NamedTuple):
    """How much a new product borrows from the one that `like` names."""

    odds: float = 3.0  # for its curve against all the candidates, as the user has said that the two are alike
    level_sd: float = 0.5  # a successor's rate is usually within a factor of 1.6 of its forerunner's,
    tilt_sd: float = 0.08  # and its shape nearly the same
    claims: float = 3.0  # the weight of its level where claims are too few for a curve: about as loose as `level_sd`
    own_weight: float = 0.3  # the least that the product's own candidates have in the error, so the bounds stay wide
    extrapolation_share: float = 0.5  # ages that it has seen count as half as far beyond the data,
    most_extrapolation: float = 1.5  # and as no further than this, in the log of age, before that halving
    absent_claims: float = 10  # a mode with none, where so many were expected, is plainly not this product's
    delays: float = 30  # the weight of its reporting delays, in claims: a product's first months outweigh it
    cost_sd: float = 0.4  # a mode's cost is usually within a factor of 1.5 of its forerunner's
    costs_to_stand_alone: float = 200  # by then the forerunner's has only a few percent of the weight


class CostPriors(NamedTuple):
    """Of the severity of a claim, and of inflation."""

    pooled_claims: float = 3.0  # the weight of all modes' spread in one mode's, so that two like costs prove nothing
    growth_sd: float = 0.5  # of the power of age in a cost,
    growth_offset: float = 0.75  # with this share of the oldest age added, so that cost grows about in a straight line
    departure_sd: float = 0.1  # cost keeps closer to its trend than a rate does,
    departure_offset: float = 0.02  # but may change quickly at young ages
    monthly_trend_sd: float = 0.005  # about 6% a year, beyond any inflation that is stated or fitted
    monthly_walk_sd: float = 0.01  # price lists move in small steps
    unseen_slope_sd: float = 0.2  # for each doubling of age beyond the data, where other repairs may be needed
    inflation_sd: float = 0.1  # of the yearly rate, around 0: wide enough for most currencies
    winsor_sds: float = 4  # at which one cost's influence on that rate stops growing


class ForecastPriors(NamedTuple):
    """Of the credibility blend with the last twelve months' plain rate, and of the forecast's error."""

    most_credibility: float = 0.85  # of the plain rate: the model always keeps some weight
    variance_inflation: float = 4  # the model's variance is stated and the plain rate's measured, so double its error
    gap_penalty: float = 0.5  # of their squared gap, charged to the plain rate: a sure model has seen a gap's cause
    record_months: int = 48  # of quarterly cut-offs; older ones would have little weight,
    half_life_months: float = 24  # since fleets change
    plain_rate_sd: float = 0.05  # counts as one more cut-off, so that a lucky record is not taken for a perfect one
    cover_correlation: float = 0.3  # between the errors of two covers, which share units, delays and usage rates
    hidden_delays: float = 2  # times the share in the last third of the delays that could show: a slowly falling tail
    widest_sd: float = 3  # a factor of 20; a wider interval would say no more
    widest_exit_sd: float = 1.5  # of the rate of exits: beyond it, a first-order error means nothing


class UsagePriors(NamedTuple):
    """Of usage rates, and of how claims depend on them."""

    power: float = 1.0  # claims in proportion to usage, since readings from claims alone can leave the power free,
    power_sd: float = 2.0  # held so loosely that any other evidence decides
    idle_rate: float = 0.1  # of the median, for a rate of 0: no family allows 0, and one nearer would distort them all
    widest_ratio: float = 100  # to the median; a rate further off is a misreading, and counts as that far
    fleet_units: float = 20  # the weight of the fleet's usage in a group's, so that a few readings move it little


RATES = RatePriors()
CURVES = CurvePriors()
BORROWING = ForerunnerPriors()
COSTS = CostPriors()
FORECAST = ForecastPriors()
USAGE = UsagePriors()
