"""Hidden causes that a model cannot see: they move b, and leave the likelihood as it is.

They have the prior of the line's diffuse term. Each column's share of them is uniform, and so is
their correlation. A point of such a model ends in these three standard normal coordinates.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg, special

from ..data.pair import Pair
from ..evidence.gaussian_mixture import GaussianMixture
from ..evidence.smc.particles import Target
from ..kernel.sources import Tensor
from .readings import LINE, Sources
from .settings import Settings

COORDINATES, BIAS = "unseen_z", "unseen_bias"
SIZE = 3
_STEP = 1e-6


@dataclass(frozen=True)
class Unseen:
    """They are present with this `probability`; `unit` is the residuals' sd over the cause's."""

    probability: float
    unit: float

    @classmethod
    def of(cls, pair: Pair, cause: int, probability: float) -> "Unseen":
        """Take the unit from the rows, with the sign that makes it the same for flipped columns."""
        x, y = pair.form.z.T[:: 1 - 2 * cause]
        left = np.sqrt(max(1 - np.corrcoef(x, y)[0, 1] ** 2, 0)) * y.std() / x.std()
        return cls(probability, float(left * pair.form.scale[1 - cause] / pair.form.scale[cause]))

    def bias(self, z: Tensor, xp: Any = np) -> Tensor:
        """Return what they add to the slope, in the data's units."""
        erfc = special.erfc if xp is np else pt.erfc
        shares = erfc(z[..., 0] / 2**0.5) * erfc(z[..., 1] / 2**0.5) / 4
        # Their absence is the middle of this coordinate, so that the bias has no jump.
        size = xp.maximum(1 - erfc(abs(z[..., 2]) / 2**0.5) / self.probability, 0)
        correlation = xp.sign(z[..., 2]) * size * xp.sqrt(shares)
        return self.unit * correlation / xp.sqrt(1 - correlation**2)

    def gradient(self, z: np.ndarray) -> np.ndarray:
        """Return the derivatives of the `bias`, by point and coordinate."""
        return (self.bias(z[:, None] + _STEP * np.eye(SIZE)) - self.bias(z)[:, None]) / _STEP

    def register(self) -> Tensor:
        """Add them to the model in context, and return the bias."""
        return pm.Deterministic(BIAS, self.bias(pm.Normal(COORDINATES, shape=SIZE), pt))


def allowances(settings: Settings, model: str, sources: Sources | None) -> tuple[float, ...]:
    """Return, by cause, the probability of hidden causes that a model cannot see.

    A curve sees none. A line is trusted to see them all as far as it beats its rivals in the test
    of fit, or if the user has said what kind they are.
    """
    if settings.effects == "none" or (model == LINE and settings.effects != "mixture"):
        return 0.0, 0.0
    if model != LINE or sources is None:
        return 1.0, 1.0
    return tuple(float(special.expit(-sources.lead(cause))) for cause in (0, 1))


def with_coordinates(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Append draws from their prior, by strata so that b's quantiles vary little with the seed."""
    strata = rng.permuted(np.tile(np.arange(len(points)), (SIZE, 1)), axis=1).T
    return np.hstack([points, special.ndtri((strata + rng.random(strata.shape)) / len(points))])


def log_prior(points: np.ndarray) -> np.ndarray:
    """Return the log density of their coordinates."""
    return -(points[:, -SIZE:] ** 2 + np.log(2 * np.pi)).sum(axis=1) / 2


def extended(target: Target) -> Target:
    """Return the target times the prior of their coordinates."""

    def density(points: np.ndarray) -> np.ndarray:
        return target.density(points[:, :-SIZE]) + log_prior(points)

    def gradient(points: np.ndarray) -> list[np.ndarray]:
        assert target.gradient is not None
        value, slope = target.gradient(points[:, :-SIZE])
        return [value + log_prior(points), np.hstack([slope, -points[:, -SIZE:]])]

    old = target.start
    roots = np.array([linalg.block_diag(root, np.eye(SIZE)) for root in old.roots])
    start = GaussianMixture(old.weights, np.pad(old.means, [(0, 0), (0, SIZE)]), roots)
    return replace(target, density=density, gradient=gradient, start=start)
