from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import pymc_mixedlingam as ml

EVEN = (np.arange(200_000) + 0.5) / 200_000


def table(slope, rows=2000):
    z, own, noise = np.random.default_rng(0).normal(size=(3, rows))
    return pd.DataFrame({"x": z + own, "y": slope * (z + own) + noise, "z": z})


def over_the_prior(prior, log_likelihood):
    return special.logsumexp(log_likelihood(prior.ppf(EVEN)), b=1 / len(EVEN)) - log_likelihood(0)


@pytest.mark.parametrize("slope", [0, 0.1])
@pytest.mark.parametrize(
    ("prior", "truth"),
    [
        (None, None),
        (pm.HalfNormal.dist(2), stats.halfnorm(0, 2)),
        (pm.Beta.dist(0.5, 0.5), stats.beta(0.5, 0.5)),
        (pm.Uniform.dist(0.05, 0.3), stats.uniform(0.05, 0.25)),
    ],
)
def test_it_is_the_mean_likelihood_ratio_over_the_prior(slope, prior, truth, tmp_path):
    effect = ml.estimate_effect(table(slope), "x", "y", prior=prior, shape=False)
    estimate = stats.t(effect.slopes.freedom, effect.slopes.values[0], effect.slopes.errors[0])
    expected = over_the_prior(truth or stats.t(3, 0, effect.unit), estimate.logpdf)
    assert effect.log_bayes_factor == pytest.approx(expected, abs=0.005)
    effect.save(tmp_path / "effect.nc")
    assert ml.load(tmp_path / "effect.nc").to_dict()["log_bayes_factor"] == effect.log_bayes_factor


def test_a_strong_instrument_gives_anderson_and_rubins_odds():
    x, y, z = (rows := table(0.1)).apply(lambda column: column - column.mean()).to_numpy().T
    effect = ml.estimate_effect(rows, "x", "y", instruments=["z"], shape=False)

    def log_likelihood(b):
        """Of the instrument's slope on y - b x, whose error comes from the rows' own residuals."""
        left = np.array([own - z * (z @ own) / (z @ z) for own in (y, x)]) * z
        (yy, xy), (_, xx) = left @ left.T
        return -((z @ y - b * (z @ x)) ** 2) / (yy - 2 * b * xy + b**2 * xx) / 2

    expected = over_the_prior(stats.t(3, 0, effect.unit), log_likelihood)
    assert expected > 1 and effect.log_bayes_factor == pytest.approx(expected, abs=0.15)


def test_a_hidden_cause_that_could_erase_the_slope_leaves_no_evidence():
    estimate = partial(ml.estimate_effect, table(0.2), "x", "y", shape=False)
    plain = estimate()
    weak, strong = (estimate(hidden=factor * plain.robustness) for factor in (0.3, 2))
    assert plain.log_bayes_factor > weak.log_bayes_factor > 10 and strong.log_bayes_factor < 0


def test_a_vague_prior_is_no_conflict():
    wages = ml.load_example("wages")
    for scale in (2, 1e4):
        options = {"instruments": ["siblings"], "hidden": 0.1, "prior": pm.HalfNormal.dist(scale)}
        effect = ml.estimate_effect(wages, "schooling", "log_wage", shape=False, **options)
        assert not any(effect.estimates["caution"])
