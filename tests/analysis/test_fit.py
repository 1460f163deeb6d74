import json
import os
import subprocess
import sys

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.choosing import choose_settings
from pymc_mixedlingam.families.paper.grid_search import grid_points
from pymc_mixedlingam.kernel.loops import batch_logp


def test_names_the_cause_in_words(result):
    assert (result.cause, result.effect) == ("dose", "response")
    assert str(result).startswith("dose → response, if either causes the other")
    assert result.coefficients["M1"].median == pytest.approx(40, abs=8)  # 3 standard errors
    assert result.log_evidence["M1"] - result.log_evidence["M2"] == pytest.approx(
        special.logit(result.probability)
    )


def test_shows_what_the_data_preferred(linear_result):
    result = linear_result
    preferred = result.preferred["M1"]
    assert preferred["error_skewness"][0] > 1  # exponential
    assert preferred["error_kurtosis"][1] < -0.5  # uniform
    assert (
        preferred["confounding_probability"]
        < 0.5
        < result.preferred["M2"]["confounding_probability"]
    )


@pytest.mark.parametrize("fitted", ["result", "linear_result"])
def test_units_signs_order_and_cores_change_nothing(clear, fitted, request):
    result = request.getfixturevalue(fitted)
    np.random.seed(0)  # noqa: NPY002
    changed = ml.fit(
        (clear * [1e-3, -250] + [7, 1e4]).iloc[::-1, ::-1],
        mechanism=result.settings.mechanism,
        random_seed=1,
        cores=1,
    )
    assert np.random.random() == np.random.RandomState(0).random()  # noqa: NPY002
    assert changed.log_bayes_factor == pytest.approx(-result.log_bayes_factor, abs=1e-9)
    assert (changed.leaning, changed.cause) == ("M2", result.cause)
    assert changed.cause == "dose" or fitted == "linear_result"  # a line alone needs more rows
    assert changed.calibrated_probability == pytest.approx(1 - result.calibrated_probability)
    assert [(c.name, c.passed, c.value) for c in changed.checks] == [
        (c.name, c.passed, pytest.approx(c.value, abs=1e-6)) for c in result.checks
    ]
    assert changed.coefficients["M2"].median == pytest.approx(
        -250e3 * result.coefficients["M1"].median
    )


@pytest.mark.slow
def test_most_clear_pairs_are_named_and_none_wrongly(draw_clear, result):
    results = [result, *(ml.fit(draw_clear(seed), random_seed=1) for seed in range(2, 6))]
    assert [own.cause for own in results].count("dose") >= 3
    assert all(own.leaning == "M1" and own.log_bayes_factor > 0 for own in results)


def test_a_fit_inside_a_users_model_leaves_it_as_it_was(result, bent):
    with pm.Model() as model:
        pm.Normal("mine")
        result.build_model()
        for options in ({}, {"priors": "unit-free", "mechanism": "any"}):
            ml.build_model(bent, **options)
        # These options compile models of their own.
        ml.fit(bent.head(40), errors="laplace", effects="gaussian", tolerance=3, random_seed=1)
    assert (list(model.named_vars), model.coords) == (["mine"], {})


def test_another_size_compiles_nothing(result, clear):
    before = list(batch_logp.signatures)
    ml.fit(clear.head(31), tolerance=3)
    assert batch_logp.signatures == before != []


def test_an_unseeded_fit_records_a_seed_that_repeats_it(clear):
    first = ml.fit(clear, max_rows=30, tolerance=3)
    again = ml.fit(clear, max_rows=30, tolerance=3, random_seed=first.settings.random_seed)
    assert again.to_dict() == first.to_dict()
    assert "30 rows, sampled at random from 150" in str(first)


@pytest.mark.parametrize("step", [0, 0.4, 1])
def test_gaussian_data_give_no_evidence_however_rounded(step):
    x = ml.simulate(600, design="gaussian", random_seed=2).data.apply(stats.zscore)
    result = ml.fit((x / step).round() if step else x, mechanism="linear", random_seed=1)
    assert abs(result.log_bayes_factor) < 1.5
    assert result.cause is None
    assert "near-Gaussian" in [check.name for check in result.checks if not check.passed]


@pytest.mark.slow
def test_behind_a_confounder_b_has_both_modes_with_steady_shares():
    hidden, own1, own2 = (rng := np.random.default_rng(1)).normal(rng.random((3, 300)) < 0.3, 0.25)
    cause, shares = own1 + 0.7 * hidden, []
    for seed in range(3):
        result = ml.fit(0.8 * cause - 1.5 * hidden + own2, cause, random_seed=seed)
        assert result.leaning == "M2"
        assert result.preferred["M2"]["confounding_probability"] > 0.95
        # The cause's own error and the confounder can swap roles, so b is 0.8 or 0.8 - 1.5 / 0.7.
        lower, upper = result.to_dict()["coefficient_modes"]["M2"]
        assert (lower["median"], upper["median"]) == pytest.approx((-1.34, 0.8), abs=0.3)
        assert "Two slopes fit alike" in " ".join(result.explain().split())
        shares.append(upper["share"])
    assert shares == pytest.approx([1 / 1.7] * 3, abs=0.05)  # as the sources' sds, 1 to 0.7


@pytest.mark.slow
def test_shared_units_split_the_bayes_factor():
    rng = np.random.default_rng(1)
    cause = rng.normal(size=150)
    effect = 2 * cause + rng.normal(size=150)
    options = {"priors": "shared-units", "tolerance": 0.1, "random_seed": 1}
    result = ml.fit(cause, effect, **options)
    assert result.cause == "x1"
    assert result.scale_log_bayes_factor > 2 > abs(result.shape_log_bayes_factor)
    mirrored = ml.fit(1000 * effect, 1000 * cause, **options)
    assert mirrored.log_bayes_factor == pytest.approx(-result.log_bayes_factor, abs=1e-9)


def test_paper_selects_the_largest_value(paper_result):
    assert len(grid_points(choose_settings(priors="paper"))) == 236
    for name, point in paper_result.hyperparameters.items():
        row = paper_result.grid.set_index(["c1", "c2", "corr"]).loc[point]
        assert row[name] == paper_result.log_evidence[name] == paper_result.grid[name].max()
    assert paper_result.mcse <= 0.03


@pytest.mark.slow
def test_sensitivity_and_stability(clear):
    # The least of these log odds is about a half, so the error must be well below that.
    result = ml.fit(clear.head(80), mechanism="linear", tolerance=0.1, random_seed=1)
    priors = result.sensitivity()["log_bayes_factor"]
    assert priors["as fitted"] == result.log_bayes_factor
    assert priors["confounding unlikely (0.1)"] > priors["confounding likely (0.9)"] > 0
    assert result.stability(3)["same_leaning"].tolist() == [True] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": "flat"}, "'unit-free', 'shared-units', 'paper'"),
        ({"grid": [(0, 0, 0)]}, "needs priors='paper'"),
        ({"priors": "paper", "grid": (0.6, 0.6, 0.5)}, "list of"),
        ({"priors": "paper", "mechanism": "any"}, "needs priors='unit-free'"),
        ({"prior_probability": 1}, "between 0 and 1"),
        ({"instruments": ["z"]}, "which column they act on"),
        ({"instruments": {"z": []}}, "the column of the pair"),
        ({"lags": -1}, "at least 0"),
        ({"tolerance": 0}, "above 0"),
        ({"cores": 0}, "at least 1"),
        ({"random_seed": -1}, "at least 0"),
    ],
)
def test_bad_options(clear, options, message):
    with pytest.raises(ValueError, match=message):
        ml.fit(clear, **options)


def test_a_curves_stability(curved_result):
    assert curved_result.stability(1)["same_leaning"].all()


def fit_of_a_series(seed):
    rng = np.random.default_rng(seed)
    age, site, rows = rng.normal(size=300), rng.choice(["north", "south"], 300), np.zeros((301, 2))
    for t in range(300):
        x = 0.7 * rows[t, 0] + 2 * age[t] + rng.exponential()
        y = 2 * x + 0.5 * rows[t, 1] - 3 * age[t] + 4 * (site[t] == "south") + rng.gamma(2)
        rows[t + 1] = x, y
    table = {"x": rows[1:, 0], "y": rows[1:, 1], "age": age, "site": site}
    return ml.fit(table, covariates=["age", "site"], lags=1, mechanism="linear", random_seed=1)


@pytest.mark.slow
def test_covariates_and_lags_uncover_the_direction_and_are_saved(tmp_path):
    results = [fit_of_a_series(seed) for seed in range(5)]
    named, result = [own for own in results if own.cause == "x"], results[0]
    assert all(own.log_bayes_factor > np.log(9) for own in results)
    # On 300 rows, the test of fit is near its limit. Nothing else may withhold a verdict.
    assert len(named) >= 2
    for own in results:
        failed = [check.name for check in own.checks if not check.passed]
        assert (own.cause, failed) == (
            ("x", []) if own.sources.lead(0) >= np.log(20) else (None, ["few sources"])
        )
    found = result.summary(round_to="none")
    truth = {
        "b21": 2,
        "[y, age]": -3,
        "[y, site[south]]": 4,
        "[y, y[t-1]]": 0.5,
        "[x, x[t-1]]": 0.7,
    }
    for name, value in truth.items():
        row = found.loc[name if name == "b21" else f"covariate_effect{name}"]
        assert row["mean"] == pytest.approx(value, abs=4 * row["sd"])
    assert all("site[south] → y" in own.explain() for own in named)
    result.save(tmp_path / "r.nc")
    loaded = ml.load(tmp_path / "r.nc")
    assert loaded.to_dict() == result.to_dict()
    np.testing.assert_allclose(loaded.pair.values, result.pair.values)


@pytest.mark.slow
def test_single_precision_pytensor_gives_the_same_answer(clear, result, tmp_path):
    clear.to_csv(tmp_path / "data.csv", index=False)
    line = [
        sys.executable,
        "-m",
        "pymc_mixedlingam",
        "fit",
        tmp_path / "data.csv",
        "--seed",
        "1",
        "--json",
        "--summary",
    ]
    done = subprocess.run(
        line, env=os.environ | {"PYTENSOR_FLAGS": "floatX=float32"}, capture_output=True, check=True
    )
    assert json.loads(done.stdout)["log_bayes_factor"] == pytest.approx(result.log_bayes_factor)
