"""Long, plain text files, whose body Arrow parses many times faster than `to_frame` could."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

from ..numbers import CELL_SEPARATOR, MISSING, is_number
from . import limits
from .layout import to_frame
from .summaries import TOTAL
from .text import lines_of, split

_SAMPLE_BYTES, _SAMPLE_LINES = 6000, 20  # at each end, at least
_GAPS = ["NaN", *(case(word) for word in MISSING for case in (str.lower, str.upper, str.title))]
# Cells that are worth trying as numbers: no words but these, and no date or time.
_NUMERAL = r"(?i)^\PL*(e|inf|infinity|usd|eur|gbp|chf)?\PL*(usd|eur|gbp|chf)?\PL*$"
_DATED = r"\d[-/:]\d"
_SPELT = pa.dictionary(pa.int32(), pa.string())


def read_plain(
    raw: bytes, separator: str | None, decimal: str | None, header: bool | None
) -> pd.DataFrame | None:
    """Return a table in UTF-8 if its ends are names and rows alone, and the rest is like them."""
    size = max(_SAMPLE_BYTES, _SAMPLE_LINES * raw.find(b"\n"))
    if len(raw) < 4 * size:
        return None
    try:
        head, tail = raw[:size].splitlines()[:-1], raw[-size:].splitlines()[1:]
        lines, separator = lines_of(b"\n".join(head + tail).decode(), separator, ())
        rows, notes = split("\n".join(lines), separator), list[str]()
        ends = to_frame(rows, separator, decimal, header, notes)
        if notes or ends.attrs["column_notes"] or ends.shape != (len(rows) - 1, len(rows[0][1])):
            return None
        spelt = zip(*(cells for _, cells in rows[1:]), strict=True)
        numeric = {i: c for i, c in enumerate(spelt) if ends.dtypes.iloc[i].kind == "f"}
        mark = "," if any("," in str(cell) for cells in numeric.values() for cell in cells) else "."
        types = {str(i): _type_of(numeric.get(i), mark) for i in range(ends.shape[1])}
        table = csv.read_csv(
            pa.py_buffer(raw),
            csv.ReadOptions(column_names=list(types), skip_rows=1),
            csv.ParseOptions(delimiter=separator, newlines_in_values=b'"' in raw),
            csv.ConvertOptions(column_types=types, null_values=_GAPS, decimal_point=mark),
        )
    except ValueError:  # the general reader deals with it, or says what is wrong
        return None
    limits.require_shape(*table.shape)
    try:
        found = [
            _values(cells, mark, name, ends.attrs) for name, cells in zip(ends, table, strict=True)
        ]
    except ValueError:
        return None
    frame = pd.DataFrame(dict(enumerate(found)), copy=False).set_axis(ends.columns, axis=1)
    own = frame.iloc[np.r_[: len(head) - 1, -len(tail) : 0]].reset_index(drop=True)
    frame.attrs = ends.attrs
    return frame if own.astype(object).equals(ends.astype(object)) else None


def _type_of(cells: tuple[Any, ...] | None, mark: str) -> pa.DataType:
    """Numbers could be labels, whose spelling matters, unless they are fine and seldom repeat."""
    if cells is None:
        return pa.string()
    fine = {cell for cell in cells if len(cell.partition(mark)[2]) > 1}
    return pa.float64() if 2 * len(fine) > len(cells) else _SPELT


def _values(cells: pa.ChunkedArray, mark: str, name: str, attrs: dict[Any, Any]) -> Any:
    attrs["spellings"].pop(name, None)  # those of the ends alone
    if cells.type == pa.float64():
        return _floats(cells)
    if cells.type == pa.string():
        return _labels(compute.utf8_trim_whitespace(cells))
    cells = cells.combine_chunks()
    texts = compute.utf8_trim_whitespace(cells.dictionary)
    numbers = compute.if_else(compute.is_in(texts, pa.array(_GAPS)), None, texts)
    if mark == ",":
        numbers = compute.replace_substring(compute.replace_substring(numbers, ".", "?"), ",", ".")
    values = _floats(numbers.cast(pa.float64()))
    if not pd.Index(values).dropna().is_unique:  # such as 007 and 7
        spelt = CELL_SEPARATOR.join(texts.take(cells.indices).to_pylist())
        attrs["spellings"][name] = {"decimal": mark, "cells": spelt}
    return values.take(cells.indices)


def _floats(cells: pa.Array | pa.ChunkedArray) -> np.ndarray:
    if compute.any(compute.is_nan(cells)).as_py():
        raise ValueError("Arrow takes more spellings for a gap than we do, such as nan(1).")
    values = cells.to_numpy(zero_copy_only=False)
    if ((abs(values) >= 1e15) & np.isfinite(values)).any():
        raise ValueError("These may be codes with more digits than a float holds.")
    return values


def _labels(cells: pa.ChunkedArray) -> pd.Series:
    if compute.any(compute.match_substring_regex(cells, f'(?i)^[#"]|{TOTAL}')).as_py():
        raise ValueError("These may mark remarks or totals.")
    numerals = cells.filter(compute.match_substring_regex(cells, _NUMERAL))
    numerals = numerals.filter(compute.invert(compute.match_substring_regex(numerals, _DATED)))
    if any(map(is_number, numerals.unique().to_pylist())):
        raise ValueError("Numbers among labels need the general reader.")
    labels = cells.to_numpy()
    return pd.Series(np.where(labels == "", np.nan, labels), dtype=object)
