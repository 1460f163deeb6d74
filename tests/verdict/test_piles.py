"""An effect that is piled up or lumpy must not pass for the cause."""

import numpy as np
import pytest
from scipy import special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.families.curved import piles
from pymc_mixedlingam.families.scales import normal_scores


def piled(kind, rows, seed):
    rng = np.random.default_rng(seed)
    x, noise = rng.gamma(6, size=rows), rng.normal(size=rows)
    stays = rng.random(rows) < special.expit(0.5 * (5 - x))
    effects = {
        "near zero": np.where(stays, 0.5 * noise, np.exp(0.25 * x + noise)),
        "in the middle": np.where(stays, 6 + 0.2 * noise, x + 2 * noise),
        "three lumps": 3 * np.digitize(x + 1.5 * rng.logistic(size=rows), [4, 7]) + 0.5 * noise,
    }
    return x, effects[kind]


@pytest.mark.parametrize(
    ("kind", "rows"),
    [("near zero", 4000), ("near zero", 600), ("in the middle", 600), ("three lumps", 600)],
)
@pytest.mark.parametrize("seed", [100, 101])
def test_a_piled_effect_is_not_named_or_much_favoured(kind, rows, seed):
    result = ml.fit(*piled(kind, rows, seed), tolerance=1, random_seed=1)
    assert result.cause != "x2" and result.calibrated_probability > 0.3
    assert "'x2' comes in piles or lumps" in " ".join(str(result).split())


def test_a_lumpy_cause_that_also_acts_within_its_lumps_is_named():
    rng = np.random.default_rng(100)
    x = rng.normal(3 * rng.integers(2, size=600), 0.6)
    assert ml.fit(x, x + rng.laplace(size=600), random_seed=1).cause == "x1"


@pytest.mark.parametrize("seed", range(100, 105))
@pytest.mark.slow
def test_a_skewed_cause_is_not_taken_for_a_pile(seed):
    rng = np.random.default_rng(seed)
    x = rng.exponential(size=300)
    result = ml.fit(x, 0.8 * x + rng.laplace(0, 0.5, 300), tolerance=1, random_seed=1)
    assert "piles" not in [check.name for check in result.checks if not check.passed]


def test_the_fit_reaches_the_likelihood_of_the_true_parameters():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    share = special.expit(-0.5 - normal_scores(x))
    y = np.where(rng.random(2000) < share, rng.normal(-1, 0.2, 2000), rng.normal(0.6 * x + 1, 0.7))
    density = share * stats.norm.pdf(y, -1, 0.2) + (1 - share) * stats.norm.pdf(y, 0.6 * x + 1, 0.7)
    gain = piles._fit(x, y, 2) - np.log(density * np.sqrt(2 * np.pi)).sum()
    assert 0 < gain < stats.chi2.ppf(0.999, 7) / 2  # Wilks, with seven parameters


def test_a_large_bend_that_the_reverse_direction_lacks_is_not_put_down_to_hidden_causes():
    rng = np.random.default_rng(0)
    years = 45 * rng.beta(1.3, 1.8, 6000)
    wage = 0.08 * years - 0.0015 * years**2 + rng.normal(0, 0.3, 6000)
    result = ml.fit(wage, years, tolerance=1, random_seed=1)
    assert result.model != "line" and result.leaning == "M2"
    assert result.sources is None and np.isnan(result.readings.loc["line", "mcse"])  # never tried
