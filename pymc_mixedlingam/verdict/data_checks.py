"""Checks of the rows alone: whether they are related at all, and whether they are tied."""

import numpy as np
from numpy.polynomial import legendre
from scipy.special import chdtrc

from ..data.canonical import Canonical
from .check import Check

_MAX_RESOLUTION = 0.5  # in sds; rounding is then 2% of the variance
# Shares of the rows that values may hold beyond their neighbours. A pile at either end is a floor
# or a ceiling, which distorts the relation. Heaps are only popular values, and count together.
_MAX_PILE, _MAX_HEAP = 0.05, 0.2


def look_independent(z: np.ndarray, weight: float = 1.0) -> bool:
    """Tell whether a smooth rank test accepts independence at 5%; rows count by `weight`."""
    n, degrees = len(z), np.arange(1, 4)
    terms = legendre.legvander((2 * np.arange(n) + 1) / n - 1, 3)[:, 1:] * np.sqrt(2 * degrees + 1)
    first_rank = z[z[:, 0].argsort(), 1].argsort()  # in the order of the second column
    squares = weight * (terms[first_rank].T @ terms) ** 2 / n
    # Half of the level goes to the rank correlation, and half to all nine terms.
    return bool(min(chdtrc(1, squares[0, 0]), chdtrc(squares.size, squares.sum())) > 0.025)


def look_gaussian(z: np.ndarray, weight: float) -> bool:
    """Tell whether Jarque and Bera's test accepts both standardised columns at 1%."""
    squares = z * z
    skewness, kurtosis = (squares * z).mean(axis=0), (squares * squares).mean(axis=0) - 3
    return bool(chdtrc(2, weight * len(z) * (skewness**2 / 6 + kurtosis**2 / 24).max()) > 0.01)


def is_coarse(form: Canonical) -> np.ndarray:
    """Tell of each column whether its steps are too large to show a shape."""
    return form.resolution > _MAX_RESOLUTION


def ties_check(values: np.ndarray, form: Canonical, names: tuple[str, str]) -> Check:
    """Check for coarse rounding, for a floor or a ceiling, and for heaps on popular values."""
    findings, most_common = [], 0.0
    for name, column, coarse in zip(names, values.T, is_coarse(form), strict=True):
        distinct, counts = np.unique(column, return_counts=True)
        most_common = max(most_common, int(counts.max()) / len(column))
        neighbours = np.maximum(np.append(counts[1:], 0), np.append(0, counts[:-1]))
        excess = (counts - neighbours) / len(column)
        excess[counts - neighbours <= 3 * np.sqrt(counts + neighbours)] = 0
        limit = np.pad(np.full(len(counts) - 2, _MAX_HEAP), 1, constant_values=_MAX_PILE)
        if coarse:
            findings.append(f"{name!r} takes only {len(distinct)} values, too few for a shape")
        elif (piled := excess > limit).any():
            at = np.argmax(counts * piled)
            findings.append(
                f"{counts[at] / len(column):.0%} of {name!r} is exactly {distinct[at]:g}"
            )
        elif excess.sum() > _MAX_HEAP:
            findings.append(
                f"{excess.sum():.0%} of {name!r} is heaped on popular values, such as "
                f"{distinct[excess.argmax()]:g}"
            )
    if findings:
        remedy = (
            "Measure more finely, or name a column that moves only one of the two (instruments=)."
        )
        return Check("ties", False, most_common, "Heavy ties: " + "; ".join(findings) + ".", remedy)
    message = f"At most {most_common:.0%} of a column shares one value, too little to matter."
    return Check("ties", True, most_common, message)
