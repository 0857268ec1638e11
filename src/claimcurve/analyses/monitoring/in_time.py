"""The alerts for months and shifts, by build and by date."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.monitoring.alert import Alert
from claimcurve.ledger.product import Product
from claimcurve.stats.causes.risk_factors import Suspect
from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.failure.failure_model import FailureModel, Mode, Piece
from claimcurve.stats.failure.terms import BUILD, CALENDAR
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.projection import cost_in
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.hierarchy import PRODUCT, Finding, HierarchyScan, Node, hierarchy_of
from claimcurve.stats.monitoring.patterns import first_months
from claimcurve.stats.monitoring.renumbering import Renumbering, chains_of, find_renumberings
from claimcurve.stats.monitoring.scanning import Claimed, Scanner
from claimcurve.stats.monitoring.screening import Screen
from claimcurve.stats.monitoring.stakes import shortfall
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by

AXES = {BUILD: "production", CALENDAR: "calendar"}
_MOST_NAMED = 50


@dataclass(frozen=True)
class Cover:
    """The modes under one cover, which share a table."""

    product: Product
    whole: FailureModel
    model: FailureModel
    fleet: Fleet
    _of_rows: dict[str, Floats] = field(default_factory=dict)
    _group_factors: dict[tuple[int, ...], Floats] = field(default_factory=dict)  # thin modes all share one

    @classmethod
    def each_of(cls, product: Product, model: FailureModel) -> list["Cover"]:
        fleets = [part.fleet for part in product.contract.parts(product.whole) if len(part.fleet.claims.age)]
        return [cls(product, model, part, fleet) for part, fleet in zip(model.parts, fleets, strict=True)]

    def baseline(self, name: str, blamed: dict[str, list[Suspect]]) -> Floats:
        """A mode's usual claims in hand, by cell and at any scale, with the groups that are blamed allowed for."""
        model, cells = self.model, self.model.table.cells
        if not len(self._rows[name]):
            return np.zeros(len(cells.band))
        by_age = Mode(name, model, tuple(self._pieces[name])).by_age(is_smooth=True)
        baseline = by_age[model.frame.usage_class, cells.band] * cells.in_hand
        baseline *= self._by_groups(blamed.get(model.row_of[name]) or blamed.get(ALL, []))
        if model.usage_rate is None and len(model.table.usage_limits) > 1:
            own = self.claimed.take(self._rows[name])
            baseline *= _by_usage_limit(model, own.cell, own.weight, baseline)
        return baseline

    def summed(self, modes: Iterable[str]) -> Mode | None:
        sums = self.model.summed({name: ALL for name in modes if name in self.model.row_of})
        return sums[0] if sums and sums[0].pieces else None

    def cost_to_come(self, mode: Mode | None, cells: Flags | bool = True) -> Floats:
        """The forecast of its cost in these cells, with its lower and upper bound."""
        if not (self.model.has_costs and mode):
            return np.full(3, 0 if self.model.has_costs else np.nan)
        cost = cost_in(self.model, mode, cells)
        return np.array([cost.mean, *cost.bounds(self.confidence)])

    def cost_of_row(self, row: str) -> Floats:
        """The same of a whole row of the tables, which many groups may ask for."""
        if row not in self._of_rows:
            modes = (mode for mode, own in self.model.row_of.items() if row in (own, ALL))
            self._of_rows[row] = self.cost_to_come(self.summed(modes))
        return self._of_rows[row]

    @property
    def confidence(self) -> float:
        return self.product.settings.confidence

    @cached_property
    def screen(self) -> Screen:
        return Screen(Scanner(self.model.frame))

    @cached_property
    def claimed(self) -> Claimed:
        claims = self.fleet.claims
        cell = self.model.table.cells_of(claims.unit, claims.age)
        return Claimed(cell, claims.weight, claims.unit if self.fleet.identified else None)

    @cached_property
    def margins(self) -> Floats:
        return self.screen.margins(self.claimed, self.fleet.claims.mode, len(self.fleet.modes))

    @cached_property
    def renumberings(self) -> list[Renumbering]:
        return find_renumberings(self.fleet, self.screen, self.margins)

    @cached_property
    def tops(self) -> tuple[Node, ...]:
        """All modes together are scanned under the first cover only."""
        root = hierarchy_of(self.fleet, chains_of(self.renumberings, len(self.fleet.modes)))
        return root.children if root.level == PRODUCT and self.model is not self.whole else (root,)

    @property
    def series(self) -> int:
        """How many are tested, though the screen may spare one its scan."""
        claims = {name: self.claimed.weight[rows].sum() for name, rows in self._rows.items()}
        nodes = (node for top in self.tops for node in top.upward())
        return sum(sum(map(claims.__getitem__, node.modes)) >= MINIMUM.claims_for_a_scan for node in nodes)

    def alerts(
        self, blamed: dict[str, list[Suspect]], threshold: float, findings: Findings, caveats: list[str]
    ) -> Iterator[Alert]:
        """Each mode, however rare, and each level above it. What a group explains is not raised again."""
        scan = HierarchyScan(
            *(self.fleet, self.screen, self.claimed, self.margins),
            lambda name: self.baseline(name, blamed),
            self.whole.changes,
            threshold,
        )
        for each in scan.findings(self.tops):
            mode = self.summed(each.node.modes)
            short = shortfall(mode, each.fault) if mode else 1.0
            # The forecast's lower bound stands, since the fault may be as small as that has it.
            to_come = self.cost_to_come(mode, each.fault.cells) * [short, 1, short]
            yield self._alert(each, scan.rows_of(each.node), to_come)
            if short > ALERTS.left_out and each.fault.p_value <= threshold and each.fault.last < 0:
                findings.warn(
                    f"The forecast by part has only about {1 / short:.0%} of the claims that the fault of "
                    f"{each.node.name} will bring, since it shares them out among thin modes. Go by its cost_at_stake."
                )
            if each.fault.failed_fix and each.fault.p_value <= threshold:
                findings.warn(
                    f"The claims of {each.node.name} have stayed high since the change {each.fault.failed_fix!r}, "
                    "so its alert is still open."
                )
        for name in dict.fromkeys(scan.unconverged):
            caveats.append(f"The scan of {name} did not converge, so a bad month or a shift in it raises no alert.")
            findings.warn(caveats[-1])

    def _alert(self, found: Finding, rows: Ints, to_come: Floats) -> Alert:
        fault, months = found.fault, first_months(self.model.table, found.fault.factor)
        return Alert(
            found.node,
            f"{AXES[fault.factor]}_{'month' if fault.first == fault.last else 'shift'}",
            *(fault.units, fault.observed, fault.expected, fault.error, fault.p_value),
            cost_spent=float(self.fleet.claims.cost[rows] @ np.append(fault.cells, False)[self.claimed.cell[rows]]),
            cost_to_come=tuple(to_come),
            month=int(months[fault.first]),
            last_month=None if fault.last < 0 else int(max(months[fault.last + 1] - 1, months[fault.last])),
            axis=AXES[fault.factor],
        )

    @cached_property
    def _rows(self) -> dict[str, Ints]:
        return dict(zip(self.fleet.modes, self.fleet.mode_rows, strict=True))

    @cached_property
    def _pieces(self) -> dict[str, list[Piece]]:
        """Without their shares by cell, which a curve by age does not need, and which thousands would wait for."""
        pieces = defaultdict(list)
        for series in self.model.modes:
            for place, name in enumerate(series.members.names):
                pieces[name].append(Piece(series, np.array([place])))
        return pieces

    def _by_groups(self, blamed: list[Suspect]) -> Floats | float:
        """For each cell, how much more its cohort claims through the groups that are blamed."""
        if not blamed:
            return 1.0
        if (key := tuple(map(id, blamed))) not in self._group_factors:
            table = self.model.table
            cohorts, factors = table.cohorts, table.exposure.fleet.units.weight
            for each in blamed:
                factors = factors * np.where(each.factor.code == each.code, each.observed / max(each.expected, 0.5), 1)
            by_cohort = ratio(sum_by(cohorts.of_unit, factors, len(cohorts.units)), cohorts.units, 1.0)
            self._group_factors[key] = by_cohort[table.cells.cohort]
        return self._group_factors[key]


def hint_of_renumbering(covers: list[Cover]) -> str | None:
    pairs = [
        f"{cover.fleet.modes[each.old]} to {cover.fleet.modes[each.new]}, "
        + ("in units built from about " if each.factor == BUILD else "about ")
        + f"{np.datetime64(int(first_months(cover.model.table, each.factor)[each.level]), 'M').item():%B %Y}"
        for cover in covers
        for each in cover.renumberings
    ]
    if not pairs:
        return None
    named = "; ".join(pairs[:_MOST_NAMED]) + f"; and {len(pairs) - _MOST_NAMED:,} more" * (len(pairs) > _MOST_NAMED)
    return (
        f"One mode vanishes as another begins, as when a part is renumbered: {named}. The alerts take each pair as one "
        "part, but the curves and the forecast do not. To state it, upload a parts list with the old number under "
        "`part` and the new one under `replaced_by`."
    )


def _by_usage_limit(model: FailureModel, cell: Ints, weight: Floats, baseline: Floats) -> Floats:
    """With no usage rates, only the claims can tell how much more a longer usage limit lets in."""
    classes, size = model.frame.usage_class, len(model.table.usage_limits)
    claims = sum_by(np.append(classes, size)[cell], weight, size + 1)[:size]
    return ratio(claims + 0.5, sum_by(classes, baseline, size))[classes]
