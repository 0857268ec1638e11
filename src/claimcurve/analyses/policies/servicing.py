"""The tables `policy_servicing` and `cost_by_window`."""

import math
from dataclasses import dataclass

import numpy as np

from claimcurve.analyses.policies.context import PolicyContext, no_model, not_set, unset
from claimcurve.analyses.policies.fleet_servicing import add_fleet_servicing
from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.policies.expected_claims import end_of_cover, expected_claims
from claimcurve.policies.servicing import Corner, Outlay, Prorated, Servicing, Window
from claimcurve.policies.servicing_search import BestWindows, best_windows
from claimcurve.settings.durations import in_age_units
from claimcurve.stats.distributions.distribution import Distribution

_SECTION = "policy.servicing"
_ANY_RATE = Distribution("fixed", {"value": 1.0})  # stands in where the model goes by age alone
_EDGE_FACTORS = np.arange(21) / 10  # of the best corner


@dataclass(frozen=True)
class _Option:
    strategy: str
    layout: str | None
    corners: tuple[float, ...]  # age_1, usage_1, age_2, usage_2; none for a plain strategy
    price: Outlay


def add_servicing(context: PolicyContext) -> None:
    section, regions = context.settings.policy.servicing, _regions(context)
    if context.is_fitted and not section.prorated:
        if section.replace_cost is None:
            raise not_set(_SECTION, ["replace_cost"])
        add_fleet_servicing(context, section.replace_cost, regions)
        return
    servicing, regions = _servicing(context, regions)
    median = servicing.usage_rate.median
    age = float(end_of_cover(median, *servicing.warranty))
    context.check_reach("The cost of the warranty", age, median * age)
    best = best_windows(servicing, regions)
    options = _plain_options(context, servicing) + _window_options(servicing, regions, best)
    winner = min(options, key=lambda option: option.price.cost)
    for option in options:
        context.findings.add(
            "policy_servicing",
            strategy=option.strategy,
            layout=option.layout,
            **dict(zip(("age_1", "usage_1", "age_2", "usage_2"), option.corners, strict=False)),
            cost_per_unit=option.price.cost,
            is_best=option is winner,
            saving=options[0].price.cost - option.price.cost,
            replacements_per_unit=option.price.replacements,
            extrapolated=context.model.reaches_past_data(*context.limits),
        )
    _add_surroundings(context, servicing, best.free)


def _regions(context: PolicyContext) -> tuple[Corner, ...]:
    """The stated corners as numbers, once they are known to nest inside the warranty."""
    section, key = context.settings.policy.servicing, f"{_SECTION}.regions"
    regions = tuple(Corner(in_age_units(age, context.age_unit, key), usage) for age, usage in section.regions or ())
    nested = np.array([*regions, context.limits])
    if np.any(nested[:-1] > nested[1:]):
        shown = ", ".join(f"[{age:g}, {usage:g}]" for age, usage in nested)
        raise UsageError(
            f"{key} should each lie inside the next, and the last inside the warranty, but the corners are {shown}."
        )
    if section.prorated and regions and not np.all((nested > 0) & np.isfinite(nested)):
        raise UsageError(
            f"{_SECTION}.prorated prices a repair by the shares of a region's age and usage that are used up, so "
            f"{key}, warranty.age_limit and warranty.usage_limit should all be set, finite and greater than 0."
        )
    return regions


def _servicing(context: PolicyContext, regions: tuple[Corner, ...]) -> tuple[Servicing, tuple[Corner, ...]]:
    """The problem, and the stated corners as they apply to it."""
    section, model, warranty = context.settings.policy.servicing, context.model, Corner(*context.limits)
    prorated = section.prorated
    repair_cost = Prorated(prorated.factor, tuple(prorated.costs), regions) if prorated else section.repair_cost
    missing = unset(section, ["replace_cost", "regions" if prorated else "repair_cost"])
    if missing or section.replace_cost is None or repair_cost is None:
        raise not_set(_SECTION, missing)
    # The modes, not one curve through all claims: that can miss a late wear-out, which is what a new unit is for.
    intensities = [mode.intensity for mode in model.modes]
    if not intensities:
        raise no_model("failure intensity", "intensity_fits", "[intensity]")
    if sum(expected_claims(intensity, model.usage_rate, *warranty) for intensity in intensities) == 0:
        raise NotEstimableError("No claims are expected within the warranty, so there is nothing to repair or replace.")
    if model.usage_rate is None:
        if prorated:
            raise NotEstimableError(f"{_SECTION}.prorated prices repairs by usage: give readings or [usage_rate].")
        if any(math.isfinite(corner.usage) for corner in (*regions, warranty)):
            context.caveats.append("With no usage rates, the regions go by age alone, and usage ends none of them.")
        warranty, regions = Corner(warranty.age, math.inf), tuple(Corner(age, math.inf) for age, _ in regions)
    usage_rate = model.usage_rate or _ANY_RATE
    return Servicing(intensities, usage_rate, warranty, section.replace_cost, repair_cost), regions


def _plain_options(context: PolicyContext, servicing: Servicing) -> list[_Option]:
    plain = {"always_repair": Servicing.always_repair, "always_replace": Servicing.always_replace}
    prices = context.each(plain, lambda price: price(servicing))
    return [_Option(strategy, None, (), price) for strategy, price in prices.items()]


def _window_options(servicing: Servicing, regions: tuple[Corner, ...], best: BestWindows) -> list[_Option]:
    """From the simplest to the freest. Strategy B does not use corner 1, so its optima set it to corner 2."""
    late = (best.to_the_end.opens,) * 2
    layouts = [
        *([("B", "stated", regions), ("A", "stated", regions)] if regions else []),
        ("B", "restricted", late),
        ("B", "free", late),
        ("A", "restricted", best.restricted),
        ("A", "free", best.free),
    ]
    options = []
    for strategy, layout, (first, second) in layouts:
        window = Window(first, second) if strategy == "A" else Window(second, servicing.warranty)
        options.append(_Option(strategy, layout, (*first, *second), servicing.with_window(window)))
    return options


def _add_surroundings(context: PolicyContext, servicing: Servicing, best: Window) -> None:
    """Scale one corner at a time, keeping it between its neighbours."""
    bounds = {"opens": (Corner(0, 0), best.closes), "closes": (best.opens, servicing.warranty)}
    for edge, (low, high) in bounds.items():
        factors: dict[Corner, float] = {}
        for factor in sorted(_EDGE_FACTORS, key=lambda factor: abs(factor - 1)):
            scaled = [factor * limit if limit < math.inf else limit for limit in getattr(best, edge)]
            factors.setdefault(Corner(*np.clip(scaled, low, high).tolist()), factor)
        corners = sorted(factors)
        context.findings.add(
            "cost_by_window",
            edge=edge,
            factor=[factors[corner] for corner in corners],
            age=[corner.age for corner in corners],
            usage=[corner.usage for corner in corners],
            cost_per_unit=[servicing.with_window(best._replace(**{edge: corner})).cost for corner in corners],
        )
