"""Second opinions that follow simulated customers one at a time. They share no code with the solvers."""

import math
import statistics


def assert_near_mean(value, draws):
    """Within four standard errors, where those are small enough to tell a wrong formula."""
    mean, error = statistics.fmean(draws), statistics.stdev(draws) / math.sqrt(len(draws))
    assert error < 0.015 * abs(mean)
    assert abs(value - mean) < 4 * error


def weibull_wait(random, shape, scale, virtual_age):
    """The time to the next failure of a unit of this virtual age."""
    return scale * ((virtual_age / scale) ** shape + random.expovariate(1)) ** (1 / shape) - virtual_age


def bathtub_wait(random, parts, virtual_age):
    """A bathtub is a race between two Weibull lives."""
    return min(weibull_wait(random, shape, scale, virtual_age) for shape, scale in parts)


def failures_through(random, parts, degree, age):
    """The number of failures by `age`, and the age at the first one after it."""
    count, now = 0, bathtub_wait(random, parts, 0)
    while now <= age:
        count += 1
        now += bathtub_wait(random, parts, degree * now)
    return count, now
