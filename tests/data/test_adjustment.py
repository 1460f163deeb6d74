import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.adjustment import Adjustment
from pymc_mixedlingam.data.design import Design
from pymc_mixedlingam.data.selection import make_pair


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(120, 3)), columns=["x", "y", "age"])
    return frame.assign(site=np.tile(list("abc"), 40), treated=np.arange(120) % 2 == 0)


def test_without_groups_it_is_least_squares(table):
    pair = make_pair(table, "x", "y", covariates=["age"])
    line = stats.linregress(table.age, table.y)
    residual = table.y - line.intercept - line.slope * table.age
    np.testing.assert_allclose(
        pair.values[:, 1] - table.y.mean(), residual * np.sqrt(120 / 119), atol=1e-6
    )
    draws = pair.adjustment.draw(20_000, np.random.default_rng(0))[0][:, 0, 1]
    assert draws.mean() == pytest.approx(line.slope, abs=4 * stats.sem(draws))
    assert draws.std() == pytest.approx(line.stderr, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_it_commutes_with_mixing_the_columns(seed):
    rng = np.random.default_rng(seed)
    group = rng.permutation(np.arange(90) % 15)
    design = Design(("a", "b"), rng.normal(size=(90, 2)), tuple(map(str, range(15))), group)
    rows, mixing = (
        rng.normal(size=(90, 2)) + rng.normal(size=(15, 2))[group],
        rng.normal(size=(2, 2)),
    )
    expected = Adjustment(design, rows).adjusted @ mixing
    np.testing.assert_allclose(Adjustment(design, rows @ mixing).adjusted, expected, atol=1e-8)


def test_groups_are_partly_pooled_and_leave_the_slope_unbiased():
    rng, group = np.random.default_rng(0), np.arange(8000) // 4
    shared = rng.normal(size=2000)
    x = shared[group] + rng.normal(size=8000)
    y = 2 * x + 3 * shared[group] + rng.normal(size=8000)
    pair = make_pair({"x": x, "y": y, "g": group}, groups="g")
    assert np.polyfit(*pair.values.T, 1)[0] == pytest.approx(2, abs=4 / np.sqrt(6000))
    assert 0.75 < pair.row_weight < 0.95  # 0.75 would be no pooling


def test_levels_collinear_terms_and_missing_values_are_accounted_for(table):
    table = table.assign(months=12 * table.age, one=1.0)
    table.loc[[3, 4], "site"] = None
    pair = make_pair(table, covariates=["age", "site", "treated", "months", "one"])
    assert pair.design.terms == ("age", "site[b]", "site[c]", "treated[True]")
    assert pair.n_dropped == 2
    for words in ("2 lacked a value of 'site'", "constant: 'one'", "collinear", "'months'"):
        assert words in " ".join(pair.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["x"]}, "one of the pair"),
        ({"covariates": ["name"]}, "pass it as groups"),
        ({"covariates": ["twice"]}, "determine 'x' exactly"),
        ({"covariates": ["age", "age"]}, "list each once"),
        ({"covariates": ["agee"]}, "Did you mean 'age'"),
        ({"groups": "name"}, "several rows"),
        ({"lags": 1, "time": "twice a day"}, "occurs twice"),
        ({"lags": 1, "time": "age"}, "not evenly spaced"),
        ({"lags": 1, "time": "site"}, "Cannot read 'a'"),
        ({"lags": 15}, "too many for 105 rows"),
    ],
)
def test_refusals(table, options, message):
    table = table.assign(name=[f"p{i}" for i in range(120)], twice=2 * table.x)
    table["twice a day"] = np.arange(120) // 2
    with pytest.raises(ml.DataError, match=message):
        make_pair(table, "x", "y", **options)


@pytest.mark.parametrize(
    "times",
    [
        2001 + np.round(np.arange(120) / 12, 3),
        pd.date_range("2001-01-31", periods=120, freq="ME"),
        pd.date_range("2001-01-01", periods=120, freq="B"),
        pd.date_range("2001-01-01", periods=120, freq="h").astype(str),
        pd.period_range("2001", periods=120, freq="Q"),
        pd.period_range("2001", periods=120, freq="Q").astype(str),
    ],
)
def test_lags_follow_unsorted_times_and_stop_at_a_gap(table, times):
    shuffled = table.assign(t=times).drop(index=50).sample(frac=1, random_state=0)
    pair = make_pair(shuffled, "x", "y", lags=2, time="t")
    kept = shuffled.index[pair.positions]
    assert kept.tolist() == [*range(2, 50), *range(53, 120)]
    assert pair.design.terms == ("x[t-1]", "y[t-1]", "x[t-2]", "y[t-2]")
    np.testing.assert_array_equal(pair.design.matrix[:, 3], table.y.shift(2)[kept])


def test_lags_stay_within_their_group(table):
    pair = make_pair(table, "x", "y", lags=1, groups="site")
    expected = table.groupby("site").x.shift()[pair.positions]
    np.testing.assert_array_equal(pair.design.matrix[:, 0], expected)
    assert pair.n_dropped == 3
