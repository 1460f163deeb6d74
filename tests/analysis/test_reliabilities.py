"""Columns that measure true scores with error."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.evidence.compiled import NUMPY_MODE

STATED = {"x": 0.7, "y": 0.9}


def scores(rows, seed=0, noise=0.5):
    """The true y is 0.8 times the true x, plus skewed noise."""
    rng = np.random.default_rng(seed)
    true, own = rng.exponential(size=(2, rows))
    true = np.column_stack([true, 0.8 * true + noise * own])
    sds = np.sqrt(true.var(axis=0) * (1 / np.array([0.7, 0.9]) - 1))
    return pd.DataFrame(true + rng.normal(0, sds, (rows, 2)), columns=["x", "y"])


@pytest.mark.parametrize("options", [{"priors": "unit-free"}, {"collapsed": True}, {}])
def test_the_effect_does_not_inherit_the_causes_error(options):
    data = scores(20_000)
    model = ml.build_model(data, reliabilities=STATED, effects="none", errors="gaussian", **options)
    prior = pm.sample_prior_predictive(
        4, model=model, random_seed=1, compile_kwargs={"mode": NUMPY_MODE}
    )
    for draw in range(4):
        point = {name: own.values[0, draw] for name, own in prior.prior.data_vars.items()}
        rows = prior.prior_predictive.to_dataset().isel(chain=0, draw=draw)
        rows = rows["x"].values if options else np.column_stack([rows["x1"], rows["x2"]])
        b, (first, second) = point["b21"], point["h"] ** 2
        true = np.array([[first, b * first], [b * first, b**2 * first + second]])
        expected = true + np.diag((1 - point["reliabilities"]) * data.var())
        assert np.diag(np.cov(rows.T)) == pytest.approx(np.diag(expected), rel=0.04)
        assert abs(point["reliabilities"] - [0.7, 0.9]).max() < 0.08


@pytest.mark.parametrize("direction", ["M1", "M2"])
def test_the_papers_density_with_gaussian_sources_is_the_closed_form(direction):
    data, cause = scores(30), int(direction == "M2")
    options = {
        "errors": "gaussian",
        "effects": "gaussian",
        "effect_scale": (0.5, 0),
        "effect_corr": 0.0,
    }
    model = ml.build_model(data, direction, collapsed=True, reliabilities=STATED, **options)
    name = ("b21", "b12")[cause]
    values = {"h": np.array([0.7, 0.4])}
    fixed = pm.do(
        model,
        {
            "mu": np.array([1.0, 0.2]),
            name: np.float64(0.6),
            "h": values["h"],
            "reliability_z": np.zeros(2),
        },
    )
    mixing = np.eye(2) + 0.6 * np.eye(2, k=2 * cause - 1)
    true = mixing @ np.diag(values["h"] ** 2 + [0.25 * data.x.var(), 0]) @ mixing.T
    normal = stats.multivariate_normal(mixing @ [1, 0.2], true + np.diag([0.3, 0.1] * data.var()))
    found = pm.logp(fixed["x"], data.to_numpy()).eval(mode=NUMPY_MODE)
    np.testing.assert_allclose(found, normal.logpdf(data), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"priors": "unit-free", "errors": "laplace", "effects": "none"},
        {"priors": "paper", "effects": "gaussian"},
    ],
)
def test_bridge_sampling_agrees_on_the_evidence(options):
    data, paper = scores(40), options["priors"] == "paper"
    stated = {"x": pm.Beta.dist(30, 10), "y": 0.9}
    grid, point = (
        {"grid": [(0.2, 0.4, 0.5)]},
        {"effect_scale": (0.2, 0.4), "effect_corr": 0.5, "collapsed": True},
    )
    result = ml.fit(
        data,
        reliabilities=stated,
        tolerance=0.05,
        random_seed=1,
        **options | (grid if paper else {}),
    )
    model = ml.build_model(data, "M2", reliabilities=stated, **options | (point if paper else {}))
    ours, theirs = (
        result.estimated["M2"],
        ml.log_evidence(model, "bridge", chains=2, random_seed=1, target_accept=0.9),
    )
    assert ours.log_evidence == pytest.approx(
        theirs.log_evidence, abs=4 * np.hypot(ours.mcse, theirs.mcse)
    )
    tree = result.posterior("M2", chains=2, draws=100, effects=True, predictive=True)
    assert tree.posterior["reliabilities"].mean(("chain", "draw")).values == pytest.approx(
        [0.75, 0.9], abs=0.1
    )


@pytest.fixture(scope="module")
def result():
    return ml.fit(scores(20_000), reliabilities=STATED, random_seed=1)


@pytest.mark.slow
def test_the_cause_is_named_with_the_true_scores_slope(result, tmp_path):
    b = result.coefficients["M1"]
    assert result.cause == "x" and abs(b.median - 0.8) < b.high - b.low < 0.15
    assert result.regression_slopes["M1"].high < 0.6
    assert result.calibrated_probability is None and "the model's own odds" in " ".join(
        str(result).split()
    )
    assert "true scores" in result.statement and "0.7 for x and 0.9 for y" in result.statement
    result.save(tmp_path / "r.nc")
    loaded = ml.load(tmp_path / "r.nc")
    assert (str(loaded), loaded.pair.errors) == (str(result), result.pair.errors)
    assert az.summary(loaded.idata, round_to="none").loc["b21", "mean"] == pytest.approx(
        b.median, abs=0.03
    )


@pytest.mark.slow
def test_replicates_have_the_errors_too(result):
    [rows] = problem_of(result, "M1").replicates(result.points["M1"][:1], np.random.default_rng(0))
    assert np.cov(rows.T) == pytest.approx(np.cov(result.pair.values.T), abs=0.08)


@pytest.mark.slow
def test_sensitivity_says_when_the_lean_reverses():
    rng = np.random.default_rng(0)
    true = rng.exponential(size=5000)
    data = {
        "x": true + rng.normal(0, (3 / 7) ** 0.5, 5000),
        "y": 0.8 * true + rng.normal(0, 0.2, 5000),
    }
    result = ml.fit(data, random_seed=0)
    table = result.sensitivity()
    assert result.leaning == "M2" and not table.loc["x's reliability 0.7", "same_leaning"]
    assert (
        table.loc["x's reliability 0.7", "b21_low"]
        < 0.8
        < table.loc["x's reliability 0.7", "b21_high"]
    )
    assert "The lean reverses if x's reliability is" in table.attrs["notes"][0]
    assert "x's reliability 0.7" not in result.sensitivity(reliabilities={}).index


@pytest.mark.slow
def test_a_curved_pair_gets_no_verdict_and_says_why():
    rng = np.random.default_rng(0)
    true = rng.uniform(-1, 2, 3000)
    data = {"x": true + rng.normal(0, 0.29, 3000), "y": true**2 + rng.normal(0, 0.2, 3000)}
    result = ml.fit(data, reliabilities={"x": 0.9}, random_seed=0)
    assert not result.decided and "Curves cannot allow for errors" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reliabilities": {"x": 0.3}}, r"too low for 'x'.*least possible value is 0\.4\d"),
        ({"reliabilities": {"z": 0.8}}, "takes only the two columns"),
        ({"mechanism": "any"}, "need a straight line"),
        ({"lags": 1}, "cannot go with lags"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ml.fit(scores(2000), **{"reliabilities": STATED} | options)
