"""What some claims of some units are still to cost, by the failure model that their slice gets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from claimcurve.analyses.findings import Setback
from claimcurve.errors import ClaimcurveError
from claimcurve.pipeline.slicing.running import SliceProducts
from claimcurve.settings.sections import KnownChange
from claimcurve.slices.selection import Selection
from claimcurve.stats.constants.signals import INVESTIGATIONS
from claimcurve.stats.failure.failure_model import FailureModel, Mode
from claimcurve.stats.forecast.projection import Predicted, cost_in
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio

Chosen = Callable[[str, FailureModel], Flags | bool]  # some cells of a product's table


@dataclass(frozen=True)
class SliceForecast:
    modes: list[tuple[str, Mode]]  # all claims as one, for each product and each of its covers
    lacking: dict[str, str]  # the products that have none, with the reason

    @classmethod
    def of(cls, selection: Selection, changed_on: date | None = None) -> SliceForecast:
        """From `changed_on`, the rate of all units has a level of its own."""
        changes = [KnownChange.model_validate({"name": "(fault)", "from": changed_on})] if changed_on else []
        products, modes, lacking = SliceProducts(selection), [], {}
        for name in selection.products:
            if not selection.claims_in(name).any():
                lacking[name] = "It has had no such claim."
                continue
            run = products.run_of(name, changes)
            run.run("failure_model")
            if isinstance(model := run.results["failure_model"], Setback):
                if model.status == "failed":
                    raise ClaimcurveError(f"The failure model of {name} failed. {model.reason}")
                lacking[name] = model.reason
            elif not all(part.has_costs for part in model.parts):
                lacking[name] = "Its claims have no costs."
            else:
                sums = (mode for part in model.parts for mode in part.summed(dict.fromkeys(part.row_of, ALL)))
                modes += [(name, mode) for mode in sums if mode.pieces]
        return cls(modes, lacking)

    def cost(self, confidence: float, chosen: Chosen = lambda *_: True) -> Floats:
        """With its lower and upper bound; NaN where no product has a forecast."""
        if not self.modes:
            return np.full(3, np.nan)
        cells = ((mode, chosen(name, mode.model)) for name, mode in self.modes)
        parts = [cost_in(mode.model, mode, own) for mode, own in cells if np.any(own)]
        mean, variance, error = (
            np.array([float(getattr(p, name)) for p in parts]) for name in ("mean", "variance", "error")
        )
        alike, sds = INVESTIGATIONS.products_alike, mean * error
        of_total = np.sqrt(alike * sds.sum() ** 2 + (1 - alike) * sds @ sds)
        total = Predicted(np.array(mean.sum()), np.array(variance.sum()), ratio(of_total, mean.sum()))
        return np.array([total.mean, *total.bounds(confidence)])
