"""The three explanations, the averaged effect, and a binary column with an instrument."""

import json

import arviz as az
import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main


@pytest.fixture(scope="module")
def result():
    x, noise = np.random.default_rng(0).exponential(size=(2, 60))
    return ml.fit(
        {"x": x, "y": x + noise}, mechanism="linear", prior_probability=0.4, random_seed=0
    )


@pytest.mark.parametrize(
    ("given", "prior"),
    [(None, [0.8, 1.2, 1]), ([1, 1, 8], [1, 1, 8]), ({"M3": 0, "M1": 1, "M2": 3}, [1, 3, 0])],
)
def test_the_comparison_is_bayes_rule(result, given, prior):
    table, names = result.compare(given), ["M1", "M2", "M3"]
    joint = np.exp([result.evidence[name].log_evidence for name in names]) * prior
    assert table.loc[names, "probability"].tolist() == pytest.approx(joint / joint.sum())
    assert table["probability"].is_monotonic_decreasing and table["rank"].tolist() == [0, 1, 2]
    assert table.loc["M3", "mcse"] == result.evidence["M3"].mcse and "models' own" in str(table)


@pytest.mark.parametrize("odds", [[1, 1], [0, 0, 0], [1, -1, 1], {"M1": 1}, 2])
def test_other_odds_are_refused(result, odds):
    with pytest.raises(ValueError, match="prior_odds must give each"):
        result.compare(odds)


@pytest.mark.parametrize(("column", "direction"), [("x", "M1"), ("y", "M2")])
def test_the_averaged_effect_is_b_or_0(result, column, direction):
    chance = abs((column == "y") - result.calibrated_probability)
    tree = result.averaged(column)
    b = tree.posterior["b"].values
    assert (b != 0).mean() == pytest.approx(chance, abs=1e-3)
    own = result.posterior(direction).posterior["b21" if column == "x" else "b12"].values
    np.testing.assert_array_equal(b[b != 0], own[b != 0])
    assert az.summary(tree, round_to="none").loc["b", "mean"] == pytest.approx(b.mean())


def trial(effect=1.0):
    offer, hidden, noise = np.random.default_rng(0).normal(size=(3, 1500))
    taken = (offer > 0) + hidden / 2 > 0.5
    return pd.DataFrame({"x": taken, "y": effect * taken + hidden + noise, "offer": offer > 0})


@pytest.mark.parametrize("order", [1, -1])
def test_an_instrument_gives_a_binary_columns_direction(order, tmp_path):
    data = trial().assign(x=lambda own: np.where(own.x, "drug", "placebo"))
    result = ml.fit(data, *["x", "y"][::order], instruments={"x": ["offer"]}, treated="drug")
    expected = ml.estimate_effect(trial(), "x", "y", instruments="offer").coefficient
    assert (result.cause, result.leaning, result.names) == (
        "x",
        "M1" if order > 0 else "M2",
        ("x", "y")[::order],
    )
    assert vars(result.coefficients[result.leaning]) == pytest.approx(vars(expected))
    assert expected.low < 1 < expected.high and "1 for 'drug'" in result.explain()
    result.save(tmp_path / "r.nc")
    loaded = ml.load(tmp_path / "r.nc")
    assert (str(loaded), loaded.statement, loaded.to_dict()) == (
        str(result),
        result.statement,
        result.to_dict(),
    )
    assert loaded.summary()["mean"].astype(float).item() == pytest.approx(expected.median, abs=0.05)
    assert loaded.plot().axes and "x → y, if the instrument holds" in str(loaded)
    assert len(loaded.idata.posterior.data_vars) == 1
    for method in (
        loaded.sensitivity,
        loaded.compare,
        loaded.build_model,
        loaded.stability,
        loaded.power,
    ):
        with pytest.raises(ValueError, match="call estimate_effect"):
            method()


def test_without_an_effect_or_an_instrument_no_cause_is_named(tmp_path, capsys):
    trial(0).to_csv(path := str(tmp_path / "t.csv"))
    assert main(["fit", path, "x", "y", "--instruments", "x", "offer", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["cause"], printed["calibrated_probability"]) == (None, 0.5)
    for data in (trial(), path, trial().astype({"x": int})):
        with pytest.raises(ml.DataError, match=r"'x' is binary.*instruments="):
            ml.fit(data, "x", "y")
    with pytest.raises(ValueError, match="leave out 'mechanism'"):
        ml.fit(trial(), "x", "y", instruments={"x": "offer"}, mechanism="linear")
