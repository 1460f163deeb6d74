"""An effect that comes in piles, which stay put while their shares vary with the cause.

A curve's cause can take any shape and its noise cannot, so a lumpy column fits best as the cause
even when it is the effect. This rough model gives it the same freedom as an effect.
"""

import numpy as np

from ..rough_shapes import PSEUDO_VARIANCE, first_shares
from ..scales import normal_scores
from .basis import knots_of
from .model import finest_sd

_PARTS = 2, 3, 4  # a line with a pile; with a floor and a ceiling; or with a gradual floor
_ROUNDS = 5, 20  # of EM: from every start, and then from the best few
_KEPT = 3
_GATE_STEP = 3  # a share's curvature is at most 1/4, so any step under 4 climbs


def piled_log_evidence(x: np.ndarray, y: np.ndarray, weight: float) -> float:
    """Return Schwarz's evidence of standardised y given x, without the Gaussian's constant."""
    rows = weight * len(y)
    # As in `shape_gain`. A pile has a mean, an sd and two terms for its share; the line a slope.
    price = np.log(max(rows / 10, 2)) / 2
    fits = (weight * _fit(x, y, parts) - price * (4 * (parts - 1) + 1) for parts in _PARTS)
    return float(max(fits) - np.log(rows))


def _fit(x: np.ndarray, y: np.ndarray, parts: int) -> float:
    """Return the best log likelihood of Gaussian parts, of which one moves along a line in x.

    Their shares are logistic in the rank of x. Arrays go by start, part and row.
    """
    starts = first_shares(y, parts)
    share = np.tile(starts / starts.sum(axis=1, keepdims=True), (parts, 1, 1))
    moves = np.repeat(np.eye(parts), len(starts), axis=0)[..., None]
    terms = np.array([np.ones(len(x)), normal_scores(x)])
    gate = np.log(share.mean(axis=-1, keepdims=True)) * [1, 0]
    powers = np.array([np.ones(len(x)), x, y, x * x, x * y, y * y])
    least_variance = finest_sd(knots_of(y)) ** 2
    for rounds in _ROUNDS:
        for _ in range(rounds):
            count, *sums = np.split(share @ powers.T + 1e-9, len(powers), axis=-1)
            mean_x, mean_y, xx, xy, yy = (own / count for own in sums)
            xx, xy, yy = xx - mean_x**2, xy - mean_x * mean_y, yy - mean_y**2
            slope = moves * xy / (xx + 1 / count)
            variance = (count * (yy - 2 * slope * xy + slope**2 * xx) + PSEUDO_VARIANCE) / (
                count + 1
            )
            variance = np.maximum(variance, least_variance)
            weights = _exp((logits := gate @ terms) - logits.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            gate = gate + _GATE_STEP * (share - weights) @ terms.T / len(x)
            squares = (y - (mean_y - slope * mean_x) - slope * x) ** 2 / (2 * variance)
            nearest = squares.min(axis=1, keepdims=True)
            share = weights / np.sqrt(variance) * _exp(nearest - squares)
            density = share.sum(axis=1, keepdims=True)
            share /= density
        fit = (np.log(density) - nearest).sum(axis=(1, 2))
        best = np.argsort(-fit)[:_KEPT]
        share, gate, moves = share[best], gate[best], moves[best]
    return float(fit.max())


def _exp(logs: np.ndarray) -> np.ndarray:
    """Exponentiate values up to 0 in single precision, which is five times as quick."""
    return np.exp(np.maximum(logs, -70, dtype=np.float32)).astype(float)
