"""Labels and dates are not numbers, whatever holds them."""

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.ordering.variables import choose_variables
from pymc_mixedlingam.data.columns import logarithms
from pymc_mixedlingam.data.selection import make_pair


def table(seed=0, **columns):
    x, y = np.random.default_rng(seed).gamma(3, size=(2, 60)).round(6)
    return pd.DataFrame({"x": x, "y": y, **{k: np.resize(v, 60) for k, v in columns.items()}})


def through(frame, path, **options):
    write = {".csv": "to_csv", ".xlsx": "to_excel", ".parquet": "to_parquet", ".dta": "to_stata"}
    index = {"write_index" if path.suffix == ".dta" else "index": False}
    getattr(frame, write[path.suffix])(path, **index | options)
    return path


def assert_same_rows(first, second):
    np.testing.assert_allclose(first.recorded, second.recorded)
    np.testing.assert_allclose(first.values, second.values, atol=1e-8)


@pytest.mark.parametrize(
    "labels", [10**17 + np.arange(12), ["1.1", "1.10", "2.5"], ["007", "7", "8"], ["01", "1", "A"]]
)
def test_labels_keep_their_identity(tmp_path, labels):
    frame = table(g=labels)
    path = through(frame, tmp_path / "t.csv")
    for data in (frame, path, ml.read_table(path)[::-1]):
        assert set(make_pair(data, "x", "y", groups="g").design.group_names) == set(
            map(str, labels)
        )


def test_numbers_spelt_two_ways_stay_numbers_and_never_merge_silently(tmp_path):
    read = ml.read_table(through(table(g=["1.1", "1.10", "2.5", "4"]), tmp_path / "t.csv"))
    assert make_pair(read, "x", "g").recorded[:2, 1].tolist() == [1.1, 1.1]
    assert len(make_pair(read[1:].reset_index(), "x", "y", groups="g").design.group_names) == 4


def test_long_ids_beside_a_gap_in_polars():
    frame = pl.from_pandas(table()).with_columns(g=pl.Series([10**17, 10**17 + 1, None] * 20))
    assert len(make_pair(frame, "x", "y", groups="g").design.group_names) == 2


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("levels", [["NA", "EU", "AS"], ["None", "Mild", "Severe"], ["-", "+"]])
def test_a_label_is_not_a_missing_value(tmp_path, suffix, levels):
    path = through(table(c=levels), tmp_path / f"t{suffix}")
    pair = make_pair(path, "x", "y", covariates=["c"])
    assert (pair.n_dropped, len(pair.design.terms)) == (0, len(levels) - 1)
    assert f"{levels[0]!r} in {60 // len(levels)} rows, which was kept as a level" in pair.notes[0]
    assert choose_variables(ml.read_table(path), None, (), ["c"], None)[1] == [*pair.notes]
    declared = ml.read_table(path, missing=levels[:1])
    assert make_pair(declared, "x", "y", covariates=["c"]).n_dropped == 60 // len(levels)


@pytest.mark.parametrize("suffix", [".dta", ".sav"])
def test_labelled_codes_are_categories_as_covariates_and_numbers_as_an_outcome(tmp_path, suffix):
    frame, path = table(c=[1, 2, 3, 4]), tmp_path / f"t{suffix}"
    labels = {"c": {1: "north", 2: "east", 3: "south", 4: "west"}}
    write = pyreadstat.write_dta if suffix == ".dta" else pyreadstat.write_sav
    write(frame, str(path), variable_value_labels=labels)
    for data in (path, logarithms(ml.read_table(path), ["x", "y"], ["c"])):
        assert make_pair(data, covariates=["c"]).design.terms == ("c[east]", "c[south]", "c[west]")
    slope = ml.estimate_effect(path, "x", "c", shape=False).sensitivity.slope
    assert slope == pytest.approx(np.polyfit(frame.x, frame.c, 1)[0])


def test_rows_are_matched_by_position():
    frame = table(c=list("abc")).set_axis(np.arange(60) // 2)
    assert logarithms(frame, ["x", "y"], ["c"])["c"].tolist() == frame["c"].tolist()


@pytest.mark.parametrize("kind", [pd.date_range, pd.period_range])
@pytest.mark.parametrize("seed", range(3))
def test_time_can_be_in_the_index(tmp_path, kind, seed):
    frame = table(seed).set_axis(kind("2001-01-01", periods=60, freq="D"))
    expected, shuffled = make_pair(table(seed), lags=1), frame.sample(frac=1, random_state=seed)
    saved = through(shuffled, tmp_path / "t.csv", index=True)
    for data in (shuffled, saved, (shuffled.x, shuffled.y)):
        assert_same_rows(make_pair(data, lags=1), expected)
    assert_same_rows(make_pair(shuffled.rename_axis("day"), lags=1, time="day"), expected)
    assert list(ml.read_table(saved)) == ["date", "x", "y"]


def test_time_and_groups_can_name_index_levels():
    frame = table(firm=list("abc"), year=np.arange(60) // 3)
    options = {"lags": 1, "time": "year", "groups": "firm"}
    indexed = frame.set_index(["firm", "year"]).sample(frac=1, random_state=0)
    assert_same_rows(make_pair(indexed, **options), make_pair(frame, **options))


def test_uneven_dates_in_the_index_still_order_the_rows():
    dates = pd.Timestamp("2001") + pd.to_timedelta(table(1).x.cumsum(), "D")
    pair = make_pair(table().set_axis(dates)[::-1], lags=1)
    assert_same_rows(pair, make_pair(table(), lags=1))
    assert "not evenly spaced" in pair.notes[0]


MONTHS, DAYS = (
    pd.date_range("2019-11", periods=60, freq="ME"),
    pd.bdate_range("2020-02-20", periods=60),
)
CLOSING = (DAYS + pd.Timedelta(hours=16)).tz_localize("America/Los_Angeles")
CALENDARS = {
    "202011": MONTHS.strftime("%Y%m").astype(int),
    "20200131": MONTHS.strftime("%Y%m%d").astype(int),
    "working days as numbers": DAYS.strftime("%Y%m%d").astype(int),
    "202053": pd.date_range("2020-06-01", periods=60, freq="7D").strftime("%G%V").astype(int),
    "20204": 20000 + np.arange(60) // 4 * 10 + np.arange(60) % 4 + 1,
    "2020M11": MONTHS.strftime("%YM%m"),
    "last working days": pd.date_range("2019-11", periods=60, freq="BME"),
    "16:00": CLOSING.tz_localize(None),
    "16:00 across summer time": CLOSING,
    "the same as text": CLOSING.astype(str),
    "Arrow dates": pd.array(DAYS.date, dtype="date32[pyarrow]"),
    "hours": pd.date_range("2020-03-07", periods=60, freq="h", tz="America/New_York"),
    "a counter": 200_001 + np.arange(60),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_calendars_have_no_false_gaps_and_keep_true_ones(name):
    frame = table().assign(t=CALENDARS[name]).sample(frac=1, random_state=0)
    assert_same_rows(make_pair(frame, lags=1, time="t"), make_pair(table(), lags=1))
    assert make_pair(frame.drop(30), lags=1, time="t").n_dropped == 2


@pytest.mark.parametrize("seed", range(4))
def test_names_index_order_and_file_format_change_nothing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range("2001-01-01", periods=20).repeat(3)
    frame = table(seed, c=rng.choice(["NA", "EU", "-"], 60), g=["01", "1", "2"], t=days)
    options = {"covariates": ["c"], "groups": "g", "time": "t", "lags": 1}
    expected = make_pair(frame, "x", "y", **options)
    changed = [
        frame.replace({"c": {"NA": "z", "EU": "None"}, "g": {"01": "a", "1": "b", "2": "c"}}),
        frame.set_axis(rng.integers(5, size=60)),
        frame.sample(frac=1, random_state=seed),
        *(through(frame, tmp_path / f"t.{end}") for end in ("csv", "parquet", "xlsx", "dta")),
    ]
    for data in changed:
        assert_same_rows(make_pair(data, "x", "y", **options), expected)
