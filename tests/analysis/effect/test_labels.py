"""Which of two labels is the treatment."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main

ON = np.arange(200) % 3 == 0
Y = 2 * ON + np.random.default_rng(0).normal(0, 0.01, 200)


def estimate(x, **options):
    return ml.estimate_effect({"x": x, "y": Y}, "x", "y", **options)


@pytest.mark.parametrize("labels", [("drug", "placebo"), ("post", "pre"), ("high", "low")])
@pytest.mark.parametrize("kind", [pd.Series, pd.Categorical])
def test_the_alphabet_does_not_choose(labels, kind):
    x = kind(np.where(ON, *labels))
    with pytest.raises(ml.DataError, match=f"treated='{labels[0]}' or treated='{labels[1]}'"):
        estimate(x)
    effect = estimate(x, treated=labels[0])
    assert effect.coefficient.median == pytest.approx(2, abs=0.01)
    assert "x ({} against {}) on y".format(*labels) in str(effect).splitlines()[0]
    assert effect.to_dict()["levels"]["cause"] == {"from": labels[1], "to": labels[0]}


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (np.where(ON, "Yes", "no"), {}),
        (np.where(ON, "TRUE", "FALSE"), {}),
        (pd.Categorical(np.where(ON, "high", "low"), ["low", "high"], ordered=True), {}),
        (pd.Categorical(1 * ON, [1, 0]), {}),
        (np.where(ON, 1, 2), {"treated": 1}),
        (~ON, {"treated": False}),
    ],
)
def test_an_order_of_their_own_does(x, options):
    assert estimate(x, **options).coefficient.median == pytest.approx(2, abs=0.01)


def test_among_the_treated_is_not_among_the_untreated():
    z = (np.arange(200) % 9 < 1) | (np.arange(200) % 9 == 3) | (np.arange(200) % 9 == 4)
    data = {"x": np.where(ON, "treated", "untreated"), "y": Y * z + Y / 100, "z": z}
    effect = ml.estimate_effect(data, "x", "y", covariates="z", among="treated")
    assert effect.slopes.values[0] == pytest.approx(2 * z[ON].mean() + 0.02, abs=0.01)


def test_labelled_codes_are_read_by_their_labels(tmp_path, capsys):
    frame, path = pd.DataFrame({"x": np.where(ON, 1, 2), "y": Y}), str(tmp_path / "t.sav")
    pyreadstat.write_sav(frame, path, variable_value_labels={"x": {1: "yes", 2: "no"}})
    assert ml.estimate_effect(path, "x", "y").coefficient.median == pytest.approx(2, abs=0.01)
    assert main(["effect", path, "x", "y", "--treated", "no", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["coefficient"]["median"] == pytest.approx(-2, abs=0.01)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.where(ON, "a", "b"), {"treated": "c"}, "must be one of 'a', 'b'"),
        (np.arange(200), {"treated": 1}, "has 200 values"),
        (ON, {"adjust": "curved"}, "no covariates to act on"),
        (ON, {"shape": True}, "two continuous columns"),
    ],
)
def test_an_option_that_cannot_act_is_refused(x, options, message):
    with pytest.raises(ml.DataError, match=message):
        estimate(x, **options)
