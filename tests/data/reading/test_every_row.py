"""No row and no column is lost on a guess."""

import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.reading import limits
from pymc_mixedlingam.data.selection import make_pair

WORDS = ["Ann", "New York", "Total", "mean", "Max", "#ff0000", "I mean, yes", "two\nlines"]


def random_frame(seed, rows=None, words=WORDS):
    rng = np.random.default_rng(seed)
    n = rows or rng.integers(8, 60)
    makers = [
        lambda: rng.normal(size=n).round(rng.integers(1, 9)),
        lambda: 1.0 * (rng.random(n) < 0.05),
        lambda: 1.0 * np.isin(np.arange(n), [3, rng.integers(n)]),
        lambda: 1.0 * rng.integers(1990, 2020, n),
        lambda: 1.0 * np.arange(n),
        lambda: rng.choice(words, n),
    ]
    kinds = rng.permutation([0, *rng.integers(len(makers), size=rng.integers(1, 7))])
    frame = pd.DataFrame({f"column {i}": makers[kind]() for i, kind in enumerate(kinds)})
    gaps = rng.random(frame.shape) < rng.choice([0, 0.1, 0.3])
    gaps[-1, rng.integers(len(kinds))] = False  # no format tells a last empty row from none
    return frame.mask(gaps)


def assert_same(found, frame):
    pd.testing.assert_frame_equal(found, frame, check_dtype=False, check_column_type=False)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("seed", range(40))
def test_what_pandas_writes_comes_back(tmp_path, seed, kind):
    frame, path = random_frame(seed), tmp_path / f"t.{kind}"
    (frame.to_csv if kind == "csv" else frame.to_excel)(path, index=seed % 4 == 0)
    assert_same(ml.read_table(path), frame)


@pytest.mark.parametrize("seed", range(6))
def test_a_long_file_comes_back_with_its_codes(tmp_path, seed):
    frame, path = random_frame(seed, 11_000, WORDS[:2]), tmp_path / "t.csv"
    frame["code"] = np.where(np.arange(len(frame)) // 100 == 50, "007", "7")
    frame.to_csv(path, index=False, **({"sep": ";", "decimal": ","} if seed % 2 else {}))
    assert_same(ml.read_table(path), frame)


GAPS = "NAN", "nAn", "NA", "n/a", "", " ", "-", "None"
WORDS_AMONG_NUMBERS = "nan(1)", "0x1p3", "1_000", "1d5", "5%", "2020-01-01", "12:30", "true", "<5"
ODD_CELLS = {
    **dict.fromkeys(GAPS, np.nan),
    **{word: word for word in WORDS_AMONG_NUMBERS},
    **{"inf": np.inf, "-Infinity": -np.inf, "1e5": 1e5, "1E-3": 0.001, "+3": 3, "007": 7, "7.": 7},
    **{".5": 0.5, " 2.25 ": 2.25, "(3)": -3, "$4": 4, "4 USD": 4, "−2": -2, "3 *": 3, "１２": 12},
}


@pytest.mark.parametrize("cell", ODD_CELLS)
def test_an_odd_cell_deep_in_a_file_changes_no_other(tmp_path, cell):
    expected = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 2)).round(6)).add_prefix(
        "v"
    )
    expected, written = expected.astype(object), expected.astype(str)
    expected.loc[1501, "v0"], written.loc[1501, "v0"] = ODD_CELLS[cell], cell
    written.to_csv(tmp_path / "t.csv", index=False)
    assert_same(ml.read_table(tmp_path / "t.csv"), expected.infer_objects())


@pytest.mark.parametrize("first", ["inf,1.5", "-Inf,inf"])
def test_infinity_in_the_first_row_is_data(tmp_path, first):
    rows = "".join(f"{a:.2f},{b:.2f}\n" for a, b in np.random.default_rng(0).normal(size=(20, 2)))
    (tmp_path / "t.csv").write_text(f"a,b\n{first}\n{rows}")
    table = ml.read_table(tmp_path / "t.csv")
    assert (len(table), abs(table["a"][0]), table.attrs["notes"]) == (21, np.inf, [])


@pytest.mark.parametrize("units", ["TS,RN,Deg C,%", ",,degC,%"])
@pytest.mark.parametrize("statistics", [",,Avg,Avg", ",,Smp,Tot"])
def test_a_loggers_names_stand_above_its_units_and_statistics(tmp_path, units, statistics):
    rows = "".join(f"2020-01-01 00:{i:02},{i},{i % 7}.5,{i % 5}.25\n" for i in range(20))
    (tmp_path / "t.csv").write_text(f"time,record,air,humidity\n{units}\n{statistics}\n{rows}")
    table = ml.read_table(tmp_path / "t.csv")
    assert (list(table), len(table)) == (["time", "record", "air", "humidity"], 20)
    assert [note[:6] for note in table.attrs["notes"]] == ["Line 3", "Line 2"]


@pytest.mark.parametrize("odd", ["Total,5000,10000", "# a,b,c", "name,a,b", "x,oops,2"])
def test_an_odd_line_deep_in_a_long_file_is_seen(tmp_path, odd):
    (tmp_path / "t.csv").write_text("name,a,b\n" + f"{odd}\n".join(["x,1,2\n" * 5000] * 2))
    assert len(ml.read_table(tmp_path / "t.csv")) == 10_000 + ("oops" in odd)


def test_rarely_ticked_boxes_are_no_total(fixtures):
    table = ml.read_table(fixtures / "awkward" / "rare-ticks.csv")
    assert (len(table), table.attrs["notes"]) == (40, [])


def test_an_unnamed_column_is_kept_and_can_be_the_time(fixtures):
    path = fixtures / "awkward" / "unnamed-months.csv"
    assert list(ml.read_table(path)) == ["row", "market", "size"]
    pair = make_pair(path, lags=1, time="row")
    assert (len(pair.values), make_pair(path).names) == (23, ("market", "size"))


def test_a_first_column_of_data_is_not_taken_for_row_labels(tmp_path):
    for name in ("", "index"):
        (tmp_path / "t.csv").write_text(f"{name},a,b\n1.5,2,3\n2.5,5,4\n4.1,4,9\n")
        table = ml.read_table(tmp_path / "t.csv")
        assert (table.columns[0], "row_labels" in table.attrs) == (name or "x1", False)


def test_a_survey_export_has_its_first_lines_names(fixtures):
    table = ml.read_table(fixtures / "awkward" / "survey-three-headers.csv")
    assert (list(table)[:4], len(table)) == (
        ["StartDate", "Status", "Duration (in seconds)", "Q1"],
        14,
    )


def test_notes_concern_only_the_columns_in_use(tmp_path):
    (tmp_path / "t.csv").write_text("a,b,c\n1,2,3 p\n2,5,4\n4,4,9 e\n7,1,2\n")
    assert make_pair(tmp_path / "t.csv", "a", "b").notes == ()
    assert "Flags" in make_pair(tmp_path / "t.csv", "a", "c").notes[0]


def test_every_cell_counts_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    (tmp_path / "t.csv").write_text("a,b\n" + "1,2\n" * 50)
    assert len(ml.read_table(tmp_path / "t.csv")) == 50
    (tmp_path / "t.csv").write_text("a,b\n" + "1,2\n" * 51)
    with pytest.raises(ml.DataError, match="100 cells"):
        ml.read_table(tmp_path / "t.csv")
