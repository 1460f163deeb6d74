"""Programs, saved results and study files of every release keep working."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import pymc_mixedlingam as ml

HERE = Path(__file__).parent
FINDINGS = {
    f"{name}-v{version}": findings
    for version in (1, 2, 3, 4, 5, 6)
    for name, findings in json.loads((HERE / f"findings-v{version}.json").read_text()).items()
}


def assert_contains(found, saved):
    """Later releases may add keys, but not drop or change any."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_contains(found[key], value)
    elif isinstance(saved, list):
        for item, value in zip(found, saved, strict=True):
            assert_contains(item, value)
    else:
        assert found == (pytest.approx(saved, nan_ok=True) if isinstance(saved, float) else saved)


def test_no_documented_name_argument_key_or_flag_is_gone():
    today = runpy.run_path(str(HERE / "surface.py"))["surface"]()
    assert set((HERE / "promised.txt").read_text().splitlines()) - set(today) == set()


@pytest.mark.parametrize("name", FINDINGS)
def test_saved_results_keep_their_findings_and_verdict(fixtures, tmp_path, name):
    opened = ml.load(fixtures / f"{name}.nc")
    assert_contains(opened.to_dict(), FINDINGS[name])
    assert opened.plot().axes
    opened.save(tmp_path / "again.nc")
    again = ml.load(tmp_path / "again.nc")
    assert_contains(again.to_dict(), FINDINGS[name])
    assert str(again) == str(opened)


def test_saved_draws_open_and_more_can_be_drawn(fixtures):
    saved = ml.load(fixtures / "pair-v1.nc").posterior("M1", chains=2, draws=10)
    assert saved.posterior["b21"].median() < 0
    fresh = ml.load(fixtures / "decided-v1.nc").posterior(chains=2, draws=200)
    card = FINDINGS["decided-v1"]["coefficients"]["M1"]
    assert card["low"] < fresh.posterior["b21"].median() < card["high"]


@pytest.mark.parametrize(
    "name",
    [f"{model}-v{v}" for v in (2, 3, 4, 6) for model in ("curve", "line")]
    + ["large-v4", "large-v6"],
)
@pytest.mark.slow
def test_later_versions_keep_their_draws_and_sample_the_same_slope(fixtures, name):
    opened, card = ml.load(fixtures / f"{name}.nc"), FINDINGS[name]["coefficients"]["M1"]
    with xr.open_datatree(fixtures / f"{name}.nc") as file:
        saved = file["draws/M1/posterior"].to_dataset().load()
    kept = opened.posterior("M1", chains=2, draws=10, log_likelihood="large" not in name).posterior
    for variable in saved.data_vars:
        xr.testing.assert_equal(kept[variable], saved[variable])
    fresh = opened.posterior("M1", chains=2, draws=200)
    assert card["low"] < fresh.posterior["b21"].median() < card["high"]


def test_saved_log_priors_take_their_variables_names(fixtures):
    kept = ml.load(fixtures / "line-v6.nc").posterior("M1", chains=2, draws=10)
    with xr.open_datatree(fixtures / "line-v6.nc") as file:
        assert (kept.log_prior["slope"] == file["draws/M1/log_prior/slope_prior"]).all()


@pytest.mark.parametrize("name", ["effect-v3", "effect-v4", "panel-v4", "effect-v6", "panel-v6"])
def test_a_saved_effect_keeps_its_draws_and_its_models(fixtures, name):
    opened = ml.load(fixtures / f"{name}.nc")
    with xr.open_datatree(fixtures / f"{name}.nc") as file:
        for variable, saved in file["posterior"].data_vars.items():
            xr.testing.assert_equal(opened.idata.posterior[variable], saved)
    for assumption in opened.estimates.index:
        assert {"b", "b21"} & set(opened.model(assumption).named_vars)


@pytest.mark.parametrize("version", [1, 2, 3, 4, 6])
def test_a_study_resumes(fixtures, tmp_path, version):
    path = shutil.copy(fixtures / f"study-v{version}.csv", tmp_path)
    before = Path(path).read_bytes()
    options = {"sizes": [30], "confounders": [0, 1], "random_seed": 3}
    same = ml.run_study(path, methods=["default", "pairwise-lingam", "coin"], trials=1, **options)
    assert Path(path).read_bytes() == before
    assert same["score"].tolist() == pd.read_csv(path)["score"].tolist()
    ml.run_study(path, methods=["coin"], trials=2, **options)
    assert Path(path).read_bytes().startswith(before)
    assert len(pd.read_csv(path)) == len(same) + 4


def test_an_older_study_says_once_what_it_cannot_keep(fixtures, tmp_path):
    path = shutil.copy(fixtures / "study-v4.csv", tmp_path)
    options = {"sizes": [30], "confounders": [0, 1], "trials": 2, "random_seed": 3}
    with pytest.warns(UserWarning, match="no column for b_error") as caught:
        fits = ml.run_study(path, methods=["least-squares"], **options)
    assert len(caught) == 1 and fits["b_error"].notna().all()
