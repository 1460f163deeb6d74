"""How much less rows tell when they come in clusters: Kish's (1965) design effect."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtri, stdtrit

from .ranks import ranks

_MOMENTS = 4  # location, spread, skewness and tails
_TAIL = 0.975  # where the t distribution of few clusters is matched to the normal


class DesignEffects(NamedTuple):
    """The factors by which clusters raise the variance of a shape, and of each cause's slope."""

    shape: float = 1.0
    slopes: tuple[float, ...] = (1.0, 1.0)

    @property
    def worst(self) -> float:
        """The factor by which the rows count for less."""
        return max(self.shape, *self.slopes)


def design_effects(z: np.ndarray, cluster: np.ndarray) -> DesignEffects:
    """Measure them for standardised rows.

    The shapes are those of the cause and of the residuals, as polynomials in their ranks.
    """
    count = len(np.unique(cluster))
    if count < 2:
        return DesignEffects()

    def inflation(score: np.ndarray) -> float:
        score = score - score.mean()
        return float((np.bincount(cluster, score) ** 2).sum() / (score @ score))

    shape = max(
        np.mean([inflation(term) for term in legendre.legvander(place, _MOMENTS).T[1:]])
        for place in (2 * ranks(np.hstack([z, _residuals(z)])) / len(z) - 1).T
    )
    unbiased = float(np.clip(shape * count / (count - 1), 1, len(z) / 2))
    return DesignEffects(unbiased, tuple(slope_effects(z, cluster).tolist()))


def slope_effects(z: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Return each cause's `slope_inflation`, raised as far as few clusters leave it unsure."""
    few = stdtrit(len(np.unique(cluster)) - 1, _TAIL) / ndtri(_TAIL)
    return np.clip(slope_inflation(z, cluster) * few**2, 1, len(z) / 2)


def slope_inflation(z: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Return, by cause, a slope's variance over clusters in units of that over rows.

    A cluster pulls the line towards itself, by its leverage (Bell and McCaffrey, 2002).
    """
    z = z - z.mean(axis=0)

    def variance(x: np.ndarray, residual: np.ndarray, unit: np.ndarray) -> float:
        size, sums, squares, scores = (
            np.bincount(unit, own) for own in (None, x, x * x, x * residual)
        )
        leverage = squares / (x @ x) + sums**2 / np.maximum(len(x) * squares, 1e-300)
        return float((scores**2 / np.maximum(1 - leverage, 1 / len(size))).sum())

    rows, both = np.arange(len(z)), zip(z.T, _residuals(z).T, strict=True)
    return np.array([variance(*own, cluster) / variance(*own, rows) for own in both])


def _residuals(z: np.ndarray) -> np.ndarray:
    """Return those of the other column, with each column as the cause."""
    return z[:, ::-1] - z * (z[:, 0] @ z[:, 1]) / (z**2).sum(axis=0)
