"""`read_table`: finds a file's format, and applies the caller's options."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ...runtime.arguments import check_choice, check_count
from ..errors import DataError
from ..missing_codes import with_codes_emptied
from . import limits, text
from .binary import read_typed, unpack
from .table import to_frame, with_row_labels
from .workbook import sheet_cells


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
        Needed for text that is not in UTF-8, UTF-16 or cp1252, such as "cp1251".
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
    given: dict[str, Any] = {"encoding": encoding, "separator": separator, "decimal": decimal}
    given |= {"header": header, "sheet": sheet, "skip_lines": skipped or None}
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("Encrypted workbooks and old .xls files are not read; save it as CSV.")
    if raw.startswith(b"PK\x03\x04"):
        _refuse(given, "a workbook", "encoding", "separator")
        frame = to_frame(sheet_cells(raw, sheet, skipped, notes), None, decimal, header, notes)
    elif (frame := read_typed(raw, name, encoding)) is not None:
        _refuse(given, "this format", *list(given)[1:])
    else:
        _refuse(given, "a text file", "sheet")
        cells, separator = text.parse(text.decode(raw, encoding, notes), separator, skipped)
        frame = to_frame(cells, separator, decimal, header, notes)
    frame = with_codes_emptied(with_row_labels(frame), missing, notes)
    frame.attrs["notes"] = [*notes, *frame.attrs.get("column_notes", {}).values()]
    return frame


def _refuse(given: dict[str, Any], kind: str, *idle: str) -> None:
    for name in (name for name in idle if given[name] is not None):
        raise DataError(f"{name} does nothing to {kind}; leave it out.")


def _line_numbers(skip_lines: Any) -> range | set[int]:
    if not isinstance(skip_lines, Iterable):
        check_count("skip_lines", skip_lines, 0)
        return range(1, skip_lines + 1)
    for line in skip_lines:
        check_count("Each of skip_lines", line, 1)
    return set(skip_lines)
