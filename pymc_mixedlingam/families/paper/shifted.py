"""A normal variable that samplers see from another origin, which other variables may set.

That removes ridges for NUTS: mu is measured at the columns' means, and b with the slope that the
effects add. A prior of the user's is sampled as it is, so the columns should then be centred.
"""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from ...kernel.sources import Tensor


def shifted_normal(name: str, sd: Tensor, origin: Tensor, unit: Tensor, **options: Any) -> Tensor:
    """Add a normal variable about 0, whose sampled value is (variable - origin) / unit.

    PyMC lets a transform depend only on the variable's own parameters. So the origin and the unit
    are parameters too, which the distribution ignores.
    """
    # Without a logp of its own, PyMC would hand the transform the inner normal's parameters.
    options |= {"dist": _normal, "logp": _logp, "class_name": "ShiftedNormal"}
    return pm.CustomDist(name, sd, origin, unit, transform=_Shift(), **options)


def _normal(sd: Tensor, origin: Tensor, unit: Tensor, size: Tensor) -> Tensor:
    return pm.Normal.dist(0, sd, size=size)


def _logp(value: Tensor, sd: Tensor, origin: Tensor, unit: Tensor) -> Tensor:
    return pm.logp(pm.Normal.dist(0, sd), value)


class _Shift(Transform):
    """Its inputs are the variable's: the size, the three parameters and the generator."""

    name, ndim_supp = "shifted", 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        origin, unit = inputs[2:4]
        return (value - origin) / unit

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        origin, unit = inputs[2:4]
        return origin + unit * value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value) + pt.log(inputs[3])
