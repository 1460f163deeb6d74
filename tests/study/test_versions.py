"""A study never passes off old scores as new."""

import shutil
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.study import versions
from pymc_mixedlingam.study.methods.fingerprint import fingerprint

SMALL = {"sizes": [30], "trials": 4, "scalings": ["raw"]}
SOURCE = """
import numpy as np
SIGN, OPTIONS, WEIGHTS, calls = 1, {"power": 2}, np.ones(3), {"mine": []}

class Scale:
    def __call__(self, x):
        return 3 * x

def spread(x, centre=0):
    return np.mean([(v - centre) ** OPTIONS["power"] for v in x]) * WEIGHTS[0]

def mine(x1, x2, scale=Scale()):
    calls["mine"].append(len(x1) in {10, "a", "b"})
    return SIGN * scale(np.add(spread(x2), -spread(x1)))
"""


def defined(source=SOURCE):
    exec(source, space := {"__name__": "__main__"})
    return space["mine"]


def doubling(n, rng):
    return (x := rng.normal(size=n)), 3 * x + rng.normal(size=n)


def study(path, method, **options):
    methods = {"mine": method, "coin": "coin"}
    return ml.run_study(path, design=doubling, methods=methods, **SMALL | options)


def success(fits):
    return ml.summarize_study(fits, ["method"]).loc["mine", "success"]


@pytest.mark.parametrize(
    "edit",
    [
        ("return SIGN", "return -SIGN"),
        ("= 1, {", "= -1, {"),
        ('"power": 2', '"power": 4'),
        ("np.ones(3)", "-np.ones(3)"),
        ("centre=0", "centre=1"),
        ("np.mean", "np.median"),
        ("3 * x", "-3 * x"),
        ("(v - centre)", "(v + centre)"),
    ],
)
def test_any_edit_changes_the_fingerprint(edit):
    assert fingerprint(defined(SOURCE.replace(*edit))) != fingerprint(defined())


def test_nothing_else_does():
    first = fingerprint(method := defined())
    method([1, 2], [3, 5])
    commented = SOURCE.replace("    return SIGN", "    # Why.\n\n    return SIGN")
    assert fingerprint(method) == fingerprint(defined(commented)) == first
    assert fingerprint(partial(method, scale=abs)) != fingerprint(partial(method, scale=round))


@pytest.mark.slow
def test_another_process_finds_the_same():
    code = f"{SOURCE}from {fingerprint.__module__} import fingerprint\nprint(fingerprint(mine))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert printed.stdout.strip() == fingerprint(defined())


@pytest.mark.parametrize("older", [False, True])
def test_an_edited_method_is_fitted_again_and_the_others_are_kept(tmp_path, fixtures, older):
    path = tmp_path / "study.csv"
    if older:
        path.write_text((fixtures / "study-v6.csv").read_text().partition("\n")[0] + "\n")
    before = study(path, defined())
    with pytest.warns(
        UserWarning, match="Running 4 fits of 'mine' again, as the method has changed"
    ):
        after = study(path, negated := defined(SOURCE.replace("return SIGN", "return -SIGN")))
    assert (success(before), success(after), success(path), len(pd.read_csv(path))) == (
        100,
        0,
        0,
        8,
    )
    pd.testing.assert_frame_equal(*(fits.query("method == 'coin'") for fits in (before, after)))
    study(path, negated)
    assert len(negated.__globals__["calls"]["mine"]) == 4


def test_cells_that_were_not_run_again_are_not_summarised(tmp_path):
    study(path := tmp_path / "study.csv", lambda x1, x2: x2.var() - x1.var(), sizes=[30, 40])
    with pytest.warns(UserWarning, match="again"):
        study(path, lambda x1, x2: x1.var() - x2.var())
    with pytest.warns(UserWarning, match="4 fits of 'mine' were left out"):
        assert success(path) == 0


def test_failed_fits_are_tried_again(tmp_path):
    def mine(x1, x2):
        return float((tmp_path / "sign").read_text()) * (x2.var() - x1.var())

    assert success(study(tmp_path / "study.csv", mine)) == 0
    (tmp_path / "sign").write_text("1")
    with pytest.warns(UserWarning, match="as they had failed"):
        assert success(study(tmp_path / "study.csv", mine)) == 100


def test_another_releases_fits_are_kept_and_the_summary_says_so(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(versions, "__version__", "0.5.9")
        study(path := tmp_path / "study.csv", "variance-rule", trials=2)
    fits = study(path, "variance-rule")
    assert (
        fits.query("method == 'coin'")["version"].tolist() == ["0.5.9"] * 2 + [ml.__version__] * 2
    )
    with pytest.warns(UserWarning, match="Versions are mixed"):
        assert "0.5.9 and" in " ".join(str(ml.summarize_study(fits)).split())
    with pytest.warns(UserWarning, match="4 fits of 'mine' again"):
        study(path, "fewer-values")


def test_fits_from_before_versions_count_as_another_release(tmp_path, fixtures):
    path = shutil.copy(fixtures / "study-v6.csv", tmp_path)
    ml.run_study(path, methods=["coin"], sizes=[30], confounders=[0], trials=2, random_seed=3)
    with pytest.warns(UserWarning, match="one before 0.6"):
        ml.summarize_study(path)


def test_cores_change_no_score():
    one, two = (study(None, "pairwise-lingam", cores=cores) for cores in (1, 2))
    pd.testing.assert_frame_equal(one.drop(columns="seconds"), two.drop(columns="seconds"))
