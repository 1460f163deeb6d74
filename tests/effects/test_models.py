import numpy as np
import pymc as pm
import pytest
from scipy import linalg, special, stats

from pymc_mixedlingam.effects import models, posteriors
from pymc_mixedlingam.effects.estimate import Estimate
from pymc_mixedlingam.effects.instruments import ReducedForm

LEVELS = np.array([0.055, 0.5, 0.945])


def form(first, second, covariance, freedom=1e6):
    slopes = Estimate(np.append(first, second), np.asarray(covariance, float), freedom)
    return ReducedForm(tuple("abc"[: len(first)]), slopes, 0, (0, 0), (0, 1), 1)


def test_a_normal_prior_gives_the_conjugate_posterior_and_evidence():
    slopes = Estimate(np.array([3.0]), np.array([[0.25]]), 1e7)
    found = posteriors.slope_posterior(slopes, 0, pm.Normal.dist(1, 0.5))
    assert stats.norm(2, 0.125**0.5).cdf(found.quantile(LEVELS)) == pytest.approx(LEVELS, abs=1e-3)
    assert found.log_evidence == pytest.approx(stats.norm(1, 0.5**0.5).logpdf(3), abs=1e-3)


@pytest.mark.parametrize("low", [0, 40])
def test_a_bounded_prior_truncates(low):
    slopes = Estimate(np.array([-1.0]), np.array([[4.0]]), 1e8)
    found = posteriors.slope_posterior(slopes, 0, pm.Uniform.dist(low, low + 1))
    truth = stats.truncnorm((low + 1) / 2, (low + 2) / 2, -1, 2)
    assert found.quantile(LEVELS) == pytest.approx(truth.ppf(LEVELS), abs=2e-3)
    assert found.quantile(1e-9) >= low


def test_the_instrument_likelihood_is_a_mixture_of_multivariate_t():
    rng = np.random.default_rng(0)
    covariance, (first, second) = np.cov(rng.normal(size=(4, 9))), rng.normal(0, 3, (2, 2))
    model = models.instrument_model(form(first, second, covariance, 12), pm.Normal.dist())
    b, scale = 0.7, covariance * 12 / 11
    loading = np.kron([[1], [b]], np.eye(2))
    signal = loading @ linalg.inv(loading.T @ linalg.inv(scale) @ loading) @ loading.T
    ratios = np.expm1(np.arange(0.125, 40, 0.25))
    terms = [
        stats.multivariate_t(shape=scale + g * signal, df=11).logpdf(np.append(first, second))
        for g in ratios[ratios < 1e8]  # the others add under one part in a million
    ]
    expected = special.logsumexp(terms) - np.log(len(ratios))
    assert model.potentiallogp.eval({model.value_vars[0]: b}, mode="FAST_COMPILE") == pytest.approx(
        expected, abs=1e-4
    )


def test_an_instrument_that_moves_nothing_leaves_the_prior_however_strong_the_confounding():
    idle = form([0.0], [0.0], [[1, 0.99], [0.99, 1]])
    found = posteriors.instrument_posterior(idle, models.default_prior(1))
    assert found.quantile(LEVELS) == pytest.approx(stats.t(3).ppf(LEVELS), abs=0.01)
    assert posteriors.log_odds_of_an_effect(idle) == pytest.approx(0, abs=0.01)
