"""The allowance for hidden causes that a model cannot see."""

from dataclasses import astuple

import numpy as np
import pymc as pm
import pytest
from scipy import optimize, special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.evidence.compiled import CompiledModel
from pymc_mixedlingam.families.unseen import Unseen, with_coordinates

FAST = {"compile_kwargs": {"mode": "FAST_COMPILE"}}


def bias_cdf(bias, probability=1.0):
    """|r| is a uniform times the root of two more, which has the density 4 (1 - r + r log r)."""
    r = abs(bias) / np.hypot(1, bias)
    inside = 4 * r - 3 * r**2 + 2 * special.xlogy(r**2, r)
    return 0.5 + np.sign(bias) * (1 - probability + probability * inside) / 2


def slope_and_unit(rows):
    x, y = np.asarray(rows).T
    slope = np.polyfit(x, y, 1)[0]
    return slope, np.std(y - slope * x) / x.std()


@pytest.mark.parametrize("probability", [1.0, 0.3])
def test_the_bias_has_its_closed_form(probability):
    z = with_coordinates(np.empty((40_000, 0)), np.random.default_rng(0))
    bias, at = Unseen(probability, 2.0).bias(z), np.array([-3, -1, -0.2, 0.01, 0.5, 2])
    found = (bias[:, None] <= at).mean(axis=0)
    np.testing.assert_allclose(found, bias_cdf(at / 2, probability), atol=4 * 0.5 / 200)


def test_a_curves_b_is_its_plain_slope_less_that_bias(curved_result, bent):
    slope, unit = slope_and_unit(bent)
    margin = unit * optimize.brentq(lambda bias: bias_cdf(bias) - 0.945, 0, 5)
    drawn = curved_result.posterior("M1").posterior
    # An outer quantile of 1,000 draws has an error of 6% of this margin.
    for b in (curved_result.coefficients["M1"], curved_result._interval(drawn["b21"].values)):
        assert astuple(b) == pytest.approx(slope + margin * np.array([0, -1, 1]), abs=0.2 * margin)
    np.testing.assert_allclose(drawn["b21"] + drawn["unseen_bias"], drawn["regression_slope"])
    plain = curved_result.to_dict()["regression_slopes"]["M1"]
    robust = ml.estimate_effect(bent, "dose", "response", shape=False)
    assert plain["median"] == pytest.approx(slope)
    assert plain["high"] - slope == pytest.approx(robust.sampling_margin, rel=0.05)


def test_ruling_hidden_causes_out_narrows_b_and_leaves_the_evidence(curved_result, bent):
    plain = ml.fit(bent, effects="none", random_seed=1)
    assert plain.log_evidence == pytest.approx(curved_result.log_evidence, abs=3 * plain.mcse)
    b = plain.coefficients["M1"]
    assert b.high - b.low < 0.3 * slope_and_unit(bent)[1]
    assert {v.name for v in plain.build_model().observed_RVs} == {"x1", "x2"}


def test_a_curve_behind_a_hidden_cause_holds_the_true_slope():
    hidden, own, noise = np.random.default_rng(0).normal(size=(3, 1000))
    x = 0.6 * hidden + own
    result = ml.fit(x, 2 * np.tanh(x) + 0.6 * hidden + 0.3 * noise, random_seed=1)
    truth, b = np.polyfit(x, 2 * np.tanh(x), 1)[0], result.coefficients["M1"]
    assert result.model != "line"
    assert b.low < truth < b.high and truth < result.regression_slopes["M1"].low


def test_a_line_needs_it_as_far_as_it_has_not_beaten_its_rivals(linear_result):
    few, many = np.exp(linear_result.sources.few), np.exp(linear_result.sources.many)
    rivals = few[1].sum() + many
    stated = linear_result.to_dict()["unseen_probability"]["M1"]
    assert stated == pytest.approx(rivals / (rivals + few[0, :2].sum()))
    problem, points = problem_of(linear_result, "M1"), linear_result.points["M1"]
    assert np.mean(problem.bias(points) != 0) == pytest.approx(stated, abs=0.002)
    built = CompiledModel(linear_result.build_model("M1")).evaluate(["b21"], points)["b21"]
    np.testing.assert_allclose(built, linear_result.summaries["M1"]["b"], rtol=1e-6)


def test_setting_a_curves_cause_moves_the_effect_by_b(curved_result, bent):
    draws = curved_result.posterior("M1").isel(chain=[0], draw=slice(0, 500, 25))
    model, dose = curved_result.build_model("M1"), bent["dose"].to_numpy()
    options = {"var_names": ["x2"], "random_seed": 1, **FAST}
    found = pm.sample_posterior_predictive(draws, pm.do(model, {"x1": dose}), **options)
    slopes = np.polyfit(dose, found.posterior_predictive["x2"].values[0].T, 1)[0]
    b = draws.posterior["b21"].values[0]
    assert b.std() > 0.3 > 3 * np.std(slopes - b)  # the noise leaves a slope an error of 0.07


@pytest.mark.slow
def test_a_prior_on_b_is_combined_with_it(bent):
    slope, unit = slope_and_unit(bent)
    prior = stats.norm(slope - 0.6 * unit, 0.25 * unit)
    result = ml.fit(bent, b21=pm.Normal.dist(*prior.args), random_seed=1)
    # The plain slope's own error is a twentieth of the unit.
    b = np.linspace(slope - 3 * unit, slope + unit, 4001)
    plain = stats.norm(slope, 0.05 * unit).ppf(np.linspace(0.01, 0.99, 50))
    likelihood = -np.gradient(bias_cdf((plain[:, None] - b) / unit).mean(axis=0))
    weights, levels = prior.pdf(b) * likelihood, [0.5, 0.055, 0.945]
    expected = np.quantile(b, levels, weights=weights, method="inverted_cdf")
    drawn = result.posterior("M1", draws=250, log_likelihood=False).posterior["b21"].values
    for found in (result.coefficients["M1"], result._interval(drawn)):
        assert astuple(found) == pytest.approx(expected, abs=0.1 * np.ptp(expected))
