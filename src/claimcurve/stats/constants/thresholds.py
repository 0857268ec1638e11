"""How much evidence each estimate needs, and where a result changes its kind."""

from typing import NamedTuple


class Minimums(NamedTuple):
    """With less than these, a simpler estimate stands in, or none is made."""

    claims_for_a_curve: int = 5  # a level and a shape
    claims_for_effects: int = 30  # of build and calendar: with fewer, most months have none
    claims_for_a_free_level: int = 30  # whose Poisson error is then under 20%
    claims_for_shared_effects: int = 50  # of all modes, since these effects are small
    evidence_for_shared_effects: float = 1.0  # in log odds: they must predict better than none do
    months_for_seasons: int = 24  # a season must have come twice, to be told from an episode
    months_for_a_step: float = 2.8  # three calendar months, whatever their lengths; less may be late claims
    cutoffs_for_credibility: float = 1.5  # weighted: one past year is no track record
    costs_for_a_trend: int = 20  # for the score test's normal approximation to hold, roughly
    costs_for_inflation: int = 10  # for the residuals to give a robust scale
    claims_for_a_usage_power: int = 10  # with fewer, the working model has claims in proportion to usage
    claims_for_a_free_baseline: int = 200  # of that model, which then has five more coefficients and a level by age
    readings_for_groups: int = 50  # before groups are adjusted for their usage
    failures_for_a_life: int = 3  # one more than a Weibull has parameters
    failures_in_a_band: int = 4  # of usage rates, for a Weibull that is only a check
    repeats_for_repairs: int = 3  # only a repeat shows what a repair did
    units_for_frailty: int = 30  # a variance between fewer units is confounded with the degree of repair
    units_for_a_sandwich: int = 10  # with fewer, a robust variance is mostly noise,
    claimants_for_a_sandwich_alone: int = 30  # and with fewer that claim, it runs low
    claims_for_a_scan: int = 4  # fewer can hardly pass the threshold of an alert
    claims_for_a_regression: int = 5  # a ratio between groups of fewer says nothing
    expected_for_a_score: float = 3.0  # for a count's standard score to be about normal
    groups_for_a_variance: int = 8  # for the median of their gaps to be steady


class Judgements(NamedTuple):
    """Where the data are read in one way rather than another."""

    clear_score: float = 3.0  # standard errors, which chance passes about once in 370 times
    longest_error: float = 10.0  # of a life's log parameters; past it the fit lies on a ridge, whose curvature is noise
    material_inflation: float = 0.015  # a year; less moves a reserve too little to raise
    well_observed: float = 0.02  # of a band's final exposure; ages with less count as beyond the data
    edge_of_data: float = 0.99  # of the exposure, so that a few heavy users do not stretch the ages seen
    days_to_end: int = 7  # an end_date within a week of a claim is that claim's doing
    repeats_missed: float = 12  # where chance would have given so many and none came, units cannot fail twice
    terminal_share: float = 0.05  # of the claims; with more, a recent exit may be a claim that is not reported yet,
    reported_for_exits: float = 0.98  # so only months with this share of their claims in are used
    reported_for_repairs: float = 0.97  # a unit's history counts up to the age at which it is this complete
    immature_rate: float = 0.75  # of the earlier rate: a fall of a quarter in the last months is taken for late claims
    months_before_immature: int = 6  # which give that rate: enough to be steady, and still recent
    delays_died_out: float = 0.02  # of the delays, in the last third of those that could show: no tail is hidden
    extrapolated_share: float = 0.01  # of a forecast; one with less beyond the data is never refused
    largest_error: float = 1.3  # of its log: the 95% bounds would be a factor of 13 either way
    most_growth: float = 100  # of the mean rate to come, over that so far: such a curve is an artefact
    least_in_cover: float = 0.02  # of an age's units; fewer are the lightest users, who tell nothing of the rest
    settling_days: float = 14  # before then a meter shows delivery and the first trip, not a habit,
    settling_share: float = 0.1  # or this share of the oldest reading's age, so that a young fleet keeps some
    read_in_files: float = 0.01  # of the units read; with fewer, the readings are those of claimants alone
    tolerated_misfit: float = 0.03  # of the units: a large fleet rejects any family, though a price hardly moves
    heaviest_tails: float = 2  # a power form that prices twice the claims of the rates seen rests on unseen tails
    least_akaike_weight: float = 0.02  # of a form, for it to add to the error
    imperfect_repair_aic: float = 10.0  # the usual gap at which the worse model has essentially no support
    by_age: float = 0.2  # a usage weight under it is near enough to age alone,
    by_usage: float = 0.8  # and one over it to usage alone
    whole_record: float = 0.95  # of a group's months in service; observed for less, its rate is plainly too low
    mature_share: float = 0.25  # of a group's units; a chart leaves out a point that fewer have reached


class AlertRules(NamedTuple):
    """Of the scans, the risk factors and the audit. A fleet that is in control must raise no alert."""

    repeated_testing: float = 4  # a year of nightly refreshes errs as often as this many independent ones, at most
    watch: float = 30  # times the threshold: near enough that a few more months may decide
    in_control_sd: float = 0.04  # between months or groups; without it a huge fleet would be alerted to a trifle
    tilt_sd: float = 1.0  # any Weibull shape is in control,
    heap_sd: float = 0.4  # and so is a peak at one age, as at a service or at the end of cover,
    heap_sd_sold_together: float = 0.1  # unless age and date are one, where it would hide every event,
    departure_sold_together: float = 4  # so that a smooth departure gets this many times its variance instead
    season_sds: tuple[float, float] = (0.3, 0.1)  # yearly and half-yearly: wider than the forecast's, to raise none
    fault_sd: float = 6.0  # so wide that the data alone decide its size
    longest_spell: int = 6  # months; a longer one is told as a step
    spell_penalty: float = 8.0  # on its p-value: spells are many, and one month or a step is the simpler story
    end_p: float = 0.01  # of the fall after a spell, the best of five; with less to show, the fault goes on
    longest_season: int = 3  # months, of a peak that comes each year
    nuisance_p: float = 1e-3  # of a fall or a season, which are no alerts but must not distort the rest
    overdispersion_score: float = 2.0  # standard errors, for scatter beyond the repeats that are allowed for already
    most_faults: int = 10  # in one mode; more would be a wrong baseline rather than faults
    always_scanned: float = 200  # claims: a mode with so many has seasons of its own, which its system's scan must know
    screen_slack: float = 10  # on the threshold, since the screen has neither seasons nor a mode's other faults
    spread_p: float = 1e-3  # of the other parts' claims in a fault's months: one test, made once the fault is found
    quiet_p: float = 0.1  # of the same test: above it, the other parts show nothing
    same_months: float = 0.7  # of the claims to be expected in either of two faults, those that are in both
    held: float = 0.9  # of a fault's claims in hand: a forecast that fits so many has taken the fault in
    left_out: float = 1.3  # times the forecast's share of a fault: where more is at stake, its parts' forecasts mislead
    most_values: int = 50  # a column with more is shrunk, and not fitted value by value
    outlier_p: float = 1e-4  # at which one of those values is set aside while the other columns are fitted
    least_information: float = 0.02  # of a value's own, that the other columns must leave for it to be tested
    separated: float = 12.0  # a log ratio so large has only run toward infinity
    audit_count_sd: float = 0.1  # dealers' rates of repeats differ by about 10% for innocent reasons
    audit_tests: float = 5  # the test at the end of cover is held to a fifth of the level, as one of five leads


class RenumberingPriors(NamedTuple):
    """For and against taking a mode that vanishes and one that begins as two numbers of one part."""

    renumbered: float = 0.05  # of the modes, within the years on record
    unrelated: float = 0.02  # of the modes: those that are cured for good, and as many that are new
    nearest_name: float = 0.5  # of new numbers, those that keep the old one's stem, as a revision's suffix does
    leaks: tuple[float, ...] = (1e-4, 0.03, 0.1)  # of its rate, on the wrong side of the change: old stock is used up
    rate_sds: tuple[float, float] = (0.2, 1.5)  # of the log ratio of two numbers' rates: of one part, and of any two
    cost_sds: tuple[float, float] = (0.15, 1.0)  # the same of their costs
    revised: float = 0.1  # of new numbers, those whose rate or cost is as unlike the old one's as any other part's
    least_odds: float = 3.0  # a wrong pair hides no rise of the two together, so it need not be sure
    longest_chain: int = 4  # numbers of one part


MINIMUM = Minimums()
JUDGEMENT = Judgements()
ALERTS = AlertRules()
RENUMBERING = RenumberingPriors()
