"""What every analysis of one product starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.settings import ProductSettings
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import OTHER


@dataclass(frozen=True)
class Product:
    name: str
    fleet: Fleet  # with every mode, as the alerts need it
    settings: ProductSettings
    age_unit: str | None  # "days" for dated data, "months" for a Nevada chart
    forerunner: "Product | None" = None  # that `like` names

    @cached_property
    def shown(self) -> Fleet:
        """The fleet as the tables show it: modes past `max_modes` are pooled."""
        return self.fleet.pooled(np.arange(len(self.fleet.modes)) < self.settings.max_modes, OTHER)

    @property
    def usable_forerunner(self) -> "Product | None":
        """Both must have dates, and count them in the same steps."""
        older = self.forerunner
        if older is None or older.fleet.calendar is None or self.fleet.calendar is None:
            return None
        return older if older.fleet.calendar.step == self.fleet.calendar.step else None
