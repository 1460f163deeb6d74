"""Least squares given covariates, intercepts and weights, with errors that assume no distribution.

The covariates and the intercepts are taken out of every other column first, which leaves the
remaining slopes as they are in the whole regression (Frisch, Waugh and Lovell).
"""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..data.canonical import standardize
from ..data.columns import has_two_values
from ..data.design import DETERMINED, Design, spanning_columns
from ..data.errors import DataError
from ..data.pair import Pair
from .intercepts import Intercepts
from .jackknife import Jackknife

_MIN_FREEDOM = 3
_UNSEEN_EVENTS = 2  # as in Agresti and Coull's (1998) interval for a share


class Slope(NamedTuple):
    """The outcome's slope on the cause, in the data's units. Arrays have a row for each cluster.

    The squares of the `changes` add up to its variance; `residual_variances` reads the `sums`. For
    a binary or count outcome, two last rows stand for unseen events on either side of the cause.
    """

    value: float
    changes: np.ndarray
    freedom: float
    sums: np.ndarray

    @property
    def error(self) -> float:
        """The standard error."""
        return float(np.linalg.norm(self.changes))


def residual_variances(sums: np.ndarray) -> np.ndarray:
    """Return what is left of the cause's variance, and of the outcome's given the cause.

    With balancing weights, the first is the inverse of their mean square: that is what bounds a
    hidden cause's bias (Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, 2022).
    """
    return np.array([sums[..., 0] ** 2 / sums[..., 1], sums[..., 2]])


class Regression:
    """A pair's two columns given its design. Rows are multiplied by the roots of their weights.

    Those are any sampling weights, times any `balance` between the levels of a binary cause.
    `noise` is each row's part in the outcome's noise variance, where the residuals do not show it.

    Attributes
    ----------
    columns, sds, explained : numpy.ndarray
        The two columns' `residuals`.
    spread : numpy.ndarray or None
        Each row's part in the slope's error from an effect that differs between rows, if it is set.
    terms : list of int
        The design's terms that the intercepts and the earlier terms do not determine.
    """

    def __init__(
        self, pair: Pair, balance: np.ndarray | float = 1.0, noise: np.ndarray | None = None
    ) -> None:
        rows, self._noise = len(pair.recorded), noise
        self.spread: np.ndarray | None = None
        self.design = pair.design or Design((), np.empty((rows, 0)))
        self.cluster = np.arange(rows) if pair.clusters is None else pair.clusters
        sampling = np.ones(rows) if pair.weights is None else pair.weights / pair.weights.max()
        self._balance = balance / np.average(balance * np.ones(rows), weights=sampling)
        self.weights = self._balance * sampling / sampling.sum()
        count = len(self.design.terms)
        self._intercepts = Intercepts(pair.intercepts.values(), self.cluster, self.weights, count)

        width = self._intercepts.width
        matrix = np.empty((rows, width + count), order="F")
        self._intercepts.fill(matrix)
        self._term_sds = self._standardized(self.design.matrix, matrix[:, width:])
        self._basis, triangle = linalg.qr(matrix, overwrite_a=True, mode="economic")
        kept = spanning_columns(triangle, self._intercepts.precision)
        if len(kept) < width + count:
            rotation, triangle = np.linalg.qr(triangle[:, kept])
            self._basis = self._basis @ rotation
        self._triangle, self.terms = triangle, [index - width for index in kept if index >= width]
        self._read(pair)

    def with_pair(self, pair: Pair) -> "Regression":
        """Return the regression of other columns or instruments on the same design."""
        other = copy(self)
        vars(other).pop("slope", None)
        other._read(pair)
        return other

    def with_slope(self, slope: Slope) -> "Regression":
        """Return it with a corrected slope."""
        other = copy(self)
        vars(other)["slope"] = slope
        return other

    def residuals(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the columns' residuals at length 1, their sds, and their parts in the basis.

        A column that the design determines gets an sd of 0.
        """
        sds = self._standardized(matrix, rest := np.empty(matrix.shape, order="F"))
        explained = self._basis.T @ rest
        rest -= self._basis @ explained
        lengths = np.linalg.norm(rest, axis=0)
        lengths[lengths <= DETERMINED] = 0
        divisor = np.where(lengths, lengths, np.inf)
        return rest / divisor, sds * lengths, explained / divisor

    @cached_property
    def slope(self) -> Slope:
        """The slope of the second column on the first."""
        cause, outcome = self.columns.T
        correlation, unit = float(cause @ outcome), self.sds[1] / self.sds[0]
        residual = outcome - correlation * cause
        # A trial can split all events from all others, and still has the error of `unseen_events`.
        split = all(map(has_two_values, self.pair.recorded.T))
        if np.linalg.norm(residual) <= DETERMINED and not split:
            verb = "and the covariates determine" if self.pair.design else "determines"
            raise DataError(
                f"{self.pair.names[0]!r} {verb} {self.pair.names[1]!r} exactly, so there is "
                "nothing to estimate. Is one computed from the other?"
            )
        changes, freedom = self.jackknife(cause[:, None], outcome[:, None])
        spread, noise = (self.sds[0] * cause) ** 2, (self.sds[1] * residual) ** 2
        noise = noise / self._balance if self._noise is None else self._noise
        parts = (
            spread,
            spread * self._balance,
            noise + (DETERMINED * self.sds[1]) ** 2 * self.weights,
        )
        sums = np.column_stack([np.bincount(self.cluster, part) for part in parts])
        changes = unit * changes[:, 0]
        if self.spread is not None:
            changes += np.bincount(self.cluster, self.spread)
        if self.pair.event_size:
            changes = np.append(changes, self.unseen_events(self.contrast))
            sums = np.pad(sums, [(0, 2), (0, 0)])
        return Slope(float(correlation * unit), changes, freedom, sums)

    @property
    def coefficients(self) -> np.ndarray:
        """Each term's in the outcome's equation, in the data's units; 0 for an idle one."""
        cause, outcome = self.explained.T
        rest = outcome - (self.columns[:, 0] @ self.columns[:, 1]) * cause
        found = np.zeros(len(self.design.terms))
        own = linalg.solve_triangular(self._triangle, rest)[len(rest) - len(self.terms) :]
        found[self.terms] = self.sds[1] * own / self._term_sds[self.terms]
        return found

    @property
    def freedom(self) -> int:
        """The rows less the terms and the intercepts."""
        return len(self.weights) - self._basis.shape[1] - self._intercepts.levels

    @property
    def contrast(self) -> np.ndarray:
        """The weight of each row's outcome in the slope."""
        return self.columns[:, 0] * np.sqrt(self.weights) / self.sds[0]

    def unseen_events(self, contrast: np.ndarray) -> np.ndarray:
        """Return the errors that two more events would add, on each side of a weighted sum.

        Rows without events have no residuals, and yet they are not free of chance.
        """
        sides = np.array([contrast.clip(0), contrast.clip(None, 0)]) / abs(contrast).max()
        typical = np.sqrt(_UNSEEN_EVENTS * (sides**4).sum(axis=1) / (sides**2).sum())
        return self.pair.event_size * abs(contrast).max() * typical

    def jackknife(self, basis: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, float]:
        """Return each cluster's part in the errors of slopes on an orthonormal basis.

        Their degrees of freedom follow. They are those of the first column's fitted values.
        """
        used = len(basis) - self.freedom + basis.shape[1]
        if len(basis) - used < _MIN_FREEDOM:
            raise DataError(
                f"{len(basis):,} rows are too few for {used:,} coefficients and intercepts. Use "
                "fewer covariates, groups or instruments."
            )
        jackknife, slopes = Jackknife(self._basis, basis, self.cluster), basis.T @ columns
        widening = np.maximum(1 - self._intercepts.leverage, DETERMINED) ** -0.5
        changes = map(jackknife.changes, (columns - basis @ slopes).T * widening, slopes.T)
        contrast = slopes[:, 0] + DETERMINED**2  # a slope can be exactly 0
        scale, freedom = jackknife.calibration(contrast / abs(contrast).max(), self.weights)
        return np.hstack(list(changes)) / scale, freedom

    def own_part(self, owners: set[str]) -> tuple[np.ndarray, float]:
        """Return what the residuals would gain without these covariates, in an orthonormal basis.

        Then comes the least share of their variance that the other terms leave to them.
        """
        first = len(self._triangle) - len(self.terms)
        own = [first + i for i, term in enumerate(self.terms) if self.design.owners[term] in owners]
        unit = np.eye(len(self._triangle))[:, own]
        alone = np.linalg.qr(linalg.solve_triangular(self._triangle, unit, trans="T"))[0]
        overlap = linalg.svdvals(alone.T @ np.linalg.qr(self._triangle[:, own])[0])
        return alone.T @ self.explained, float(overlap.min(initial=1) ** 2)

    def _read(self, pair: Pair) -> None:
        self.pair = pair
        self.columns, self.sds, self.explained = self.residuals(pair.recorded)
        for name, sd in zip(pair.names, self.sds, strict=True):
            if not sd:
                raise DataError(
                    f"The covariates, groups or lags determine {name!r} exactly, so it has no "
                    "slope. Leave out the one that it is computed from. If it is constant within "
                    "groups, name those as clusters instead, which get no intercepts."
                )

    def _standardized(self, matrix: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Write standardised, weighted columns less any absorbed intercepts; return their sds."""
        sds, root = np.zeros(matrix.shape[1]), np.sqrt(self.weights)
        for i, column in enumerate(matrix.T):
            out[:, i] = 0
            if np.ptp(column):
                z, _, sds[i] = standardize(column)
                out[:, i] = self._intercepts.absorb(root * z)
        return sds
