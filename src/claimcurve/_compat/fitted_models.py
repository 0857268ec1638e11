"""Reads the `fitted_models` of release 0.2, whose curves held only the error of each sum from age 0."""

from typing import Any

import numpy as np

from claimcurve.stats.failure.unit_curve import SHAPE_KNOTS
from claimcurve.stats.numerics.arrays import ratio


def upgraded(model: dict[str, Any]) -> dict[str, Any]:
    return model | {"curves": [_with_errors(curve) if "bend" in curve else curve for curve in model.get("curves", ())]}


def _with_errors(curve: dict[str, Any]) -> dict[str, Any]:
    """One error for the claims and one for the cost, which move those sums as they moved then."""
    ages = np.log(np.maximum(np.array(curve["limits"][1:]) / curve["oldest"], 1e-300))
    claims = np.diff(np.exp(np.interp(ages, np.log(SHAPE_KNOTS), curve["log_shape"])), prepend=0) * curve["factor"]
    own, shared = np.array(curve["own_errors"]), np.array(curve["shared_errors"])
    errors = [
        {
            "by_band": [ratio(np.diff(np.cumsum(claims) * own[row], prepend=0), claims).tolist()],
            "so_far": [own[row].tolist()],
            "shared": float(shared[row, -1]),
        }
        for row in (0, 2)
    ]
    of_cost = np.sqrt(np.maximum(own[1] ** 2 - own[0] ** 2, 0))
    return curve | {"errors": errors, "cost_errors": [of_cost.tolist()], "extrapolation_sd": curve["bend"]}
