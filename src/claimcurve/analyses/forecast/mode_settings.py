"""Brings [mode_hours] and [mode_costs] to the forecast. Their keys match a mode whatever its case and spacing."""

import math
from dataclasses import replace

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import OTHER, RARE, folded
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by


def with_costs_to_forecast(product: Product) -> Fleet:
    """At the exchange rates of as_of. A paid claim priced by [mode_costs] counts as one of known cost: the user's
    figure is not an estimate of ours."""
    fleet, claims = product.whole, product.whole.claims
    if claims.cost_today is not None:
        fleet = replace(fleet, claims=(claims := replace(claims, cost=claims.cost_today, cost_today=None)))
    if not product.settings.mode_costs:
        return fleet
    is_tariff = np.isfinite(_by_mode(product.settings.mode_costs, fleet.modes))[claims.mode] & claims.cost_imputed
    is_guess = claims.cost_imputed & (claims.is_open | ~is_tariff)
    return replace(fleet, claims=replace(claims, cost_imputed=is_guess, is_tariff=is_tariff))


def forecast_places(product: Product, shown: tuple[str, ...]) -> Ints:
    """For each of the fleet's modes, its place among those of the forecast, which pools the rare ones."""
    places = {name: place for place, name in enumerate(shown)}
    pools = (places.get(RARE, 0), places.get(OTHER, places.get(RARE, 0)))
    ranked = enumerate(product.fleet.modes)
    return np.array(
        [places.get(name, pools[rank >= product.settings.max_modes]) for rank, name in ranked], dtype=np.int64
    )


def hours_per_claim(product: Product, shown: tuple[str, ...], caveats: list[str]) -> Floats:
    """For each mode of the forecast; a pooled one takes the mean over its claims. NaN where no hours are known."""
    fleet, rows, modes = product.whole, product.whole.claims, len(product.whole.modes)
    hours, claims = _by_mode(product.settings.mode_hours, fleet.modes), sum_by(rows.mode, rows.weight, modes)
    if rows.hours is not None:
        recorded = sum_by(rows.mode, rows.weight * np.isfinite(rows.hours), modes)
        mean = ratio(sum_by(rows.mode, np.nan_to_num(rows.hours), modes), recorded, math.nan)
        hours = np.where(np.isnan(hours), mean, hours)
    if np.isfinite(hours).any() and (share := claims @ np.isnan(hours) / max(claims.sum(), 1)):
        caveats.append(f"labour_hours leave out the modes that [mode_hours] lacks: {share:.0%} of the claims so far.")
    place = forecast_places(product, shown)
    mean = ratio(sum_by(place, claims * np.nan_to_num(hours), len(shown)), sum_by(place, claims, len(shown)))
    return np.where(sum_by(place[np.isfinite(hours)], None, len(shown)) > 0, mean, math.nan)


def _by_mode(setting: dict[str, float], modes: tuple[str, ...]) -> Floats:
    stated = {folded(name): value for name, value in setting.items()}
    return np.array([stated.get(folded(name), math.nan) for name in modes])
