"""Takes a slice's part of each product through the refresh's own steps, with what the whole product lends it."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from claimcurve.analyses.curves.mcf import under_usage_limits
from claimcurve.analyses.findings import Setback
from claimcurve.analyses.models.usage import fitted_usage
from claimcurve.analyses.step import Step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.ledger.product_files import ListedClaims, kin_among, listed_claims
from claimcurve.pipeline.registry import all_steps
from claimcurve.pipeline.stepping import ProductRun, Rows
from claimcurve.settings.sections import KnownChange
from claimcurve.slices.selection import Selection
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats

_FITS = ("history", "usage", "power_laws", "part_life", "repairs", "causes", "alerts")  # every model needs one

UsageModel = tuple[Distribution | None, tuple[Floats, Floats] | None]  # the rates; and ages, with the share in cover


class SliceRun(ProductRun):
    """Keeps the rows of every step, also of those that ran only because another needed them."""

    def __init__(
        self, name: str, source: Callable[[], Product], lent: dict[str, Callable[[Product], Any]], why_unfit: str | None
    ) -> None:
        super().__init__(name, source, all_steps())
        self.lent, self.why_unfit = lent, why_unfit
        self.rows: dict[str, Rows] = {}

    def run(self, name: str) -> Rows:
        if name not in self.rows:
            if name in self.lent:
                self.results[name] = self.lent[name](self._result("product"))
            self.rows[name] = {} if name in self.lent else super().run(name)
        return self.rows[name]

    def _obstacle(self, step: Step) -> Setback | None:
        if self.why_unfit and step.name in _FITS:
            return Setback("skipped", f"{self.why_unfit} A model would take the others for failures that never came.")
        return super()._obstacle(step)


class SliceProducts:
    def __init__(self, selection: Selection) -> None:
        self.selection, self.fleet = selection, selection.fleet

    def run_of(self, name: str, changes: Sequence[KnownChange] = ()) -> SliceRun:
        """`changes` count as stated, beside those of the settings."""
        model = self._usage_model(name)
        product = self._product(name, model[0])
        if changes:
            stated = {"changes": [*product.settings.changes, *changes]}
            product = replace(product, settings=product.settings.model_copy(update=stated))
        lent = {"usage_rates": lambda _: model[0], "in_cover": partial(self._in_cover, model)}
        return SliceRun(name, lambda: product, lent, self.selection.cut_in_time)  # type: ignore[arg-type]

    def _product(self, name: str, usage_rates: Distribution | None) -> Product:
        product = self._with_kin(self.fleet.product(name, self.selection.rows(name)))
        if (like := product.settings.like) and like in self.fleet.bases and like != name:
            product = replace(product, forerunner=self._with_kin(self._lender(like)))
        if self.selection.is_whole(name):
            return product
        return replace(product, lent_delay=self.fleet.whole(name)[1].reported, lent_usage=usage_rates)

    def _lender(self, name: str) -> Product:
        """Another product lends all its units, but only such claims as the slice is about."""
        held, chosen = self.fleet.held[name], self.fleet.meeting("claims", self.selection.conditions.claims).rows
        rows = held.where(np.ones(len(held.units["place"]), dtype=bool), chosen[held.claims["place"]])
        product = self.fleet.product(name, rows)
        return (
            replace(product, lent_delay=self.fleet.whole(name)[1].reported)
            if self.selection.conditions.claims
            else product
        )

    @cached_property
    def _tallies(self) -> dict[str, ListedClaims]:
        return {name: tally for name in self.fleet.bases if (tally := listed_claims(self._lender(name)))}

    def _with_kin(self, product: Product) -> Product:
        own = len(self.fleet.bases) > 1 and listed_claims(product)
        return (
            replace(product, kin=kin_among(self._tallies, own, (product.name, product.settings.like)))
            if own
            else product
        )

    def _usage_model(self, name: str) -> UsageModel:
        """As it is published. Results that `only` has narrowed may lack it, and then it is fitted."""
        ask = self.fleet.connection.execute
        best = ask(
            "select distribution, parameters from usage_rate_fits where is_best and product = ?", [name]
        ).fetchall()
        cover = ask("select age, share_in_cover from usage_cover where product = ? order by age", [name]).fetchnumpy()
        ages, shares = map(np.asarray, cover.values())
        if best:
            rates = Distribution(best[0][0], json.loads(best[0][1]))
            if len(ages) or np.isinf(self.fleet.held[name].units["usage_limit"]).all():
                return rates, (ages, shares)
        product, exposure = self.fleet.whole(name)
        fleet = product.fleet
        if not (product.settings.usage_rate or len(fleet.readings.age) or np.isfinite(fleet.claims.usage).any()):
            return None, None
        try:
            usage = fitted_usage(product, exposure.of_part(product.shown))
        except NotEstimableError:
            return None, None
        return usage.distribution, None if usage.in_cover is None else (fleet.by_age.points, usage.in_cover)

    def _in_cover(self, model: UsageModel, product: Product) -> Floats | None:
        """The whole product's, unless the slice's units may have another mix of usage limits."""
        (rates, published), fleet = model, product.fleet
        limits = self.fleet.held[product.name].units["usage_limit"]
        if np.isinf(fleet.units.usage_limit).all():
            return np.ones(len(fleet.by_age.points))
        if published is None or not len(published[0]):
            return None
        if len(limits) == len(fleet.units.exit) or (limits == limits[0]).all():
            return np.interp(fleet.by_age.points, *published)
        return under_usage_limits(fleet, fleet.by_age.points, rates)
