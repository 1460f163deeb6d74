"""The plain slope of one column on another."""

import numpy as np


def least_squares(rows: np.ndarray) -> tuple[float, float]:
    """Return the second column's slope, with the error from leaving out each row in turn."""
    x, y = (rows - rows.mean(axis=0)).T
    slope, leverage = x @ y / (x @ x), 1 / len(x) + x**2 / (x @ x)
    changes = x * (y - slope * x) / np.maximum(1 - leverage, 1e-12) / (x @ x)
    return float(slope), float(np.linalg.norm(changes))


def unevenness(rows: np.ndarray) -> float:
    """Return that slope's variance, in units of what even noise would give."""
    (slope, error), (x, y) = least_squares(rows), rows.T
    return float(error**2 * len(x) * x.var() / (y - slope * x).var())
