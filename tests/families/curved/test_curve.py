import numpy as np
import pytest
import xarray as xr

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.evidence.smc.runs import Runs
from pymc_mixedlingam.families.problem import curve_points


def failed(result):
    return [check.name for check in result.checks if not check.passed]


def test_a_curve_with_uneven_noise_is_named_and_recovered(curved_result, bent):
    assert curved_result.cause == "dose"
    assert "average slope" in " ".join(str(curved_result).split())
    draws, dose = curved_result.summaries["M1"], curve_points(curved_result.pair, 0)
    for name, truth in {"curve": 10 * np.tanh(dose), "noise": 0.3 + 0.2 * dose}.items():
        errors = (draws[name].mean(axis=0) - truth) / draws[name].std(axis=0)
        assert np.mean(abs(errors) < 3) > 0.85
    slope = np.polyfit(bent.dose, 10 * np.tanh(bent.dose), 1)[0]
    plain = curved_result.regression_slopes["M1"]
    assert draws["b"].mean() == pytest.approx(slope, abs=1.25 * (plain.high - plain.low))  # 4 sds


def test_the_readings_and_the_verdict_agree(curved_result):
    table = curved_result.readings
    assert {"line", "curve", "ranks", "independence"} <= set(table.index)
    assert table["weight"].sum() == pytest.approx(1)
    assert table.loc[curved_result.model, "log_bayes_factor"] == curved_result.log_bayes_factor
    assert table.loc["line", "fit"] < -20
    evidence = curved_result.log_evidence
    assert evidence["M1"] - evidence["M2"] == pytest.approx(curved_result.log_bayes_factor)
    assert (curved_result.leaning, curved_result.probability > 0.9) == ("M1", True)


def test_units_signs_and_order_change_nothing(bent, curved_result):
    changed = ml.fit((bent * [-1e3, 0.02] + [5, -7]).iloc[::-1, ::-1], random_seed=1, cores=1)
    assert changed.log_bayes_factor == pytest.approx(-curved_result.log_bayes_factor, abs=1e-6)
    assert changed.strength == pytest.approx(curved_result.strength, abs=1e-6)
    expected = -2e-5 * curved_result.coefficients["M1"].median
    assert changed.coefficients["M2"].median == pytest.approx(expected)


def test_exponentiating_a_gaussian_column_makes_no_cause():
    x = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 300)
    result = ml.fit(x[:, 0], np.exp(x[:, 1]), random_seed=1)
    assert (
        result.readings.loc["curve", "log_bayes_factor"] ** 2 > 25
    )  # on its own scale it misleads
    assert "near-Gaussian" in failed(result)
    assert result.cause is None


def test_a_curved_common_cause_is_called_confounded():
    hidden, first, second = np.random.default_rng(0).normal(size=(3, 300))
    result = ml.fit(
        np.tanh(2 * hidden) + 0.15 * first, hidden + hidden**2 + 0.3 * second, random_seed=1
    )
    assert (result.cause, result.confounded) == (None, True)
    assert "confounded" not in str(result)


def test_rounding_adds_to_the_error(bent, curved_result):
    coarse = ml.fit(bent.round(0), random_seed=1)
    assert curved_result.rounding_error == 0
    assert coarse.mcse > coarse.rounding_error > 1


def test_a_straight_pair_with_a_sharply_skewed_cause_is_named():
    rng = np.random.default_rng(1)
    rain = rng.exponential(size=300)
    assert ml.fit(rain, 0.8 * rain + rng.laplace(0, 0.5, 300), random_seed=1).cause == "x1"


def test_a_curve_claims_nothing_about_confounding(curved_result):
    assert np.isnan(curved_result.preferred["M1"]["confounding_probability"])
    assert curved_result.to_dict()["preferred"]["M1"]["confounding_probability"] is None
    assert "allows for hidden common causes" in " ".join(str(curved_result).split())


def test_a_skewed_cause_leaves_the_curves_slope_unbiased():
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=1000)
    result = ml.fit(x, np.sqrt(x) + rng.normal(0, 0.2, 1000), random_seed=1)
    b = problem_of(result, "M1").variables(result.points["M1"])["regression_slope"]
    assert b.std() == pytest.approx(0.2 / x.std() / 1000**0.5, rel=0.5)
    assert b.mean() == pytest.approx(np.polyfit(x, np.sqrt(x), 1)[0], abs=3 * b.std())


def test_rivals_are_fitted_when_read_and_change_nothing(bent, tmp_path):
    result = ml.fit(bent.head(25), random_seed=1)
    before = result.to_dict(), str(result)
    result.save(tmp_path / "before.nc")
    assert before[0]["evidence"]["M3"] is before[0]["confounded"] is None
    assert set(result.evidence) == {"M1", "M2", "M3", "gaussian-M1", "gaussian-M2"}
    assert result.confounded is ml.load(tmp_path / "before.nc").confounded is False
    result.save(tmp_path / "after.nc")
    assert (result.to_dict(), str(result)) == before
    with (
        xr.open_datatree(tmp_path / "before.nc") as one,
        xr.open_datatree(tmp_path / "after.nc") as other,
    ):
        assert one.attrs["checksum"] == other.attrs["checksum"]


@pytest.mark.parametrize("options", [{}, {"priors": "shared-units", "tolerance": 1}])
def test_showing_or_saving_a_result_samples_nothing(bent, tmp_path, monkeypatch, options):
    result = ml.fit(bent.head(25), random_seed=1, **options)
    effect = ml.estimate_effect(bent, "dose", "response", random_seed=1)
    monkeypatch.setattr(Runs, "_run", lambda *_: pytest.fail("A sampler was started."))
    for found in (result, effect):
        found.save(tmp_path / "r.nc")
        assert "dose" in str(found) and "dose" in found._repr_html_() and found.to_dict()
    with pytest.raises(pytest.fail.Exception):
        _ = effect.estimates
