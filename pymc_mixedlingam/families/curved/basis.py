"""Smooth functions of the cause. Those that take `xp` work with NumPy and with PyTensor."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...kernel.sources import Tensor

#: Wave k of the curve has a prior sd of level × k^-1.5, and of the log noise level / k.
BEND_DECAY = np.arange(1, 13) ** -1.5
FAN_DECAY = np.arange(1, 6) ** -1.0
#: Negligible, moderate, and as large as a standardised column allows; equally probable.
LEVELS = np.geomspace(0.02, 1, 3)
_KNOTS = 16


def knots_of(x: np.ndarray) -> np.ndarray:
    """Return the centres and widths of the steps that make up `position`."""
    centres = np.quantile(x, (np.arange(_KNOTS) + 0.5) / _KNOTS)
    return np.array([centres, np.maximum(1.2 * np.gradient(centres), 1e-3)])


def middle_range(knots: Tensor) -> Tensor:
    """Return about the interquartile range."""
    return knots[0, _KNOTS * 3 // 4] - knots[0, _KNOTS // 4 - 1]


def position(x: Tensor, knots: Tensor, xp: Any = np) -> Tensor:
    """Return a smoothed rank of each x, from 0 to 1."""
    return 0.5 + 0.5 * xp.tanh((x[:, None] - knots[0]) / knots[1]).mean(axis=1)


def waves(rank: Tensor, decay: np.ndarray, xp: Any = np) -> Tensor:
    """Return cosines of the rank, by row and wave: they bend most where the rows are dense."""
    return np.sqrt(2) * decay * xp.cos(np.pi * rank[:, None] * np.arange(1, len(decay) + 1))


def curve_terms(x: Tensor, rank: Tensor, xp: Any = np) -> Tensor:
    """Return a constant, x and the curve's waves, by row and term."""
    line = xp.stack([xp.ones_like(x), x], axis=1)
    return xp.concatenate([line, waves(rank, BEND_DECAY, xp)], axis=1)


def spread_terms(rank: Tensor, xp: Any = np) -> Tensor:
    """Return a constant and the waves of the noise's log sd, by row and term."""
    return xp.concatenate([xp.ones_like(rank)[:, None], waves(rank, FAN_DECAY, xp)], axis=1)


def amplitudes(name: str, size: int) -> Tensor:
    """Add normal coefficients whose common sd is one of `LEVELS`, to the model in context."""

    def logp(value: Tensor, levels: Tensor) -> Tensor:
        squares = (value**2).sum(axis=-1, keepdims=True)
        # Relative to the widest level's exponent, so that the sum never underflows.
        widest = -0.5 / levels.max() ** 2
        heights = (np.sqrt(2 * np.pi) * levels) ** -size / len(LEVELS)
        ratios = heights * pt.exp(squares * (-0.5 / levels**2 - widest))
        return squares[..., 0] * widest + pt.log(ratios.sum(axis=-1))

    def random(levels: np.ndarray, rng: np.random.Generator, size: Any, count: int = size) -> Any:
        shape = () if size is None else tuple(size)
        return rng.choice(levels.ravel(), (*shape, 1)) * rng.normal(size=(*shape, count))

    return pm.CustomDist(name, LEVELS, logp=logp, random=random, signature=f"(l)->({size})")
