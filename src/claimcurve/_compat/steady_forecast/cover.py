"""Which units are covered at which ages, past and future, and when their claims get reported."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve._compat.lexis import Spans
from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.months import calendar_of, last_steps, last_whole_month, steps_in_month
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, group_alike, open_at, sum_by
from claimcurve.stats.service import usage_classes

RECENT_MONTHS = 6
_MOST_MONTHS_AHEAD = 600


@dataclass(frozen=True)
class Schedule:
    """Unit-steps by age, split by when a claim on them is reported. Steps that are never recorded count nowhere."""

    in_hand: Floats  # by as_of: the effective number at risk
    recent: Floats  # in the RECENT_MONTHS up to as_of
    late: Floats  # after as_of, though the step itself is past
    ahead: Floats  # months × ages: in each month after as_of
    months: Ints


@dataclass(frozen=True)
class Cover:
    """The units, grouped into lots that are alike, each followed to its last covered age."""

    exposure: Exposure
    lots: Spans
    lot_class: Ints
    recorded_to: Ints  # each lot's last age with records; below its age on as_of where a chart stops short
    usage_limits: Floats  # of the classes
    ages: int

    @classmethod
    def of(cls, exposure: Exposure, horizon: float) -> "Cover":
        """`horizon` is how many steps past as_of a unit with no age limit is followed."""
        calendar, units = calendar_of(exposure.fleet), exposure.fleet.units
        if not len(units.start):
            raise NotEstimableError("No unit is in service.")
        last = np.where(np.isinf(units.age_limit), calendar.as_of + horizon - units.start, units.age_limit)
        last = np.minimum(last, units.end_age)
        if (units.start + last).max() - calendar.as_of > _MOST_MONTHS_AHEAD * steps_in_month(calendar):
            raise NotEstimableError(
                "Cover runs for over 50 more years. For a lifetime warranty, leave out warranty.age_limit "
                "and set reserve.horizon."
            )
        first, last, recorded_to = (ages.astype(np.int64) for ages in (units.entry, last, units.exit))
        usage_class, limits = usage_classes(units)
        one, place = group_alike(units.start, first, last, recorded_to, usage_class)
        weight = sum_by(place, units.weight, len(one))
        covered = last[one] >= first[one]
        one = one[covered]
        lots = Spans(units.start[one], first[one], last[one], weight[covered])
        return cls(exposure, lots, usage_class[one], recorded_to[one], limits, int(lots.last.max(initial=0)) + 1)

    def units_by_age(self, chosen: Flags | bool = True) -> Floats:
        """Classes × ages: the units of the chosen lots whose cover holds each age."""
        lots, row, classes = self.lots, self.lot_class * self.ages, len(self.usage_limits)
        return open_at(row + lots.first, row + lots.last, lots.weight * chosen, classes * self.ages).reshape(
            classes, -1
        )

    def schedule(self, worth: Floats, through: int | None = None) -> Schedule:
        """The schedule up to the month `through`, or to the last report. `worth` weighs each class at each age."""
        calendar, lots = calendar_of(self.exposure.fleet), self.lots
        reported = np.ones(1) if self.exposure.reported is None else self.exposure.reported
        last_failure = int((lots.start + lots.last).max(initial=calendar.as_of))
        this_month = last_whole_month(calendar) + 1
        if through is None:
            through = int(calendar.months(np.array(last_failure + len(reported) - 1)))
        months = np.arange(this_month, max(through, this_month) + 1)
        edges = np.concatenate([[recent_from(calendar), calendar.as_of], last_steps(calendar, months)])

        dates = np.arange(lots.start.min(initial=calendar.as_of), min(last_failure, edges[-1]) + 1)
        by_edge = np.append(0.0, reported)[np.clip(edges - dates[:, None] + 1, 0, len(reported))]
        in_hand = by_edge[:, 1]
        weights = np.column_stack([in_hand, (1 - in_hand) * (dates <= calendar.as_of), np.diff(by_edge, axis=1)])
        for gap in self.exposure.gaps:
            weights[(dates >= gap.first) & (dates <= gap.last)] *= gap.share

        table = self._by_age(lots, worth, dates, weights)
        blank = replace(lots, first=np.maximum(lots.first, self.recorded_to + 1))
        if (blank.first <= np.minimum(lots.last, calendar.as_of - lots.start)).any():
            # Claims of the past steps that a chart left blank are expected with its next month.
            blanks = self._by_age(blank, worth, dates, weights * (dates <= calendar.as_of)[:, None])
            table = np.maximum(table - blanks, 0)
            table[3] += blanks[0]
        return Schedule(in_hand=table[0], late=table[1], recent=table[2], ahead=table[3:], months=months)

    def _by_age(self, spans: Spans, worth: Floats, dates: Ints, weights: Floats) -> Floats:
        table = np.zeros((weights.shape[1], self.ages))
        for each, class_worth in enumerate(worth):
            of_class = replace(spans, weight=spans.weight * (self.lot_class == each))
            table += class_worth * of_class.by_age(int(dates[0]), weights, self.ages)
        return table


def recent_from(calendar: Calendar) -> int:
    """The last step before the RECENT_MONTHS that end on as_of."""
    return calendar.as_of - round(RECENT_MONTHS * steps_in_month(calendar))
