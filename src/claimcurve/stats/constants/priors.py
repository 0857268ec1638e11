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


class BuyerPriors(NamedTuple):
    """Of how much more the buyers of contracts claim than other owners."""

    ratio_sd: float = 0.4  # around equal rates: they seldom claim over twice as much
    fewest_claims: float = 20  # expected of each side; with fewer, the ratio is known to no better than a quarter
    heavy_user: float = 0.9  # the two are compared only until this quantile of the users reaches the base usage limit,
    share_without_usage: float = 0.5  # or with no usage rates, over this share of the base age limit
    fewest_readings: float = 20  # of buyers, beside many others', to tell how much more they use their units
    youngest_reading: float = 30  # days; before that, a delivery's own kilometres distort the rate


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


class PartPriors(NamedTuple):
    """Of borrowing between parts. A tilt is a part's power of age less that of its pool."""

    claims_alone: float = 200  # with so many, a part or a pool has its power of age to 0.07, and gains little from kin
    unlisted_alone: int = 12  # the commonest modes that no list places may be unlike all others, so they need fewer
    most_alone: int = 40  # each takes a fit of its own; the rest keep their own level, tilt and steps in a pool
    most_pools: int = 12  # a system with a smaller share of the claims joins the other thin modes, for the same reason
    most_by_steps: int = 6  # that leave their pools for a step in build, the clearest first: each takes a fit too
    most_kin: int = 8  # of the other products; more would add little
    tilt_sds: tuple[float, ...] = (0.2, 0.3, 0.3)  # of a part, a subsystem and a system: together, shapes of 0.5 to 1.5
    tilt_sd_factors: tuple[float, ...] = (0.25, 0.5, 1, 2)  # on each of those, among which the data choose
    odd_share: float = 0.02  # of the parts, subsystems and systems, those that are nothing like their parents,
    odd_tilt_sd: float = 1.0  # as a bearing among fuses
    furthest_age: float = 2.0  # times the oldest observed; past it, shares by age stay as they are
    level_sds: tuple[float, ...] = (0.3, 0.6, 0.9, 1.2, 1.6, 2.2, 3)  # between parts, among which the data choose
    product_sds: tuple[float, ...] = (0.1, 0.3, 0.7)  # of one part's share, between products: from the same to alike
    kin_counts: tuple[float, ...] = (1, 2, 1, 1, 1)  # prior counts of those three, of unlike, and of absent
    drift_sd: float = 0.1  # of a part's share, over the claims to come, by changes too small to show as a step


class StepPriors(NamedTuple):
    """Of a mode's steps by build and by date, where all modes are weighed at once."""

    odds: float = 0.05  # that a mode has one: most parts of a steady product have none
    ratios: tuple[float, ...] = (0.03, 0.2, 0.5, 2, 3, 5, 12)  # equally likely: from a part that is dropped to a defect
    highest_ratio: float = 30  # and for a part that is new, which leaves little to the units that lack it
    batch_months: tuple[int, ...] = (1, 2, 3, 4, 6, 9, 12)  # a longer run of bad builds is told as a step
    months_after_a_batch: int = 4  # of builds: the very latest have hardly been in use, and cannot show that it ended
    claims_for_a_rise: float = 2.5  # on three units: two together are too often chance


class DefectPriors(NamedTuple):
    """Where a step in build is taken for a new mechanism, with a curve by age of its own."""

    highest_ratio: float = 300  # for a part that the older builds have next to never claimed
    ratio_beside_few: float = 4  # three in four of the new builds' claims are then not the usual wear
    claims_for_a_usual_shape: float = 30  # with so many in the other builds, a step of the same shape is well fitted,
    ratio_beside_many: float = 10  # up to this size, at which the prior of a step begins to hold it back
    least_share: float = 0.05  # of the mode's claims: on a real fleet, any model misplaces a few in a hundred
    most_from_ages: float = 4  # in log odds, since the curve by age need be no power law
    steadying_claims: float = 5  # added to the other modes', so that a few of them show no rise in common
    exposure_before: float = 0.5  # times the spell's own; with less, the older builds are too few to mislead a curve
    cover_ahead: float = 0.25  # of the spell's; with less, its ages have been seen, and its shape matters little
    least_chance: float = 0.2  # of a defect; a smaller one is left to the mode's steps
    least_in_a_build: float = 0.05  # of the likeliest build's chance to have it, so that far builds seem no silent ones
    shared: float = 0.5  # the chance that a part's defect in other products is in this one too, in the same builds
    shape_sd: float = 0.4  # around a constant rate, as young units say little: 19 in 20 lie between 0.45 and 2.2
    # In the order of `age_curves.FAMILIES`. Little is on a rate that dies away, since that mistake is the dearest.
    families: tuple[float, ...] = (0.75, 0.15, 0.03, 0.03, 0.01, 0.03)
    most: int = 20  # in one product, as each takes a fit; any others are left to the steps too
    sure: float = 0.9  # the chance from which it is named: hundreds of parts have a few lesser ones by chance
    claims_for_a_cure: float = 3  # due since a fix: with fewer, one claim more or less would double its reserve
    months_before_a_fix: int = 3  # a defect that seems to end so soon before a stated fix is taken to end with it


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
    drift_credibility: float = 0.5  # of a fitted drift against the usual one, in logs: neither is the surer guide
    years_of_no_record: float = 2  # the weight of the fit against the record, whose four years count for under two
    largest_score: float = 2  # in standard errors: one year's upheaval counts as a miss, and not as many
    cover_correlation: float = 0.3  # between the errors of two covers, which share units, delays and usage rates
    hidden_delays: float = 2  # times the share in the last third of the delays that could show: a slowly falling tail
    widest_sd: float = 3  # a factor of 20; a wider interval would say no more
    widest_exit_sd: float = 1.5  # of the rate of exits: beyond it, a first-order error means nothing


class SparesPriors(NamedTuple):
    """Of how regions differ, and of the error of a demand for spare parts."""

    # Of a region's level, and of a part's own level there: from as good as none to a factor of over 2.
    regional_sds: tuple[float, ...] = (0.03, 0.1, 0.2, 0.4, 0.8)
    regional_chances: tuple[float, ...] = (0.35, 0.3, 0.2, 0.1, 0.05)  # of each for a part: most fail alike everywhere,
    regional_parts: float = 5  # which counts as so many parts, so that a few dozen of the product's own outweigh it
    usage_step: float = 0.02  # regions whose usage rates are nearer than this share one computation
    least_usage_spread: float = 0.2  # of the fleet's: readings that differ only by region were not read off a meter
    # A pool's parts share one dependence on usage, though past a usage limit one that wears by use has about 1.8 times
    # the failures of one that wears by age.
    pooled_usage_sd: float = 0.3
    product_correlation: float = 0.5  # between one part's errors in two products, which may have borrowed one curve
    widest_sd: float = 1.25  # past it, a negative binomial's upper quantiles may fall as its variance grows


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
PARTS = PartPriors()
STEPS = StepPriors()
DEFECTS = DefectPriors()
COSTS = CostPriors()
FORECAST = ForecastPriors()
SPARES = SparesPriors()
USAGE = UsagePriors()
BUYERS = BuyerPriors()
