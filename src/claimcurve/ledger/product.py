"""What every analysis of one product starts from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from claimcurve.ledger.books import Books, OnSale
from claimcurve.settings import ProductSettings
from claimcurve.stats.contract import Contract, within_units_limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.borrowing.kin import Tally
from claimcurve.stats.fleet import Attribute, ClaimedParts, Fleet
from claimcurve.stats.labels import OTHER
from claimcurve.stats.numerics.arrays import Floats


@dataclass(frozen=True)
class Product:
    name: str
    fleet: Fleet  # with every mode, as the alerts need it, and no claim past its unit's limits
    settings: ProductSettings
    age_unit: str | None  # "days" for dated data, "months" for a Nevada chart
    forerunner: "Product | None" = None  # that `like` names
    books: Books = field(default_factory=Books)
    uncut: Fleet | None = None  # with every claim, where modes have their own cover
    claimed_parts: ClaimedParts | None = None
    lent_delay: Floats | None = None  # these two are the whole product's, where this is a slice or one cover's part
    lent_usage: Distribution | None = None
    kin: Tally | None = None  # other products' claims of the same listed parts
    region: Attribute | None = None  # of each row of the units, where spares.region names one of their columns
    on_sale: OnSale | None = None  # where units have terms of their own; `settings.warranty` is then the commonest

    @classmethod
    def of(
        cls,
        name: str,
        fleet: Fleet,
        settings: ProductSettings,
        age_unit: str | None,
        books: Books,
        on_sale: OnSale | None = None,
    ) -> "Product":
        """From a fleet that has every claim in cover, its mode's own cover too."""
        product = cls(name, fleet, settings, age_unit, books=books, on_sale=on_sale)
        return (
            replace(product, fleet=within_units_limits(fleet), uncut=fleet)
            if product.contract.concerns(fleet)
            else product
        )

    def without_policy(self) -> "Product":
        """As the steps see it. One that looked for its settings under [policy] all the same would fail."""
        older = self.forerunner and self.forerunner.without_policy()
        return replace(self, settings=self.settings.model_copy(update={"policy": None}), forerunner=older)

    @property
    def whole(self) -> Fleet:
        return self.uncut or self.fleet

    @cached_property
    def contract(self) -> Contract:
        """That which the units in service are under."""
        return self.on_sale.contract if self.on_sale else self.settings.warranty.contract(self.age_unit)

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
