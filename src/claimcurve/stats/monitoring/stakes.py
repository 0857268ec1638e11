"""How much of a fault the forecast holds."""

import numpy as np

from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.failure.failure_model import Mode
from claimcurve.stats.monitoring.scanning import Fault
from claimcurve.stats.numerics.arrays import ratio, sum_by


def shortfall(mode: Mode, fault: Fault) -> float:
    """The claims to come in the fault's cells at its full ratio, over the forecast's; 1 where that has it already.

    A fault of a few parts in a pool is shrunk toward the others. The model still has the right claims at each age, so
    those are divided anew between the fault's cells and the rest.
    """
    model, rates = mode.model, mode.rates
    cells, bands = model.table.cells, model.table.shape[0]
    fitted, ahead = rates * cells.in_hand, model.to_come * fault.cells
    if fitted @ fault.cells >= ALERTS.held * fault.observed:
        return 1.0
    stratum, size = model.frame.usage_class * bands + cells.band, len(model.table.usage_limits) * bands
    exposure = sum_by(stratum, cells.in_hand * np.where(fault.cells, 1, 1 / fault.ratio), size)
    faulty = np.where(exposure[stratum] > 0, ratio(sum_by(stratum, fitted, size), exposure)[stratum], rates)
    return max(float(ratio(faulty @ ahead, rates @ ahead, 1.0)), 1.0)
