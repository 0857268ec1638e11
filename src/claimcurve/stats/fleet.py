"""One product's units, claims and readings as arrays: the structure that every estimator reads.

Dated data, counted data, Nevada charts and event lists all become a `Fleet`. With a calendar, ages are whole steps
(days, or months for a Nevada chart) and a unit is at risk from `entry` through `exit`, both included. Without one,
ages are continuous and a unit is at risk on (entry, exit], and at age 0 too where entry is 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from claimcurve.stats.numerics.arrays import (
    Flags,
    Floats,
    Ints,
    as_ints,
    compact,
    distinct,
    group_alike,
    in_runs,
    is_compact,
    of_each,
    open_at,
    opens_run,
    ranks,
    repeated,
    stable_order,
    sum_by,
)

NO_MONTH = np.iinfo(np.int64).min  # NumPy's "not a time"


@dataclass(frozen=True)
class Calendar:
    """Calendar steps, counted from January 1970 as NumPy counts them."""

    step: Literal["D", "M"]
    as_of: int

    def dates(self, steps: Ints) -> NDArray[np.datetime64]:
        """The first day of each step."""
        return steps.astype(f"datetime64[{self.step}]").astype("datetime64[D]")

    def months(self, steps: Ints) -> Ints:
        return self.dates(steps).astype("datetime64[M]").astype(np.int64)

    def step_of(self, day: object) -> int:
        """The step that holds a date."""
        return int(np.array(day, dtype="datetime64[D]").astype(f"datetime64[{self.step}]").astype(np.int64))


@dataclass(frozen=True)
class _Rows:
    def take(self, rows: Ints | Flags | slice) -> Self:
        # Flags become places once, rather than for each column.
        places: Any = np.flatnonzero(rows) if isinstance(rows, np.ndarray) and rows.dtype == bool else rows
        return replace(self, **{name: taken(column, places) for name, column in self._columns().items()})

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {name: column for name, column in vars(self).items() if column is not None}

    def __getstate__(self) -> dict[str, Any]:
        """Pickle would spell a compact column out."""
        return {name: (each[:1], len(each)) if is_compact(each) else each for name, each in self._columns().items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: repeated(*each) if isinstance(each, tuple) else each for name, each in state.items()})


def taken(column: NDArray[Any], rows: Ints | slice) -> NDArray[Any]:
    if not is_compact(column) or isinstance(rows, slice):
        return column[rows]
    return repeated(column, int(np.count_nonzero(rows)) if np.asarray(rows).dtype == bool else len(rows))


@dataclass(frozen=True)
class Units(_Rows):
    """A row for each unit in service, or for `weight` units that are alike. Never observed where exit < entry.

    Even in an identified fleet, a row with no claim and no reading may be a lot, so every sum over rows is weighted.
    """

    entry: Floats
    exit: Floats  # the least of the ages at as_of, at end_date and at the age limit
    weight: Floats
    start: Ints  # calendar step of the sale; 0 without a calendar
    end_age: Floats  # age at end_date; infinite without one
    age_limit: Floats  # the unit's own, else the product's; infinite without one
    usage_limit: Floats
    production_month: Ints  # months since January 1970, or NO_MONTH
    owner: Ints | None = None  # shared by the rows that are one unit's windows of observation; else -1
    # These are None where every unit has the product's base cover, and none has a contract.
    base_age: Floats | None = None  # past these two, a claim is under extended cover
    base_usage: Floats | None = None
    mode_terms: Ints | None = None  # its place in `Contract.by_terms`
    contract_step: Floats | None = None  # calendar step of its first contract's sale; infinite without one
    contract_price: Floats | None = None  # 0 without a contract, and NaN where one has no price
    risk: Floats | None = None  # its claims over an average unit's, by whether it has a contract

    @classmethod
    def under(cls, age_limit: Floats, usage_limit: Floats) -> Self:
        """A new unit for each pair of base limits."""
        none, whole = np.zeros(len(age_limit)), np.zeros(len(age_limit), dtype=np.int64)
        columns = (none, none, none + 1, whole, none + np.inf, age_limit, usage_limit, whole + NO_MONTH)
        return cls(*columns, base_age=age_limit, base_usage=usage_limit)


@dataclass(frozen=True)
class Claims(_Rows):
    """A row for each claim that counts, or for `weight` counted claims. Sorted by unit, then age."""

    unit: Ints  # row of `Units`; for counted claims, a row with the same date of sale
    age: Floats
    mode: Ints  # place in `Fleet.modes`
    weight: Floats
    cost: Floats  # the row's total; NaN throughout where the product has no costs
    cost_imputed: Flags
    is_open: Flags
    delay: Floats  # steps from failure to report; NaN without a report date
    usage: Floats  # NaN without a plausible reading
    # Each of these is None where no claim has it.
    wait: Floats | None = None  # steps from report to payment; NaN without a paid_date
    recovered: Floats | None = None
    hours: Floats | None = None  # NaN where none are recorded
    after: Floats | None = None  # the last age at which it was known to be sound; NaN where `age` is exact
    is_extended: Flags | None = None
    is_tariff: Flags | None = None  # its cost is stated in the settings, and so at today's prices
    currency: Ints | None = None  # its place in `ExchangeRates.codes`; -1 for the currency of the results
    cost_today: Floats | None = None  # at the exchange rate of as_of
    open_until: Floats | None = None  # the calendar step of the last close that had it as open; -inf for none
    part: Ints | None = None  # with a parts list, the place in `ClaimedParts` of the number that it names
    instalments: Ints | None = None  # its key in `Instalments`; -1 where all of it is paid on one day
    settled: Floats | None = None  # of an open claim's cost, what is paid already

    @property
    def amounts(self) -> "Amounts":
        return Amounts(self.mode, self.weight, self.cost, self.cost_imputed)

    @property
    def at_todays_rates(self) -> Floats:
        return self.cost if self.cost_today is None else self.cost_today

    @property
    def currency_places(self) -> Ints:
        return np.full(len(self.age), -1) if self.currency is None else self.currency

    @property
    def owed(self) -> Floats:
        return np.where(self.is_open, self.cost if self.settled is None else self.cost - self.settled, 0.0)


@dataclass(frozen=True)
class Amounts(_Rows):
    """The columns of `Claims` that a mean cost needs, so that taking some rows copies no others."""

    mode: Ints
    weight: Floats
    cost: Floats
    cost_imputed: Flags


@dataclass(frozen=True)
class Readings(_Rows):
    """Plausible readings from usage files (and from the end rows of event lists). Sorted by unit, then age."""

    unit: Ints
    age: Floats
    usage: Floats


@dataclass(frozen=True)
class Attribute:
    """A `compare_by` column: each unit's place in `values`, or -1 where its cell is empty."""

    codes: Ints
    values: tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    """Where the parts list puts a part. Either may be unknown."""

    subsystem: str | None = None
    system: str | None = None


@dataclass(frozen=True)
class ClaimedParts:
    """What the parts list says of each number that a product's claims name. Those that it lacks are one more."""

    chain: Ints  # shared by the numbers that replace each other; -1 for those that it lacks
    system: Attribute
    subsystem: Attribute
    compared: Mapping[str, Attribute]  # the list's columns that `compare_by` names


@dataclass(frozen=True)
class Axis:
    """Units and claims placed on the points of one axis, by age or by date."""

    points: Floats
    first: Ints  # each unit's first and last point at risk; last = first - 1 where there is none
    last: Ints
    weight: Floats
    claim_point: Ints

    @cached_property
    def at_risk(self) -> Floats:
        return open_at(self.first, self.last, self.weight, len(self.points))

    @cached_property
    def has_late_entry(self) -> bool:
        return bool(self.first.any())

    @cached_property
    def windows(self) -> tuple[Ints, Ints, Floats]:
        """The distinct (first, last) pairs and the units in each, so that work per mode does not grow with units."""
        size = len(self.points) + 1
        keys, place = distinct(self.last + 1 + of_each(lambda first: first * size, self.first))
        return keys // size, keys % size - 1, sum_by(place, self.weight, len(keys))


@dataclass(frozen=True)
class Fleet:
    units: Units
    claims: Claims
    readings: Readings
    modes: tuple[str, ...]  # every mode, commonest first, before any pooling
    calendar: Calendar | None  # None for event lists
    identified: bool = True  # False where units or claims are counted, so that a claim has no known unit
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    measures: Mapping[str, Floats] = field(default_factory=dict)  # the `adjust_for` columns; NaN where no number
    listed: Mapping[str, Listing] = field(default_factory=dict)  # by name, those of the modes that a parts list has

    def __getstate__(self) -> dict[str, Any]:
        """The axes are as large as the fleet, and quicker to work out again than to send."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def has_costs(self) -> bool:
        return bool(np.isfinite(self.claims.cost).any())

    @cached_property
    def by_age(self) -> Axis:
        """Every whole age up to the oldest at risk; for an event list, each age with a claim or an end."""
        units = self.units
        if self.calendar is not None:
            return self._on_steps(0)
        points = np.unique(np.concatenate([self.claims.age, units.exit[units.exit >= units.entry]]))
        first = np.where(units.entry > 0, np.searchsorted(points, units.entry, side="right"), 0)
        last = np.maximum(np.searchsorted(points, units.exit, side="right"), first) - 1
        return Axis(points, first, last, units.weight, np.searchsorted(points, self.claims.age))

    @cached_property
    def dates(self) -> Ints:
        """Every calendar step from the first sale to as_of."""
        if self.calendar is None:
            raise ValueError("an event list has no calendar axis")
        return np.arange(self.units.start.min(initial=self.calendar.as_of), self.calendar.as_of + 1)

    @property
    def by_date(self) -> Axis:
        """On `dates`. It is not kept, since it is large and few analyses need it."""
        return replace(self._on_steps(self.units.start - self.dates[0]), points=self.dates.astype(np.float64))

    def _on_steps(self, shift: Ints | int) -> Axis:
        units = self.units
        first, last = as_ints(units.entry) + shift, units.exit.astype(np.int64) + shift
        unobserved = np.flatnonzero(units.exit < units.entry)
        first[unobserved], last[unobserved] = 0, -1
        claim_point = self.claims.age.astype(np.int64) + (shift if isinstance(shift, int) else shift[self.claims.unit])
        return Axis(
            np.arange(last.max(initial=-1) + 1, dtype=np.float64), compact(first), last, units.weight, claim_point
        )

    @cached_property
    def mode_rows(self) -> list[Ints]:
        """The rows of `claims` for each mode, still sorted by unit and age."""
        mode = self.claims.mode
        order = stable_order(mode)
        return np.split(order, np.cumsum(np.bincount(mode, minlength=len(self.modes))))[:-1]

    def repeats_by_mode(self) -> tuple[Ints, Ints]:
        """The rows of `claims` whose units have several, and for each a number that stands for its unit and mode."""
        rows = in_runs(self.claims.unit)
        return rows, distinct(np.cumsum(opens_run(self.claims.unit[rows])) * len(self.modes) + self.claims.mode[rows])[
            1
        ]

    def pooled(self, kept: Flags, name: str) -> "Fleet":
        """The same fleet with the modes that are not `kept` as one last mode."""
        if kept.all():
            return self
        kept = kept & (np.array(self.modes, dtype=object) != name)
        place = np.where(kept, np.cumsum(kept) - 1, kept.sum())
        modes = (*(mode for mode, keep in zip(self.modes, kept, strict=True) if keep), name)
        return replace(self, claims=replace(self.claims, mode=place[self.claims.mode]), modes=modes)

    def regrouped(self, groups: Mapping[str, str]) -> "Fleet":
        """The same fleet with a mode for each group. A mode that `groups` lacks stays as it is."""
        places: dict[str, int] = {}
        place = np.array([places.setdefault(groups.get(mode, mode), len(places)) for mode in self.modes], np.int64)
        if tuple(places) == self.modes:
            return self
        return replace(self, claims=replace(self.claims, mode=place[self.claims.mode]), modes=tuple(places))

    def known_at(self, step: int) -> "Fleet":
        """What had been sold, ended, reported and read by an earlier calendar step."""
        if self.calendar is None:
            raise ValueError("an event list has no dates to cut at")
        units, claims, readings = self.units, self.claims, self.readings
        sold = units.start + units.entry <= step
        place = np.cumsum(sold) - 1
        claims = claims.take(units.start[claims.unit] + claims.age + np.nan_to_num(claims.delay) <= step)
        if claims.wait is not None:
            paid = units.start[claims.unit] + claims.age + np.nan_to_num(claims.delay) + claims.wait
            is_later = paid > step
            claims = replace(claims, is_open=claims.is_open | is_later, wait=np.where(is_later, np.nan, claims.wait))
        if claims.open_until is not None:
            claims = replace(claims, is_open=claims.is_open | (claims.open_until >= step), open_until=None)
        readings = readings.take((units.start[readings.unit] + readings.age <= step) & sold[readings.unit])
        units = units.take(sold)
        end_age = np.where(units.start + units.end_age <= step, units.end_age, np.inf)
        return replace(
            self,
            units=replace(units, exit=np.minimum(units.exit, step - units.start), end_age=compact(end_age)),
            claims=replace(claims, unit=place[claims.unit]),
            readings=replace(readings, unit=place[readings.unit]),
            calendar=replace(self.calendar, as_of=step),
            attributes={name: replace(column, codes=column.codes[sold]) for name, column in self.attributes.items()},
            measures={name: values[sold] for name, values in self.measures.items()},
        )

    @cached_property
    def commonest_first(self) -> Ints:
        """The places of the modes, by their claims and then by name."""
        return np.lexsort((np.array(self.modes), -sum_by(self.claims.mode, self.claims.weight, len(self.modes))))

    @property
    def is_silent(self) -> Flags:
        """The rows of `units` with no claim and no reading."""
        silent = np.ones(len(self.units.exit), dtype=bool)
        silent[self.claims.unit] = silent[self.readings.unit] = False
        return silent

    def in_lots(self) -> "Fleet":
        """A dated fleet without its further columns, in a form that does not depend on how it came about.

        The silent units that are alike are one row, after the others, and the modes are in order of their claims.
        """
        units, claims, readings, silent = self.units, self.claims, self.readings, self.is_silent
        quiet, heard = units.take(silent), np.flatnonzero(~silent)
        one, lot = group_alike(*(ranks(each) for name, each in quiet._columns().items() if name != "weight"))
        rows = units.take(np.append(heard, np.flatnonzero(silent)[one]))
        weight = np.append(units.weight[heard], sum_by(lot, quiet.weight, len(one)))
        place = np.cumsum(~silent) - 1
        order = self.commonest_first
        mode = claims.mode if (order == np.arange(len(order))).all() else np.argsort(order)[claims.mode]
        return Fleet(
            replace(rows, weight=weight),
            replace(claims, unit=place[claims.unit], mode=mode, part=None),
            replace(readings, unit=place[readings.unit]),
            tuple(self.modes[at] for at in order),
            self.calendar,
            self.identified,
            listed=self.listed,
        )
