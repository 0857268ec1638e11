"""What the prices and the policies take for granted, and how closely they are worked out."""

from typing import NamedTuple


class AdviceRules(NamedTuple):
    sure_enough: float = 0.9  # the chance of a saving, below which the advice is to change nothing
    material: float = 0.01  # of a unit's warranty cost: a smaller saving will not pay for a change of practice
    extrapolated: float = 1.05  # times the oldest age or usage observed; the slack lets a few days of burn-in pass
    too_far: float = 5.0  # likewise; there, the extrapolated shape alone puts the bounds a factor of three out
    few_users: float = 0.02  # a share whose cover may lie further out still, since it hardly moves the mean
    contradicted: float = 1.3  # a typed cost that is off by this factor is more than a rounding or a year's inflation
    widest_degree: float = 0.5  # the widest interval of a degree of repair that still tells good repairs from bad


class UnitAccuracy(NamedTuple):
    usage_effect_sd: float = 0.05  # of the log of how much faster a user ages: fits to simulated fleets err by that
    uneven_builds: float = 0.05  # in the log rate; smaller effects of build and date between ages hardly move a clock
    power_law_kept: float = 0.1  # its chance above which heavy users wear on: too low a price is the dearer mistake
    rarest_users: float = 3e-7  # five standard scores out; the fit takes no usage rate beyond, and nor does a price
    slowest_users: float = 1e-4  # under a usage limit alone, the model must reach to where all others leave cover
    cost_spread: float = 0.25  # where none is fitted: a squared c.v., for costs that vary by half of their mean
    claim_errors: int = 6  # principal errors kept of a curve's covariance: over 99% of the variance of any long sum
    cost_errors: int = 3  # the same of its costs, which are smoother
    own_errors: int = 12  # into which all modes' own errors are rotated: over 99% of the variance of a price
    frailty_nodes: int = 6  # exact for eleven moments of the frailty


class Precision(NamedTuple):
    tolerance: float  # of an equation's answer
    negligible_share: float  # of the users, for whom no equation is solved
    order: int  # of the quadrature over the others


ADVICE, UNIT = AdviceRules(), UnitAccuracy()
STATED = Precision(2e-5, 1e-9, 5)  # four digits, as the papers print them
FITTED = Precision(3e-3, 1e-4, 3)  # more would be lost in the standard error, which is seldom under 1%
