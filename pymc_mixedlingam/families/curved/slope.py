"""A curve's average slope b as a parameter, so that it can take a prior of the user's.

Tilting the curve about the cause's mean always raises b. Given all else, the user's prior replaces
that of the tilt.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...evidence.priors import OwnPrior
from ...kernel.density import without_batch_axes
from ...kernel.sources import Tensor
from ..scales import Scale
from .basis import MEAN
from .model import Mechanism, Noise
from .profile import mean_and_sd

_STEP = 1e-5
_STEEPEST, _BISECTIONS = 64.0, 50


@dataclass(frozen=True, eq=False)
class AverageSlope:
    """b is `weights` times the effect's mean at `nodes`, which are on the model's scale.

    `pivot` is the cause's mean there. `scale` and `furthest` are the effect's.
    """

    nodes: np.ndarray
    weights: np.ndarray
    pivot: float
    knots: np.ndarray
    scale: Scale
    furthest: float

    def read(self, mechanism: Mechanism, xp: Any = np) -> tuple[Tensor, Tensor, Tensor]:
        """Return b, its usual log prior given all else, and its derivative by each node's level."""
        noise = mechanism.noise(self.nodes, self.knots)
        mean, raised = (self._mean(noise, step, xp) for step in (0, _STEP))
        rise = (raised - mean) / _STEP * self.weights
        intercept, tilt = mechanism.curve[..., 0], mechanism.curve[..., 1]
        variance = MEAN.sd**2 / (1 + self.pivot**2)
        expected = (intercept + tilt * self.pivot) * self.pivot / (1 + self.pivot**2)
        log_prior = -((tilt - expected) ** 2 / variance + np.log(2 * np.pi * variance)) / 2
        return mean @ self.weights, log_prior - xp.log(abs(rise @ (self.nodes - self.pivot))), rise

    def with_prior(self, rest: Mechanism, prior: OwnPrior, bias: Tensor) -> Mechanism:
        """Add the line's two coefficients to the model in context, given all the `rest`.

        The prior is that of the slope less the `bias`.
        """

        def joined(line: Tensor, bends: Tensor, *parts: Tensor, xp: Any) -> Mechanism:
            return Mechanism(xp.concatenate([line, bends], axis=-1), *parts)

        def logp(line: Tensor, bias: Tensor, *others: Tensor) -> Tensor:
            parts = (without_batch_axes(part, 1) for part in (line, *others))
            b, log_prior, _ = self.read(joined(*parts, xp=pt), pt)
            own = pm.logp(prior.distribution(), b - bias) - log_prior
            return pm.logp(pm.Normal.dist(0, MEAN.sd), line).sum(axis=-1) + own

        def random(
            bias: np.ndarray, *others: np.ndarray, rng: np.random.Generator, size: Any
        ) -> np.ndarray:
            shape = others[0].shape[:-1] if size is None else tuple(size)
            wanted, tilt = rng.choice(prior.draws, shape) + bias, np.zeros(shape)
            level = rng.normal(0, MEAN.sd * np.hypot(1, self.pivot), shape)
            sign = np.sign(self.scale.sd * (self.weights @ self.nodes))
            for step in _STEEPEST / 2.0 ** np.arange(_BISECTIONS):
                line = np.stack([level - tilt * self.pivot, tilt], axis=-1)
                noise = joined(line, *others, xp=np).noise(self.nodes, self.knots)
                tilt = tilt + step * sign * np.sign(
                    wanted - self._mean(noise, 0, np) @ self.weights
                )
            return line

        others, signature = tuple(rest), "(),(k),(s),(c),(c),(c)->(2)"
        line = pm.CustomDist(
            MEAN.plain, bias, *others, logp=logp, random=random, signature=signature
        )
        return joined(line, *others, xp=pt)

    def _mean(self, noise: Noise, raised: float, xp: Any) -> Tensor:
        noise = noise._replace(level=noise.level + raised)
        return mean_and_sd(noise, self.scale, self.furthest, xp)[0]
