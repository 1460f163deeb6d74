"""A curve in the data's units: the effect's mean and sd along the cause, and its average slope."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import special

from ...kernel.sources import Tensor
from ..scales import Scale
from .model import Noise

_NODES = 32  # by rank, and as many by value; the finest wave has six periods
_REACH = 3


def interpolation(z: np.ndarray, factors: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return nodes, and weights that give the mean over all rows of each factor × a curve."""
    even = np.linspace(0, 1, _NODES)
    nodes = np.union1d(np.quantile(z, even), z.min() + np.ptp(z) * even)
    place = np.interp(z, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(int), len(nodes) - 2)
    index, shares = np.r_[below, below + 1], np.r_[below + 1 - place, place - below] / len(z)
    return nodes, [
        np.bincount(index, shares * np.tile(factor, 2), len(nodes)) for factor in factors
    ]


def mean_and_sd(noise: Noise, scale: Scale, furthest: float, xp: Any) -> tuple[Tensor, Tensor]:
    """Return a column's mean and sd in the data's units.

    On a log scale the column is a mixture of lognormals, whose mean has no posterior mean of its
    own. So its distance from the logarithm's origin is capped at `_REACH` times the `furthest`.
    """
    sd, warp = xp.exp(noise.log_sd), scale.warp
    if not warp.bend:
        return scale.backward(noise.level), abs(scale.sd) * sd
    weight, mean, variance = (
        part[..., None, :] for part in (noise.weight, noise.mean, noise.variance)
    )
    # Each component's log distance, from the cap.
    centre = warp.bend * (warp.centre + warp.sd * (noise.level[..., None] + sd[..., None] * mean))
    centre -= np.log(cap := _REACH * furthest)
    width = abs(warp.bend) * warp.sd * sd[..., None] * xp.sqrt(variance)
    erfc, erfcx = (special.erfc, special.erfcx) if xp is np else (pt.erfc, pt.erfcx)
    z = centre / width
    beyond, height = erfc(-z / np.sqrt(2)), xp.exp(-(z**2) / 2)

    def moment(k: int) -> Tensor:
        # The cap cuts the uncapped moment in two. The larger part could overflow; the smaller not.
        edge = (z + k * width) / np.sqrt(2)
        smaller = height * erfcx(abs(edge))
        whole = 2 * xp.exp(xp.minimum(k * centre + (k * width) ** 2 / 2, 0))
        return (weight * (xp.where(edge > 0, smaller, whole - smaller) + beyond) / 2).sum(-1)

    first, unit = moment(1), scale.sd / warp.bend
    spread = abs(unit) * cap * xp.sqrt(xp.maximum(moment(2) - first**2, 0))
    return scale.centre + unit * (cap * first - 1), spread
