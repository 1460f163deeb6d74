"""Numbers that may stand for a missing value."""

import re

import numpy as np

from ..runtime.text import counted, listed

# A single row is suspect only if spelt like a code: nines, as in 99, -99.99 and 9998; 77s and 88s;
# or the -1 to -9 of surveys.
_SPELT_AS_CODE = re.compile(r"-?(9+[6-9]|7{2,}|8{2,})(\.9+)?|-?9\.9+|-[1-9]")
_MOST_CODES = 4  # distinct values at each end


def missing_code_notes(name: str, column: np.ndarray) -> list[str]:
    """Point out piles on one value, and values spelt like a code, that stand apart."""
    distinct, counts = np.unique(column, return_counts=True)
    ends = [i for i in range(-_MOST_CODES, _MOST_CODES) if -len(distinct) <= i < len(distinct)]
    suspect = np.zeros(len(distinct), dtype=bool)
    suspect[ends] = [counts[i] > 1 or _spelt_as_code(distinct[i]) for i in ends]
    # Codes come in runs, such as 98 and 99, and at both ends; they must not hide each other.
    most_low, most_high = (
        int(np.append(side, False).argmin()) for side in (suspect, suspect[::-1])
    )
    cuts = [(low, high) for low in range(most_low + 1) for high in range(most_high + 1)]
    for low, high in sorted(cuts, key=sum, reverse=True):
        ordinary = distinct[low : len(distinct) - high]
        if len(ordinary) <= max(2, low + high):
            continue
        nearest = [*distinct[:low][-1:], *distinct[len(distinct) - high :][:1]]
        if all(_stands_apart(code, ordinary) for code in nearest):
            codes = (*range(low), *range(-high, 0))
            found = [f"{distinct[i]:.7g} in {counted(counts[i], 'row')}" for i in codes]
            return [_note(name, found)] if found else []
    return []


def _note(name: str, found: list[str]) -> str:
    return (
        f"Column {name!r} has {listed(found)}, apart from its other values. Such values were used "
        "as numbers; if they mean missing, empty them or declare them (missing=, --missing)."
    )


def _spelt_as_code(value: float) -> bool:
    return bool(_SPELT_AS_CODE.fullmatch(f"{value:.7g}"))


def _stands_apart(code: float, ordinary: np.ndarray) -> bool:
    """Tell whether a gap, or a sign that no other value has, sets the code off."""
    gap, steps = max(ordinary[0] - code, code - ordinary[-1]), np.diff(ordinary)
    if code < 0 <= ordinary[0] and (
        gap > np.median(steps) * 1.5 or (code == -1 and len(steps) >= 20)
    ):
        return True
    return bool(gap > max(np.ptp(ordinary) / 4, 2 * steps.max()))
