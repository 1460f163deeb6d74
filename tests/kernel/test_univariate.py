import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special, stats

from pymc_mixedlingam.evidence.compiled import NUMPY_MODE
from pymc_mixedlingam.kernel.univariate import membership_sums, univariate_logp


def by_scipy(x, level, log_sd, weight, mean, variance):
    sd = np.exp(log_sd)[:, None]
    bells = stats.norm.logpdf(x[:, None], level[:, None] + sd * mean, sd * variance**0.5)
    return special.logsumexp(np.log(weight) + bells, 1)


@pytest.mark.parametrize("seed", range(3))
def test_density_and_gradient_match_scipy_even_for_outliers(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=21) * 10 ** rng.uniform(-1, 2, 21)
    values = [
        x,
        *rng.normal(size=(2, 21)),
        rng.dirichlet(np.ones(3)),
        rng.normal(size=3),
        rng.gamma(3, size=3),
    ]
    inputs = [pt.vector(shape=value.shape) for value in values]
    logp = univariate_logp(*inputs)
    outputs = [logp, *pt.grad(logp.sum(), inputs)]
    found, *gradients = pytensor.function(inputs, outputs, mode=NUMPY_MODE)(*values)
    np.testing.assert_allclose(found, by_scipy(*values), rtol=1e-10)
    steps = [1e-6 * rng.normal(size=value.shape) for value in values]
    up, down = (
        by_scipy(*(v + sign * s for v, s in zip(values, steps, strict=True))) for sign in (1, -1)
    )
    assert sum(map(np.dot, gradients, steps)) == pytest.approx((up - down).sum() / 2, rel=1e-5)


def test_the_e_step_matches_bayes_rule():
    rng = np.random.default_rng(0)
    x, weight = rng.standard_t(4, 301), rng.dirichlet(np.ones(4), 2)
    mean, variance = rng.normal(size=(2, 4)), rng.gamma(2, size=(2, 4))
    gap = x[:, None, None] - mean
    joint = weight * stats.norm.pdf(gap, 0, variance**0.5)
    share = joint / joint.sum(axis=-1, keepdims=True)
    fit, *sums = membership_sums(x, weight, mean, variance)
    np.testing.assert_allclose(fit, np.log(joint.sum(axis=-1)).sum(axis=0), rtol=1e-4)
    np.testing.assert_allclose(sums, [(share * gap**k).sum(axis=0) for k in range(3)], atol=0.02)
