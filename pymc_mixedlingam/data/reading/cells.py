"""From a column's text to its numbers, all on one scale."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute as pc

from ..errors import DataError
from ..numbers import GAPS, POINT, is_missing, parse, unit_of, without_flag
from .grid import holding, matches

type Key = tuple[int, str]  # a column's position and name

_TWO_WAYS = r"^[^\d.,]*[1-9]\d{0,2}[.,]\d{3}[^\d.,]*$"  # as 1,350 or 1.350
_SAMPLE, _VOTES = 300, 30


class Numbers(NamedTuple):
    """A column's values, which cells are words instead, and any from which a flag was taken off."""

    values: np.ndarray
    words: np.ndarray
    flagged: str | None = None


def decimal_marks(
    columns: dict[Key, pa.Array], given: str | None, lines: np.ndarray, separator: str | None
) -> dict[Key, str]:
    """Unless one is given, take each column's mark from its own cells, or else from the others'."""
    marks = {key: given or _shown(own[:_SAMPLE]) or _shown(own) for key, own in columns.items()}
    shown, implied = set(marks.values()) - {""}, "," if separator == ";" else "."
    for key, cells in columns.items():
        if marks[key] or len(shown) == 1 or not (unsure := matches(cells, _TWO_WAYS, b".,")).any():
            continue
        cell = cells[row := int(unsure.argmax())].as_py()
        # Fixed decimals give every cell the mark, and semicolons go with a decimal comma.
        if shown or implied not in cell or (~unsure & matches(cells, r"\d")).any():
            raise DataError(
                f"Line {lines[row]}, column {key[1]!r}: the mark in {cell!r} may stand for "
                "decimals or thousands. Set decimal to '.' or ','."
            )
    usual = shown.pop() if len(shown) == 1 else implied
    return {key: own or usual for key, own in marks.items()}


def _shown(cells: pa.Array) -> str:
    marked = cells.filter(matches(cells, "[.,]", b".,"))
    telling = marked.filter(~matches(marked, _TWO_WAYS))[:_VOTES].to_pylist()
    bare = map(without_flag, telling)
    votes = sum((parse(cell, ",") is None) - (parse(cell, ".") is None) for cell in bare)
    return "." if votes > 0 else "," if votes else ""


def numbers_in(cells: pa.Array, decimal: str) -> Numbers:
    """Read plain numbers all at once, and any other spellings one by one."""
    plain, words = cells, np.zeros(len(cells), bool)
    if decimal == "," and len(holding(cells, b".,")):
        plain = pc.replace_substring(pc.replace_substring(cells, ".", "_"), ",", ".")
    for _ in ("as it is", "without gaps"):
        with suppress(pa.ArrowInvalid):
            values = plain.cast(pa.float64()).to_numpy(False, writable=True)
            if np.isnan(values).sum() == plain.null_count:
                return Numbers(values, words)
        plain = pc.if_else(pc.is_in(cells, pa.array(GAPS)), None, plain)
    plain = pc.replace_substring(plain, POINT, ".")
    odd = ~matches(plain.fill_null("0"), r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$")
    values = pc.if_else(odd, None, plain).cast(pa.float64()).to_numpy(False, writable=True)
    spelt = cells.filter(odd).dictionary_encode()
    texts, index = spelt.dictionary.to_pylist(), spelt.indices.to_numpy()
    bare = list(map(without_flag, texts))
    found = [np.nan if is_missing(text) else parse(text, decimal) for text in bare]
    values[odd] = np.array(found, float)[index]
    words[odd] = np.array([number is None for number in found], bool)[index]
    if (np.floor(values) < values).any():  # "None" is Python's gap, but among counts it may be 0
        words &= pc.not_equal(cells, "None").to_numpy(False)
    if any(signs := list(map(unit_of, texts))):
        units, known = np.full(len(cells), "", "U3"), ~np.isnan(values)
        units[odd] = np.array(signs)[index]
        # "5%" beside 0.05, or dollars beside euros, are not on one scale.
        counts = Counter(units[known].tolist())
        if len(counts) > 2 or (len(counts) == 2 and ("%" in counts or "" not in counts)):
            words |= known & (units != counts.most_common(1)[0][0])
    return Numbers(
        values, words, next((a for a, b in zip(texts, bare, strict=True) if a != b), None)
    )


def as_series(cells: pa.Array, numbers: Numbers | None, dropped: np.ndarray) -> pd.Series:
    """Return numbers, numbers with stray text, or labels, among which "NA" or "007" is one more."""
    if numbers is None or _are_codes(cells, numbers.values):
        return pd.Series(_text(cells)[~dropped], dtype=object)
    values, words = numbers.values, numbers.words & ~dropped
    if words.any():
        labels = np.isfinite(values).sum() <= 4 * words.sum()
        values = np.where((np.isnan(values) & labels) | words, _text(cells), values)
    return pd.Series(values[~dropped] if dropped.any() else values, dtype=values.dtype, copy=False)


def _are_codes(cells: pa.Array, values: np.ndarray) -> bool:
    """Tell whether numbers would merge what differs: long numbers, 007 and 7, or 1.1 and 1.10."""
    if (long := abs(values) >= 1e15).any() and matches(cells.filter(long), r"^\d+$").any():
        return True
    # Sections count on from 1.9 to 1.10, and unlike measurements they have no 1.0 or 1.05.
    if matches(cells[:: 1 + len(cells) // _SAMPLE], r"[.,]0|[.,]\d{3}").any():
        return False
    padded = pc.starts_with(cells, "0").to_numpy(False) & (values >= 1)
    if not (padded.any() or pc.any(pc.ends_with(cells, ".10")).as_py()):
        return False
    known = ~np.isnan(values)
    return len(cells.filter(known).unique()) > len(pd.unique(values[known]))


def _text(cells: pa.Array) -> np.ndarray:
    texts = pc.replace_substring(cells, POINT, ".").to_numpy(False)
    texts[pc.binary_length(cells).to_numpy() == 0] = np.nan
    return texts
