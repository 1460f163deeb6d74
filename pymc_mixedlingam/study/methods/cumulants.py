"""The first step of ReLVLiNGAM (Schkoda, Robeva and Drton, 2024), which finds the cause.

Every cumulant that involves the cause is a sum over the sources that reach it: its own error and
the hidden causes. With h of those, matrices of such cumulants have rank h + 1 at most. The effect's
own error gives the reverse matrices a higher one.

It tries up to two confounders, with the authors' limit on the singular values. If no rank
condition holds, it only leans.
"""

from math import comb

import numpy as np
from scipy.stats import zscore

from .interface import Answer

_HIGHEST_ORDERS = 3, 4, 6  # that 0, 1 and 2 hidden causes need, for as many rows as columns
_THRESHOLD, _DECAY = 0.008, 1 / 8  # the authors' limit on a ratio of singular values, and its power


def relvlingam(x1: np.ndarray, x2: np.ndarray) -> Answer:
    """Take the column whose matrix loses rank at the fewest hidden causes, or more nearly does."""
    table = joint_cumulants(zscore(x1), zscore(x2), _HIGHEST_ORDERS[-1])
    for hidden in range(len(_HIGHEST_ORDERS)):
        forward, backward = (singular_ratio(own, hidden) for own in (table, table.T))
        if found := bool(min(forward, backward) < _THRESHOLD / len(x1) ** _DECAY):
            break
    note = f"It finds {hidden} hidden cause(s)." if found else "No rank condition holds."
    return Answer(float(np.log(backward / forward)), found, note=note)


def singular_ratio(table: np.ndarray, hidden: int) -> float:
    """Return the least singular value over the largest, if the table's first axis is the cause."""
    columns = np.arange(width := hidden + 2)
    rows = [
        table[order - shift - columns, shift + columns]
        for order in range(width, _HIGHEST_ORDERS[hidden] + 1)
        for shift in range(order - width + 1)
    ]
    sizes = np.linalg.svd(rows, compute_uv=False)
    return float(sizes[-1] / sizes[0])


def joint_cumulants(x: np.ndarray, y: np.ndarray, order: int) -> np.ndarray:
    """Return the cumulant of i copies of x and j of y at [i, j], for i + j up to the order."""
    moments = np.vander(x, order + 1, True).T @ np.vander(y, order + 1, True) / len(x)
    table = np.zeros(moments.shape)
    for i, j in np.argwhere(np.add.outer(*[np.arange(order + 1)] * 2) <= order)[1:].tolist():
        # A moment sums over the cumulants that hold one chosen factor (Smith, 1995).
        first, second = (1, 0) if i else (0, 1)
        table[i, j] = moments[i, j] - sum(
            comb(i - first, a - first)
            * comb(j - second, b - second)
            * table[a, b]
            * moments[i - a, j - b]
            for a in range(first, i + 1)
            for b in range(second, j + 1)
        )
    return table
