"""LOCI (Immer et al., 2023): effect = f(cause) + g(cause) × noise, judged by independence.

Penalised splines stand in for its networks, and the test of independence is that of `pnl`.
"""

import numpy as np
from scipy import stats
from scipy.interpolate import BSpline

from .interface import Answer
from .pnl import compare_independence

_KNOTS = 8
_MAX_ITERATIONS = 100
_RIDGE = 1.0  # on the differences of neighbouring spline coefficients


def loci(x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator) -> Answer:
    """Prefer the direction whose standardised residuals look more independent of the cause."""
    return compare_independence(stats.zscore(x1), stats.zscore(x2), _residuals, rng)


def spline_basis(x: np.ndarray, knots: int = _KNOTS) -> np.ndarray:
    """Return cubic B-splines with knots at quantiles of x, by row and spline."""
    inner = np.unique(np.quantile(x, np.linspace(0, 1, knots)))
    return BSpline.design_matrix(x, np.pad(inner, 3, mode="edge"), 3).toarray()


def _residuals(cause: np.ndarray, effect: np.ndarray) -> np.ndarray:
    """Fit a Gaussian's mean and log sd as splines, by alternating penalised Fisher scoring."""
    basis = spline_basis(cause)
    differences = np.diff(np.eye(basis.shape[1]), axis=0)
    penalty = _RIDGE * differences.T @ differences
    information, log_sd = 2 * basis.T @ basis + penalty, np.zeros(basis.shape[1])
    for _ in range(_MAX_ITERATIONS):
        precision = np.exp(-2 * np.maximum(basis @ log_sd, -8))
        mean = np.linalg.solve(
            (basis.T * precision) @ basis + penalty, basis.T @ (precision * effect)
        )
        residual = (effect - basis @ mean) * np.sqrt(precision)
        step = np.linalg.solve(information, basis.T @ (residual**2 - 1) - penalty @ log_sd)
        log_sd += step / max(1, abs(step).max())
        if abs(step).max() < 1e-3:
            break
    return residual
