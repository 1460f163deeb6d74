"""No row and no column is lost on a guess."""

import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.reading import files, limits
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
def test_arrow_reads_a_long_file_as_the_general_reader_does(tmp_path, monkeypatch, seed):
    frame, path = random_frame(seed, 11_000, WORDS[:2]), tmp_path / "t.csv"
    frame["code"] = np.where(np.arange(len(frame)) // 100 == 50, "007", "7")
    frame.to_csv(path, index=False, **({"sep": ";", "decimal": ","} if seed % 2 else {}))
    with monkeypatch.context() as patch:
        patch.delattr(files, "to_frame")
        quick = ml.read_table(path)
    monkeypatch.setattr(files, "read_plain", lambda *_: None)
    assert_same(quick, ml.read_table(path))
    first, quick["x"] = quick.nunique().idxmax(), np.arange(len(quick)) ** 2
    assert make_pair(quick, groups="code", x1=first, x2="x").design.group_names == ("007", "7")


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
