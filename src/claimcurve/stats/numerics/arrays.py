"""Array types and the few array idioms that the estimators share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_LONG = 10_000  # rows, beyond which the time of a pass over them outweighs that of a call


def sum_by(index: Ints, values: Floats | None, size: int) -> Floats:
    """The sum of `values` (or the count) for each index below `size`, always as floats."""
    if len(index) < _LONG or values is None:
        return np.bincount(index, weights=values, minlength=size).astype(np.float64, copy=False)
    if np.min(index) < 0:
        raise ValueError("an index is negative")
    sums = np.zeros(max(size, int(np.max(index)) + 1))
    np.add.at(sums, index, native_floats(values))  # quicker than `bincount`, which also spells a compact column out
    return sums


def native_floats(values: ArrayLike) -> Floats:
    """For a ufunc's `at`, which takes the dtype of an unpickled array to need a cast, and is then 40 times as slow."""
    return np.asarray(values, dtype=np.float64).view(np.float64)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom, and `otherwise` where bottom is not above 0."""
    is_positive = np.greater(bottom, 0)
    if is_positive.all():
        return np.asarray(np.divide(top, bottom), dtype=np.float64)
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, otherwise), where=is_positive)


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The sorted distinct keys (none negative) and each key's place among them; linear where keys are dense."""
    size = int(keys.max(initial=-1)) + 1
    if size > 8 * len(keys) + 4096:
        return np.unique(keys, return_inverse=True)
    present, place = np.zeros(size, dtype=bool), np.empty(size, dtype=np.int64)
    present[keys] = True
    found = np.flatnonzero(present)
    place[found] = np.arange(len(found))
    return found, place.take(keys)


def stable_order(keys: Ints) -> Ints:
    """Of keys that are not negative. Those of few bytes are sorted in linear time."""
    return np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")


def opens_run(keys: NDArray[Any]) -> Flags:
    """Whether each key differs from the one before, as does a unit's first claim."""
    opens = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=opens[1:])
    return opens


def closes_run(keys: NDArray[Any]) -> Flags:
    """Whether each key differs from the one after."""
    return np.roll(opens_run(keys), -1)


def in_runs(keys: NDArray[Any]) -> Ints:
    """The rows that share their key with a neighbour, as do the claims of a unit with several."""
    opens = opens_run(keys)
    return np.flatnonzero(~(opens & np.roll(opens, -1)))


def sums_before(values: Floats, opens: Flags) -> Floats:
    """For each value, the sum of those before it in its run."""
    earlier = np.cumulative_sum(values, include_initial=True)[:-1]
    earlier -= earlier.compress(opens)[np.cumsum(opens) - 1]
    return earlier


def ranks(values: NDArray[Any]) -> Ints:
    """Small whole numbers in the order of the values, equal where those are."""
    if not len(values) or is_compact(values):
        return np.zeros(len(values), dtype=np.int64)
    if float(values.min()) > -(2**31) and values.max() < 2**31 and ((whole := values.astype(np.int64)) == values).all():
        return whole - whole.min()
    return np.unique(values, return_inverse=True)[1]


def quantiles(values: Floats, weights: Floats, shares: Floats | float) -> Floats:
    """Values that occur, as if each stood there as often as its weight says."""
    if len(values) >= _LONG and weights.any():  # most are ages, and so few are distinct
        _, place = distinct(ranks(values))
        weights, kinds = sum_by(place, weights, 0), np.empty(place.max() + 1, values.dtype)
        kinds[place] = values
        values = kinds
    return np.asarray(np.quantile(values, shares, weights=weights if weights.any() else None, method="inverted_cdf"))


def interpolated_quantiles(values: Floats, shares: ArrayLike) -> Floats:
    """As `np.quantile` gives them. One sort takes less than half the time of its partitions."""
    ordered, position = np.sort(values), np.multiply(shares, len(values) - 1)
    below, above = ordered[np.floor(position).astype(np.int64)], ordered[np.ceil(position).astype(np.int64)]
    return below + position % 1 * (above - below)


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


def of_each(function: Callable[[NDArray[Any]], NDArray[Any]], column: NDArray[Any]) -> NDArray[Any]:
    """For a function that takes each value by itself, so that a compact column stays so."""
    return repeated(function(column[:1]), len(column)) if is_compact(column) else function(column)


def as_ints(column: NDArray[Any]) -> Ints:
    return of_each(lambda values: values.astype(np.int64), column)


def group_alike(*columns: Ints) -> tuple[Ints, Ints]:
    """One row that stands for each distinct combination of the columns, and each row's place among those."""
    place = np.zeros(len(columns[0]), dtype=np.int64)
    one = place[:1]
    for column in columns:
        lowest, highest = (column.min(), column.max()) if len(column) and not is_compact(column) else (0, 0)
        if lowest < highest and (column != column[one].take(place)).any():
            keys, place = distinct(place * (highest - lowest + 1) + column - lowest)
            one = np.empty(len(keys), dtype=np.int64)
            one[place] = np.arange(len(place))
    return one, place


def with_total(rows: Floats) -> Floats:
    """The rows, and then their sum."""
    return np.concatenate([rows, rows.sum(axis=0, keepdims=True)])
