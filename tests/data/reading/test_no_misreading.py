"""A guess that could change a number or lose a row is made only where the file settles it."""

import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.selection import make_pair

SAMPLES = "S1,1.2,3.4\nS2,2.5,4.1\nS3,3.1,7.9\nS4,4.8,8.2\n"
HEAD = "sample,a,b\n"


def beside(cells, separator, others="1234"):
    return "".join(
        f"{a}{separator}{b}\n" for a, b in zip(["a", *cells], ["b", *others], strict=True)
    )


@pytest.mark.parametrize(
    ("cells", "separator", "decimal"),
    [
        (["450", "900", "1,350", "12,500"], ";", "."),
        (["450", "900", "1.350", "12.500"], "\t", ","),
        (["450", "900", "1.350", "12.500"], ",", ","),
        (["3.073", "4.120", "1.350", "12.500"], ";", ","),
    ],
)
def test_thousands_are_never_taken_for_decimals(read, cells, separator, decimal):
    with pytest.raises(ml.DataError, match=r"column 'a'.*Set decimal"):
        read(beside(cells, separator))
    whole = [int(cell.replace(",", "").replace(".", "")) for cell in cells]
    assert read(beside(cells, separator), decimal=decimal)["a"].tolist() == whole
    if separator != ",":
        settling = ["1", "2", "3", f"4{decimal}5"]
        assert read(beside(cells, separator, settling))["a"].tolist() == whole


def test_a_mark_is_settled_however_deep_the_telling_cell_lies(read):
    rows = "450;1\n1.350;2\n" * 5000
    assert read(f"a;b\n{rows}2,5;3\n{rows}")["a"].unique().tolist() == [450, 1350, 2.5]


def test_a_workbooks_numbers_hold_beside_text_with_a_decimal_comma(tmp_path):
    frame = pd.DataFrame({"a": [1.125, "2,5", 4.375, "1.350,5"], "b": [1, 2, 3, 5]})
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    assert ml.read_table(tmp_path / "t.xlsx")["a"].tolist() == [1.125, 2.5, 4.375, 1350.5]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (HEAD, "\n" + HEAD),
        (HEAD, "\n\n" + HEAD.upper()),
        ("Export of 1 May\n" + HEAD, "\nExport of 2 May\n" + HEAD),
        (HEAD + ",mg,mg\n", "\n" + HEAD + ",mg,mg\n"),
    ],
)
def test_joined_exports_keep_all_their_rows(read, first, second):
    assert read(first + SAMPLES + second + SAMPLES)["a"].tolist() == [1.2, 2.5, 3.1, 4.8] * 2


def test_joined_exports_with_their_columns_swapped_stop(read):
    with pytest.raises(ml.DataError, match="Line 7 has the names in another order"):
        read(HEAD + SAMPLES + "\nsample,b,a\n" + SAMPLES)


@pytest.mark.parametrize("row", ["Blank,0,0.01", "Control,1.2,3.4", "Blank,ND,ND", "Blank,nd,BDL"])
@pytest.mark.parametrize("head", [HEAD, "Sample,Lead (mg/L),Zinc (mg/L)\n"])
def test_a_blank_or_a_control_is_a_row(read, head, row):
    for text in (f"{row}\n{SAMPLES}", f"{SAMPLES}{row}\n", f"{SAMPLES}\n{row}\n{SAMPLES}"):
        table = read(head + text)
        assert list(table) == head.strip().split(",")
        assert table.iloc[:, 0].tolist() == [line.split(",")[0] for line in text.split()]


def test_a_first_row_of_other_words_is_not_joined_into_the_names(read):
    with pytest.raises(ml.DataError, match="could hold the names"):
        read(HEAD + "Blank,lost,lost\n" + SAMPLES)


@pytest.mark.parametrize("word", ["none", "None", "nil"])
def test_none_among_counts_is_no_gap(read, word):
    text = beside(["3", word, "1", "7"], ",")
    with pytest.raises(ml.DataError, match=f"'{word}' in line 3"):
        make_pair(read(text))
    assert make_pair(read(text, missing=[word])).n_dropped == 1


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["Größe", "l’été", "año", "µg/m³", "Preis (€)", "Ø", "°C"])
def test_excels_own_exports(read, encoding, name):
    text = SAMPLES.replace(",", "\t" if encoding == "utf-16" else ";").replace(".", ",")
    head = f"id;{name};b\n".replace(";", "\t" if encoding == "utf-16" else ";")
    assert list(read((head + text).replace("\n", "\r\n").encode(encoding))) == ["id", name, "b"]


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "рост"), ("shift-jis", "身長"), ("latin1", "é")]
)
def test_any_other_encoding_can_be_named(read, encoding, name):
    assert list(read(f"id,{name},b\n{SAMPLES}".encode(encoding), encoding=encoding))[1] == name


def test_a_stray_quotation_mark_swallows_no_rows(read):
    with pytest.raises(ml.DataError, match=r"Line 2 .*quotation"):
        read('a,b,c\n1,2,"x\n3,4,y\n5,6,"z"\n7,8,w\n')
    assert read('a,b,c\n1,2,5" pipe\n3,4,y\n5,6, "z, w"\n')["c"].tolist() == [
        '5" pipe',
        "y",
        "z, w",
    ]


def test_lines_are_counted_past_cells_with_line_breaks(read):
    with pytest.raises(ml.DataError, match="'oops' in line 8"):
        make_pair(read('Title\n\na,b,c\n1,2,"x\ny"\n\n3,5,z\n4,oops,z\n6,1,z\n'), "a", "b")


def test_an_option_that_the_format_cannot_use_is_refused(tmp_path):
    pd.DataFrame(np.eye(3)).add_prefix("v").to_parquet(tmp_path / "t.parquet")
    with pytest.raises(ml.DataError, match="decimal does nothing"):
        ml.read_table(tmp_path / "t.parquet", decimal=",")


def test_a_sas_file_is_read_in_the_encoding_that_it_declares(fixtures):
    assert ml.read_table(fixtures / "iris-utf-8.sas7bdat.gz")["Species"][0] == "sétos"


def test_a_sas_file_that_pandas_garbles_is_refused(fixtures):
    with pytest.raises(ml.DataError, match="not a readable SAS file"):
        ml.read_table(fixtures / "awkward" / "by-readstat.sas7bdat.gz")
