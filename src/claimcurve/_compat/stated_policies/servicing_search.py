"""The best window for the one replacement."""

from collections.abc import Sequence

from claimcurve._compat.stated_policies.servicing import Prorated, Servicing
from claimcurve.policies.servicing import Corner, RepairOrReplace
from claimcurve.policies.servicing_search import BestWindows, search_windows
from claimcurve.policies.unit.closed_form import ClosedFormUnit, Formula
from claimcurve.stats.contract import Contract, Limits


def best_windows(servicing: Servicing, stated: Sequence[Corner] = ()) -> BestWindows:
    price = servicing.repair_cost
    prorated, cost = (price, 0.0) if isinstance(price, Prorated) else (None, price)
    modes = tuple(Formula(str(place), each.cumulative, cost) for place, each in enumerate(servicing.intensities))
    unit = ClosedFormUnit(modes=modes, contract=Contract(Limits(*servicing.warranty)), usage_rate=servicing.usage_rate)
    problem = RepairOrReplace(unit.even_users, servicing.replace_cost, prorated)
    return search_windows(problem, lambda window: servicing.with_window(window).cost, stated)
