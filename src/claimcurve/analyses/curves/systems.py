"""The claims of each system and subsystem of the parts list."""

from collections.abc import Iterator

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.stats.fleet import Claims
from claimcurve.stats.labels import ALL, OTHER, UNKNOWN
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by


def claims_by_system(product: Product, claims: Claims) -> Iterator[tuple[dict[str, str], Ints]]:
    """Each system, with the subsystem (all), and then each subsystem. Either set has every claim once."""
    parts, most = product.claimed_parts, product.settings.max_modes
    if parts is None or claims.part is None or not (parts.system.values or parts.subsystem.values):
        return
    systems, subsystems = (np.array([*each.values, UNKNOWN])[each.codes] for each in (parts.system, parts.subsystem))
    weight = sum_by(claims.part, claims.weight, len(systems))
    systems = np.where(_is_among(systems[:, None], weight, most), systems, OTHER)
    if parts.system.values:
        yield from _groups(systems, np.full(len(systems), ALL), claims.part)
    if parts.subsystem.values:
        is_shown = _is_among(np.column_stack([systems, subsystems]), weight, most) & (systems != OTHER)
        yield from _groups(systems, np.where(is_shown, subsystems, OTHER), claims.part)


def _is_among(names: np.ndarray, weight: Floats, most: int) -> np.ndarray:
    """Whether each part's row of names is one of those with the most claims."""
    _, group = np.unique(names, axis=0, return_inverse=True)
    return np.isin(group, np.argsort(-np.bincount(group, weight), kind="stable")[:most])


def _groups(systems: np.ndarray, subsystems: np.ndarray, part: Ints) -> Iterator[tuple[dict[str, str], Ints]]:
    names, group = np.unique(np.column_stack([systems, subsystems]), axis=0, return_inverse=True)
    order = np.argsort(group[part], kind="stable")
    rows = np.split(order, np.cumsum(np.bincount(group[part], minlength=len(names))))
    for (system, subsystem), own in zip(names.tolist(), rows, strict=False):
        yield {"system": system, "subsystem": subsystem}, own
