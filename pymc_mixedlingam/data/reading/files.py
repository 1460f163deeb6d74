"""`read_table`: finds a file's format, and applies the caller's options."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...runtime.arguments import check_choice, check_count
from ..errors import DataError
from ..missing_codes import with_codes_emptied
from . import limits, text
from .binary import read_typed, unpack
from .layout import DATE, are_row_labels, to_frame
from .plain import read_plain
from .workbook import sheet_rows

_INDEX_NAME = re.compile(r"|Unnamed: 0|index|rownames|#|\.\.\.1", re.IGNORECASE)


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    skip_lines: int | Sequence[int] = 0,
    missing: Any = (),
) -> pd.DataFrame:
    """Read a CSV, TSV, whitespace-separated, xlsx, Parquet, Stata, SPSS or SAS file.

    The format comes from the file's content. Options are needed only where an error or a note
    asks for one.

    Parameters
    ----------
    path : str or path-like
        A file of at most 50 MB, which may be packed with gzip or zip.
    encoding : str, optional
        The text encoding, such as "cp1251".
    separator : str, optional
        The character between cells; " " stands for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark.
    header : bool, optional
        Whether the first row names the columns. Unnamed columns are called x1, x2, ….
    sheet : str, optional
        The worksheet; by default the first with a table of numbers.
    skip_lines : int or sequence of int
        How many lines to skip at the top, or the numbers of the lines to skip, from 1.
    missing : sequence or dict
        Codes for a missing value, such as ``[-99, "nd"]``; a dict gives them by column.

    Returns
    -------
    pandas.DataFrame
        Its ``attrs["notes"]`` lists what was guessed or left out; results repeat the notes on
        the whole file, and on the columns that they use.

    Raises
    ------
    DataError
        If the file is missing, too large, damaged or ambiguous.
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    skipped = _line_numbers(skip_lines)
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            raw = file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from None
    limits.require_at_most(len(raw), limits.MAX_BYTES, "bytes")

    notes: list[str] = []
    raw, name = unpack(raw, path.name, notes)
    if raw.startswith(b"PK\x03\x04"):
        rows = [row for row in sheet_rows(raw, sheet, notes) if row[0] not in skipped]
        frame = to_frame(rows, None, decimal, header, notes)
    elif sheet is not None:
        raise DataError("A sheet was named, but the file is not an xlsx workbook.")
    elif raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("Encrypted workbooks and old .xls files are not read; save it as CSV.")
    elif (frame := read_typed(raw, name, encoding)) is None:
        if encoding or not raw.isascii() or b"\0" in raw:
            raw = text.decode(raw, encoding, notes).encode()
        if skipped or (frame := read_plain(raw, separator, decimal, header)) is None:
            lines, separator = text.lines_of(text.decode(raw, "utf-8", notes), separator, skipped)
            rows = text.split("\n".join(lines), separator)
            frame = to_frame(rows, separator, decimal, header, notes)
    elif skipped:
        raise DataError("skip_lines applies to text files and workbooks only.")
    frame = with_codes_emptied(_with_row_labels(frame), missing, notes)
    frame.attrs["notes"] = [*notes, *frame.attrs.get("column_notes", {}).values()]
    return frame


def _with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Name a first column that labels the rows, and mark it so that it is not analysed unasked.

    If it only counts them from 0, it is the index that the frame has anyway.
    """
    if frame.shape[1] < 3 or not _INDEX_NAME.fullmatch(name := str(frame.columns[0])):
        return frame
    labels = frame.iloc[:, 0]
    if not name and np.array_equal(labels, np.arange(len(frame))):
        return frame.iloc[:, 1:]
    dated = all(map(DATE.match, texts := [str(v).removesuffix(".0") for v in labels]))
    if name and not (dated or are_row_labels(texts)):
        return frame
    if not name:
        name = "date" if dated else "row"
        while name in frame.columns:
            name += "_"
        frame.columns = [name, *frame.columns[1:]]
        for by_column in frame.attrs.values():
            by_column.update({name: by_column.pop("")} if "" in by_column else {})
    frame.attrs |= {"row_labels": name} | ({"index_dates": name} if dated else {})
    return frame


def _line_numbers(skip_lines: Any) -> range | set[int]:
    if not isinstance(skip_lines, Iterable):
        check_count("skip_lines", skip_lines, 0)
        return range(1, skip_lines + 1)
    for line in skip_lines:
        check_count("Each of skip_lines", line, 1)
    return set(skip_lines)
