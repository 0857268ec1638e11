"""When each iterative fit stops. One that runs out of iterations is refused or flagged, and never passes in silence."""

from typing import NamedTuple


class Stop(NamedTuple):
    tolerance: float
    iterations: int


class Convergence(NamedTuple):
    # For `maximise`, the tolerance is the squared distance from the maximum, in standard errors.
    intensity: Stop = Stop(1e-7, 60)  # the AICs that choose a form are then right to six places
    usage_rates: Stop = Stop(1e-6, 60)  # a thousandth of a standard error, since each step is dear
    lifetime: Stop = Stop(1e-4, 40)  # a bathtub's likelihood has long flat ridges, along which nothing is gained
    part_life: Stop = Stop(1e-10, 50)  # a B10 life may lie far beyond the data, which magnifies any slack
    repairs: Stop = Stop(1e-8, 120)  # the profile compares maxima that differ little; a frailty near 0 is slow
    regression: Stop = Stop(1e-13, 60)  # so tight that a separated coefficient runs far enough to be recognised
    stalled: float = 1e-3  # a search that can get no closer has converged within 0.03 standard errors

    # For Fisher scoring, it is the longest step in any cell's log rate. The next would be about its square.
    failure_model: Stop = Stop(0.02, 60)  # which leaves every rate within 0.1%
    scan: Stop = Stop(0.003, 50)  # tighter, since a score test divides a residual by a small standard error
    corner: Stop = Stop(1e-4, 100)  # here in the claims by which a margin is off, since a ratio may be infinite
    variance_updates: int = 9  # of a mixed model's variances; a fixed number, for speed: 40 move a reserve by about 1%
    first_shift_scan: int = 4  # the update before which shifts are sought, lest a random walk absorb them
    part_tilts: Stop = Stop(0.004, 200)  # in any part's power of age, which is then right to about 0.02
    tilt_variance_updates: int = 3  # of the spreads of those powers, which hardly depend on the pools' curves

    # For EM, it is the largest change in a probability. EM is slow, so a small step may still be far from the end.
    turnbull: Stop = Stop(1e-9, 2000)  # enough where units share their inspection ages
    sales_lag: Stop = Stop(1e-6, 3000)  # where only a claim reveals a sale, it takes hundreds or thousands
    part_levels: Stop = Stop(0.002, 500)  # of how often parts are alike across products; the levels move far less

    regional_levels: Stop = Stop(1e-3, 300)  # the longest step in a log level; EM on the variances may take dozens
    regional_mixture_updates: int = 20  # of those variances' shares in each such step, since they cost next to nothing
    kin_level_updates: int = 4  # of a pool's level against the other products', which settles at once

    repair_profile: int = 40  # steps toward the best degree of repair; every second one halves the longer side
    power_sum: Stop = Stop(1e-7, 60)  # of Newton's step in ln x, so that the root is exact to rounding


CONVERGENCE = Convergence()
