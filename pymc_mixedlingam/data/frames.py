"""Turns the containers that analysts use into a pandas frame."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .errors import DataError
from .reading.files import read_table


def as_frame(data: Any) -> pd.DataFrame:
    """Return a frame for a path, a pandas or polars frame, a mapping or a matrix."""
    if isinstance(data, str | os.PathLike):
        return read_table(data)
    if isinstance(data, pd.DataFrame):
        return data
    if type(data).__module__.startswith("polars") and hasattr(data, "collect_schema"):
        return data.lazy().collect().to_pandas(use_pyarrow_extension_array=True)
    if isinstance(data, Mapping):
        return from_columns(list(data.values()), list(data))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data)
    if isinstance(data, np.ndarray | list | tuple):
        if len(data) == 2 and dimensions(data[0]) == 1 and len(data[0]) > 2:
            return from_sequences(*data)
        if len(data) and all(dimensions(row) == 1 for row in data[:5]):
            frame = pd.DataFrame(data)
            return frame.set_axis([f"x{i + 1}" for i in range(frame.shape[1])], axis=1)
    raise DataError(
        f"Cannot use this {type(data).__name__} as a table. Pass a DataFrame, a file's path, "
        "a matrix with a column for each variable, or two sequences."
    )


def as_table(data: Any, x1: Any, x2: Any) -> tuple[pd.DataFrame, Any]:
    """Return the frame and `x1`, which may be a second sequence in place of a name."""
    if dimensions(x1) > 0 and not isinstance(data, pd.DataFrame) and x2 is None:
        return from_sequences(data, x1), None
    return as_frame(data), x1


def from_sequences(first: Any, second: Any) -> pd.DataFrame:
    """Return two sequences as columns, under their own names if these differ."""
    names = [getattr(column, "name", None) for column in (first, second)]
    named = all(isinstance(name, str) and name for name in names) and names[0] != names[1]
    return from_columns([first, second], names if named else ["x1", "x2"])


def from_columns(columns: list[Any], names: list[Any]) -> pd.DataFrame:
    """Join sequences of the same length."""
    columns = [c.to_pandas() if type(c).__module__.startswith("polars") else c for c in columns]
    columns = [c[:, 0] if isinstance(c, np.ndarray) and c.shape[1:] == (1,) else c for c in columns]
    if any(dimensions(column) != 1 for column in columns):
        raise DataError("Each variable must be a one-dimensional sequence of numbers.")
    if len(lengths := {len(column) for column in columns}) > 1:
        raise DataError(f"The variables have different lengths, {sorted(lengths)}; pair them up.")
    indexes = [column.index for column in columns if isinstance(column, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise DataError("The Series have different indexes. Join them in a DataFrame first.")
    series = (pd.Series(column).reset_index(drop=True) for column in columns)
    frame = pd.DataFrame(dict(zip(names, series, strict=True)))
    return frame.set_axis(indexes[0]) if indexes else frame


def dimensions(values: Any) -> int:
    """Return the number of axes, counting a ragged list as two."""
    try:
        return np.ndim(values)
    except ValueError:
        return 2
