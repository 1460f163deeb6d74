import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.reading import limits
from pymc_mixedlingam.data.selection import make_pair

CLEAN = pd.DataFrame({"Größe": [1.5, -2.25, 3000.5, 4.0], "b c": [0.1, np.nan, 7.0, 1e-5]})
TEXT = CLEAN.to_csv(index=False)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ml.read_table(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,\n", ",\n")),
        *(CLEAN.to_csv(index=False, na_rep=word) for word in ("NA", "n/a", "?", ".", "#N/A")),
        *(CLEAN.to_csv(index=False, sep=mark, decimal=",") for mark in ";\t|,"),
        CLEAN.to_csv(index=False, sep=" ", na_rep="NA").replace("5 ", "5   "),
        CLEAN.to_csv(),
        CLEAN.to_csv()[1:],
        "sep=;\n" + TEXT.replace(",", ";"),
        "Survey of 2020\nExported by a program, version 2\n\n" + TEXT,
        "Survey,\n" + TEXT + "Source: a book,\n",
        "# a comment\n" + TEXT,
        TEXT + "Total,7.1\n",
        TEXT.replace("1.5", "１．５"),
        TEXT.replace(",", " , "),
        TEXT.replace("3000.5", '"3,000.5"').replace("-2", "−2"),
    ],
)
def test_files_as_people_save_them(read, content):
    pd.testing.assert_frame_equal(read(content), CLEAN)


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "dta"])
def test_binary_formats(tmp_path, kind):
    frame, path = CLEAN.set_axis(["a", "b"], axis=1), tmp_path / f"data.{kind}"
    {"xlsx": frame.to_excel, "parquet": frame.to_parquet, "dta": frame.to_stata}[kind](path)
    pd.testing.assert_frame_equal(ml.read_table(path), frame, check_column_type=False)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ml.DataError, match="not a readable"):
        ml.read_table(path)


def test_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["a survey"]}).to_excel(book, sheet_name="Cover", index=False)
        CLEAN.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Title"
    frame = ml.read_table(tmp_path / "book.xlsx")
    pd.testing.assert_frame_equal(frame, CLEAN)
    assert "Sheet 'Data'" in frame.attrs["notes"][0]


@pytest.mark.parametrize("word", ["#DIV/0!", "NA", ""])
def test_a_gap_in_the_first_row_does_not_make_it_the_header(read, word):
    pd.testing.assert_frame_equal(read(TEXT.replace("1.5", word)), CLEAN.replace(1.5, np.nan))


def test_no_header_keeps_the_first_row(read):
    frame = read(CLEAN.to_csv(index=False, header=False))
    pd.testing.assert_frame_equal(frame, CLEAN.set_axis(["x1", "x2"], axis=1))
    assert list(read("2019,2020\n1,2\n3,4\n", header=True)) == ["2019", "2020"]


def test_whatever_is_left_out_or_guessed_is_noted(read):
    notes = " ".join(read(("Title\n" + TEXT + "Total,7\n").encode("cp1252")).attrs["notes"])
    assert "cp1252" in notes
    assert "sum up others: 7." in notes
    assert "remarks: 1." in notes


def test_ambiguous_numbers_are_not_guessed(read):
    text = 'a,b\n"1,234",1\n"2,500",2\n'
    with pytest.raises(ml.DataError, match=r"Line 2, column 'a'.*decimals or thousands"):
        read(text)
    assert read(text, decimal=".")["a"].tolist() == [1234, 2500]
    assert read(text, decimal=",")["a"].tolist() == [1.234, 2.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Line 3 has 3 cells"),
        ("a,a\n1,2\n3,4\n", "named 'a'"),
        ('a,b\n1,2\n"3,4\n5,6\n', "Line 3.*quotation"),
        ("a;b\n1,5;2\n2,5;oops\n3,5;4\n4;1\n", "'b' has the text 'oops' in line 3"),
        ("a,b\n<5,2\n2,1\n3,4\n4,9\n", "'a' has the text '<5' in line 2"),
        ("a,b\n1,2\n5%,1\n3,4\n4,9\n", "'5%' in line 3"),
        (b"\x00\x01\x02abcdefghijklmnop", "not text"),
    ],
)
def test_errors_say_where(read, content, message):
    with pytest.raises(ml.DataError, match=message):
        make_pair(read(content))


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    with pytest.raises(ml.DataError, match="larger than"):
        read(TEXT)


@pytest.mark.parametrize("seed", range(20))
def test_random_tables_round_trip(read, seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(5, 40), rng.integers(2, 5)
    frame = pd.DataFrame(rng.normal(size=shape) * 10.0 ** rng.integers(-8, 8, shape[1]))
    frame = frame.add_prefix("v")
    marks = {"sep": rng.choice(list(",;\t| ")), "decimal": rng.choice(list(".,"))}
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False, **marks)), frame, check_exact=True)


def test_examples():
    shapes = {name: ml.load_example(name).shape for name in ("abalone", "auto-mpg", "engel")}
    assert shapes == {"abalone": (4177, 5), "auto-mpg": (406, 5), "engel": (235, 2)}
    with pytest.raises(ml.DataError, match="Did you mean 'auto-mpg'"):
        ml.load_example("auto_mpg")
