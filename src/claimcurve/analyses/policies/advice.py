"""The table `recommendations`: each decision, set against today's practice and put in words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.analyses.policies.context import PolicyContext, is_sure
from claimcurve.analyses.wording import rounded
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import Floats

_SIDES = ("", "_lower", "_upper")


@dataclass(frozen=True)
class Advice:
    """Writes a product's ages and usage in its own units."""

    context: PolicyContext

    def add(
        self,
        decision: str,
        today: str,
        advice: str,
        assumes: Sequence[str],
        gain: Mapping[str, Floats] | None = None,
        todays_cost: float = 0.0,
        extrapolated: bool = False,
        mode: str = ALL,
    ) -> None:
        """`gain` has the columns of `Uncertain.less` for a unit sold today; None where today's practice is unknown."""
        sales = self.context.model.yearly_sales
        columns: dict[str, object] = {"worth_acting_on": False}
        if gain:
            is_material = gain["saving"] >= ADVICE.material * np.nan_to_num(todays_cost) and sales != 0
            columns = {"worth_acting_on": bool(is_sure(gain) and is_material), "chance_better": gain["chance_better"]}
            for name, units in (("saving_per_unit", 1), ("saving_per_year", math.nan if sales is None else sales)):
                columns |= {name + side: units * gain[f"saving{side}"] for side in _SIDES}
        self.context.findings.add(
            "recommendations",
            decision=decision,
            failure_mode=mode,
            todays_practice=today,
            advice=advice,
            units_per_year=sales,
            assumes=" ".join(assumes),
            extrapolated=extrapolated,
            **columns,
        )

    @property
    def step(self) -> str:
        return (self.context.age_unit or "units of age").replace("units", "unit").removesuffix("s")

    def age(self, age: float) -> str:
        shown = rounded(age, 3)
        return f"{shown} {self.step if shown == '1' else self.context.age_unit or 'units of age'}"

    def usage(self, usage: float) -> str:
        unit = self.context.settings.usage_unit
        return f"{rounded(usage, 3)} {unit}" if unit else f"a usage of {rounded(usage, 3)}"

    @property
    def warranty(self) -> str:
        """The one in force."""
        unit = self.context.unit
        own = [name for name, so in zip(unit.names, unit.contract.has_own(unit.names), strict=True) if so]
        return self.limits(*self.context.limits) + f" (and the separate cover of {', '.join(own)}, which stays)" * bool(
            own
        )

    def limits(self, age: float, usage: float) -> str:
        named = (write(limit) for write, limit in ((self.age, age), (self.usage, usage)) if math.isfinite(limit))
        return " or ".join(named) or "the end of cover"


def row_of(columns: Mapping[str, Floats], place: int) -> dict[str, Floats]:
    return {name: values[place] for name, values in columns.items()}
