"""A liability as it stood on one day."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.months import steps_in_month
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by


@dataclass(frozen=True)
class Position:
    reserve: float = 0.0
    present_value: float = 0.0
    discount_rate: float = 0.0
    first_month: int = 0
    payments: Sequence[float] = ()  # in that month and each after it

    @classmethod
    def of(cls, reserve: float, present_value: float, discount_rate: float, payments: Mapping[date, float]) -> Position:
        """A month may lack from `payments`."""
        months = np.array([*payments], dtype="datetime64[M]").astype(np.int64)
        first = int(months.min()) if payments else 0
        amounts = sum_by(months - first, np.array([*payments.values()]), 0)
        return cls(reserve, present_value, discount_rate, first, tuple(amounts.tolist()))

    @property
    def months(self) -> Ints:
        return self.first_month + np.arange(len(self.payments))

    def unwinding(self, then: Calendar, now: int) -> float:
        """How far its present value has grown by a later step, as each payment came nearer or fell due."""
        if not self.payments:
            return 0.0
        years = PaymentTerms(then).years_to(self.months)
        left = np.maximum(years - (now - then.as_of) / (12 * steps_in_month(then)), 0)
        return float(np.array(self.payments) @ ((1 + self.discount_rate) ** -left - (1 + self.discount_rate) ** -years))

    def due_by(self, then: Calendar, step: int) -> Floats:
        """The part of each month's payments that it expected by a calendar step."""
        return np.array(self.payments) * PaymentTerms(then).passed(self.months, step) if self.payments else np.zeros(0)
