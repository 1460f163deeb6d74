"""Ranks without `scipy.stats`, which takes a second to import."""

from typing import Literal

import numpy as np


def ranks(values: np.ndarray, ties: Literal["average", "dense"] = "average") -> np.ndarray:
    """Return the ranks, from 1, of a vector or within each column of a matrix."""
    if values.ndim == 2:
        return np.array([ranks(column, ties) for column in values.T]).T
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    return level + 1.0 if ties == "dense" else (counts.cumsum() - (counts - 1) / 2)[level]
