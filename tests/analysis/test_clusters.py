import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.data.clusters import design_effects
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.verdict.row_checks import check_rows

PLAIN = {"mechanism": "linear", "errors": "gaussian", "effects": "none", "random_seed": 1}


def plain_slopes(result):
    return problem_of(result, "M1").variables(result.points["M1"])["regression_slope"]


def width(interval):
    return interval.high - interval.low


def families(rng, count, size, alike):
    """A father's height, and those of his children, whose noise has this correlation."""
    family = np.repeat(np.arange(count), size)
    father, shared = rng.normal(size=(2, count))[:, family]
    noise = alike**0.5 * shared + (1 - alike) ** 0.5 * rng.normal(size=len(family))
    return pd.DataFrame({"father": father, "child": 0.5 * father + noise, "family": family})


@pytest.mark.parametrize("alike", [0, 0.5])
def test_design_effects_are_moultons(alike):
    table = families(np.random.default_rng(0), 4000, 5, alike)
    found = design_effects(stats.zscore(table.iloc[:, :2].to_numpy()), table["family"].to_numpy())
    assert found.shape == pytest.approx(5, rel=0.01)  # the father is the same in every row
    assert found.slopes[0] >= 0.92 * (1 + 4 * alike)  # 3 errors, of a variance over 4,000 clusters
    unrelated = design_effects(np.random.default_rng(1).normal(size=(20_000, 2)), table["family"])
    assert unrelated.worst == pytest.approx(1, abs=0.08)


def test_copies_of_each_row_tell_no_more_than_the_rows(bent, curved_result, tmp_path):
    copies = bent.assign(id=bent.index).loc[bent.index.repeat(4)]
    ml.fit(copies, clusters="id", random_seed=1).save(tmp_path / "r.nc")
    result = ml.load(tmp_path / "r.nc")
    assert result.n_clusters == 250 and result.cause == curved_result.cause
    assert result.pair.effective_rows == pytest.approx(250, rel=0.05)
    assert "in 250 clusters by id" in " ".join(result.explain().split())
    # Spreading the copies as ties changes the rows a little; four times the rows would give 2.
    ratio = result.readings["strength"] / curved_result.readings["strength"]
    assert ratio["curve"] == pytest.approx(1, abs=0.2)
    own, single = (np.std(plain_slopes(r)) for r in (result, curved_result))
    assert own == pytest.approx(single, rel=0.15)


def test_the_slopes_interval_is_no_narrower_than_a_clustered_one():
    table = families(np.random.default_rng(0), 60, 8, 0.8)
    robust = ml.estimate_effect(table, "father", "child", clusters="family", shape=False)
    result = ml.fit(table, clusters="family", **PLAIN)
    b = result.coefficients["M1"]
    assert 0.85 < (b.high - b.low) / (2 * robust.sampling_margin) < 1.4
    assert "89% interval" in " ".join(str(result).split())
    assert len(result.stability(2).dropna()) == 2


def test_a_slope_that_clusters_spare_is_not_widened_for_their_shapes():
    rng, school = np.random.default_rng(0), np.repeat(np.arange(8), 60)
    x, noise = rng.normal(size=(2, 480))
    table = pd.DataFrame({"x": x, "y": 0.5 * x + noise + rng.normal(size=8)[school], "at": school})
    robust = ml.estimate_effect(table, "x", "y", clusters="at", shape=False).coefficient
    for options in (PLAIN, {"priors": "paper", "grid": [(0, 0, 0)], "errors": "gaussian"}):
        result = ml.fit(table, clusters="at", **{"random_seed": 1} | options)
        assert result.pair.effective_rows < 60  # so the rows' weight alone would triple it
        drawn = result.posterior("M1", draws=100, log_likelihood=False).posterior["b21"].values
        for b in (result.coefficients["M1"], result._interval(drawn)):
            assert 0.8 < width(b) / width(robust) < 1.4


def test_a_slope_that_differs_between_groups_is_widened_shown_and_saved(tmp_path):
    rng, site = np.random.default_rng(0), np.repeat(np.arange(30), 30)
    x, noise = rng.normal(size=(2, 900))
    table = pd.DataFrame({"x": x, "y": rng.normal(1, 0.5, 30)[site] * x + noise, "site": site})
    ml.fit(table, groups="site", **PLAIN).save(tmp_path / "r.nc")
    result = ml.load(tmp_path / "r.nc")
    robust = ml.estimate_effect(table, "x", "y", groups="site", shape=False).coefficient
    for b in (result.coefficients["M1"], result.regression_slopes["M1"]):
        assert 0.85 < width(b) / width(robust) < 1.4
    card = " ".join(str(result).split())
    assert str(result.coefficients[result.leaning]) in card and "independent rows" in card
    assert ml.fit(table.assign(y=x + noise), groups="site", **PLAIN).pair.independence == 1


@pytest.mark.parametrize("kind", ["series", "copies"])
def test_undeclared_dependence_leaves_an_interval_that_holds(kind):
    def draw(rng):
        if kind == "series":
            return signal.lfilter([1], [1, -0.9], rng.normal(size=(200, 2)), axis=0)
        return rng.permutation(np.repeat(rng.normal(size=(60, 2)), 4, axis=0))

    fits = (ml.fit(draw(np.random.default_rng(seed)), **PLAIN) for seed in range(40))
    holds = [b.low < 0 < b.high for b in (result.coefficients["M1"] for result in fits)]
    assert np.mean(holds) > 0.89 - 3 * 0.05  # independent rows' would hold in 40 to 57%


def test_an_older_file_still_withholds_an_interval_that_was_not_widened(fixtures):
    assert "No interval" in " ".join(str(ml.load(fixtures / "grouped-v6.nc")).split())


def test_checks_look_across_clusters():
    table = families(np.random.default_rng(0), 60, 8, 0.8)
    assert check_rows(make_pair(table, "father", "child"), 0).dependent
    assert not check_rows(make_pair(table, clusters="family"), 0).dependent
    walk = table.assign(**table.iloc[:, :2].cumsum())
    assert check_rows(make_pair(walk, clusters="family"), 0).dependent
    few = ml.fit(table.assign(family=table["family"] % 12), clusters="family", **PLAIN)
    assert "only 12 clusters" in " ".join(str(few).split())
    with pytest.raises(ml.DataError, match="same label in every row"):
        ml.fit(table.assign(family=1), clusters="family")


@pytest.mark.slow
def test_the_log_likelihood_of_copies_is_that_of_the_rows():
    rows = families(np.random.default_rng(0), 200, 1, 0)
    result = ml.fit(rows.loc[rows.index.repeat(4)], "father", "child", clusters="family", **PLAIN)
    total = result.posterior("M1", draws=100).log_likelihood["x"].sum("row")
    values = rows[["father", "child"]]
    best = stats.multivariate_normal(values.mean(), values.cov(ddof=0)).logpdf(values).sum()
    # Five parameters cost 5 / 2; the design effect is measured to a twentieth.
    assert total.mean() == pytest.approx(best - 2.5, rel=0.05)
