"""Sets of intercepts: as columns of the regression, or taken out of every other column."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from ..data.design import COLLINEAR

_MAX_WORK = 2e9  # rows × columns², which takes a few seconds
_SOLVED = 1e-8  # what an iterative solution may leave of a column that the sets determine


class Intercepts:
    """Each set is every row's level, from 0. Columns are multiplied by the roots of the weights.

    A set whose levels each lie within one cluster is absorbed: leaving a cluster out then changes
    no other's intercepts. Other sets need columns for the jackknife to be exact, and get them
    unless they are too many.

    Attributes
    ----------
    width : int
        The number of columns that `fill` writes.
    leverage : numpy.ndarray
        Each row's, in the absorbed sets that cross clusters.
    precision : float
        The length below which a column counts as absorbed whole.
    """

    def __init__(
        self, sets: Iterable[np.ndarray], cluster: np.ndarray, weights: np.ndarray, terms: int
    ) -> None:
        self._root, self._dense, absorbed = np.sqrt(weights), [], []
        self.width, self.leverage = 0, np.zeros(len(weights))
        for level in sorted(sets, key=np.max):
            share = weights / np.bincount(level, weights)[level]
            home = np.zeros(level.max() + 1, int)
            home[level] = cluster
            nested = (home[level] == cluster).all()
            if not nested and len(level) * (terms + self.width + len(home)) ** 2 <= _MAX_WORK:
                self._dense.append(level)
                self.width += len(home) - 1
                continue
            absorbed.append(sparse.csr_array((np.sqrt(share), level, np.arange(len(level) + 1))))
            if not nested:
                self.leverage += (1 - self.leverage) * share
        self._absorbed = sparse.hstack(absorbed, format="csr") if absorbed else None
        self._several = len(absorbed) > 1
        self.width += not absorbed
        self.levels = sum(matrix.shape[1] for matrix in absorbed)
        self.precision = _SOLVED if self._several else COLLINEAR

    def fill(self, matrix: np.ndarray) -> None:
        """Write the columns of the sets that are not absorbed, and a constant if none is."""
        rows = (level == i for level in self._dense for i in range(1, level.max() + 1))
        for index in range(self.width):
            column = self._root * next(rows, 1)
            matrix[:, index] = self.absorb(column / np.linalg.norm(column))

    def absorb(self, column: np.ndarray) -> np.ndarray:
        """Return a column's residuals from the absorbed sets."""
        if (sets := self._absorbed) is None:
            return column
        if self._several:
            return column - sets @ lsmr(sets, column, atol=1e-13, btol=1e-13, maxiter=10_000)[0]
        return column - sets @ (column @ sets)
