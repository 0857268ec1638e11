"""Scans parts, then subsystems, systems and the product, and leaves each fault at the lowest level that explains it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.failure.terms import Change
from claimcurve.stats.fleet import Fleet, Listing
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.scanning import Claimed, Fault
from claimcurve.stats.monitoring.screening import Screen
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError

MODE, SUBSYSTEM, SYSTEM, PRODUCT = "mode", "subsystem", "system", "product"


@dataclass(frozen=True)
class Node:
    """A mode with any earlier numbers, or two or more nodes together."""

    level: str
    name: str
    listing: Listing
    modes: tuple[str, ...]
    children: tuple["Node", ...] = ()

    def upward(self) -> Iterator["Node"]:
        """All under it, each after its children, and then itself."""
        for child in self.children:
            yield from child.upward()
        yield self


def hierarchy_of(fleet: Fleet, chains: Sequence[tuple[int, ...]] | None = None) -> Node:
    """A level that would hold just one node is left out. `chains` are the modes that are one part, the latest last."""
    nodes = []
    for chain in chains or [(place,) for place in range(len(fleet.modes))]:
        names = tuple(fleet.modes[place] for place in chain)
        listing = next((fleet.listed[name] for name in reversed(names) if name in fleet.listed), Listing())
        nodes.append(Node(MODE, names[-1], listing, names))
    for level in (SUBSYSTEM, SYSTEM, PRODUCT):
        families: dict[tuple[str | None, Listing], list[Node]] = defaultdict(list)
        alone: list[Node] = []
        for node in nodes:
            own = node.listing
            name = {SUBSYSTEM: own.subsystem, SYSTEM: own.system, PRODUCT: ALL}[level]
            above = {SUBSYSTEM: own, SYSTEM: Listing(system=own.system), PRODUCT: Listing()}[level]
            (families[name, above] if name else alone).append(node)
        nodes = alone + [
            Node(level, name or "", above, tuple(mode for each in own for mode in each.modes), tuple(own))
            if len(own) > 1
            else own[0]
            for (name, above), own in families.items()
        ]
    return nodes[0]


@dataclass(frozen=True, eq=False)
class Finding:
    node: Node
    fault: Fault
    claims: Floats  # in hand, by cell
    usual: Floats  # its node's, without any fault
    excess: Floats  # what it adds to those

    def lies_in(self, fault: Fault) -> bool:
        return bool(self.claims @ fault.cells > self.claims.sum() / 2)


@dataclass(frozen=True)
class _Scanned:
    node: Node
    usual: Floats  # each cell's fitted claims, without the faults
    findings: list[Finding]  # its own, and those under it


@dataclass(frozen=True)
class HierarchyScan:
    fleet: Fleet
    screen: Screen
    claimed: Claimed
    margins: Floats  # of the fleet's modes
    baseline: Callable[[str], Floats]  # a mode's usual claims by cell, at any scale
    changes: Sequence[Change]
    threshold: float  # of an alert; what is to be watched is found too
    unconverged: list[str] = field(default_factory=list)

    def findings(self, tops: Sequence[Node]) -> list[Finding]:
        leaves = [node for top in tops for node in top.upward() if not node.children]
        margins = np.array([self.margins[self.places_of(leaf)].sum(axis=0) for leaf in leaves])
        expected = np.zeros_like(margins)
        for row in np.flatnonzero(self.screen.by_age(margins).sum(axis=1) >= MINIMUM.claims_for_a_scan):
            expected[row] = self._margins_of(self._baseline_of(leaves[row]))
        possible = self.screen.may_have_faults(margins, expected, self._watch)
        suspects = {leaf.name for leaf, so in zip(leaves, possible, strict=True) if so}
        return [each for top in tops for each in self._scanned(top, suspects).findings]

    def places_of(self, node: Node) -> list[int]:
        return [self._places[name] for name in node.modes]

    def rows_of(self, node: Node) -> Ints:
        """Among the fleet's claims."""
        return np.concatenate([self.fleet.mode_rows[place] for place in self.places_of(node)])

    def _scanned(self, node: Node, suspects: set[str]) -> _Scanned:
        if not node.children:
            baseline = self._baseline_of(node)
            return self._scan(node, baseline) if node.name in suspects else _Scanned(node, baseline, [])
        usual, faulty = np.zeros(len(self.screen.scanner.frame.exposure)), []
        for child in node.children:
            usual += (scanned := self._scanned(child, suspects)).usual
            faulty += [scanned] * bool(scanned.findings)
        below = [each for child in faulty for each in child.findings]
        margins = self.margins[self.places_of(node)].sum(axis=0, keepdims=True)
        if not (below or self.screen.may_have_faults(margins, self._margins_of(usual)[None], self._watch)[0]):
            return _Scanned(node, usual, [])

        own = self._scan(node, usual)
        wide = [each.fault for each in own.findings if each.fault.p_value <= self.threshold]
        faulty = [self._confirmed(child, wide, own, usual, below) for child in faulty]
        below = [each for child in faulty for each in child.findings]
        alerts = [each for each in below if each.fault.p_value <= self.threshold]
        shared: list[Finding] = []
        # Twice over, since an alert that is shared no longer excuses its own claims when another is judged.
        for holder, alert in [(child, each) for child in faulty for each in child.findings if each in alerts] * 2:
            others = [each for each in alerts if each not in shared]
            if alert in others and any(self._is_shared(alert, fault, holder, own, usual, others) for fault in wide):
                shared.append(alert)
        if kept := [each for each in alerts if each not in shared]:
            own = self._scan(node, usual, kept)
        # A lower finding gives way where it is a part of one that is found here, unless it stands out by itself.
        stays = [
            each
            for each in below
            if each in kept or not any(self._gives_way(each, found, each in shared) for found in own.findings)
        ]
        echoes = [each for each in own.findings if any(low.lies_in(each.fault) for low in stays if low not in kept)]
        found = [each for each in own.findings if each.fault.p_value <= self.threshold or each not in echoes]
        return _Scanned(node, own.usual, stays + found)

    def _confirmed(
        self, child: _Scanned, wide: list[Fault], whole: _Scanned, usual: Floats, below: list[Finding]
    ) -> _Scanned:
        """What was only to be watched is an alert, where it is all that there is to one a level higher."""

        def confirmed(low: Finding) -> Finding:
            for fault in wide if low.fault.p_value > self.threshold else ():
                is_alone = [each for each in below if each.lies_in(fault)] == [low]
                others = self._siblings(fault, child, whole, usual, []) if is_alone else None
                if others and others.p_value > ALERTS.quiet_p:
                    return replace(low, fault=replace(low.fault, p_value=fault.p_value))
            return low

        return replace(child, findings=[*map(confirmed, child.findings)])

    def _gives_way(self, low: Finding, high: Finding, is_shared: bool) -> bool:
        return low.lies_in(high.fault) and high.fault.p_value <= (self.threshold if is_shared else low.fault.p_value)

    def _is_shared(
        self, alert: Finding, wide: Fault, child: _Scanned, whole: _Scanned, usual: Floats, alerts: list[Finding]
    ) -> bool:
        """Whether the child's siblings are high in those months too, and by enough to account for its alert."""
        others = self._siblings(wide, child, whole, usual, alerts) if alert.lies_in(wide) else None
        if others is None or others.p_value > ALERTS.spread_p:
            return False
        raised = alert.usual * others.ratio**wide.cells
        alone = self._measure(self.rows_of(alert.node), raised, alert.node, alert.fault)
        return alone is not None and alone.p_value > self._watch

    def _siblings(
        self, wide: Fault, child: _Scanned, whole: _Scanned, usual: Floats, alerts: list[Finding]
    ) -> Fault | None:
        """What all but one child show in a fault's months, with their alerts in other months allowed for."""
        apart = [
            each.excess
            for each in alerts
            if each not in child.findings
            and usual @ (each.fault.cells & wide.cells) < ALERTS.same_months * (usual @ (each.fault.cells | wide.cells))
        ]
        is_sibling = np.zeros(len(self.fleet.modes), dtype=bool)
        is_sibling[self.places_of(whole.node)], is_sibling[self.places_of(child.node)] = True, False
        rows = np.flatnonzero(is_sibling[self.fleet.claims.mode])
        return self._measure(rows, sum(apart, np.maximum(usual - child.usual, 1e-9 * usual)), whole.node, wide)

    def _measure(self, rows: Ints, baseline: Floats, node: Node, like: Fault) -> Fault | None:
        try:
            return self.screen.scanner.measure(self.claimed.take(rows), baseline, self._changes(node), like)
        except NotConvergedError:
            return None

    def _scan(self, node: Node, usual: Floats, known: Sequence[Finding] = ()) -> _Scanned:
        baseline, changes = sum((each.excess for each in known), usual), self._changes(node)
        claims = self._claims[self.places_of(node)]
        fixes = [
            change
            for change in changes
            if not node.children or 2 * claims @ [change.concerns(name) for name in node.modes] > claims.sum()
        ]
        claimed = self.claimed.take(self.rows_of(node))
        try:
            faults, fitted = self.screen.scanner.scan(claimed, baseline, changes, self._watch, fixes)
        except NotConvergedError:
            self.unconverged.append(node.name)
            return _Scanned(node, usual, [])
        logs = [np.log(max(fault.ratio, 1)) * fault.cells for fault in faults]
        together = sum(logs, np.zeros(len(fitted)))
        each_log = ratio(-fitted * np.expm1(-together), together)
        counts = sum_by(claimed.cell, claimed.weight, len(fitted) + 1)[:-1]
        usual = fitted * np.exp(-together) * ratio(usual, baseline)
        pairs = zip(faults, logs, strict=True)
        return _Scanned(node, usual, [Finding(node, f, counts * f.cells, usual, each_log * log) for f, log in pairs])

    def _changes(self, node: Node) -> list[Change]:
        names = node.modes if node.children else (node.name,)
        return [change for change in self.changes if any(map(change.concerns, names))]

    def _baseline_of(self, leaf: Node) -> Floats:
        shapes = ((self.baseline(name), self._claims[self._places[name]]) for name in leaf.modes)
        return np.asarray(sum(shape * (claims / max(shape.sum(), 1e-300)) for shape, claims in shapes))

    def _margins_of(self, cells: Floats) -> Floats:
        frame = self.screen.scanner.frame
        return frame.design.margins(cells[frame.rows])

    @property
    def _watch(self) -> float:
        return ALERTS.watch * self.threshold

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.fleet.modes)}

    @cached_property
    def _claims(self) -> Floats:
        return self.screen.by_age(self.margins).sum(axis=1)
