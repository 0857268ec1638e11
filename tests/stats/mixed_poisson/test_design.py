"""The information and the posterior against the formulas on a full design matrix."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from claimcurve.stats.mixed_poisson.design import Design, Likelihood


@pytest.mark.parametrize("sizes", [(4,), (4, 3), (4, 3, 5)])
@pytest.mark.parametrize("are_independent", [True, False])
def test_the_posterior_is_that_of_a_normal_model(sizes, are_independent):
    random = np.random.default_rng(0)
    design, fitted = Design(tuple(random.integers(0, size, 80) for size in sizes), sizes), random.random(80)
    matrix = np.hstack([np.eye(size)[level] for size, level in zip(sizes, design.levels, strict=True)])
    information, score = (matrix.T * fitted) @ matrix, random.normal(size=sum(sizes))
    assert design.information(fitted) == pytest.approx(information)

    roots = [random.normal(size=(size, size)) for size in (sizes if are_independent else [sum(sizes)])]
    prior = block_diag(*(root @ root.T + np.eye(len(root)) for root in roots))
    covariance = np.linalg.inv(np.linalg.inv(prior) + information)
    found = Likelihood(design, score, information, score).posterior(prior)
    assert found.covariance == pytest.approx(covariance)
    assert found.mean == pytest.approx(covariance @ score)
    log_ratio = np.log(np.linalg.det(covariance) / np.linalg.det(prior))
    assert found.evidence == pytest.approx((score @ covariance @ score + log_ratio) / 2)
