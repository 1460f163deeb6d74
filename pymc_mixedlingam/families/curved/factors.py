"""The curved models' independent factors, as targets for the samplers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
from scipy.special import logsumexp

from ...data.pair import Pair
from ...evidence.compiled import CompiledModel, Data, built_once
from ...evidence.gaussian_mixture import GaussianMixture
from ...evidence.smc.particles import Target
from ...kernel.density import mixture_logp
from ...kernel.sources import Components
from ..options import Structure
from ..rough_shapes import rough_shapes
from ..shapes import ERROR_COMPONENTS, mixture_coordinates
from ..standard import sample_target
from . import common_cause
from .basis import LEVELS, knots_of
from .common_cause import LAYOUT
from .least_squares import rough_fits
from .model import CAUSE_COMPONENTS, TAILS, Widths, factor_model

type Fits = list[dict[str, Any]]

# The sds of what a rough fit has set. Shapes have many modes, so their neighbours are tried too.
_FIXED, _SHAPE_SD = 1e-3, 0.6
_SOME_ROWS = np.arange(40.0).reshape(-1, 2)


def factor_data(rows: np.ndarray, widths: Widths) -> dict[str, np.ndarray]:
    """Return the data of a factor, for standardised rows with the cause first."""
    values = {"rows": rows, "knots": knots_of(rows[:, 0]), **vars(widths)}
    return {name: np.asarray(value, dtype=float) for name, value in values.items()}


@built_once
def compiled_cause() -> CompiledModel:
    """Return the model of the cause alone."""
    return CompiledModel(factor_model(None, factor_data(_SOME_ROWS, Widths())))


@built_once
def compiled_mechanism(structure: Structure) -> CompiledModel:
    """Return the model of the effect given the cause."""
    return CompiledModel(factor_model(structure, factor_data(_SOME_ROWS, Widths())))


@built_once
def _compiled_common_cause() -> CompiledModel:
    with pm.Model(check_bounds=False) as model:
        rows, table = pm.Data("rows", _SOME_ROWS), common_cause.common_cause_table()
        pm.Potential("x", mixture_logp(rows, table, LAYOUT.sizes, single=True))
        pm.Deterministic("components", table)
    return CompiledModel(model)


def cause_target(data: Data, pair: Pair) -> Target:
    """Return the posterior of the cause's distribution."""
    return _target(compiled_cause(), data, pair, _cause_fits)


def mechanism_target(structure: Structure, data: Data, pair: Pair) -> Target:
    """Return the posterior of the effect's equation."""
    return _target(compiled_mechanism(structure), data, pair, _varied_fits)


def common_cause_target(rows: np.ndarray, pair: Pair) -> Target:
    """Return the posterior of the curved Model 3."""
    return _target(_compiled_common_cause(), {"rows": rows}, pair, common_cause.rough_fits)


def common_cause_margin(points: np.ndarray, cause: np.ndarray) -> np.ndarray:
    """Return Model 3's log density of its first column alone, by point and row."""
    tables = _compiled_common_cause().evaluate(["components"], points, {"rows": _SOME_ROWS})
    parts = Components.of(tables["components"])
    hidden, own = (LAYOUT.rows(name) for name in ("hidden", "error1"))
    weight = parts.weight[:, hidden, None] * parts.weight[:, None, own]
    mean, variance = (f[:, hidden, None] + f[:, None, own] for f in (parts.mean1, parts.variance1))
    squares = (cause[:, None, None, None] - mean) ** 2 / variance
    return logsumexp(-squares / 2, (2, 3), weight / np.sqrt(2 * np.pi * variance)).T


def _cause_fits(data: Data, weights: np.ndarray) -> Fits:
    """Return the best few mixtures, and one whose shape is left to chance."""
    fits: Fits = [{"cause_centre": 0.0, "cause_log_sd": 0.0}]
    for centre, log_sd, shape in rough_shapes(data["rows"][:, 0], weights, CAUSE_COMPONENTS)[:4]:
        z = mixture_coordinates(shape, float(data["shape_width"]), TAILS)
        fits.append({"cause_centre": centre, "cause_log_sd": log_sd, "cause_shape_z": z})
    return fits


def _varied_fits(data: Data, weights: np.ndarray) -> Fits:
    """Keep the best curve at each level of the noise, and the best of the rest.

    Outliers look like uneven noise to Gaussian errors, so the best fit alone would mislead.
    """
    ranked = rough_fits(data, weights)
    kept = [next(i for i, fit in enumerate(ranked) if fit.fan_level == level) for level in LEVELS]
    kept.append(next(i for i in range(len(ranked)) if i not in kept))
    fits = [ranked[i].values for i in kept]
    # The errors' shapes are left to chance, except in a second copy of two of the fits.
    for rough in {i: ranked[i] for i in (0, kept[0])}.values():
        shape = rough_shapes(rough.residuals, weights, ERROR_COMPONENTS)[0].shape
        z = mixture_coordinates(shape, float(data["shape_width"]), TAILS)
        fits.append(rough.values | {"error_shape_z": z})
    return fits


def _target(
    compiled: CompiledModel, data: Data, pair: Pair, fit: Callable[[Data, np.ndarray], Fits]
) -> Target:
    def start(sample: Data, weights: np.ndarray) -> GaussianMixture:
        """Make a component of each fit, whose other coordinates are standard normal."""
        sizes = {name: part.stop - part.start for name, part in compiled.slices.items()}
        # Some options do without a variable, or give it another meaning.
        fits = [
            {k: v for k, v in own.items() if np.size(v) == sizes.get(k)}
            for own in fit(sample, weights)
        ]
        means = [compiled.fill(values, 0.0) for values in fits]
        sds = [
            compiled.fill({k: _SHAPE_SD if "shape" in k else _FIXED for k in values}, 1.0)
            for values in fits
        ]
        return GaussianMixture.diagonal(np.array(means), np.array(sds))

    return sample_target(compiled, data, pair, start, smooth=True)
