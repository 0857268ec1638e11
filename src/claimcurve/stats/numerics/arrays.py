"""Array types and the few array idioms that the estimators share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sum_by(index: Ints, values: Floats | None, size: int) -> Floats:
    """The sum of `values` (or the count) for each index below `size`, always as floats."""
    return np.bincount(index, weights=values, minlength=size).astype(np.float64, copy=False)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom, and `otherwise` where bottom is not above 0."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The sorted distinct keys (none negative) and each key's place among them; linear where keys are dense."""
    size = int(keys.max(initial=-1)) + 1
    if size > 8 * len(keys) + 4096:
        return np.unique(keys, return_inverse=True)
    present = np.zeros(size, dtype=bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def ranks(values: NDArray[Any]) -> Ints:
    """Small whole numbers in the order of the values, equal where those are."""
    if not len(values) or is_compact(values):
        return np.zeros(len(values), dtype=np.int64)
    if float(values.min()) > -(2**31) and values.max() < 2**31 and ((whole := values.astype(np.int64)) == values).all():
        return whole - whole.min()
    return np.unique(values, return_inverse=True)[1]


def quantiles(values: Floats, weights: Floats, shares: Floats | float) -> Floats:
    """Values that occur, as if each stood there as often as its weight says."""
    return np.asarray(np.quantile(values, shares, weights=weights if weights.any() else None, method="inverted_cdf"))


def open_at(first: Ints, last: Ints, weight: Floats | None, size: int) -> Floats:
    """The weight of the spans first..last (both included, first <= last + 1) that are open at each step."""
    return np.cumsum(sum_by(first, weight, size + 1) - sum_by(last + 1, weight, size + 1))[:size]


def compact(column: NDArray[Any]) -> NDArray[Any]:
    """A column of one value, as most limits and weights are, becomes a read-only view that takes no memory."""
    return repeated(column, len(column)) if len(column) and (column == column[0]).all() else column


def repeated(column: NDArray[Any], length: int) -> NDArray[Any]:
    """The column's first value, so many times."""
    return np.broadcast_to(column[:1].copy(), length)


def is_compact(column: NDArray[Any]) -> bool:
    return len(column) > 1 and column.strides == (0,)


def group_alike(*columns: Ints) -> tuple[Ints, Ints]:
    """One row that stands for each distinct combination of the columns, and each row's place among those."""
    place = np.zeros(len(columns[0]), dtype=np.int64)
    one = place[:1]
    for column in columns:
        lowest, highest = (column.min(), column.max()) if len(column) else (0, 0)
        if lowest < highest and (column != column[one][place]).any():
            keys, place = distinct(place * (highest - lowest + 1) + column - lowest)
            one = np.empty(len(keys), dtype=np.int64)
            one[place] = np.arange(len(place))
    return one, place


def with_total(rows: Floats) -> Floats:
    """The rows, and then their sum."""
    return np.concatenate([rows, rows.sum(axis=0, keepdims=True)])
