"""A cause or an outcome with two levels, and which of them counts as 1."""

from typing import Any

import numpy as np
import pandas as pd

from ..runtime.text import quoted
from .columns import Column
from .design import covariate_column
from .errors import DataError
from .labels import as_factor, holds_labelled_codes, label_column, label_text

type Coded = tuple[np.ndarray, tuple[str, ...]]  # the values, and any labels of 0 and 1

_NO_AND_YES = ("false", "true"), ("f", "t"), ("no", "yes"), ("n", "y")


def measured_or_binary(cause: Column, outcome: Column, treated: Any) -> list[Coded]:
    """Return both as floats, in which two labels become 0 and 1.

    Either order of an outcome's labels gives a right answer, as the answer names them. The cause's
    also says whom the effect is for, so it is never guessed.
    """
    values, levels, is_settled = _coded(cause)
    if treated is not None:
        values, levels = _with_treated(cause, values, levels, treated)
    elif not is_settled:
        raise DataError(
            f"Nothing says which label in {cause.name!r} is the treatment. Pass "
            f"treated={levels[0]!r} or treated={levels[1]!r} (--treated)."
        )
    return [(values, levels), _coded(outcome)[:2]]


def _coded(column: Column) -> tuple[np.ndarray, tuple[str, ...], bool]:
    """Return the values, any two labels, and whether those have an order of their own."""
    if column.cells.dtype.kind in "iufmM":
        values = column.numbers()
        if not holds_labelled_codes(column) or len(codes := _distinct(values)) != 2:
            return values, (), True
        if codes.tolist() == [0, 1]:
            return values, tuple(label_column(column).cat.categories), True
    cells = covariate_column(column)
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.to_numpy(), (), True
    factor = as_factor(cells, column.cells)
    if len(levels := tuple(factor.categories)) != 2:
        raise DataError(
            f"Column {column.name!r} has the labels [{quoted(levels, 5)}], and a slope needs "
            "numbers or two labels. Convert it to numbers, keep the rows of two labels, or "
            "declare a label as missing (missing=, --missing)."
        )
    values = np.where(cells.isna(), np.nan, factor.codes)
    folded = tuple(level.casefold() for level in levels)
    if factor.ordered and not holds_labelled_codes(column):
        return values, levels, True
    if folded[::-1] in _NO_AND_YES or folded[0] == "treated":
        return 1 - values, levels[::-1], True
    return values, levels, folded in _NO_AND_YES or folded[1] == "treated"


def _with_treated(
    cause: Column, values: np.ndarray, levels: tuple[str, ...], treated: Any
) -> Coded:
    if len(codes := _distinct(values)) != 2:
        raise DataError(
            f"treated names one of a cause's two levels, but {cause.name!r} has {len(codes):,} "
            "values. Leave it out; or if some are codes for a missing value, declare those "
            "(missing=, --missing)."
        )
    levels, wanted = levels or tuple(map(label_text, codes)), label_text(treated)
    if wanted not in levels:
        raise DataError(f"treated must be one of {quoted(levels)}, not {treated!r}.")
    upper = levels.index(wanted)
    return np.where(np.isnan(values), np.nan, values == codes[upper]), (levels[1 - upper], wanted)


def _distinct(values: np.ndarray) -> np.ndarray:
    return np.unique(values[~np.isnan(values)])
