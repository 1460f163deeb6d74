"""The curved model.

For standardised columns,

    cause ~ a mixture of Gaussians,    effect = f(cause) + exp(g(cause)) × error.

f is a line plus smooth waves, and g a constant plus smooth waves. The error is a mixture of
Gaussians too. The two factors share no parameter, so each can be a model by itself.
"""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...kernel.sources import Tensor
from ...kernel.univariate import univariate_logp
from .. import shapes
from ..options import Structure
from .basis import MEAN, SPREAD, middle_range, position
from .levels import add_switches

CAUSE_COMPONENTS = 5
# No confounder can take the blame for outliers here, so the components' sds may differ more.
TAILS = 2.0
_FINEST_DETAIL = 0.05  # of the range of a column's middle rows


class Noise(NamedTuple):
    """A column's distribution: level + exp(log_sd) × a mixture.

    The first two fields have a value for each row, and the others for each component.
    """

    level: Tensor
    log_sd: Tensor
    weight: Tensor
    mean: Tensor
    variance: Tensor

    def logp(self, y: Tensor, single: bool = False) -> Tensor:
        """Return the log density of each y."""
        return univariate_logp(y, *self, single)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Simulate values, from arrays that broadcast to this shape."""
        log_odds = np.log(self.weight) + rng.gumbel(size=(*shape, self.weight.shape[-1]))
        values = self.mean + np.sqrt(self.variance) * rng.normal(size=(*shape, 1))
        error = np.take_along_axis(values, log_odds.argmax(axis=-1)[..., None], axis=-1)[..., 0]
        return self.level + np.exp(self.log_sd) * error


class Cause(NamedTuple):
    """The parameters of the cause: tensors, or arrays that may have a leading axis of draws."""

    centre: Tensor
    log_sd: Tensor
    weight: Tensor
    mean: Tensor
    variance: Tensor

    def noise(self) -> Noise:
        """Return the cause's distribution."""
        return Noise(self.centre, self.log_sd, self.weight, self.mean, self.variance)

    def logp(self, x: Tensor) -> Tensor:
        """Return the log density of each x quickly, by moving the components and not the rows."""
        sd = pt.exp(self.log_sd)
        mean, variance = self.centre + sd * self.mean, sd**2 * self.variance
        return univariate_logp(x, 0.0, 0.0, self.weight, mean, variance, single=True)


class Mechanism(NamedTuple):
    """The parameters of the effect's equation, in the same way."""

    curve: Tensor  # the coefficients of `MEAN`
    spread: Tensor  # the coefficients of `SPREAD`
    weight: Tensor
    mean: Tensor
    variance: Tensor

    def noise(self, x: Tensor, knots: Tensor, xp: Any = np) -> Noise:
        """Return the effect's distribution at each value of the cause."""
        rank = position(x, knots, xp)
        return Noise(
            self.curve @ MEAN.terms(x, rank, xp).T,
            self.spread @ SPREAD.terms(x, rank, xp).T,
            self.weight,
            self.mean,
            self.variance,
        )


def finest_sd(knots: Tensor) -> Tensor:
    """Return the least sd of a component of the cause.

    Anything narrower would fit each heap on a round number, and so favour the column as the cause.
    """
    return _FINEST_DETAIL * middle_range(knots)


def cause_parameters(knots: Tensor) -> Cause:
    """Add the priors of the cause's distribution to the model in context."""
    centre, log_sd = pm.Normal("cause_centre"), pm.Normal("cause_log_sd")
    shape = shapes.mixture("cause_shape", 1, CAUSE_COMPONENTS, 1.0, TAILS)
    weight, mean, variance = (part[0] for part in shape)
    blur = (finest_sd(knots) * pt.exp(-log_sd)) ** 2
    blurred = mean / pt.sqrt(1 + blur), (variance + blur) / (1 + blur)
    return Cause(centre, log_sd + pt.log(1 + blur) / 2, weight, *blurred)


def mechanism_parameters(structure: Structure, line: bool = True) -> Mechanism:
    """Add the priors of the effect's equation to the model in context, with or without its line."""
    curve, spread = MEAN.coefficients(line), SPREAD.coefficients()
    shape = shapes.error_shape(structure.errors, 1, 1.0, TAILS)
    return Mechanism(curve, spread, shape.weight[0], shape.mean[0], shape.variance[0])


def factor_model(structure: Structure | None, data: dict[str, np.ndarray]) -> pm.Model:
    """Build the mechanism alone, or without a structure the cause; rows and knots are data."""
    with pm.Model(check_bounds=False, model=None) as model:
        inputs = {name: pm.Data(name, value) for name, value in data.items()}
        x, y = inputs["rows"][:, 0], inputs["rows"][:, 1]
        if structure is None:
            parameters: Any = cause_parameters(inputs["knots"])
            pm.Potential("x", parameters.logp(x))
        else:
            parameters = mechanism_parameters(structure)
            pm.Potential("x", parameters.noise(x, inputs["knots"], pt).logp(y, single=True))
            add_switches(model)
        for name, value in parameters._asdict().items():
            pm.Deterministic(name, value)
    return model
