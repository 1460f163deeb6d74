import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import optimize, stats

from pymc_mixedlingam.kernel.curves import curves_logp, draw_coefficients, draw_estimates

ANGLES = np.linspace(0, np.pi, 4001)


def made_up(seed):
    """Return a residual, sources of which the last is absent, a table, and the exact basis."""
    rng = np.random.default_rng(seed)
    phase, height = rng.normal(size=(2, 2, 7))
    sources = np.column_stack([rng.normal(size=(3, 2)), [0.5, 3.0, 0.0]])

    def curves(angles):
        return height * np.cos(2 * angles[:, None, None] + phase)

    basis = curves(np.arctan2(sources[:, 1], sources[:, 0])) * sources[:, 2, None, None]
    return rng.normal(size=7), sources, curves(ANGLES), basis.reshape(-1, 7)


@pytest.mark.parametrize("seed", range(4))
def test_the_density_is_normal_and_its_gradient_matches_differences(seed):
    residual, sources, table, basis = made_up(seed)
    inputs = pt.dvector(), pt.dmatrix()
    logp = curves_logp(*inputs, table)[0]
    function = pytensor.function(inputs, [logp, *pt.grad(logp, inputs)], mode="FAST_COMPILE")
    value, by_residual, by_source = function(residual, sources)
    covariance = np.eye(7) + basis.T @ basis
    assert value == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(residual), 1e-5)
    np.testing.assert_allclose(by_residual, -np.linalg.solve(covariance, residual), atol=1e-4)
    differences = optimize.approx_fprime(
        sources.ravel(), lambda flat: function(residual, flat.reshape(3, 3))[0]
    )
    np.testing.assert_allclose(by_source.ravel(), differences, atol=1e-4)


def test_draws_follow_the_prior_and_the_posterior():
    (residual, sources, table, basis), count = made_up(0), 20_000
    rng, many = np.random.default_rng(0), np.tile(sources, (count, 1, 1))

    def assert_normal(draws, mean, covariance):
        white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
        np.testing.assert_allclose(white.mean(axis=1), 0, atol=4 / count**0.5)
        np.testing.assert_allclose(np.cov(white), np.eye(len(white)), atol=6 / count**0.5)

    assert_normal(draw_estimates(rng, many, table), 0, np.eye(7) + basis.T @ basis)
    noise = rng.normal(size=(count, 6))
    drawn = draw_coefficients(np.tile(residual, (count, 1)), many, table, noise)
    covariance = np.linalg.inv(np.eye(6) + basis @ basis.T)
    assert_normal(drawn, covariance @ basis @ residual, covariance)
