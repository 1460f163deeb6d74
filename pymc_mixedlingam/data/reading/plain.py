"""Long, plain text files, whose body Arrow can parse many times faster than `to_frame`."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

from ..numbers import CELL_SEPARATOR, MISSING
from .layout import to_frame
from .summaries import TOTAL
from .text import split

_SAMPLE_CELLS, _LEAST_SAMPLE = 5000, 20  # at each end
_GAPS = pa.array(
    [f(word) for word, f in product(MISSING, (str.lower, str.upper, str.title))] + ["NaN"]
)


def read_plain(
    lines: list[str], separator: str, decimal: str | None, header: bool | None
) -> pd.DataFrame | None:
    """Return the table if its ends are names and rows alone, and the rest is like them."""
    lines = lines if lines[-1] else lines[:-1] or lines
    width = lines[0].count(separator) + 1
    count = max(_SAMPLE_CELLS // width, _LEAST_SAMPLE)
    if len(lines) < 4 * count:
        return None
    try:
        notes: list[str] = []
        rows = split("\n".join(lines[: count + 1] + lines[-count:]), separator)
        ends = to_frame(rows, separator, decimal, header, notes)
        if notes or ends.attrs["column_notes"] or ends.shape != (2 * count, len(rows[0][1])):
            return None
        names = [str(i) for i in range(ends.shape[1])]
        table = csv.read_csv(
            io.BytesIO("\n".join(lines[1:]).encode()),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        columns = []
        for i, (name, dtype) in enumerate(ends.dtypes.items()):
            cells = compute.utf8_trim_whitespace(table[i])
            comma = dtype.kind == "f" and any("," in str(own[i]) for _, own in rows[1:])
            columns.append(_numbers(cells, comma) if dtype.kind == "f" else _labels(cells))
            if dtype.kind == "f" and _merges_labels(cells, columns[-1]):
                spelt = CELL_SEPARATOR.join(cells.to_pylist())
                ends.attrs["spellings"][name] = {"decimal": ".,"[comma], "cells": spelt}
    except ValueError:  # the general reader deals with it, or says what is wrong
        return None
    frame = pd.concat(columns, axis=1).set_axis(ends.columns, axis=1)
    frame.attrs = ends.attrs
    return (
        frame if frame.iloc[np.r_[:count, -count:0]].reset_index(drop=True).equals(ends) else None
    )


def _numbers(cells: pa.ChunkedArray, comma: bool) -> pd.Series:
    cells = compute.if_else(compute.is_in(cells, _GAPS), None, cells)
    if comma:
        cells = compute.replace_substring(compute.replace_substring(cells, ".", "?"), ",", ".")
    values = cells.cast(pa.float64()).to_numpy()
    if (abs(values) >= 1e15).any():
        raise ValueError("These may be codes with more digits than a float holds.")
    return pd.Series(values)


def _labels(cells: pa.ChunkedArray) -> pd.Series:
    found = compute.match_substring_regex(cells.unique(), f'^[#"]|{TOTAL}', ignore_case=True)
    if compute.any(found).as_py():
        raise ValueError("These may mark remarks or totals.")
    labels = pd.Series(cells.to_pandas(), dtype=object)
    return labels.where(labels != "", np.nan)


def _merges_labels(cells: pa.ChunkedArray, values: pd.Series) -> bool:
    """Tell whether cells that differ, such as 007 and 7, have become one number."""
    ordered = np.sort(values.dropna())
    if not (repeats := (ordered[1:] == ordered[:-1]).sum()):
        return False
    return len(cells.filter(values.notna().to_numpy()).unique()) > len(ordered) - repeats
