"""From rows of cells to a frame: finds the header, the table's edges and the decimal mark."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ..errors import DataError
from ..numbers import (
    CELL_SEPARATOR,
    Cell,
    decimal_evidence,
    is_missing,
    looks_like_data,
    parse,
    unit_of,
    without_flag,
)
from .body import without_remarks
from .header import filled, label, split_header, without_survey_headers
from .summaries import without_summaries
from .text import WHITESPACE, Rows, line_list

DATE = re.compile(r"\d{4} ?[-/QqMm]\d|\d\d?[-/.]\d\d?[-/.]\d\d")
_LONG_CODE = re.compile(r"\d*[1-9]\d{15,}")  # more digits than a float holds


def to_frame(
    rows: Rows, separator: str | None, decimal: str | None, header: bool | None, notes: list[str]
) -> pd.DataFrame:
    """Build a frame, adding to `notes` whatever is left out.

    Cells that are not numbers stay text, so that only the columns in use have to be clean. A first
    column without a name is called "".
    """
    blank = [(line, cells) for line, cells in rows if cells and not filled(cells)]
    rows = [(line, cells) for line, cells in rows if filled(cells)]
    if not rows:
        raise DataError("The file is empty.")
    survey = without_survey_headers(rows, notes)
    rows = survey or rows
    width = Counter(len(cells) for _, cells in rows[-1000:]).most_common(1)[0][0]
    numeric = _numeric_columns(rows, width)
    if not numeric and len(rows) == 1:
        raise DataError("The file has a header but no rows.")
    if not numeric:
        raise DataError("The file has no column of numbers. Check the file and its separator.")
    labels: list[str] | None = [label(cell) for cell in rows[0][1]]
    body, skipped = rows[1:], list[int]()
    if survey is None:
        blanks = separator == WHITESPACE
        labels, body, skipped = split_header(rows, numeric, width, header, blanks, notes)
        body = without_remarks(body, labels, numeric, skipped, notes)
        body = body and without_summaries(body, numeric, header is not None, notes)
    if skipped:
        notes.append(f"Lines left out as titles or remarks: {line_list(skipped)}.")
    if not body:
        raise DataError("The file has a header but no rows.")

    if labels and len(labels) == width - 1 and any(cells[-1] != "" for _, cells in body):
        if not all(re.fullmatch(r"\d+|\D.*", str(cells[0])) for _, cells in body) or len(
            {cells[0] for _, cells in body}
        ) < len(body):
            raise DataError(
                f"The header has {len(labels)} names but line {body[0][0]} has {width} cells. "
                "Name every column, and quote numbers that have a decimal comma."
            )
        labels = ["", *labels]  # R writes no name over its row names
    width = len(labels) if labels and separator != WHITESPACE else width
    if labels and len(labels) != width:
        raise DataError(
            f"The header has {len(labels)} names but the rows have {width} cells. "
            "Put names that contain spaces in quotation marks."
        )
    # A line of empty cells is a row of gaps, unless such lines only space the others out.
    top = max((line for line, _ in rows if line < body[0][0]), default=0)
    blank = [row for row in blank if top < row[0] < body[-1][0] and len(row[1]) == width]
    body = body if len(blank) >= max(len(body) - 1, 2) else sorted(body + blank)
    columns, lines = _columns(body, width, separator), [line for line, _ in body]
    names = _names(labels, columns)
    own_notes: dict[str, str] = {}
    for position in names.keys() & numeric:
        columns[position] = _without_flags(columns[position], names[position], own_notes)
    marks = _decimal_marks(columns, names, lines, separator, decimal)
    parsed = {position: _parse_column(columns[position], marks[position]) for position in names}

    series = (pd.Series(v, dtype=float if text is None else object) for v, text in parsed.values())
    frame = pd.DataFrame(dict(enumerate(series))).set_axis(list(names.values()), axis=1)
    frame.attrs["column_notes"] = own_notes
    frame.attrs["spellings"] = {
        names[i]: {"decimal": marks[i], "cells": CELL_SEPARATOR.join(map(label, columns[i]))}
        for i, (values, text) in parsed.items()
        if text is None and _merges_labels(columns[i], values)
    }
    frame.attrs["text_lines"] = {
        names[position]: (values[text], lines[text])
        for position, (values, text) in parsed.items()
        if text is not None
    }
    numbers = np.nan_to_num(frame.select_dtypes(float).to_numpy(), posinf=0, neginf=0)
    sums = np.isclose(2 * numbers, numbers.sum(axis=0), 5e-4, 0) & ((numbers != 0).sum(axis=0) > 4)
    if odd := [lines[i] for i in np.flatnonzero(sums.sum(axis=1) > 1)]:
        notes.append(
            f"Lines that equal the sum of the others were kept as data: {line_list(odd)}. If they "
            "are totals, skip_lines (--skip-line) leaves them out."
        )
    return frame


def _merges_labels(cells: Sequence[Cell], values: list[Cell]) -> bool:
    """Tell whether cells that differ, such as 007 and 7, have become one number."""
    numbers = {value for value in values if value == value}
    return len({cell for cell in set(cells) if not is_missing(cell)}) > len(numbers)


def _without_flags(cells: Sequence[Cell], name: str, notes: dict[str, str]) -> Sequence[Cell]:
    bare: dict[Cell, Cell] = {
        c: without_flag(c) for c in set(cells) if isinstance(c, str) and not c[-1:].isdigit()
    }
    flagged = sorted(str(cell) for cell, number in bare.items() if number != cell)
    if not flagged:
        return cells
    notes[name] = f"Flags were taken off numbers in column {name!r}, as in {flagged[0]!r}."
    return [bare.get(cell, cell) for cell in cells]


def _numeric_columns(rows: Rows, width: int) -> list[int]:
    sample = [
        cells
        for _, cells in rows[:: max(1, len(rows) * width // 20_000, len(rows) // 500)]
        if len(cells) >= width
    ]
    columns = [[row[i] for row in sample if not is_missing(row[i])] for i in range(width)]
    return [
        i
        for i, cells in enumerate(columns)
        if 2 * sum(map(looks_like_data, cells)) >= len(cells) > 0
    ]


def _columns(body: Rows, width: int, separator: str | None) -> list[Sequence[Cell]]:
    for line, cells in body:
        # Without marks between cells, there is no telling which one a short row lacks.
        if len(cells) != width and (
            filled(cells[width:]) or (separator == WHITESPACE and len(cells) < width)
        ):
            raise DataError(
                f"Line {line} has {len(cells)} cells where the table has {width} columns. "
                "Mend that line: quote cells that contain the separator, and write NA for gaps."
            )
    padded = (cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in body)
    rows = list(padded)
    return [[cells[i] for cells in rows] for i in range(width)]


def _names(labels: list[str] | None, columns: list[Sequence[Cell]]) -> dict[int, str]:
    """Name the columns by position; only those with neither a name nor a value are none."""
    kept = [i for i, cells in enumerate(columns) if filled(cells) or (labels and labels[i])]
    first = [label(cell) for cell in columns[kept[0]]]
    counts = first in ([str(i + base) for i in range(len(first))] for base in (0, 1))
    labelling = are_row_labels(first) or all(map(DATE.match, first))
    index = len(kept) > 2 and (not labels[kept[0]] and labelling if labels else counts)
    names = {i: (labels and labels[i]) or f"x{rank}" for rank, i in enumerate(kept[index:], 1)}
    return {kept[0]: ""} | names if index else names


def are_row_labels(cells: Sequence[str]) -> bool:
    """Tell names or whole numbers that never repeat from a column of data."""
    return len(set(cells)) == len(cells) and not re.search("[.,]", "".join(cells))


def _decimal_marks(
    columns: list[Sequence[Cell]],
    names: dict[int, str],
    lines: list[int],
    separator: str | None,
    decimal: str | None,
) -> dict[int, str]:
    if decimal is not None:
        return dict.fromkeys(names, decimal)
    evidence = {position: decimal_evidence(columns[position]) for position in names}
    shown = {mark for mark, _ in evidence.values() if mark}
    marks = {}
    for position, (mark, ambiguous) in evidence.items():
        if mark is None and len(shown) == 1:
            (mark,) = shown
        elif mark is None and ambiguous is not None:
            cell = str(columns[position][ambiguous])
            written = "," if "," in cell else "."
            # Fixed decimals give every cell the mark; grouping leaves small numbers without it.
            in_all = all(written in str(c) for c in columns[position] if not is_missing(c))
            if written == "." and (separator != ";" or in_all):
                mark = "."
            elif written == "," and separator == ";":
                mark = ","
            else:
                raise DataError(
                    f"Line {lines[ambiguous]}, column {names[position]!r}: the {written!r} in "
                    f"{cell!r} may mark decimals or thousands. Set decimal to '.' or ','."
                )
        marks[position] = mark or "."
    return marks


def _parse_column(cells: Sequence[Cell], decimal: str) -> tuple[list[Cell], int | None]:
    """Return the values, and the position of the first that stays text."""
    if any(
        _LONG_CODE.fullmatch(cell) for cell in cells if isinstance(cell, str) and len(cell) > 15
    ):
        return _as_text(cells)
    if decimal == "." and "_" not in "".join(map(str, cells)):
        with suppress(ValueError):  # most columns are plain numbers
            return [float(cell) if cell != "" else math.nan for cell in cells], None
    # "5%" beside 0.05, or dollars beside euros, are not on one scale.
    units = Counter(unit_of(cell) for cell in cells if not is_missing(cell))
    usual = units.most_common(1)[0][0] if units else ""
    mixed = len(units) > 2 or (len(units) == 2 and ("%" in units or "" not in units))
    values: list[Cell] = []
    for cell in cells:
        number = math.nan if is_missing(cell) else parse(cell, decimal)
        odd = mixed and not is_missing(cell) and unit_of(cell) != usual
        values.append(str(cell) if number is None or odd else number)
    texts = [i for i, value in enumerate(values) if isinstance(value, str)]
    numbers = sum(isinstance(value, float) and value == value for value in values)
    if texts and numbers <= 4 * len(texts):  # labels, among which "NA" or "007" is just another
        if _merges_labels(cells, values):
            return _as_text(cells)[0], texts[0]
        values = [c if c and is_missing(c) else v for c, v in zip(cells, values, strict=True)]
    return values, next(iter(texts), None)


def _as_text(cells: Sequence[Cell]) -> tuple[list[Cell], int]:
    return [(cell if isinstance(cell, str) else label(cell)) or math.nan for cell in cells], 0
