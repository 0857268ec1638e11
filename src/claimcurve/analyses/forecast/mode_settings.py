"""Brings [mode_hours] and [mode_costs] to the forecast. Their keys match a mode whatever its case and spacing."""

import math
from dataclasses import replace

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.stats.labels import OTHER, RARE, folded
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by


def with_stated_costs_known(product: Product) -> Product:
    """A paid claim priced by [mode_costs] counts as one of known cost: the user's figure is not an estimate of ours."""
    if not product.settings.mode_costs:
        return product
    fleet, claims = product.fleet, product.fleet.claims
    stated = np.isfinite(_by_mode(product.settings.mode_costs, fleet.modes))[claims.mode] & ~claims.is_open
    return replace(product, fleet=replace(fleet, claims=replace(claims, cost_imputed=claims.cost_imputed & ~stated)))


def hours_per_claim(product: Product, shown: tuple[str, ...], caveats: list[str]) -> Floats:
    """For each mode of the forecast; a pooled one takes the mean over its claims. NaN where no hours are given."""
    fleet, settings = product.fleet, product.settings
    hours = _by_mode(settings.mode_hours, fleet.modes)
    claims = sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes))
    if settings.mode_hours and (share := claims @ np.isnan(hours) / max(claims.sum(), 1)):
        caveats.append(f"labour_hours leave out the modes that [mode_hours] lacks: {share:.0%} of the claims so far.")
    places = {name: place for place, name in enumerate(shown)}
    names = [name if rank < settings.max_modes else OTHER for rank, name in enumerate(fleet.modes)]
    place = np.array([places.get(name, places.get(RARE, 0)) for name in names], dtype=np.int64)
    mean = ratio(sum_by(place, claims * np.nan_to_num(hours), len(shown)), sum_by(place, claims, len(shown)))
    return np.where(sum_by(place[np.isfinite(hours)], None, len(shown)) > 0, mean, math.nan)


def _by_mode(setting: dict[str, float], modes: tuple[str, ...]) -> Floats:
    stated = {folded(name): value for name, value in setting.items()}
    return np.array([stated.get(folded(name), math.nan) for name in modes])
