"""Checks of the data against a linear model's assumptions: a straight line, and even noise.

A violation counts when chance cannot explain it and it is not small. A confounder can also bend
the regression or spread its residuals, so a moderate violation is excused if the fitted model
reproduces it. A large one never is, because a flexible model can imitate a curve.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..evidence.odds import MEDIUM_SHARE, SMALL_SHARE
from .check import Check

_PERMUTATIONS = 199  # exceeding them all has probability 0.005
_GROUPS = 4
# Ratios of sds; the larger is the customary limit of 4 on a ratio of variances.
_SMALL_UNEVENNESS, _LARGE_UNEVENNESS = 1.25, 2.0


@dataclass(frozen=True)
class _Regression:
    """The effect's residuals from a line, in order of the cause, and curves orthogonal to it."""

    residual: np.ndarray
    line: np.ndarray
    curves: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "_Regression":
        cause, effect = (rows[np.argsort(rows[:, 0])] - rows.mean(axis=0)).T
        # Polynomials in the rank, so that no single row has much leverage.
        bends = legendre.legvander(np.linspace(-1, 1, len(rows)), 3)
        basis = np.linalg.qr(np.column_stack([bends[:, 0], cause, bends[:, 1:]]))[0]
        line = basis[:, :2]
        return cls(effect - line @ (line.T @ effect), line, basis[:, 2:])

    def curvature(self, residual: np.ndarray) -> float:
        return float(((self.curves.T @ residual) ** 2).sum() / (residual @ residual))

    def unevenness(self, residual: np.ndarray) -> float:
        noise = residual - self.curves @ (self.curves.T @ residual)
        spreads = [abs(group - group.mean()).mean() for group in np.array_split(noise, _GROUPS)]
        return float(max(spreads) / max(min(spreads), 1e-300))


def line_checks(
    rows: np.ndarray,
    names: tuple[str, str],
    replicates: Callable[[], Iterable[np.ndarray]],
    noisy: bool = False,
    rough: bool = False,
) -> list[Check]:
    """Check curvature and uneven noise; every argument has the cause first.

    A stated error bends the regression on a skewed score by any amount, so for `noisy` columns only
    what goes beyond the replicates counts. Those from a spectrum have only `rough` shapes, and are
    allowed a large gap; its own test of fit finds lesser ones.
    """
    fitted = _Regression.of(rows)

    def judge(
        statistic: Callable[[_Regression, np.ndarray], float],
        beyond: np.ufunc,
        small: float,
        large: float,
    ) -> tuple[float, bool, str]:
        value = statistic(fitted, fitted.residual)
        if value < small:
            return value, True, "too little to matter"
        rng = np.random.default_rng(0)
        shuffled = (rng.permutation(fitted.residual) for _ in range(_PERMUTATIONS))
        if any(statistic(fitted, residual) >= value for residual in shuffled):
            return value, True, "which chance can explain"
        if value >= large and not noisy:
            return value, False, "too much to put down to hidden causes"
        expected = [statistic(r, r.residual) for r in map(_Regression.of, replicates())]
        if noisy and beyond(value, np.quantile(expected, 0.9)) < (large if rough else small):
            return value, True, "which the stated errors and any hidden causes explain"
        if value <= np.quantile(expected, 0.9):
            return value, True, "which the fitted hidden causes explain"
        return value, False, "more than the fitted model produces"

    cause, effect = names
    share, straight, why = judge(_Regression.curvature, np.subtract, SMALL_SHARE, MEDIUM_SHARE)
    ways = "logarithms" if noisy else "the default mechanism, logarithms,"
    remedy = f"Try {ways} or a covariate that separates subgroups."
    curvature = Check(
        "curvature",
        straight,
        share,
        f"A curve explains {share:.0%} of the variance that a straight line from {cause!r} to "
        f"{effect!r} leaves, {why}.",
        "" if straight else remedy,
    )
    ratio, even, why = judge(
        _Regression.unevenness, np.divide, _SMALL_UNEVENNESS, _LARGE_UNEVENNESS
    )
    noise = Check(
        "uneven noise",
        even,
        ratio,
        f"The noise in {effect!r} varies {ratio:.1f}-fold across the range of {cause!r}, {why}.",
        "" if even else remedy,
    )
    return [curvature, noise]
