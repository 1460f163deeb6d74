"""Errors from leaving out each cluster in turn (Hansen, 2025).

A slope that cannot be estimated without a cluster counts as 0 there, so no cluster is noiseless.
The error's scale and degrees of freedom are those that independent, equally noisy rows would give.
"""

from math import ceil, log

import numpy as np
from scipy import sparse

_LIGHT = 0.1  # a cluster's total leverage, below which a short series replaces a decomposition
_ESSENTIAL = 1e-6  # the share of some direction's information that other clusters hold at most


class Jackknife:
    """For the slopes on `interest`; its columns and those of `nuisance` are orthonormal."""

    def __init__(self, nuisance: np.ndarray, interest: np.ndarray, cluster: np.ndarray) -> None:
        count, self._interest, self._cluster = interest.shape[1], interest, cluster
        self._basis = basis = np.empty((len(cluster), nuisance.shape[1] + count))
        np.concatenate([nuisance, interest], axis=1, out=basis)
        leverage = np.bincount(cluster, np.einsum("ij,ij->i", basis, basis))

        # Leaving a cluster out moves the slopes by its residuals times (I - H)⁻¹ `interest`.
        self._pull = interest.copy()
        largest = leverage[leverage <= _LIGHT].max(initial=1e-9)
        for _ in range(ceil(log(1e-7) / log(largest))):
            for own, start in zip(self._pull.T, interest.T, strict=True):
                own[:] = start + np.einsum("ij,ij->i", basis, self._sums(own)[cluster])
        #: By cluster, the projection on the slopes that it alone can estimate.
        self._lost: dict[int, np.ndarray] = {}
        order, ends = np.argsort(cluster), np.append(0, np.bincount(cluster).cumsum())
        for heavy in np.flatnonzero(leverage > _LIGHT).tolist():
            rows = order[ends[heavy] : ends[heavy + 1]]
            left, sizes, right = np.linalg.svd(basis[rows], full_matrices=False)
            rest, right = 1 - sizes**2, right[:, -count:]
            essential = rest < _ESSENTIAL
            shares, directions = np.linalg.eigh(right[essential].T @ right[essential])
            directions = directions[:, shares > _ESSENTIAL]
            self._lost[heavy] = lost = directions @ directions.T
            pull = left * (sizes / np.where(essential, np.inf, rest)) @ right
            self._pull[rows] = pull - pull @ lost

    def changes(self, residuals: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return, a row for each cluster, how far the slopes fall when it is left out."""
        found = np.column_stack([np.bincount(self._cluster, p * residuals) for p in self._pull.T])
        for cluster, lost in self._lost.items():
            found[cluster] += lost @ slopes
        return found

    def calibration(self, contrast: np.ndarray, variances: np.ndarray) -> tuple[float, float]:
        """Return by how much a contrast's error is too large, and its degrees of freedom.

        Both hold for independent rows with these variances (Satterthwaite, 1946). The changes
        then have the covariance diag(own) + shift × cross' + cross × shift', which is never formed.
        """
        pull = self._pull @ contrast
        own, shift = np.bincount(self._cluster, variances * pull**2), self._sums(pull)
        for cluster, lost in self._lost.items():
            shift[cluster, -len(contrast) :] -= lost @ contrast
        cross = shift @ ((self._basis.T * variances) @ self._basis / 2)
        cross -= self._sums(variances * pull)
        diagonal, mixed = np.einsum("ij,ij->i", shift, cross), shift.T @ cross
        trace = own.sum() + 2 * diagonal.sum()
        squares = own @ own + 4 * own @ diagonal
        squares += 2 * ((shift.T @ shift) * (cross.T @ cross) + mixed * mixed.T).sum()
        true = variances @ (self._interest @ contrast) ** 2
        return float(np.sqrt(trace / true)), max(float(trace**2 / squares), 1.0)

    def _sums(self, column: np.ndarray) -> np.ndarray:
        """Return each cluster's inner products of a column with the basis."""
        members = sparse.csc_array((column, self._cluster, np.arange(len(column) + 1)))
        return members @ self._basis
