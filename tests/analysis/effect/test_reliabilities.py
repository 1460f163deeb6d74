import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main
from pymc_mixedlingam.data.score_errors import ScoreError, error_share
from pymc_mixedlingam.data.selection import select_rows
from pymc_mixedlingam.effects.attenuation import Attenuation
from pymc_mixedlingam.effects.regression import Regression

STATED = {"x": 0.8, "c": 0.7}
SURE = {name: pm.Beta.dist(1e6 * own, 1e6 * (1 - own)) for name, own in STATED.items()}


def scores(rows=5000, seed=0):
    """The effect is 0.5, and c is a common cause. The instrument z follows c too."""
    c, z, own, noise, of_x, of_c, site = np.random.default_rng(seed).normal(size=(7, rows))
    site = site[np.arange(rows) // 5]
    x = (c + own + (z := z + c) + site) / 7**0.5
    table = {"x": x + of_x / 2, "y": x / 2 + c + site + noise / 2, "z": z}
    return pd.DataFrame(
        table | {"c": c + of_c * (3 / 7) ** 0.5, "site": np.arange(rows) // 5, "level": site}
    )


def estimate(data, **options):
    defaults = {"covariates": ["c", "level"], "reliabilities": STATED, "shape": False}
    return ml.estimate_effect(data, "x", "y", **defaults | options)


def test_it_is_the_textbook_correction():
    data = scores(300)
    covariance = data[["x", "c", "level", "y"]].cov().to_numpy()
    true = covariance[:3, :3] - np.diag(np.diag(covariance)[:3] * [0.2, 0.3, 0])
    assert estimate(data).slopes.values[0] == pytest.approx(
        np.linalg.solve(true, covariance[:3, 3])[0], abs=0.01
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"groups": "site", "covariates": "c"}, {"instruments": "z"}, {"weights": "w"}],
)
def test_the_slope_is_that_of_the_true_scores(options):
    data = scores(40_000).eval("w = 1 + site % 2")
    b = estimate(data, reliabilities=SURE, **options).idata.posterior["b"]
    assert abs(b.mean() - 0.5) < 3 * b.std() < 0.15
    assert estimate(data, reliabilities=None, adjust="linear", **options).coefficient.low > 0.6


def test_the_error_is_the_spread_over_samples():
    errors = {name: ScoreError("", own, 0.0, ()) for name, own in STATED.items()}
    plains = (
        Regression(select_rows(scores(1000, s), "x", "y", covariates=["c", "level"]))
        for s in range(150)
    )
    values, sizes = np.array(
        [(s.value, s.error) for s in (Attenuation(p, errors).slope(p.slope) for p in plains)]
    ).T
    assert np.mean(sizes) == pytest.approx(values.std(), rel=3 / 300**0.5)


def test_the_reliabilitys_own_uncertainty_is_in_the_error():
    found = estimate(
        scores(40_000), covariates=None, reliabilities={"x": pm.Normal.dist(0.8, 0.04)}
    ).slopes
    assert found.errors[0] / found.values[0] == pytest.approx(0.04 / 0.8, rel=0.05)


@pytest.mark.parametrize("prior", [stats.beta(40, 10), stats.uniform(0.7, 0.2)])
def test_a_distribution_keeps_its_quantiles(prior):
    stated, z = (
        ScoreError.of_draws("", prior.ppf((np.arange(9999) + 0.5) / 9999)),
        np.linspace(-2.5, 2.5),
    )
    assert 1 - error_share(np.array(stated.terms), z) == pytest.approx(
        prior.isf(stats.norm.cdf(z)), abs=0.003
    )


def test_an_instrument_needs_no_correction_for_the_cause():
    stated, plain = (
        estimate(scores(), instruments="z", reliabilities=own, adjust="linear")
        for own in ({"x": 0.8}, None)
    )
    assert vars(stated.coefficient) == pytest.approx(vars(plain.coefficient))


def test_a_noisy_yardstick_is_as_strong_as_its_true_score():
    data = scores(20_000).assign(
        x=lambda own: own.x + np.random.default_rng(1).normal(0, 3, 20_000)
    )
    options = {"covariates": ["c", "level"], "hidden": "c"}
    plain = estimate(data, reliabilities=None, adjust="linear", **options)
    stated = estimate(data, reliabilities={"c": 0.7}, **options)
    # The share of the cause that c explains, over the rest, grows by 1 / 0.7.
    assert stated.hidden_shares[0] == pytest.approx(plain.hidden_shares[0] / 0.7, rel=0.1)


def test_it_is_said_saved_and_in_the_command(tmp_path, capsys):
    effect = estimate(scores(500), hidden=0.05)
    effect.save(tmp_path / "e.nc")
    loaded = ml.load(tmp_path / "e.nc")
    assert (str(loaded), loaded.settings.reliabilities) == (str(effect), {"x": "0.8", "c": "0.7"})
    assert (
        "for the true scores" in effect.statement and "0.8 for x and 0.7 for c" in effect.statement
    )
    assert "measured exactly" not in effect.statement
    scores(500).to_csv(path := str(tmp_path / "t.csv"))
    flags = "--covariates c level --reliability x 0.8 --reliability c 0.7 --no-shape --json"
    assert main(["effect", path, "x", "y", *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["coefficient"]["median"] == pytest.approx(
        effect.coefficient.median
    )


def test_one_that_is_too_low_gets_the_least_possible_value():
    data = scores()
    explained = 1 - 1 / np.linalg.inv(data[["x", "c", "level"]].corr())[0, 0]
    with pytest.raises(
        ml.DataError,
        match=f"too low for 'x'.*least possible value is {np.ceil(100 * explained) / 100}",
    ):
        estimate(data, reliabilities={"x": explained - 0.02})
    assert estimate(data, reliabilities={"x": explained + 0.05}).coefficient.median > 0


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("x = x > 0", {"reliabilities": {"c": 0.7}}, "binary cause"),
        ("w = 1", {"adjust": "curved"}, "adjust='curved'"),
        ("w = 1", {"lags": 1}, "lags"),
        ("w = 1", {"reliabilities": {"z": 0.9}, "instruments": "z"}, "takes only the cause"),
        ("w = 1", {"reliabilities": {"x": 80}}, "above 0 and up to 1"),
        ("w = 1", {"reliabilities": {"x": pm.Normal.dist(0.8, 0.3)}}, "above 0 and up to 1"),
        ("w = 1", {"reliabilities": 0.8}, "a dict by column"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(change, options, message):
    with pytest.raises(ValueError, match=message):
        estimate(scores(500).eval(change), **options)
