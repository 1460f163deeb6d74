"""From a file's cells to a frame: the header, the rows below it, and each column's values."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute as pc

from ..errors import DataError
from ..numbers import DATE, POINT, is_missing, looks_like_data
from .body import without_remarks
from .cells import as_series, decimal_marks, numbers_in
from .grid import Grid, line_list, matches
from .header import filled, split_header
from .summaries import summaries
from .text import WHITESPACE

_INDEX_NAME = re.compile(r"|Unnamed: 0|index|rownames|#|\.\.\.1", re.IGNORECASE)
_SAMPLED_CELLS, _MOST_TITLES, _FIRST_ROWS = 4000, 5000, 30
_SPARSE = 10  # sampled cells, which are too few to rule out numbers


def to_frame(
    grid: Grid, separator: str | None, decimal: str | None, header: bool | None, notes: list[str]
) -> pd.DataFrame:
    """Build a frame, adding to `notes` whatever is left out.

    Cells that are not numbers stay text, so that only the columns in use have to be clean.
    """
    numeric, worded = _kinds_of_column(grid)
    labels, body = _find_table(grid, numeric, header, separator == WHITESPACE, notes)
    names = _names(grid, body, labels)
    columns = {i: grid.column(i, body) for i in names}
    read = {(i, name): columns[i] for i, name in names.items() if i not in worded}
    marks = decimal_marks(read, decimal, grid.lines[body], separator)
    found = {key[0]: numbers_in(cells, marks[key]) for key, cells in read.items()}
    values = {i: found[i].values for i in numeric if i in found}
    totals = summaries(grid, body, values, header is not None, notes)

    about: dict[Any, dict[str, Any]] = {"column_notes": {}, "text_lines": {}}
    series = {}
    for i, name in names.items():
        series[i] = as_series(columns[i], found.get(i), totals)
        if i in found and (words := found[i].words[~totals]).any():
            row = int(words.argmax())
            about["text_lines"][name] = series[i][row], int(grid.lines[body[~totals][row]])
        if i in found and (cell := found[i].flagged):
            note = f"Flags were taken off numbers in column {name!r}, as in {cell!r}."
            about["column_notes"][name] = note
    frame = pd.DataFrame(series, copy=False).set_axis(list(names.values()), axis=1)
    frame.attrs = about
    return frame


def _kinds_of_column(grid: Grid) -> tuple[list[int], set[int]]:
    """Return those that are mostly numbers in a sample of the rows, then those without any."""
    width, count = len(grid.columns), len(grid.filled)
    rows = grid.rows(grid.filled[:: 1 + count // max(20, _SAMPLED_CELLS // width)])
    sample = zip(*(cells for _, cells in rows if len(cells) >= width), strict=False)
    found = [[looks_like_data(cell) for cell in own if not is_missing(cell)] for own in sample]
    if numeric := [i for i, own in enumerate(found[:width]) if 2 * sum(own) >= len(own) > 0]:
        return numeric, {i for i, own in enumerate(found) if len(own) >= _SPARSE and not any(own)}
    if count > 1:
        raise DataError("The file has no column of numbers. Check its separator and encoding.")
    raise DataError("The file has a header but no rows." if count else "The file is empty.")


def _find_table(
    grid: Grid, numeric: list[int], header: bool | None, blanks: bool, notes: list[str]
) -> tuple[list[str], np.ndarray]:
    """Return any names, and the places of the rows, each of which fits them."""
    numbers = matches(grid.column(numeric[-1], grid.filled[:_MOST_TITLES]), r"^\W*\d")
    head = grid.rows(
        grid.filled[: np.flatnonzero(numbers)[:_FIRST_ROWS].max(initial=_FIRST_ROWS) + 1]
    )
    labels, start, skipped = split_header(head, numeric, len(grid.columns), header, blanks, notes)
    body, remarks = without_remarks(grid, head[:start], labels or [], numeric, notes)
    if skipped or remarks:
        notes.append(f"Lines left out as titles or remarks: {line_list(skipped + remarks)}.")
    if not len(body):
        raise DataError("The file has a header but no rows.")
    labels = _fitted(grid, body, labels or [], blanks)
    # A line of empty cells is a row of gaps, unless such lines only space the others out.
    top, lines = head[start - 1][0] if start else 0, grid.lines[grid.gaps]
    gaps = grid.gaps[(top < lines) & (lines < grid.lines[body[-1]])]
    if 0 < len(gaps) < max(len(body) - 1, 2):
        body = (both := np.r_[body, gaps])[np.argsort(grid.lines[both])]
    return labels, body


def _fitted(grid: Grid, body: np.ndarray, labels: list[str], blanks: bool) -> list[str]:
    """Return the labels, once they and the rows have as many cells."""
    width, first = len(grid.columns), grid.column(0, body)
    beyond = len(labels) < width and _is_used(grid.column(len(labels), body))
    if beyond and 0 < len(labels) == width - 1 and _labels_rows(first):
        labels, beyond = ["", *labels], False  # R writes no name over its row names
    uneven = body if beyond and labels else body[body >= len(grid.empty)]
    width = len(labels) or width
    for line, cells in grid.rows(np.r_[body[:1], uneven]):
        # Without marks between cells, there is no telling which one a short row lacks.
        if filled(cells[width:]) or (blanks and len(cells) < width):
            raise DataError(
                f"Line {line} has {len(cells)} cells where the table has {width} columns. Name "
                "every column, quote cells that contain the separator, and write NA for gaps."
            )
    return [" ".join(name.replace("\u200b", "").replace(POINT, ".").split()) for name in labels]


def _names(grid: Grid, body: np.ndarray, labels: list[str]) -> dict[int, str]:
    """Name the columns by position; a first one of row labels that has no name is called ""."""
    given = dict(enumerate(labels or [""] * len(grid.columns)))
    kept = [i for i, name in given.items() if name or _is_used(grid.column(i, body))]
    index = len(kept) > 2 and not given[kept[0]]
    if index and labels:
        index = _labels_rows(grid.column(kept[0], body))
    elif index:  # without a header, only a count is no data
        counts = (pa.array(np.arange(len(body)) + base).cast(pa.string()) for base in (0, 1))
        index = any(map(grid.column(kept[0], body).equals, counts))
    names = {i: given[i] or f"x{rank}" for rank, i in enumerate(kept[index:], 1)}
    return {kept[0]: ""} | names if index else names


def _is_used(cells: pa.Array) -> bool:
    return bool(pc.max(pc.binary_length(cells)).as_py())


def _labels_rows(cells: pa.Array) -> bool:
    """Tell dates, or names or whole numbers that never repeat, from a column of data."""
    if len(cells.unique()) == len(cells) and not matches(cells, rf"^[-+]?\d*[.,{POINT}]").any():
        return True
    return bool(matches(cells, f"^({DATE.pattern})").all())


def with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Name a first column that labels the rows, and mark it so that it is not analysed unasked.

    If it only counts them from 0, it is the index that the frame has anyway.
    """
    if frame.shape[1] < 3 or not _INDEX_NAME.fullmatch(name := str(frame.columns[0])):
        return frame
    if not name and np.array_equal(frame.iloc[:, 0], np.arange(len(frame))):
        return frame.iloc[:, 1:]
    if not name:
        name = "date" if DATE.match(str(frame.iloc[0, 0])) else "row"
        while name in frame.columns:
            name += "_"
        frame.columns = [name, *frame.columns[1:]]
    elif not _labels_rows(
        pa.array(frame.iloc[:, 0].astype(str).str.removesuffix(".0").fillna(""), pa.string())
    ):
        return frame
    frame.attrs["row_labels"] = name
    return frame
