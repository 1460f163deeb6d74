import gzip
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.selection import make_pair

ROWS = [[1.2, 3.4], [2.5, 4.1], [3.1, 7.9], [4.8, 8.2]]
LINES = "r1,1.2,3.4\nr2,2.5,4.1\nr3,3.1,7.9\nr4,4.8,8.2\n"


@pytest.mark.parametrize(
    ("name", "columns", "note"),
    [
        ("units-row.csv", ["dose", "response"], "units"),
        ("same-units.csv", ["height", "waist"], "units"),
        ("total-first.csv", ["a", "b"], "sum up others: 2."),
        ("subtotals.csv", ["a", "b"], "sum up others: 4, 7, 8."),
        ("two-tables.csv", ["a", "b"], "second table starts at line 6"),
        ("filtered-rows.xlsx", ["a", "b"], "Hidden"),
        ("total-as-category.csv", ["a", "b"], ""),
        ("hash-rank.csv", ["a", "b"], ""),
        ("duplicate-unused.csv", ["dose", "response"], ""),
        ("zipped.csv.zip", ["a", "b"], "archive"),
    ],
)
def test_the_four_rows_are_found(fixtures, name, columns, note):
    pair = make_pair(fixtures / "awkward" / name, *columns)
    assert (pair.values.tolist(), pair.n_dropped) == (ROWS, 0)
    assert note in " ".join(pair.notes)
    assert bool(note) == bool(pair.notes)


@pytest.mark.parametrize(
    ("name", "columns", "rows"),
    [
        ("year-header.csv", ["country", "2019", "2020"], 80),
        ("comment-as-header.txt", ["x1", "x2", "x3", "x4"], 3),
        ("tabs-and-spaces.txt", ["site", "dose", "response", "age"], 8),
    ],
)
def test_names(fixtures, name, columns, rows):
    table = ml.read_table(fixtures / "awkward" / name)
    assert (list(table), len(table)) == (columns, rows)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("below-limit.csv", r"'dose' has the text '<0.1' in line 2"),
        ("formulas.xlsx", "formulas without saved values"),
        ("header-only.csv", "a header but no rows"),
    ],
)
def test_refusals(fixtures, name, message):
    with pytest.raises(ml.DataError, match=message):
        make_pair(fixtures / "awkward" / name)


def test_flags(fixtures):
    table = ml.read_table(fixtures / "awkward" / "flags.tsv")
    np.testing.assert_array_equal(table[["a", "b"]], [*ROWS, [np.nan, 3.3]])
    assert "'3.3 p'" in table.attrs["notes"][0]


def test_a_total_is_one_because_it_says_so_and_adds_up(read):
    with pytest.raises(ml.DataError, match=r"line 6, 'Total .*skip_lines=\[6\].*header=True"):
        read("firm,a,b\n" + LINES + "Total,2.0,5.0\n")
    kept = read("firm,a,b\n" + LINES + "Total,2.0,5.0\n", header=True)
    assert (len(kept), "do not add up" in kept.attrs["notes"][0]) == (5, True)
    assert len(read("firm,a,b\n" + LINES + "Total,2.0,5.0\n", skip_lines=[6])) == 4
    towns = "town,a,b\nAsh,1,2\nElm,2,7\nOak,4,3\nYew,9,5\n"
    for last, note in (("World,16,17", "equal the sum"), ("Median,8,8", "do not add up")):
        kept = read(towns + last)
        assert (len(kept), note in kept.attrs["notes"][0]) == (5, True)


def test_stacked_names_are_joined_and_rows_of_years_are_data(read):
    table = read(",before,,after,\nid,mean,sd,mean,sd\n" + "p,1.5,2.5,3.5,4.5\n" * 3)
    assert list(table) == ["id", "before mean", "before sd", "after mean", "after sd"]
    assert len(read("1950,1975\n1948,1980\n1961,1990\n")) == 3


def test_lines_can_be_skipped_and_codes_declared(read):
    text = "9,9\n8,8\na,b\n1,-99\nnd,2\n-99,3\n"
    table = read(text, skip_lines=2, missing=["-99", "nd"])
    np.testing.assert_array_equal(table, [[1, np.nan], [np.nan, 2], [np.nan, 3]])
    assert read(text, skip_lines=2, missing={"b": -99})["a"].tolist() == [1, "nd", -99]


def test_spss_sas_and_statas_labelled_codes(tmp_path):
    frame = pd.DataFrame({"a": [0, 2.5, 98, 4, 7], "b": [1.0, 3, 2, 99, 5]})
    pyreadstat.write_sav(frame, tmp_path / "t.sav", missing_ranges={"b": [99]})
    pd.testing.assert_frame_equal(ml.read_table(tmp_path / "t.sav"), frame.replace(99, np.nan))
    pyreadstat.write_xport(frame, tmp_path / "t.xpt", file_format_version=5)
    np.testing.assert_array_equal(ml.read_table(tmp_path / "t.xpt"), frame)
    frame.to_stata(tmp_path / "t.dta", value_labels={"a": {98: "refused"}})
    assert "98 ('refused')" in " ".join(make_pair(tmp_path / "t.dta", missing=[]).notes)


@pytest.mark.filterwarnings("error")
def test_gzip_and_a_wide_table(read):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(5, 150))).add_prefix("v")
    pd.testing.assert_frame_equal(read(gzip.compress(frame.to_csv(index=False).encode())), frame)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: ("1," * 20_000 + "1\n") * 3, "5,000 columns"),
        (lambda: "1," * 2_500_000, "characters a line"),
        (lambda: "1,2\n" * 2_500_000, "1,100,000 rows"),
        (lambda: gzip.compress(b"0" * 60_000_000, 1), "once unpacked"),
    ],
)
def test_limits(read, make, limit):
    with pytest.raises(ml.DataError, match=limit):
        read(make())


def test_an_archive_of_several_files_is_not_guessed_at(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, LINES)
    with pytest.raises(ml.DataError, match=r"'a.csv', 'b.csv'"):
        ml.read_table(tmp_path / "t.zip")
