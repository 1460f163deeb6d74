"""The paper's model for PyMC's own samplers, in its latent and collapsed forms.

Its priors are the paper's, but samplers see the variables shifted, so that the data pin each one
down by itself. Without that, NUTS meets ridges between mu and b, and between b and the effects.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Variable

from ...data.pair import Pair
from ...evidence.priors import register
from ...kernel.sources import Tensor
from ..covariates import covariate_shift, instrument_shift, record_direct_effects
from ..equation import JointModel, in_equations
from ..options import Structure, coefficient_name
from ..problem import coordinates
from ..score_errors import error_data, error_variances
from .collapsed import observe_collapsed
from .latent import observe_latent
from .shifted import shifted_normal

_PRIOR_SDS = 10  # the paper's prior variances are 10² var(x)
_VARIATE = ("variate",)


def prior_sds(sd: Tensor, cause: int) -> dict[str, Tensor]:
    """Return the sds of the paper's normal priors about 0; h enters as |h|, so is half-normal."""
    return {"mu": _PRIOR_SDS * sd, "b": _PRIOR_SDS * sd[1 - cause], "h": _PRIOR_SDS * sd}


def paper_model(
    structure: Structure,
    pair: Pair,
    cause: int,
    collapsed: bool,
    priors: Mapping[str, Tensor],
    effect_scale: Any,
    effect_corr: Any,
) -> pm.Model:
    """Build the paper's model from checked arguments; `priors` replace the paper's."""
    if structure.effects == "none":
        effect_scale = effect_corr = 0.0
    rows, sd = pair.recorded, pair.values.std(axis=0, ddof=1)
    with JointModel(coords=coordinates(pair), model=None) as model:
        effect_sd, corr = sd * _effect_scale(effect_scale), _effect_corr(effect_corr)
        # The slope that the effects' covariance gives the rows without any edge.
        confounded = corr * effect_sd[0] * effect_sd[1] / sd[cause] ** 2
        b = _coefficient(pair, cause, priors.get("b"), confounded)
        mu = _intercepts(pair, cause, priors.get("mu"), b)
        h = register(
            "h", priors.get("h", pm.HalfNormal.dist(prior_sds(sd, cause)["h"])), (2,), dims=_VARIATE
        )
        if (shift := covariate_shift(pair)) is not None:
            mu = mu + in_equations(shift, b, cause)
            record_direct_effects(b, cause)
        if any(pair.instruments):
            mu = mu + instrument_shift(pair)
        parameters: tuple[Tensor, ...] = mu, b, h, effect_sd, corr
        if pair.is_noisy:
            data = {name: pt.as_tensor(value) for name, value in error_data(pair, 0).items()}
            noise, reliabilities = error_variances(data)
            pm.Deterministic("reliabilities", reliabilities, dims=_VARIATE)
            structure, parameters = replace(structure, noisy=True), (*parameters, noise)
        if collapsed:
            observe_collapsed(structure, rows, cause, parameters, dims=("row", "variate"))
            model.name_columns(b, cause)
        else:
            has_effects = isinstance(effect_scale, Variable | None) or bool(np.any(effect_scale))
            observe_latent(structure, rows, cause, parameters, has_effects)
    return model


def _coefficient(pair: Pair, cause: int, prior: Tensor | None, confounded: Tensor) -> Tensor:
    """Add b. Where the effects are free, NUTS samples the rows' whole slope in its place."""
    name, sd = coefficient_name(cause), pair.values.std(axis=0, ddof=1)
    if prior is not None:
        return register(name, prior, ())
    width, model = prior_sds(sd, cause)["b"], pm.modelcontext(None)
    if not model.free_RVs:
        return pm.Normal(name, 0, width)
    return shifted_normal(name, width, -confounded, sd[1 - cause] / sd[cause])


def _intercepts(pair: Pair, cause: int, prior: Tensor | None, b: Tensor) -> Tensor:
    """Add mu, by way of the columns' standardised distances from their expected values."""
    if prior is not None:
        return register("mu", prior, (2,), dims=_VARIATE)
    sd = pair.values.std(axis=0, ddof=1)
    centre = in_equations(pt.as_tensor(pair.values.mean(axis=0)), b, cause)
    return shifted_normal("mu", prior_sds(sd, cause)["mu"], centre, sd, dims=_VARIATE)


def _effect_scale(value: Any) -> Tensor:
    if value is None or isinstance(value, Variable):
        prior = pm.Uniform.dist(0, 1) if value is None else value
        return register("effect_scale", prior, (2,), dims=_VARIATE)
    scale = np.asarray(value, dtype=float)
    if scale.shape not in ((), (2,)) or not (np.isfinite(scale) & (scale >= 0)).all():
        raise ValueError(f"effect_scale must be one or two numbers of at least 0, not {value!r}.")
    return pt.as_tensor(scale * np.ones(2))


def _effect_corr(value: Any) -> Tensor:
    if value is None or isinstance(value, Variable):
        prior = pm.Uniform.dist(-0.9, 0.9) if value is None else value
        return register("effect_corr", prior, ())
    if np.ndim(value) or not -1 < value < 1:
        raise ValueError(f"effect_corr must be a number between -1 and 1, not {value!r}.")
    return pt.as_tensor(np.float64(value))
