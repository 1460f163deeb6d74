import json

import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main
from pymc_mixedlingam.data.selection import make_pair


def table(rows=500):
    """The slopes are 0.5 for x, and 2 for the binary `on`."""
    rng = np.random.default_rng(0)
    z, own, noise = rng.normal(size=(3, rows))
    x, on = z + own, rng.integers(2, size=rows)
    return pd.DataFrame({"x": x, "y": x / 2 + 2 * on + z + noise, "z": z, "on": on})


def coded(column, code, rows=10):
    data = table()
    data.loc[: rows - 1, column] = code
    return data


@pytest.mark.parametrize(
    ("column", "code", "cause", "slope"),
    [("on", 9, "on", 2), ("x", -999, "x", 0.5), ("y", 99, "x", 0.5), ("z", -99, "x", 0.5)],
)
def test_codes_that_sway_an_effect_stop_it_until_they_are_declared(column, code, cause, slope):
    data = coded(column, code, 20)
    question, options = (data, cause, "y"), {"covariates": "z", "adjust": "linear"}
    with pytest.raises(ml.DataError, match=rf"{code} in 20 rows.*missing={{'{column}': .{code}"):
        ml.estimate_effect(*question, **options)
    for missing in ([code], {column: code}):
        effect = ml.estimate_effect(*question, missing=missing, **options)
        assert effect.slopes.values[0] == pytest.approx(slope, abs=3 * effect.slopes.errors[0])
        assert effect.n_dropped == 20 and "emptied 20 cells" in effect.notes[0]
    real = ml.estimate_effect(*question, missing=[], **options)
    assert (real.n_dropped, real.notes) == (0, ())
    assert (data[column] == code).sum() == 20  # the user's table is as it was


@pytest.mark.parametrize("function", [ml.fit, ml.order, ml.build_model, ml.compare_methods])
def test_every_function_stops(function):
    with pytest.raises(ml.DataError, match="-999 in 10 rows"):
        function(coded("x", -999)[["x", "y"]])


def test_fit_and_order_take_the_codes():
    data, options = coded("x", -999)[["x", "y"]], {"missing": [-999], "tolerance": 3}
    assert ml.fit(data, random_seed=0, **options).n_rows == 490
    assert ml.order(data, random_seed=0, **options).results["x", "y"].n_rows == 490


@pytest.mark.parametrize("options", [{"lags": 1}, {"max_rows": 100, "seed": 0}])
def test_they_are_found_with_lags_and_in_a_sample(options):
    with pytest.raises(ml.DataError, match="-999 in 10 rows"):
        make_pair(coded("x", -999), "x", "y", **options)


def test_declaring_one_code_vouches_for_no_other_column():
    data = coded("x", -999)
    data.loc[20:29, "y"] = 99
    for missing in ([-999], {"x": [-999]}):
        with pytest.raises(ml.DataError, match="'y' has 99"):
            make_pair(data, "x", "y", missing=missing)
    assert make_pair(data, "x", "y", missing={"x": [-999], "y": []}).n_dropped == 10


@pytest.mark.parametrize("codes", [[-99], [99], [-99.99], [98, 99], [-200] * 3, [5000] * 3])
def test_common_codes_are_found(codes):
    rows = np.random.default_rng(0).gamma(9, size=(200, 2)).round(1)
    assert not make_pair(rows).notes
    rows[: len(codes), 0] = codes
    with pytest.raises(ml.DataError, match=f"{codes[-1]:g} in"):
        make_pair(rows)


def test_codes_that_change_nothing_and_odd_piles_get_a_note():
    data = table().assign(idle=np.where(np.arange(500) < 5, 99, np.arange(500) % 7))
    [note] = make_pair(data, "x", "y", covariates=["idle"]).notes
    assert "'idle' has 99 in 5 rows" in note
    [note] = make_pair(coded("y", 123.456, 3), "x", "y").notes
    assert "'y' has 123.456 in 3 rows" in note


@pytest.mark.parametrize("seed", range(10))
def test_tails_ratings_and_doses_are_no_codes(seed):
    rng = np.random.default_rng(seed)
    experience = np.repeat([-4, -3, -2, -1], [1, 2, 5, 12]), np.arange(480) % 30
    for x in (
        np.concatenate(experience),
        rng.integers(1, 8, 500),
        rng.integers(-3, 4, 500),
        rng.normal(2, 1, 500).round(1),
        rng.choice([0, 1, 2, 10], 500),
        rng.choice([0, 2, 3, 4, 5, 6, 7, 9], 500),
        rng.uniform(50, 100, 500) * (rng.random(500) < 0.5),
        np.arange(500) % 100,
    ):
        assert make_pair(x, np.sqrt(x + 9) + rng.normal(size=500)).notes == ()


def test_the_command(tmp_path, capsys):
    coded("on", 9, 20).to_csv(path := str(tmp_path / "t.csv"), index=False)
    assert main(["effect", path, "on", "y"]) == 1
    assert "--missing-in" in capsys.readouterr().err
    for flags, dropped in (("--missing-in on 9", 20), ("--no-missing-codes", 0)):
        assert main(["effect", path, "on", "y", "--json", "--no-shape", *flags.split()]) == 0
        assert json.loads(capsys.readouterr().out)["n_dropped"] == dropped
