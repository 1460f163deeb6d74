"""The paper's own form of its model, in which every individual's effects are variables."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...kernel.sources import Tensor
from ..equation import correlate, direct_effect, in_equations
from ..options import Structure
from .collapsed import error_family

_DIMS = ("row", "variate")


def observe_latent(
    structure: Structure,
    rows: np.ndarray,
    cause: int,
    parameters: tuple[Tensor, ...],
    has_effects: bool,
) -> None:
    """Add the effects and the two structural equations, given the collapsed form's parameters."""
    mu, b, h, effect_sd, corr, *noise = parameters
    location = pt.broadcast_to(mu, rows.shape)
    if noise:  # the effect follows the cause less its error
        errors = pt.sqrt(noise[0] + 1e-300) * pm.Normal("score_errors_z", dims=_DIMS)
        location = mu = location + in_equations(errors, b, cause)
    if has_effects:
        residual = in_equations(pt.as_tensor(rows), b, cause) - mu
        standard = _standard_effects(structure, residual / h, effect_sd / h, corr)
        location += pm.Deterministic("effects", effect_sd * correlate(standard, corr), dims=_DIMS)

    def observe(column: int, mean: Tensor) -> Tensor:
        family, scale = error_family(structure, h[column])
        name, observed = f"x{column + 1}", rows[:, column]
        return family(name, mean[:, column], scale, observed=observed, dims=("row",))

    observe(1 - cause, location + direct_effect(observe(cause, location), b, cause))


def _standard_effects(structure: Structure, residual: Tensor, size: Tensor, corr: Tensor) -> Tensor:
    """Return uncorrelated effects u of unit variance; both inputs are in the errors' sds.

    Small errors pin u to the residuals, which makes a funnel. So the free variable is z = R u - m,
    where RᵀR is u's precision and R⁻¹ m its mean if everything were Gaussian. That is a change of
    variables only: u keeps its prior.
    """
    first, cross, second = size[0], corr * size[1], pt.sqrt(1 - corr**2) * size[1]
    r22 = pt.sqrt(1 + second**2)
    r21 = cross * second / r22
    r11 = pt.sqrt(1 + first**2 + cross**2 / r22**2)
    m2 = second * residual[:, 1] / r22
    m1 = (first * residual[:, 0] + cross * residual[:, 1] - r21 * m2) / r11
    root, shift = pt.stack([r11, 0.0, r21, r22]).reshape((2, 2)), pt.stack([m1, m2], axis=1)
    if structure.effects == "t":
        root *= np.sqrt((structure.nu - 2) / structure.nu)
        z = pm.MvStudentT("effects_z", nu=structure.nu, mu=-shift, chol=root, dims=_DIMS)
    else:
        z = pm.MvNormal("effects_z", mu=-shift, chol=root, dims=_DIMS)
    u1 = (z[:, 0] + m1) / r11
    return pt.stack([u1, (z[:, 1] + m2 - r21 * u1) / r22], axis=1)
