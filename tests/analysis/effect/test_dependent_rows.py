import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from linearmodels import PanelOLS
from linearmodels.iv import IV2SLS
from scipy import signal

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main
from pymc_mixedlingam.data.selection import select_rows
from pymc_mixedlingam.effects.regression import Regression
from pymc_mixedlingam.verdict.dependence import dependence_of_a_slope

TWO_WAY = {"groups": ["state", "year"]}


def panel(starts=(2010,) * 15):
    """A law raises the outcome by 1, in the first states."""
    rng, start = np.random.default_rng(0), np.append(starts, [np.inf] * (30 - len(starts)))
    state, year = np.repeat(np.arange(30), 20), np.tile(np.arange(2000, 2020), 30)
    law = 1 * (year >= start[state])
    noise = signal.lfilter([1], [1, -0.8], rng.normal(size=(30, 20))).ravel()
    columns = {"state": state, "year": year, "law": law, "y": law + state + np.sin(year) + noise}
    return pd.DataFrame(columns | {"z": law + rng.normal(size=600), "w": rng.uniform(1, 3, 600)})


DOSES = panel([2005, 2010, 2015] * 5).eval("law = law * (1 + state % 2)")


def estimate(data, **options):
    return ml.estimate_effect(data, "law", "y", random_seed=1, **options)


def first_line(effect):
    return str(effect).splitlines()[0]


def test_a_dose_with_two_sets_of_intercepts_matches_linearmodels():
    data = panel().eval("law = z").sample(frac=0.9, random_state=0)
    found, indexed = estimate(data, **TWO_WAY), data.set_index(["state", "year"])
    model = PanelOLS(indexed.y, indexed.law, entity_effects=True, time_effects=True)
    theirs = model.fit(cov_type="clustered", cluster_entity=True)
    assert found.slopes.values[0] == pytest.approx(theirs.params["law"])
    assert found.slopes.errors[0] == pytest.approx(theirs.std_errors["law"], rel=0.05)
    assert (found.n_clusters, "Caution" in str(found)) == (30, False)


def test_lags_adjust_for_both_pasts_within_each_series():
    data = panel().eval("law = z")
    past = data.groupby("state")[["law", "y"]].shift().add_suffix("1")
    theirs = IV2SLS.from_formula("y ~ 1 + law + law1 + y1", data.join(past).dropna()).fit()
    shuffled = data.sample(frac=1, random_state=0)
    found = estimate(shuffled, clusters="state", lags=1, time="year", adjust="linear")
    assert found.slopes.values[0] == pytest.approx(theirs.params["law"])


@pytest.mark.parametrize(
    ("data", "options", "caution"),
    [
        (panel(), {}, "set lags, and for rows in clusters set clusters"),
        (panel([2010]), TWO_WAY, "one cluster"),
        (DOSES, TWO_WAY | {"instruments": "z"}, "different times"),
        (DOSES, {"groups": ["year", "state"], "instruments": "z"}, "different times"),
    ],
)
def test_cautions_stand_in_the_first_line(data, options, caution):
    found = estimate(data, **options)
    assert caution in first_line(found)
    assert caution in found.estimates.loc["no hidden cause", "caution"]
    assert caution in found.statement


def test_seasons_that_outlast_the_lags_widen_the_interval_and_are_pointed_out():
    rng = np.random.default_rng(0)
    x, y = np.tile(rng.normal(size=(2, 4)), 40) + rng.normal(0, 0.3, (2, 160))
    short, enough = (estimate({"law": x, "y": y}, lags=lags, adjust="linear") for lags in (1, 8))
    assert "Try more lags" in first_line(short) and short.slopes.freedom < 5
    assert "Caution" not in first_line(enough)


def test_dependence_that_was_not_declared_is_in_the_error():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 100))
    copied = pd.DataFrame({"law": x, "y": y}).iloc[rng.permutation(400) % 100]
    assert estimate(copied).slopes.errors == pytest.approx(
        estimate({"law": x, "y": y}).slopes.errors, rel=0.02
    )
    # Series with an autocorrelation of 0.9 have slopes with the variance 9.5 / n.
    series = signal.lfilter([1], [1, -0.9], rng.normal(size=(10, 2, 2000)))
    errors = [estimate({"law": x, "y": y}).slopes.errors[0] for x, y in series]
    assert np.mean(np.square(errors)) == pytest.approx(9.5 / 2000, rel=3 * (2 / 40) ** 0.5)


def test_the_statement_names_the_weights_and_the_clusters():
    stated = estimate(panel(), clusters="state", weights="w").statement
    assert "rows weighted by w, with errors clustered by state (30 clusters)" in stated


def test_runs_are_noticed_and_sorted_tables_are_not():
    def noticed(table):
        pair = select_rows(table, "x", "y", for_effect=True)
        return dependence_of_a_slope(pair, Regression(pair).columns) is not None

    rng, school = np.random.default_rng(0), np.repeat(np.arange(20), 40)
    alarms = []
    for _ in range(40):
        x, noise = rng.permutation(20)[school] % 2, rng.normal(size=800)
        assert noticed({"x": x, "y": rng.normal(0, 0.5, 20)[school] + noise})
        table = pd.DataFrame({"x": x, "y": x + noise})
        alarms += [
            noticed(table.sort_values(key, kind="stable")) for key in ([], "x", "y", ["x", "y"])
        ]
    assert sum(alarms) <= 5  # 1% would give 1.6


def test_judges_within_courts_and_an_instrument_constant_within_clusters():
    rng = np.random.default_rng(0)
    judge, (hidden, own, noise) = rng.integers(60, size=3000), rng.normal(size=(3, 3000))
    harshness = rng.normal(size=60)[judge]
    law = harshness + hidden + own
    data = pd.DataFrame({"law": law, "y": law + 2 * hidden + noise, "court": judge // 4})
    data = data.assign(judge=pd.Categorical(judge), harshness=harshness)
    for options in (
        {"instruments": "judge", "groups": "court"},
        {"instruments": "harshness", "clusters": "judge"},
    ):
        b = estimate(data, shape=False, **options).draws["b"]
        assert abs(b.mean() - 1) < 3 * b.std() < 0.25


def test_everything_combines_and_is_saved(tmp_path):
    options = {"lags": 1, "time": "year", "weights": "w", "instruments": "z", "hidden": 0.05}
    data = panel().eval("region = state // 3")
    found = estimate(data, clusters="region", prior=pm.Normal.dist(1, 2), **TWO_WAY, **options)
    found.save(tmp_path / "e.nc")
    loaded = ml.load(tmp_path / "e.nc")
    assert (loaded.to_dict(), str(loaded)) == (found.to_dict(), str(found))
    assert (loaded.settings.groups, loaded.n_clusters) == (("state", "year"), 10)


def test_the_command_has_the_flags(tmp_path, capsys):
    panel().to_csv(tmp_path / "t.csv", index=False)
    flags = "--groups state --groups year --clusters state --lags 1 --time year --adjust linear"
    assert main(["effect", str(tmp_path / "t.csv"), "law", "y", "--json", *flags.split()]) == 0
    expected = estimate(panel(), lags=1, time="year", adjust="linear", **TWO_WAY).coefficient
    assert json.loads(capsys.readouterr().out)["coefficient"] == pytest.approx(vars(expected))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("one = 1", {"clusters": "one"}, "at least two"),
        ("gaps = state / (state > 0)", {"clusters": "gaps"}, "missing in 20 of the rows"),
        ("law = state % 2", {"groups": "state"}, "name those as clusters"),
        ("one = 1", {"groups": "state", "clusters": "year", "lags": 1}, "cut across the time"),
    ],
)
def test_bad_input_names_the_remedy(change, options, message):
    with pytest.raises(ml.DataError, match=message):
        estimate(panel().eval(change), **options)
