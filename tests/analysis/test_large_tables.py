"""Tables with more rows than the flexible models read one by one."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.records.interval import Interval, modes_of

SLOPES = 0.8, 0.8 + 1.2 / 0.8  # b, and what it would be if the hidden cause were the dose's own


def words(result):
    return " ".join(str(result).split())


@pytest.fixture(scope="module")
def table():
    rng, rows = np.random.default_rng(0), 10_000
    hidden = rng.uniform(-1.7, 1.7, rows)
    dose = 5 + 0.8 * hidden + rng.laplace(0, 0.7, rows)
    noise = rng.gamma(4, 0.5, rows)
    return pd.DataFrame({"dose": dose, "response": 0.8 * dose + 1.2 * hidden + noise})


@pytest.fixture(scope="module")
def large(table):
    return ml.fit(table, random_seed=1)


@pytest.fixture(scope="module")
def wavy():
    rng = np.random.default_rng(0)
    x = rng.normal(size=8000)
    return np.column_stack([x, x + np.sin(2 * x) + 0.4 * rng.normal(size=8000)])


def test_more_rows_name_the_cause_behind_a_confounder(table, large):
    few = ml.fit(table.head(100), random_seed=1)
    assert (few.cause, large.cause) == (None, "dose")
    assert large.calibrated_probability > max(few.calibrated_probability, 0.75)
    assert (few.likelihood, large.likelihood) == ("rows", "spectrum")
    assert large.readings.loc["few sources", "weight"] == 1
    assert "one hidden cause explains this pair" in words(large.explain())
    assert "The line decides alone" in words(large.explain())


def test_each_source_gives_a_slope_and_no_median_lies_between_them(large):
    modes = large.to_dict()["coefficient_modes"]["M1"]
    for slope in SLOPES:
        near = min(modes, key=lambda mode: abs(mode["median"] - slope))
        assert near["high"] - near["low"] < 0.5
        assert near["median"] == pytest.approx(slope, abs=near["high"] - near["low"])  # 3 sds
    assert large.coefficients["M1"].median in [mode["median"] for mode in modes]


def test_three_sharp_values_are_told_apart():
    centres = np.repeat([-1.0, 0.5, 2.0], [200, 300, 500])
    draws = np.random.default_rng(0).normal(centres, 0.02)
    found = [(mode.median, share) for mode, share in modes_of(draws, 0.89, sharp=True)]
    np.testing.assert_allclose(found, [(-1, 0.2), (0.5, 0.3), (2, 0.5)], atol=0.01)
    assert Interval.of_set(draws, 0.89).median == pytest.approx(2, abs=0.01)


def test_units_signs_order_and_cores_change_nothing(table, large):
    # Powers of two: among so many rows, other factors round some value differently.
    changed = ml.fit((table * [2.0**-10, -256]).iloc[::-1, ::-1], random_seed=1, cores=1)
    assert changed.cause == "dose"
    assert changed.log_bayes_factor == pytest.approx(-large.log_bayes_factor, abs=1e-6)
    np.testing.assert_allclose(changed.sources.few, large.sources.few[::-1], atol=1e-6)


@pytest.mark.slow
def test_the_posterior_serves_arviz_and_interventions_and_is_saved(table, large, tmp_path):
    tree = large.posterior(chains=2, draws=50, predictive=True, prior=True)
    replicated = tree.posterior_predictive
    for name, column in zip(("x1", "x2"), table.to_numpy().T, strict=True):
        assert replicated[name].mean() == pytest.approx(column.mean(), abs=0.04 * column.std())
        assert replicated[name].std() == pytest.approx(column.std(), rel=0.04)
    rows = tree.observed_data["row"].values
    assert len(rows) == 2000 and (replicated["row"] == rows).all()
    assert (tree.observed_data["x2"].values == table["response"].to_numpy()[rows]).all()
    assert "log_likelihood" not in tree.children  # the posterior saw no single row

    model = pm.do(large.build_model(), {"x1": np.full(len(table), 7.0)})
    some = tree.isel(draw=slice(0, 50, 10))
    moved = pm.sample_posterior_predictive(
        some, model, var_names=["x2"], random_seed=0, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    expected = table["response"].mean() + some.posterior["b21"] * (7 - table["dose"].mean())
    np.testing.assert_allclose(moved.posterior_predictive["x2"].mean("row"), expected, atol=0.15)

    large.save(tmp_path / "large.nc")
    loaded = ml.load(tmp_path / "large.nc")
    assert (loaded.to_dict(), str(loaded)) == (large.to_dict(), str(large))
    xr.testing.assert_equal(loaded.posterior(chains=2, draws=50).posterior, tree.posterior)


def test_a_line_that_does_not_fit_offers_neither_odds_nor_a_slope(wavy):
    result = ml.fit(wavy, mechanism="linear", random_seed=1)
    assert (result.cause, result.calibrated_probability) == (None, 0.5)
    assert "No few independent sources explain this pair" in words(result.explain())
    assert "does not fit" in words(result)
    for text in (words(result), words(result.explain())):
        assert "Slope" not in text and "Log Bayes factor" not in text
    assert "does not fit" in result.to_dict()["warning"]


def test_the_default_reports_a_curve_there_and_says_which_rows_it_read(wavy):
    result = ml.fit(wavy, random_seed=1)
    assert (result.model.split(",")[0], result.likelihood) == ("curve", "sample")
    assert "No few independent sources explain this pair" in words(result.explain())
    assert result.sources is None and "mechanism='linear' would test" in words(result.explain())
    assert "A curve on 2,000 of 8,000 rows" in words(result)
    b = problem_of(result, "M1").variables(result.points["M1"])["regression_slope"]
    assert b.std() == pytest.approx(0.4 / 8000**0.5, rel=0.25)  # the slope has all the rows
    assert b.mean() == pytest.approx(np.polyfit(*wavy.T, 1)[0], abs=b.std())


@pytest.mark.slow
def test_loo_of_a_sample_counts_the_rows_that_were_fitted(wavy):
    result = ml.fit(wavy, random_seed=1)
    trees = {name: result.posterior(name, draws=250) for name in ("M1", "M2")}
    loo = az.loo(trees["M1"], pointwise=True)
    assert 5 < loo.p < result.points["M1"].shape[1] and (loo.pareto_k > 0.7).mean() < 0.01
    # LOO must forecast how the other 6,000 rows score; the true density takes out most noise.
    (x, y), problem, form = wavy.T, problem_of(result, "M1"), result.pair.form
    true = stats.norm.logpdf(x) + stats.norm.logpdf(y, x + np.sin(2 * x), 0.4)
    each = problem.standard_log_likelihood(result.points["M1"], form.z[np.argsort(form.rows)])
    scores = special.logsumexp(each, axis=0, b=1 / len(each)) + form.log_jacobian / len(x)
    seen = trees["M1"].observed_data["row"].values
    forecast, found = loo.elpd_i.values - true[seen], np.delete(scores - true, seen)
    error = np.hypot(stats.sem(forecast), stats.sem(found))
    assert forecast.mean() == pytest.approx(found.mean(), abs=4 * error)
    assert az.compare(trees).index[0] == "M1"


@pytest.mark.slow
def test_idata_serves_beyond_a_million_rows():
    rng = np.random.default_rng(0)
    x = rng.laplace(size=1_010_000)
    idata = ml.fit(x, 0.8 * x + rng.uniform(-1.7, 1.7, len(x)), random_seed=1).idata
    assert idata.posterior["b21"].median() == pytest.approx(0.8, abs=0.01)
    assert idata.posterior_predictive.sizes == {"chain": 4, "draw": 500, "row": 2000}


def test_many_hidden_causes_name_nothing():
    result = ml.fit(ml.simulate(20_000, 12, random_seed=0).data, random_seed=1)
    assert result.cause is None
    assert result.calibrated_probability == pytest.approx(0.5, abs=0.2)


def test_dependent_rows_name_nothing_and_rule_out_no_hidden_cause():
    result = ml.fit(np.random.default_rng(0).laplace(size=(3000, 2)).cumsum(0), random_seed=1)
    assert (result.cause, result.calibrated_probability, result.allowances) == (None, None, (1, 1))


def test_only_the_papers_priors_limit_the_rows():
    rows = np.random.default_rng(0).laplace(size=(100_001, 2))
    with pytest.raises(ml.DataError, match="at most 100,000"):
        ml.fit(rows, priors="paper")
    assert ml.build_model(rows, priors="unit-free").dim_lengths["row"].eval() == len(rows)


def test_an_older_large_result_keeps_all_its_rows(fixtures):
    assert problem_of(ml.load(fixtures / "large-v4.nc"), "M1").likelihood == "rows"


@pytest.mark.slow
def test_one_wild_row_is_named_and_carries_no_verdict(table):
    wild = table.head(2500).copy()
    wild.iloc[17, 1] = 1e5
    result = ml.fit(wild, tolerance=3, random_seed=1)
    assert (result.cause, result.sources) == (None, None)
    assert "Row 17 holds most of the variance" in words(result)
