"""The units' columns as the covariates of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import UNKNOWN
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, group_alike, ranks, sum_by

BUILD_MONTH = "production_month"


@dataclass(frozen=True)
class Factor:
    name: str
    values: tuple[str, ...]
    code: Ints  # by unit

    def sums(self, by_unit: Floats) -> Floats:
        return sum_by(self.code, by_unit, len(self.values))


@dataclass(frozen=True)
class Covariates:
    factors: list[Factor]  # for a dated fleet, the build months come first
    high_cardinality: list[Factor]  # those with too many values
    slopes: dict[str, Floats]  # NaN where a unit has no number
    weight: Floats  # 0 for a unit that lacks one

    @classmethod
    def of(cls, fleet: Fleet, compare_by: Sequence[str], adjust_for: Sequence[str], build: Ints | None) -> "Covariates":
        columns = [
            Factor(name, (UNKNOWN, *column.values), column.codes + 1)
            for name in dict.fromkeys(compare_by)
            if (column := fleet.attributes.get(name)) and column.values and name not in adjust_for
        ]
        months = [] if build is None else [Factor(BUILD_MONTH, ("",) * (int(build.max()) + 1), build)]
        slopes = {
            n: fleet.measures[n] for n in adjust_for if n in fleet.measures and np.isfinite(fleet.measures[n]).any()
        }
        return cls(
            months + [each for each in columns if len(each.values) <= ALERTS.most_values + 1],
            [each for each in columns if len(each.values) > ALERTS.most_values + 1],
            slopes,
            fleet.units.weight * np.isfinite(sum(slopes.values())),
        )

    @cached_property
    def patterns(self) -> tuple[Ints, Ints]:
        """A unit that stands for each set of units that are alike, and each unit's set."""
        slopes = [ranks(np.nan_to_num(values)) for values in self.slopes.values()]
        return group_alike(np.zeros(len(self.weight), dtype=np.int64), *(f.code for f in self.factors), *slopes)

    @cached_property
    def scales(self) -> dict[str, float]:
        return {name: float(np.nanstd(values)) or 1.0 for name, values in self.slopes.items()}

    def matrix(self, fitted: list[Flags]) -> sparse.csr_array:
        """Patterns × columns: each factor's `fitted` values, and then the slopes in standard deviations."""
        return self._every_column[:, np.concatenate([*fitted, np.ones(len(self.slopes), dtype=bool)])]

    @cached_property
    def _every_column(self) -> sparse.csr_array:
        one, blocks = self.patterns[0], []
        for factor in self.factors:
            ones = (np.ones(len(one)), (np.arange(len(one)), factor.code[one]))
            blocks.append(sparse.csc_array(ones, shape=(len(one), len(factor.values))))
        for name, values in self.slopes.items():
            blocks.append(
                sparse.csc_array(np.nan_to_num((values[one] - np.nanmean(values)) / self.scales[name])[:, None])
            )
        return sparse.hstack([sparse.csc_array((len(one), 0)), *blocks], format="csr")
