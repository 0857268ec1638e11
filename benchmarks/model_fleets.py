"""Simulated products for the model benchmarks, and their true figures."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import quad

from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun, Rows
from claimcurve.schema import models
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, ProductTruth
from claimcurve.stats.fleet import Fleet

# Half of the units reach the usage limit first. The modes are named after what drives them.
STANDARD = ProductTruth(
    modes=(
        ModeTruth("age", shape=1.5, scale=4000, usage_weight=0.0, mean_cost=100),
        ModeTruth("usage", shape=2.0, scale=2500, usage_weight=1.0, mean_cost=300),
        ModeTruth("both", shape=1.8, scale=3000, usage_weight=0.5, mean_cost=200),
    ),
    usage_limit=55.0 * 1096,
)
LONGER = 1.5


def with_more_modes(truth: ProductTruth, count: int, claims_per_unit: float) -> ProductTruth:
    """`count` modes of varied shapes and weights, the k-th with about 1/k of the claims of the first."""
    random = np.random.default_rng(0)
    shares = 1 / np.arange(1, count + 1)
    claims = claims_per_unit * shares / shares.sum()
    modes = zip(claims, random.uniform(0.7, 2.5, count), random.choice([0, 0.5, 1], count), strict=True)
    return replace(
        truth,
        modes=tuple(
            ModeTruth(f"mode {k}", shape, truth.age_limit * each ** (-1 / shape), weight)
            for k, (each, shape, weight) in enumerate(modes)
        ),
    )


def true_cost(truth: ProductTruth, mode: ModeTruth, stretch: float = 1.0) -> float:
    """Per unit sold, with both limits stretched; by a quadrature that shares nothing with the product's."""
    age_limit, usage_limit = stretch * truth.age_limit + 0.5, stretch * truth.usage_limit

    def at_score(score: float) -> float:
        relative = math.exp(truth.rate_sigma * score)
        cover = min(age_limit, usage_limit / (truth.median_rate * relative))
        speed = 1 - mode.usage_weight + mode.usage_weight * relative
        return (cover * speed / mode.scale) ** mode.shape * math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)

    return mode.mean_cost * quad(at_score, -9, 9, limit=200)[0]


def fit_all(truth: ProductTruth, fleet: Fleet) -> Rows:
    """Every fit, and the prices of the current warranty and of a longer one."""

    def limits(stretch: float) -> dict[str, Any]:
        usage_limit = stretch * truth.usage_limit if math.isfinite(truth.usage_limit) else None
        return {"age_limit": stretch * truth.age_limit, "usage_limit": usage_limit}

    settings = ProductSettings.model_validate({"warranty": limits(1) | {"alternatives": [limits(LONGER)]}})
    return ProductRun.of(
        Product(truth.name, fleet, settings, "days"), [table.name for table in models.TABLES]
    ).run_all()
