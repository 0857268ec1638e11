"""The tables `policy_servicing` and `cost_by_window`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from claimcurve.analyses.policies.advice import Advice, row_of
from claimcurve.analyses.policies.context import PolicyContext, is_sure, not_set, unset
from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.policies.servicing import Corner, Prorated, RepairOrReplace, Window
from claimcurve.policies.servicing_search import BestWindows, search_windows
from claimcurve.policies.unit.model import UnitModel, Users
from claimcurve.settings.durations import in_age_units
from claimcurve.stats.contract import Limits
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.uncertain import Uncertain

_SECTION = "policy.servicing"
_EDGE_FACTORS = np.arange(21) / 10  # of the best corner
_CORNER_COLUMNS = ("age_1", "usage_1", "age_2", "usage_2")


@dataclass(frozen=True)
class Option:
    strategy: str
    layout: str | None
    corners: tuple[float, ...]  # of _CORNER_COLUMNS; none for a plain strategy
    outlay: Uncertain  # the cost, and the number of replacements


@dataclass(frozen=True)
class Servicing:
    unit: UnitModel
    replace_cost: float
    prorated: Prorated | None
    warranty: Corner
    regions: tuple[Corner, ...]
    is_of_part: bool = False

    def of(self, users: Users) -> RepairOrReplace:
        return RepairOrReplace(users, self.replace_cost, self.prorated, self.is_of_part)

    def users_under(self, window: Window) -> Users:
        priced = self.regions if self.prorated else ()
        return self.unit.users_under([Limits(*corner) for corner in (*window, *priced, self.warranty)])

    def always_repair(self) -> Uncertain:
        users = self.unit.population
        if self.prorated:
            users = self.unit.users_under([Limits(*corner) for corner in (*self.regions, self.warranty)])
        return users.uncertain(lambda each: [self.of(each).all_repairs(), 0])

    def always_replace(self) -> Uncertain:
        prices = np.array([self.replace_cost, 1])
        return self.unit.few_users.uncertain(lambda each: prices * self.of(each).all_replacements())


@dataclass(frozen=True)
class Weighed:
    chosen: Option
    gain: dict[str, Floats]
    todays_cost: float
    extrapolated: bool
    free: Window  # the best of all
    cost_of: Callable[[Window], float]


def weigh(servicing: Servicing, context: PolicyContext, table: str, **columns: object) -> Weighed:
    """Add a row to the table for each strategy, and choose among them."""
    unit, confidence = context.unit, context.settings.confidence
    plain = context.each(
        {"always_repair": servicing.always_repair, "always_replace": servicing.always_replace}, lambda price: price()
    )
    repairing = plain["always_repair"]

    @cache
    def cost_of(window: Window) -> float:
        return float(repairing.value[0] + servicing.of(servicing.users_under(window)).with_window(window)[0])

    @cache
    def outlay_of(window: Window) -> Uncertain:
        return repairing + servicing.users_under(window).uncertain(lambda each: servicing.of(each).with_window(window))

    best = search_windows(servicing.of(servicing.unit.even_users), cost_of, servicing.regions)
    options = [Option(strategy, None, (), outlay) for strategy, outlay in plain.items()]
    for strategy, layout, (first, second) in _layouts(servicing.regions, best):
        window = Window(first, second) if strategy == "A" else Window(second, servicing.warranty)
        options.append(Option(strategy, layout, (*first, *second), outlay_of(window)))
    gains = [row_of(repairing.less(option.outlay, confidence), 0) for option in options]
    costs = np.array(
        [each.outlay.value[0] if is_sure(gain) else np.inf for each, gain in zip(options, gains, strict=True)]
    )
    # The first is the simplest, and always repairing where no other is sure to save.
    chosen = int(np.argmax(costs <= costs.min() + servicing.unit.precision.tolerance / 2 * repairing.value[0]))
    if chosen == 0 and any(gain["saving"] > servicing.unit.precision.tolerance * repairing.value[0] for gain in gains):
        context.caveats.append("Replacing may save a little, but not surely enough to advise a change.")
    extrapolated = any(
        context.model.reaches_past_data(*unit.contract.offered(name, unit.contract.limits)) for name in unit.names
    )
    for place, option in enumerate(options):
        context.findings.add(
            table,
            **columns,
            strategy=option.strategy,
            layout=option.layout,
            is_best=place == chosen,
            replacements_per_unit=max(option.outlay.value[1], 0),
            extrapolated=extrapolated,
            **dict(zip(_CORNER_COLUMNS, option.corners, strict=False)),
            **option.outlay[0].columns("cost_per_unit", confidence),
            **gains[place],
        )
    return Weighed(options[chosen], gains[chosen], repairing.value[0], extrapolated, best.free, cost_of)


def add_servicing(context: PolicyContext) -> None:
    servicing = _servicing(context)
    found = weigh(servicing, context, "policy_servicing")
    for edge, corners in _surroundings(found.free, servicing.warranty).items():
        costs = np.array([found.cost_of(found.free._replace(**{edge: corner})) for corner in corners])
        age, usage = np.transpose(list(corners))
        context.findings.add(
            "cost_by_window", edge=edge, factor=[*corners.values()], age=age, usage=usage, cost_per_unit=costs
        )
    words, repairs = Advice(context), degrees_of_repair(servicing.unit)
    context.caveats.extend([repairs] * bool(context.model.repairs))
    assumes = [f"A new unit costs {servicing.replace_cost:,g} in all, and starts every mode afresh.", repairs]
    assumes += ["Repairs cost what `prorated` says, today too."] * bool(servicing.prorated)
    policy = context.settings.policy
    if (making := policy.pro_rata.production_cost or policy.burn_in.unit_cost or 0) > servicing.replace_cost:
        assumes.insert(1, f"That is less than the {making:,g} that [policy] gives for making one, so check it.")
    plan = plan_of(words, found.chosen)
    words.add("servicing", "Repair every failure.", plan, assumes, found.gain, found.todays_cost, found.extrapolated)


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


def _servicing(context: PolicyContext) -> Servicing:
    section, regions, warranty = context.settings.policy.servicing, _regions(context), Corner(*context.limits)
    typed, prorated = section.repair_cost, section.prorated
    missing = unset(section, ["replace_cost", *["regions"] * bool(prorated)])
    if typed is None and not prorated and not context.has_recorded_costs:
        missing.append("repair_cost (or a cost column in the claims)")
    if missing or section.replace_cost is None:
        raise not_set(_SECTION, missing)
    unit = context.unit
    if not unit.is_repaired:
        raise NotEstimableError("A claim ends its unit here, so there is no repair to choose.")
    context.check_cover()
    if not unit.population.claims(unit.population.ends()).any():
        raise NotEstimableError("No claims are expected within the warranty, so there is nothing to repair or replace.")
    if typed is not None:
        context.check_typed(f"{_SECTION}.repair_cost", typed)
        unit = unit.at_one_price(typed)
    if unit.usage_rate is None:
        if prorated:
            raise NotEstimableError(f"{_SECTION}.prorated prices repairs by usage: give readings or [usage_rate].")
        warranty, regions = Corner(warranty.age, math.inf), tuple(Corner(age, math.inf) for age, _ in regions)
    prices = Prorated(prorated.factor, tuple(prorated.costs), regions) if prorated else None
    return Servicing(unit, section.replace_cost, prices, warranty, regions)


def _layouts(regions: tuple[Corner, ...], best: BestWindows) -> list[tuple[str, str, tuple[Corner, ...]]]:
    """From the simplest to the freest. Strategy B does not use corner 1, so its optima set it to corner 2."""
    late = (best.to_the_end.opens,) * 2
    return [
        *([("B", "stated", regions), ("A", "stated", regions)] if regions else []),
        ("B", "restricted", late),
        ("B", "free", late),
        ("A", "restricted", best.restricted),
        ("A", "free", best.free),
    ]


def _surroundings(best: Window, warranty: Corner) -> dict[str, dict[Corner, float]]:
    """Each corner scaled in turn, kept between its neighbours, with its factors."""
    found = {}
    for edge, (low, high) in {"opens": (Corner(0, 0), best.closes), "closes": (best.opens, warranty)}.items():
        factors: dict[Corner, float] = {}
        for factor in sorted(_EDGE_FACTORS, key=lambda factor: abs(factor - 1)):
            scaled = [factor * limit if limit < math.inf else limit for limit in getattr(best, edge)]
            factors.setdefault(Corner(*np.clip(scaled, low, high).tolist()), factor)
        found[edge] = dict(sorted(factors.items()))
    return found


def degrees_of_repair(unit: UnitModel, what: str = "a unit") -> str:
    if told := [f"{each.mode} {each.degree:.2f}" for each in unit.population.components if each.degree < 1]:
        return f"The degree of repair is as fitted: {', '.join(told)}."
    return f"A repair makes {what} no younger."


def plan_of(words: Advice, best: Option, part: str | None = None) -> str:
    replacing = f"Replace {part} at" if part else "Replace at"
    if best.strategy == "always_repair":
        return f"Keep repairing every failure of {part}." if part else "Keep repairing every failure."
    if not best.corners:
        return f"{replacing} every failure."
    first, second = np.reshape(best.corners, (2, 2))
    if best.strategy == "B":
        first, second = second, np.array(words.context.limits)
    # A limit that both corners share opens no window, as whoever reaches it has left both regions.
    opens = words.limits(*np.where(first == second, math.inf, first))
    replacing += f" {'its' if part else 'the'} first failure"
    if best.strategy != "A":
        return f"{replacing} after {opens}, and repair all others."
    window = f"opens at {opens}, and closes at {words.limits(*second)}"
    sooner = ", whichever comes first" * bool(np.isfinite(second).all())
    return f"{replacing} within a window, and repair all others. The window {window}{sooner}."
