"""The table of rates for any slice and any split, and against the rest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from claimcurve.analyses.findings import bounded
from claimcurve.analyses.wording import some_of
from claimcurve.errors import UsageError
from claimcurve.schema.slices import AGAINST_THE_REST, RATES
from claimcurve.schema.table import COUNT
from claimcurve.settings.durations import days_in
from claimcurve.slices.columns import SIDES, Field
from claimcurve.slices.grouping import Grouping
from claimcurve.slices.pooling import Figures, Labels, Pool
from claimcurve.slices.selection import Selection
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.months import DAYS_IN_MONTH
from claimcurve.stats.nonparametric.running_rates import Running
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

REST = "rest"
MOST_MONTHS, MOST_GROUPS, MOST_ROWS, MOST_COMPARED = 1200, 10_000, 2_000_000, 100
OWN_COLUMNS = frozenset(column.name for column in (*RATES, *AGAINST_THE_REST))
_FIRST_MONTHS = (1, 3, 6)  # and after them, each whole year
_PRODUCT = Field("units", '"product"')


class Rates(NamedTuple):
    table: pl.DataFrame
    notes: list[str]  # on what could mislead
    rest: str | None  # in words, what each row is set against


def rates_of(
    selection: Selection, by: Sequence[str] = (), at: Sequence[Any] | None = None, against: str | None = None
) -> Rates:
    fields = {name: selection.fleet.columns.field(_checked_name(name)) for name in by}
    if against is not None and against != REST and against not in fields:
        raise UsageError(f'against should be "{REST}" or one of the columns of `by`, not {against!r}.')
    compared = _compared(selection, fields, against)
    # Like is set against like: other products are the rest only where the slice leaves none of its own.
    is_whole = all(selection.units[name].all() for name in selection.products)
    in_scope = [*selection.units] if compared == "units" and is_whole else selection.products
    pools = _pools(selection, in_scope, _PRODUCT in fields.values() and fields.get(against or "") != _PRODUCT)
    months = checked_months(at) if at is not None else usual_months(selection)
    parts = [_Question(selection, Pool(selection.fleet, products, months), fields, compared) for products in pools]
    table = pl.concat([part.table() for part in parts]).sort(*fields, "months_in_service", nulls_last=True)
    return Rates(
        table,
        [*dict.fromkeys([*selection.notes(), *_notes(selection, parts, table)])],
        _rest_in_words(selection, in_scope, compared, fields),
    )


def oldest_month(selection: Selection, of_any_mode: bool = True) -> int:
    """The last month in service that any of the units has seen out under cover: any mode's own, or the general one."""
    oldest = 0.0
    for name in selection.products:
        basis, product = selection.fleet.bases[name], selection.fleet.whole(name)[0]
        own = [
            mode
            for mode, has in zip(product.whole.modes, product.contract.has_own(product.whole.modes), strict=True)
            if has and of_any_mode
        ]
        fleets = [product.whole, *(selection.fleet.exposure_to(name, mode).fleet for mode in own)]
        age = max(fleet.units.exit[selection.units[name]].max() for fleet in fleets)
        days = DAYS_IN_MONTH if basis.layout == "nevada" else float(days_in(basis.age_unit) or 0)
        oldest = max(oldest, (age + 0.99 * (basis.layout == "dated")) * days / DAYS_IN_MONTH)
    return min(int(oldest + 1e-9), MOST_MONTHS)


def usual_months(selection: Selection) -> Ints:
    oldest = max(oldest_month(selection), 1)
    return np.array([month for month in (*_FIRST_MONTHS, *range(12, oldest + 1, 12)) if month <= oldest])


def _checked_name(name: Any) -> str:
    if not isinstance(name, str):
        raise UsageError(f'by should name columns, such as ["market"], and not hold {name!r}.')
    if name in OWN_COLUMNS:
        raise UsageError(
            f"The rates have a column {name} of their own. Ask for claims.{name} or units.{name}, "
            f"or for a file's x_{name}."
        )
    return name


def checked_months(at: Sequence[Any]) -> Ints:
    def is_sound(month: Any) -> bool:
        return (
            isinstance(month, Real)
            and not isinstance(month, bool)
            and 0 <= float(month) <= MOST_MONTHS
            and not month % 1
        )

    if not len(at) or not all(map(is_sound, at)):
        raise UsageError(f"at should be whole months in service, from 0 to {MOST_MONTHS:,}, such as [3, 12].")
    return np.unique(np.array(at, dtype=np.int64))


def _compared(selection: Selection, fields: dict[str, Field], against: str | None) -> str | None:
    """`units` or `claims`, for those that fail their condition; or a column of `by`, for its other values."""
    if against != REST:
        return against
    of_units = [name for name, field in fields.items() if field.side == "units"]
    choices = [
        selection.conditions.units and "units",
        *of_units[-1:],
        selection.conditions.claims and "claims",
        *[*fields][-1:],
    ]
    if not any(choices):
        raise UsageError("The whole fleet leaves no rest. Give a condition, or a column to split by.")
    return next(filter(None, choices))


def _rest_in_words(
    selection: Selection, products: list[str], compared: str | None, fields: dict[str, Field]
) -> str | None:
    if compared is None:
        return None
    alike = [name for name in fields if name != compared]
    same = f", with the same {' and '.join(alike)}" if alike else ""
    if compared in SIDES:
        of = f" of {some_of(products)}" if len(products) < len(selection.fleet.bases) else ""
        return f"the other {compared}{of}{same}"
    return f"the slice's {fields[compared].side} with another {compared}{same}"


def _pools(selection: Selection, products: list[str], is_split: bool) -> list[list[str]]:
    pools: dict[tuple[str, Any], list[str]] = {}
    for name in products:
        basis = selection.fleet.bases[name]
        if basis.layout != "events" or days_in(basis.age_unit):
            pools.setdefault((basis.layout, days_in(basis.age_unit)), []).append(name)
        elif not is_split or name in selection.products:
            raise UsageError(
                f"The ages of {name} are in {basis.age_unit or 'no known unit'}, so it has no months in service. Set "
                "its age_unit to a unit of time, name the other products with `product`, or ask a slice for mcf_by_age."
            )
    if len(pools) > 1 and not is_split:
        first, second, *_ = (names[0] for names in pools.values())
        raise UsageError(
            f"{first} and {second} count their ages in different ways, so they cannot be pooled. Split by product, "
            "or name those to pool with `product`."
        )
    return [names for names in pools.values() if set(names) & set(selection.products)]


@dataclass(frozen=True)
class _Question:
    selection: Selection
    pool: Pool
    fields: dict[str, Field]
    compared: str | None

    @cached_property
    def units(self) -> dict[str, Flags]:
        return {name: self.selection.units[name] for name in self.pool.products}

    @cached_property
    def claims(self) -> dict[str, Flags]:
        return {name: self.selection.claims[name] for name in self.pool.products}

    @cached_property
    def groups(self) -> Grouping:
        own = {name: field for name, field in self.fields.items() if field.side == "units"}
        return Grouping.of(self.selection, "units", own, self.units)

    @cached_property
    def kinds(self) -> Grouping:
        """A kind that only the product's other units have had gets its rows too, with no claims."""
        own = {name: field for name, field in self.fields.items() if field.side == "claims"}
        return Grouping.of(
            self.selection, "claims", own, {n: own & self.units[n].any() for n, own in self.claims.items()}
        )

    def table(self) -> pl.DataFrame:
        shape = self.groups.size, self.kinds.size, len(self.pool.months)
        if shape[0] > MOST_GROUPS or np.prod(shape) > MOST_ROWS:
            raise UsageError(
                f"That makes {shape[0]:,} groups of units and {np.prod(shape):,} rows, and the limits are "
                f"{MOST_GROUPS:,} and {MOST_ROWS:,}. Split by fewer or coarser columns, or narrow the slice."
            )
        own = self._figures(self.groups.of_rows(self.units), self.kinds.of_rows(self.claims))
        confidence = self.selection.fleet.bases[self.pool.products[0]].settings.confidence
        group, kind, month = np.indices(shape).reshape(3, -1)
        per_unit, cost = (_reached(each, own.at_risk) for each in (own.per_unit, own.cost_per_unit))
        columns = {
            "months_in_service": self.pool.months[month],
            **{name: getattr(own, name) for name in ("units", "at_risk", "claims", "cost", "observed_share")},
            **bounded("claims_per_1000", 1000 * np.array([per_unit.mean, *per_unit.bounds(confidence)])),
            **bounded("cost_per_unit", (cost.mean, *cost.bounds(confidence))),
        }
        if self.compared:
            units, at_risk, claims, *rest = self._rest(shape)
            others = _reached(Running(*rest), at_risk)
            columns |= {"rest_units": units, "rest_at_risk": at_risk, "rest_claims": claims}
            columns |= bounded("rest_claims_per_1000", 1000 * np.array([others.mean, *others.bounds(confidence)]))
            columns |= bounded("ratio", per_unit.over(others, confidence))
        keys = {name: each.gather(group) for name, each in self.groups.values.items()}
        keys |= {name: each.gather(kind) for name, each in self.kinds.values.items()}
        figures = [
            _series(column.name, columns[column.name], column.type == COUNT)
            for column in (*RATES, *AGAINST_THE_REST)
            if column.name in columns
        ]
        return pl.DataFrame([*(keys[name].alias(name) for name in self.fields), *figures])

    def _figures(self, group: Labels, kind: Labels) -> Figures:
        has_every_mode = not (self.selection.conditions.claims or self.kinds.codes)
        return self.pool.figures(group, self.groups.size, kind, self.kinds.size, has_every_mode)

    def _rest(self, shape: tuple[int, ...]) -> Floats:
        """Its units, those at risk, its claims, and the three parts of its rate."""

        def of(group: Labels, kind: Labels) -> Floats:
            found = self._figures(group, kind)
            return np.array([found.units, found.at_risk, found.claims, *found.per_unit])

        group, kind = self.groups.of_rows(self.units), self.kinds.of_rows(self.claims)
        if self.compared == "units":
            return of(self.groups.of_rows({name: ~own for name, own in self.units.items()}), kind)
        if self.compared == "claims":
            return of(group, self.kinds.of_rows({name: ~own for name, own in self.claims.items()}))
        column, rest = str(self.compared), np.empty((6, *shape))
        codes = (self.groups.codes | self.kinds.codes)[column]
        if len(present := np.unique(codes)) > MOST_COMPARED:
            raise UsageError(
                f"{column} has {len(present):,} values, and at most {MOST_COMPARED} are set against the rest."
            )
        for code in present:
            if column in self.groups.codes:
                rest[:, codes == code] = of(self.groups.beside(column, code, self.units), kind)[:, codes == code]
            else:
                rest[:, :, codes == code] = of(group, self.kinds.beside(column, code, self.claims))[:, :, codes == code]
        return rest


def _reached(running: Running, at_risk: Floats) -> Running:
    """There is no rate at an age that no unit has reached."""
    return Running(*(np.where(at_risk > 0, each, np.nan) for each in running))


def _series(name: str, values: Floats, is_count: bool) -> pl.Series:
    flat = np.ravel(values).astype(np.float64)
    series = pl.Series(name, np.where(np.isfinite(flat), flat, np.nan), nan_to_null=True)
    return series.round().cast(pl.Int64) if is_count else series


def _notes(selection: Selection, parts: list[_Question], table: pl.DataFrame) -> Iterator[str]:
    fields = parts[0].fields
    without = [name for name in selection.products if not selection.claims[name].any()]
    if selection.conditions.claims and _PRODUCT not in fields.values() and 0 < len(without) < len(selection.products):
        yield (
            f"No such claim is of {some_of(without)}, and yet those units count, which lowers the rates. If they "
            "cannot have such a claim, leave them out, or split by product."
        )
    of_claims = {field.sql for field in fields.values() if field.side == "claims"}
    yield from selection.over_all_units(
        [name for name, sql in selection.fleet.columns.names["claims"].items() if sql in of_claims]
    )
    if not of_claims and not selection.conditions.claims:
        general = oldest_month(selection, of_any_mode=False)
        if general < oldest_month(selection) and len(
            table.filter(pl.col("at_risk") > 0, pl.col("months_in_service") > general + 1)
        ):
            yield f"After {general} months only the modes that have a longer cover of their own still add claims."
    if any(part.groups.untraced for part in parts):
        yield "Counted claims name only a day of sale. Where the units of one day differ, they all count under NULL."
    if table.select((pl.col("at_risk") > 0) & (pl.col("observed_share") < JUDGEMENT.whole_record)).to_series().any():
        yield (
            "Some of these units were not observed from their sale on, so their rates lack the claims of those ages. "
            "observed_share says which, and by how much."
        )
