"""Lines above and below the rows: left out with a note where that is certain, and else refused."""

import pytest

import pymc_mixedlingam as ml

BODY = "2001-01,1.2,3.4\n2001-02,2.5,4.1\n2001-03,3.1,7.9\n2001-04,4.8,8.2\n"
HEAD = "month,a,b\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return ml.read_table(tmp_path / "t.csv", **options)

    return read


@pytest.mark.parametrize(
    ("name", "columns", "rows", "lines"),
    [
        ("units-whitespace.txt", ["year", "rain", "sun"], 4, "Line 2"),
        ("mean-sd-footer.csv", ["region", "a", "b"], 4, ": 6, 7."),
        ("code-row.csv", ["date", "output", "prices"], 12, ": 2."),
        ("survey-export.csv", ["weight", "height"], 12, ": 2, 3."),
        ("bank-header.csv", ["Period", "short", "long"], 12, ": 1 to 5."),
        ("dash-units.csv", ["date", "a", "b"], 12, ": 2."),
    ],
)
def test_the_rows_are_found_and_the_rest_is_noted(fixtures, name, columns, rows, lines):
    table = ml.read_table(fixtures / "awkward" / name)
    assert (list(table), len(table.dropna()), len(table)) == (columns, rows, rows)
    assert lines in " ".join(table.attrs["notes"])


@pytest.mark.parametrize(("name", "kind"), [("records.json", "JSON"), ("comments.arff", "ARFF")])
def test_other_formats_are_named(fixtures, name, kind):
    with pytest.raises(ml.DataError, match=f"The file is {kind}"):
        ml.read_table(fixtures / "awkward" / name)


@pytest.mark.parametrize(
    "footer", ["Mittelwert,2.9,5.9\nStreuung,1.5,2.5\n", "min,1.2,3.4\nmax,4.8,8.2\ncount,4,4\n"]
)
def test_a_footer_that_sums_the_rows_up_is_left_out_in_any_language(read, footer):
    assert read(HEAD + BODY + footer)["a"].tolist() == [1.2, 2.5, 3.1, 4.8]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (HEAD + "tcode,5,6\n" + BODY, 2),
        (HEAD + BODY + "Change on last year,0.3,0.9\n", 6),
        ("id,a,b,c\n1,2,3,4\n" + BODY.replace("\n", ",7\n"), 2),
    ],
)
def test_doubtful_lines_are_shown_with_the_options_that_settle_them(read, text, line):
    with pytest.raises(ml.DataError, match=rf"line {line}, '.*skip_lines=\[{line}\].*header=True"):
        read(text)
    assert (len(read(text, skip_lines=[line])), len(read(text, header=True))) == (4, 5)


def test_two_lines_that_could_be_names_are_not_guessed(read):
    text = "Month,Rain fall,Sun hours\nof the year,at noon,per day\n" + BODY
    with pytest.raises(ml.DataError, match=r"could hold the names: line 1.*line 2"):
        read(text)
    assert (
        list(read(text, header=True))
        == list(read(text, skip_lines=[2]))
        == ["Month", "Rain fall", "Sun hours"]
    )
