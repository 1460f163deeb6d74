"""Values that stand for a missing one: those that are declared, and those that look so."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.text import counted, listed, unknown_name
from .errors import DataError
from .numbers import parse

type Codes = dict[float, int]  # each with its number of rows

# Nines, as in 99, -99.99 and 9998; 77s and 88s; and the 7 to 9 and -1 to -9 of surveys.
_SPELT_AS_CODE = re.compile(r"-?(9+[6-9]|7{2,}|8{2,})(\.9+)?|-?9\.9+|-[1-9]|[7-9]")
_MOST_CODES = 4  # distinct values at each end
_PILE = 5  # rows; a tail that ends in as many would hardly skip the value before
_RARE = 0.05
_FEW_VALUES = 20  # up to which a column may be a design's doses, each of which is a pile


def with_codes_emptied(frame: pd.DataFrame, missing: Any, notes: list[str]) -> pd.DataFrame:
    """Return the table without the codes in a list, or in a dict of them by column."""
    declared = _by_column(frame, missing)
    if not any(declared.values()):
        return frame
    frame, emptied = frame.copy(deep=False), 0
    for position, label in enumerate(frame.columns):
        if not (codes := declared.get(str(label))):
            continue
        numbers = (parse(code, ".") for code in codes if isinstance(code, str))
        codes, column = [*codes, *(n for n in numbers if n is not None)], frame.iloc[:, position]
        if column.dtype == np.float32:
            codes = [np.float32(code) for code in codes if not isinstance(code, str)]
        elif column.dtype.kind in "iuf":
            codes = [code for code in codes if not isinstance(code, str)]
        else:  # a number may be held as text
            column = column if isinstance(column.dtype, pd.CategoricalDtype) else column.astype("O")
            codes += [f"{code:.15g}" for code in codes if isinstance(code, int | float)]
        if column.dtype.kind != "b" and (coded := column.isin(codes)).any():
            frame.isetitem(position, column.mask(coded).infer_objects())
            emptied += int(coded.sum())
    notes.append(f"The declared missing codes emptied {counted(emptied, 'cell')}.")
    return frame


def vouched_for(frame: pd.DataFrame, missing: Any) -> set[str]:
    """Return the columns whose other values are said to be real: a dict's keys, or all for []."""
    declared = _by_column(frame, missing)
    return set(declared) if isinstance(missing, Mapping) or not any(declared.values()) else set()


def _by_column(frame: pd.DataFrame, missing: Any) -> dict[str, list[Any]]:
    def as_list(given: Any) -> list[Any]:
        return (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )

    names = [str(label) for label in frame.columns]
    if not isinstance(missing, Mapping):
        return {} if missing is None else dict.fromkeys(names, as_list(missing))
    for name in set(map(str, missing)) - set(names):
        raise DataError(unknown_name("column", name, names))
    return {str(name): as_list(codes) for name, codes in missing.items()}


def suspected_codes(column: np.ndarray) -> Codes:
    """Return the piles on one value, and the values spelt like a code, that stand apart."""
    distinct, counts = np.unique(column, return_counts=True)
    ends = [i for i in range(-_MOST_CODES, _MOST_CODES) if -len(distinct) <= i < len(distinct)]
    spelt = np.zeros(len(distinct), dtype=bool)
    outward = (distinct > 0) == (np.arange(len(distinct)) >= len(distinct) - _MOST_CODES)
    spelt[ends] = [_is_spelt(distinct[i]) and (outward[i] or distinct[i] < 0) for i in ends]
    none = (distinct == 0) & (counts > _RARE * len(column))  # as in no dose, or no income
    suspect = spelt | ((counts > 1) & ~none & (len(distinct) > _FEW_VALUES))
    # Codes come in runs, such as 98 and 99, and at both ends; they must not hide each other.
    most_low, most_high = (
        int(np.append(side[:_MOST_CODES], False).argmin()) for side in (suspect, suspect[::-1])
    )
    cuts = [(low, high) for low in range(most_low + 1) for high in range(most_high + 1)]
    for low, high in sorted(cuts[1:], key=sum, reverse=True):
        ordinary, codes = slice(low, len(distinct) - high), (*range(low), *range(-high, 0))
        if len(distinct[ordinary]) < max(2, low + high - 1):
            continue
        sides = [(low - 1, low, counts[:low])] * (low > 0)
        sides += [(-high, -high - 1, counts[-high:])] * (high > 0)
        if all(
            _stands_apart(distinct[i], distinct[ordinary], spelt[i] * own.max(), counts[beside])
            for i, beside, own in sides
        ):
            return {float(distinct[i]): int(counts[i]) for i in codes}
    return {}


def _stands_apart(code: float, ordinary: np.ndarray, rows: int, beside: int) -> bool:
    """Tell whether a gap, or a sign that no other value has, sets the code off.

    `rows` counts the commonest code if it is spelt like one, and `beside` the value next to it.
    """
    gap, steps = max(ordinary[0] - code, code - ordinary[-1]), np.diff(ordinary)
    near = (steps[:_FEW_VALUES] if code < ordinary[0] else steps[-_FEW_VALUES:]).max()
    many = len(steps) >= _FEW_VALUES
    if code < 0 <= ordinary[0] and (gap > 1.5 * np.median(steps) or (many and rows > 2 * beside)):
        return True
    if rows >= _PILE and (gap > 2 * near and rows > beside if many else gap > 1.5 * near):
        return True
    return bool(gap > max(np.ptp(ordinary) / 4, 2 * steps.max()))


def _is_spelt(value: float) -> bool:
    return bool(_SPELT_AS_CODE.fullmatch(f"{value:.7g}"))


def could_be_chosen(code: float) -> bool:
    """Tell a value that someone might pick as a code, as 99, 0 or -200, from a measured one."""
    return _is_spelt(code) or float(f"{code:.1g}") == code


def described(name: str, codes: Codes) -> str:
    """Say which values of a column stand apart."""
    found = [f"{code:.7g} in {counted(rows, 'row')}" for code, rows in codes.items()]
    return f"Column {name!r} has {listed(found)}, apart from its other values."
