"""`policy_servicing` and `cost_by_window` for a fitted fleet."""

from dataclasses import replace

import numpy as np

from claimcurve.analyses.policies.context import SURE_ENOUGH, PolicyContext, not_set
from claimcurve.errors import NotEstimableError
from claimcurve.policies.fleet.servicing import FleetServicing
from claimcurve.policies.fleet.unit import Bounded, Unit
from claimcurve.policies.fleet.virtual_age import first_hazards
from claimcurve.policies.servicing import Corner
from claimcurve.stats.numerics.arrays import Floats, ratio

_SECTION = "policy.servicing"
_GRID_ERROR = 0.005  # of the cost; no smaller saving can be told from none
_EDGE_FACTORS = np.arange(21) / 10


def add_fleet_servicing(context: PolicyContext, replace_cost: float, regions: tuple[Corner, ...]) -> None:
    units = _priced(context)
    unit, fits = units[0], units[0].repairs
    servicing = FleetServicing(unit, replace_cost, tuple(fit.degree if fit else None for fit in fits))
    best, warranty = servicing.best_windows(), np.array(unit.contract.limits)
    late = best["to_the_end"][[0, 0]]
    layouts = {("B", "stated"): np.array(regions), ("A", "stated"): np.array(regions)} if regions else {}
    layouts |= {
        ("B", "restricted"): late,
        ("B", "free"): late,
        ("A", "restricted"): best["restricted"],
        ("A", "free"): best["free"],
    }
    windows = np.array(
        [corners if strategy == "A" else [corners[1], warranty] for (strategy, _), corners in layouts.items()]
    )
    first = ratio(first_hazards(unit), unit.so_far, 1.0)

    def costs(of: FleetServicing) -> Floats:
        plain = [of.always_repair.cost, of.always_replace(first * of.unit.so_far).cost]
        return np.append(plain, of.costs_of_few(windows))

    # The draws take repairs as minimal, which is quicker and errs alike. The degree's own error comes on top.
    fitted, drawn = (
        costs(servicing),
        np.array([costs(FleetServicing(each, replace_cost, (None,) * len(fits))) for each in units]),
    )
    of_degree = np.hypot(_GRID_ERROR * fitted[0], _degree_error(servicing, windows, fitted)) * (
        np.arange(len(fitted)) > 0
    )
    cost = Bounded(fitted, np.hypot(Bounded.of(drawn).error, of_degree))
    saving = Bounded(fitted[0] - fitted, np.hypot(Bounded.of(drawn[:, :1] - drawn).error, of_degree))
    chosen = int(np.where(saving.chance_above_zero >= SURE_ENOUGH, fitted, np.inf).argmin())
    if chosen == 0 and saving.value.max() > _GRID_ERROR * fitted[0]:
        context.caveats.append("Replacing may save a little, but not surely enough to advise a change.")
    corners = np.vstack([np.full((2, 4), np.nan), np.reshape(list(layouts.values()), (-1, 4))])
    shown = np.where(corners == np.tile(warranty, 2), np.tile(context.limits, 2), corners)
    context.findings.add(
        "policy_servicing",
        strategy=["always_repair", "always_replace", *(strategy for strategy, _ in layouts)],
        layout=[None, None, *(layout for _, layout in layouts)],
        is_best=np.arange(len(fitted)) == chosen,
        replacements_per_unit=np.append(
            [0, servicing.always_replace().replacements], servicing.with_windows(windows[:, 0], windows[:, 1])[1]
        ),
        extrapolated=context.model.reaches_past_data(*context.limits),
        **dict(zip(("age_1", "usage_1", "age_2", "usage_2"), shown.T, strict=True)),
        **cost.columns("cost_per_unit", context.settings.confidence),
        **context.gain(saving),
    )
    _add_surroundings(context, servicing, best["free"])
    told = [f"{fit.name} {fit.degree:.2f}" for fit in fits if fit]
    context.caveats.append(
        f"The degree of repair is as fitted: {', '.join(told)}."
        if told
        else "The data do not show that a repair makes a unit any younger, so repairs are taken as minimal."
    )


def _priced(context: PolicyContext) -> list[Unit]:
    units, typed = context.units(), context.settings.policy.servicing.repair_cost
    if typed is None and not units[0].has_costs:
        raise not_set(_SECTION, ["repair_cost (or a cost column in the claims)"])
    if (units[0].terminal_shares > 0.5).any():
        raise NotEstimableError("A claim ends its unit here, so there is no repair to choose.")
    context.check_cover(units[0])
    if typed is None:
        return units
    context.check_typed(f"{_SECTION}.repair_cost", typed, units[0])
    return [replace(unit, costs=np.full_like(unit.costs, typed)) for unit in units]


def _degree_error(servicing: FleetServicing, windows: Floats, fitted: Floats) -> Floats:
    fits = servicing.unit.repairs
    if not any(fits):
        return np.zeros(len(fitted))
    upper = replace(servicing, degrees=tuple(fit.upper if fit else None for fit in fits))
    return np.append([0, 0], np.abs(upper.costs_of_few(windows) - fitted[2:]) / 2)


def _add_surroundings(context: PolicyContext, servicing: FleetServicing, best: Floats) -> None:
    """Scale one corner at a time, keeping it between its neighbours."""
    neighbours = np.array([[0, 0], *best, servicing.unit.contract.limits])
    factors = np.array(sorted(_EDGE_FACTORS, key=lambda factor: abs(factor - 1)))
    for place, edge in enumerate(("opens", "closes")):
        scaled = np.clip(np.maximum(factors, 1e-12)[:, None] * best[place], neighbours[place], neighbours[place + 2])
        corners, first = np.unique(scaled, axis=0, return_index=True)
        other = np.broadcast_to(best[1 - place], corners.shape)
        costs = servicing.with_windows(*((other, corners) if place else (corners, other)))[0]
        age, usage = corners.T
        context.findings.add(
            "cost_by_window", edge=edge, factor=factors[first], age=age, usage=usage, cost_per_unit=costs
        )
