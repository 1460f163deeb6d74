"""The linear model: flexible sources, with priors that keep second moments apart from shape.

It is written for standardised columns, with the cause first:

    cause = mu1 + a1 u1,    effect = mu2 + b cause + a2 u2,    u = errors + individual effects.

The priors are on the covariance of the columns and on the distribution of u. The scales a1, a2
and the coefficient b follow from these. If the columns are measured with error, all that is of
their true scores.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...data.canonical import canonical
from ...data.pair import Pair
from ...evidence.priors import OwnPrior, register
from ...kernel.density import mixture_logp
from ...kernel.sources import Components, Layout, Tensor
from ..covariates import record_direct_effects
from ..equation import JointModel
from ..observing import observe_mixture
from ..options import Structure, coefficient_name
from ..problem import coordinates
from ..scales import Scale
from ..score_errors import error_data, error_variances
from ..unseen import Unseen
from .terms import source_terms, switch_points

# With shared units the two noise sds are nearly equal, similar, or only loosely related.
_RATIO_SDS = np.geomspace(0.05, 1, 3)


@dataclass(frozen=True)
class LinearStructure(Structure):
    """With `shared_units` the prior is on the noise's scales, and not on the covariance."""

    shared_units: bool


@dataclass(frozen=True)
class Variant:
    """Choices that are data to the model, so that changing them compiles nothing."""

    edge: bool = True  # False gives the paper's Model 3
    non_gaussian: bool = True  # False makes every source Gaussian
    confounding_probability: float | None = None  # the usual one
    shape_width: float = 1.0
    scale_width: float = 1.0


@dataclass(frozen=True)
class Units:
    """The map from standardised (cause, effect) to columns (x1, x2) in the data's units."""

    cause: int
    centre: np.ndarray
    scale: np.ndarray

    def ordered(self, pair: Tensor) -> Tensor:
        """Swap the last axis between (cause, effect) and (x1, x2)."""
        return pair[..., ::-1] if self.cause else pair

    @property
    def slope(self) -> float:
        """The factor that takes a standardised coefficient to the data's units."""
        return float(self.scale[1 - self.cause] / self.scale[self.cause])


class Line(NamedTuple):
    """What the likelihoods need, for standardised columns with the cause first.

    `table` and `layout` are the kernel's input. `loadings` has a row for each error and confounder,
    and `noise` the variances of the scores' errors, if they have any.
    """

    table: Tensor
    layout: Layout
    mean: Tensor
    loadings: Tensor
    noise: Tensor | None


def model_data(
    structure: LinearStructure,
    pair: Pair | None,
    cause: int,
    variant: Variant,
    diffuse: bool = True,
) -> dict[str, np.ndarray]:
    """Return the values of the model's `pm.Data` variables; without a pair, stand-ins for them."""
    form = canonical(np.eye(3, 2)) if pair is None else pair.form
    units = Units(cause, form.centre, form.scale)
    choices = dict(vars(variant))
    # Shared units are for those who expect the variances to be mostly the errors' own.
    usual = 1 / 2 if structure.shared_units else 2 / 3
    probability = choices.pop("confounding_probability") or usual
    values = {
        "rows": units.ordered(form.z),
        # Rounding and then spreading each add a uniform error.
        "rounding_variance": units.ordered(form.resolution**2 / 6),
        "unit_ratio": np.float32(abs(units.slope)) if structure.shared_units else 1,
        "switch_points": switch_points(structure.effects, probability, diffuse),
        **choices,
        **(error_data(pair, cause, form.scale) if structure.noisy else {}),
    }
    return {name: np.asarray(value, dtype=float) for name, value in values.items()}


@contextmanager
def standard_line(
    structure: LinearStructure, data: dict[str, np.ndarray]
) -> Iterator[tuple[pm.Model, dict[str, Tensor], Line]]:
    """Enter a model of standardised rows, as M1, that lacks only its likelihood."""
    coords = {"variate": ["cause", "effect"]}
    with pm.Model(coords=coords, check_bounds=False, model=None) as model:
        inputs = {name: pm.Data(name, value) for name, value in data.items()}
        yield model, inputs, _parameters(structure, inputs, Units(0, np.zeros(2), np.ones(2)))


def standard_model(
    structure: LinearStructure, data: dict[str, np.ndarray], single: bool
) -> tuple[pm.Model, Layout]:
    """Build the model of standardised rows, as M1; swapping the rows' columns gives M2."""
    with standard_line(structure, data) as (model, inputs, line):
        pm.Deterministic("components", line.table)
        pm.Potential("x", mixture_logp(inputs["rows"], line.table, line.layout.sizes, single))
    return model, line.layout


def model_in_units(
    structure: LinearStructure,
    pair: Pair,
    cause: int,
    counted: bool = True,
    prior: OwnPrior | None = None,
    unseen: Unseen | None = None,
) -> tuple[pm.Model, Line]:
    """Build the same model for the columns in their own order and units, with any covariates.

    Unless the rows are `counted`, the caller adds a spectrum, which has no use for a diffuse term.
    With a `prior`, b is a free variable.
    """
    units = Units(cause, pair.form.centre, pair.form.scale)
    data = model_data(structure, pair, cause, Variant(), diffuse=counted)
    with JointModel(coords=coordinates(pair), model=None) as model:
        inputs = {name: pt.as_tensor(value) for name, value in data.items()}
        line = _parameters(structure, inputs, units, prior, unseen)
        table = Components.of(line.table).swapped().table() if cause else line.table
        scales = list(map(Scale, units.centre, units.scale))
        observe_mixture(pair, table, line.layout, scales, counted)
        model.name_columns(model[coefficient_name(cause)], cause)
        record_direct_effects(model[coefficient_name(cause)], cause)
    return model, line


def _parameters(
    structure: LinearStructure,
    data: dict[str, Tensor],
    units: Units,
    prior: OwnPrior | None = None,
    unseen: Unseen | None = None,
) -> Line:
    """Add the priors, and the quantities worth reading in `units`."""
    terms, errors = source_terms(structure, data)
    variance1 = sum((term.load1**2).sum() for term in terms)
    variance2 = sum((term.load2**2 + term.spread2).sum() for term in terms)
    covariance = sum((term.load1 * term.load2).sum() for term in terms)
    correlation = covariance / pt.sqrt(variance1 * variance2)

    moments = _shared_moments if structure.shared_units else _unit_free_moments
    cause_variance, residual_variance, *of_slope = moments(correlation, data)
    a1 = pt.sqrt(cause_variance / variance1)
    a2 = pt.sqrt(residual_variance / (variance2 * (1 - correlation**2)))
    confounded_slope = a2 * covariance / (a1 * variance1)
    slope = pm.Normal("slope", *of_slope) if prior is None else None
    mean_z = pm.Normal("mean_z", shape=2)
    noise, reliabilities = error_variances(data) if structure.noisy else (None, None)
    # b is the slope that the likelihood has, and the coefficient that of the effect.
    bias = unseen.register() if unseen else 0.0
    if prior is None:
        b = data["edge"] * (slope - confounded_slope)
        coefficient = pm.Deterministic(coefficient_name(units.cause), b * units.slope - bias)
    else:
        coefficient = register(coefficient_name(units.cause), prior.distribution())
        b = (coefficient + bias) / units.slope

    # One row's worth of information about the mean, whichever column is the cause.
    mean1 = pt.sqrt(cause_variance) * mean_z[0]
    mean2 = (b + confounded_slope) * mean1 + pt.sqrt(residual_variance) * mean_z[1]

    def record(name: str, pair: Tensor, factor: Tensor = 1.0) -> None:
        pm.Deterministic(name, units.ordered(pair) * factor, dims=("variate",))

    mean = units.ordered(units.centre) + units.ordered(units.scale) * pt.stack([mean1, mean2])
    record("mu", pt.stack([mean[0], mean[1] - coefficient * mean[0]]))
    record("h", pt.stack([a1, a2]), abs(units.scale))
    record("error_skewness", errors.skewness(), np.sign(units.scale))
    record("error_kurtosis", errors.excess_kurtosis())
    record("confounded_share", 1 - 1 / pt.stack([variance1, variance2]))

    blur = data["rounding_variance"]
    if noise is not None:  # the effect's equation does not inherit the cause's error
        record("reliabilities", reliabilities)
        blur = blur + noise
    location = Components(1.0, mean1, mean2, blur[0], 0.0, blur[1]).table()[None]
    table = pt.concatenate([location, *(term.table(a1, a2, b) for term in terms)])
    layout = Layout({"location": [1], **{term.name: term.sizes for term in terms}})
    loadings = [pt.concatenate(t.on_columns(a1, a2, b), 1) for t in terms if t.name != "diffuse"]
    return Line(table, layout, pt.stack([mean1, mean2]), pt.concatenate(loadings), noise)


def _unit_free_moments(confounded: Tensor, data: dict[str, Tensor]) -> tuple[Tensor, ...]:
    """Give the covariance a Wishart(3, I / 3) prior, in Bartlett's form.

    It is the same for either order of the columns, and makes their correlation uniform. Without an
    edge the correlation is the confounders', each variance keeps its marginal prior, and the slope
    is unused. The variances are returned, and then the mean and the sd of the slope.
    """
    edge = data["edge"]
    cause_variance = pm.Gamma("cause_variance", 1.5, 1.5)
    residual_variance = pm.Gamma(
        "residual_variance", 1.5 - 0.5 * edge, 1.5 / (1 - (1 - edge) * confounded**2)
    )
    return (
        cause_variance,
        residual_variance,
        0,
        pt.where(edge, 1 / pt.sqrt(3 * cause_variance), 1.0),
    )


def _shared_moments(confounded: Tensor, data: dict[str, Tensor]) -> tuple[Tensor, ...]:
    """In the data's units, b ~ N(0, 1), and log(sd(a2 u2) / sd(a1 u1)) is a mixture about 0."""
    edge, ratio = data["edge"], data["unit_ratio"]
    cause_variance = pm.LogNormal("cause_variance", pt.log(ratio), 2)
    if_equal = cause_variance * (1 - confounded**2) / ratio**2
    likeness = pm.LogNormal.dist(pt.log(if_equal), 2 * _RATIO_SDS * data["scale_width"])
    residual_variance = pm.Mixture("residual_variance", np.full(3, 1 / 3), likeness)
    confounded_slope = confounded * pt.sqrt(residual_variance / if_equal) / ratio
    return (
        cause_variance,
        residual_variance,
        edge * confounded_slope,
        pt.where(edge, 1 / ratio, 1.0),
    )
