"""From an xlsx workbook to its cells."""

import io
import zipfile
from collections.abc import Container
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.text import quoted, unknown_name
from ..errors import DataError
from ..numbers import POINT, is_number
from . import limits
from .binary import as_data_error
from .grid import Grid

_SMALL = 2 * 10**6  # bytes, once unpacked; only the slow reader tells which rows are hidden


def sheet_cells(raw: bytes, sheet: str | None, skipped: Container[int], notes: list[str]) -> Grid:
    """Return the cells of this sheet, or of the first visible one with a table of numbers."""
    from openpyxl import load_workbook

    with as_data_error("xlsx"):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).filelist)
        limits.require_at_most(size, limits.MAX_UNPACKED_BYTES, "bytes, once unpacked")
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise DataError(unknown_name("sheet", sheet, book.sheetnames))
        visible = [page.title for page in book.worksheets if page.sheet_state == "visible"]
        for title in visible if sheet is None else [sheet]:
            rows = _rows(book[title])
            if any(None in row for row in rows):  # a formula that has no saved value shows itself
                written = _rows(load_workbook(io.BytesIO(raw), read_only=True)[title])
                rows = [
                    [f if v is None else v for v, f in zip(*both, strict=True)]
                    for both in zip(rows, written, strict=True)
                ]
            if (
                sum(
                    sum(bool(c and (is_number(c) or c[0] == "=")) for c in row) > 1
                    for row in rows[:1000]
                )
                > 2
            ):
                break
        heights = load_workbook(io.BytesIO(raw))[title].row_dimensions if size < _SMALL else {}
    if sheet is None and len(visible) > 1:
        notes.append(f"Sheet {title!r} was read; the workbook has {quoted(visible)}.")
    if hidden := sum(row.hidden for row in heights.values()):
        notes.append(
            f"Hidden or filtered rows were read too ({hidden:,}); delete any that are not data."
        )
    lines = [line for line in range(1, len(rows) + 1) if line not in skipped]
    cells = list(zip_longest(*(rows[line - 1] for line in lines))) or [("",) * len(lines)]
    columns = [pa.array(column, pa.string()).fill_null("") for column in cells]
    return Grid(columns, [], np.array(lines, int), np.zeros(len(lines), bool))


def _rows(page: Any) -> list[list[str | None]]:
    page.reset_dimensions()  # some writers record them wrongly
    rows: list[list[str | None]] = []
    for row in page.rows:
        limits.require_shape(len(rows), len(row))
        rows.append(list(map(_text, row)))
    return rows


def _text(cell: Any) -> str | None:
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # a formula's empty text is a value
    if isinstance(cell.value, float):
        return repr(cell.value).removesuffix(".0").replace(".", POINT)
    return str(cell.value).strip()
