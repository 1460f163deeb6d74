"""Ranks without `scipy.stats`, which takes a second to import."""

from typing import Literal

import numpy as np
import pandas as pd


def ranks(values: np.ndarray, ties: Literal["average", "dense"] = "average") -> np.ndarray:
    """Return the ranks, from 1, of a vector or within each column of a matrix."""
    return pd.DataFrame(values).rank(method=ties).to_numpy().reshape(values.shape)
