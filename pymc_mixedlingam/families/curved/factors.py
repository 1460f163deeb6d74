"""The curved models' independent factors, as targets for the samplers."""

from collections.abc import Callable
from dataclasses import replace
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
from .condensing import condensed
from .least_squares import RoughFit, rough_fits
from .levels import CUTS, SWITCHES, switch_at
from .model import CAUSE_COMPONENTS, TAILS, factor_model, finest_sd

type Values = dict[str, Any]
type Fits = list[tuple[Values, Values]]  # values, and the sds that are known of them

_SHAPE_SD = 0.6  # about a fitted shape; shapes have many modes, so its neighbours are tried too
_IN_THE_RUNNING = 6.0  # nats of rough evidence
_SOME_ROWS = np.arange(40.0).reshape(-1, 2)


def factor_data(rows: np.ndarray) -> dict[str, np.ndarray]:
    """Return the data of a factor, for standardised rows with the cause first."""
    return {"rows": rows, "knots": knots_of(rows[:, 0])}


@built_once
def compiled_cause() -> CompiledModel:
    """Return the model of the cause alone."""
    return CompiledModel(factor_model(None, factor_data(_SOME_ROWS)))


@built_once
def compiled_mechanism(structure: Structure) -> CompiledModel:
    """Return the model of the effect given the cause."""
    return CompiledModel(factor_model(structure, factor_data(_SOME_ROWS)))


@built_once
def _compiled_common_cause() -> CompiledModel:
    with pm.Model(check_bounds=False, model=None) as model:
        rows, table = pm.Data("rows", _SOME_ROWS), common_cause.common_cause_table()
        pm.Potential("x", mixture_logp(rows, table, LAYOUT.sizes, single=True))
        pm.Deterministic("components", table)
    return CompiledModel(model)


def cause_target(data: Data, pair: Pair) -> Target:
    """Return the posterior of the cause's distribution."""
    nodes, counts = condensed(data["rows"][pair.sample, 0], finest_sd(data["knots"]) / 2)
    return _target(compiled_cause(), data, pair, _cause_fits, (np.c_[nodes, nodes], counts))


def mechanism_target(structure: Structure, data: Data, pair: Pair) -> Target:
    """Return the posterior of the effect's equation, with the levels' switches last."""
    compiled = compiled_mechanism(structure)
    switches = {compiled.slices[name].start: CUTS for name in SWITCHES.values()}
    return replace(_target(compiled, data, pair, _varied_fits), switches=switches)


def common_cause_target(rows: np.ndarray, pair: Pair) -> Target:
    """Return the posterior of the curved Model 3."""
    return _target(_compiled_common_cause(), {"rows": rows}, pair, _common_cause_fits)


def common_cause_margin(points: np.ndarray, cause: np.ndarray) -> np.ndarray:
    """Return Model 3's log density of its first column alone, by point and row."""
    tables = _compiled_common_cause().evaluate(["components"], points, {"rows": _SOME_ROWS})
    parts = Components.of(tables["components"])
    hidden, own = (LAYOUT.rows(name) for name in ("hidden", "error1"))
    weight = parts.weight[:, hidden, None] * parts.weight[:, None, own]
    mean, variance = (f[:, hidden, None] + f[:, None, own] for f in (parts.mean1, parts.variance1))
    squares = (cause[:, None, None, None] - mean) ** 2 / variance
    return logsumexp(-squares / 2, (2, 3), weight / np.sqrt(2 * np.pi * variance)).T


def _cause_fits(data: Data, independence: float) -> Fits:
    """Return the best few mixtures, and one whose shape is left to chance."""
    fits: Fits = [({"cause_centre": 0.0, "cause_log_sd": 0.0}, {})]
    for centre, log_sd, shape in rough_shapes(data["rows"][:, 0], CAUSE_COMPONENTS)[:4]:
        z = mixture_coordinates(shape, 1.0, TAILS)
        values = {"cause_centre": centre, "cause_log_sd": log_sd, "cause_shape_z": z}
        fits.append((values, {"cause_shape_z": _SHAPE_SD}))
    return fits


def _common_cause_fits(data: Data, independence: float) -> Fits:
    return [(values, {}) for values in common_cause.rough_fits(data)]


def _varied_fits(data: Data, independence: float) -> Fits:
    """Keep the curves that are in the running at each level of the noise.

    Outliers look like uneven noise to Gaussian errors, so the best fit alone would mislead.
    """
    ranked = rough_fits(data, independence)
    best = {fit.fan_level: fit for fit in reversed(ranked)}

    def start(fit: RoughFit, **shape: np.ndarray) -> tuple[Values, Values]:
        levels = zip(SWITCHES.values(), switch_at([fit.bend_level, fit.fan_level]), strict=True)
        return fit.values | dict(levels) | shape, fit.sds | dict.fromkeys(shape, _SHAPE_SD)

    fits = [
        start(fit)
        for fit in ranked
        if fit.log_evidence > best[fit.fan_level].log_evidence - _IN_THE_RUNNING
    ]
    # The errors' shapes are left to chance, except in a second copy of two of the fits.
    for level in sorted({ranked[0].fan_level, LEVELS[0]}):
        shape = rough_shapes(best[level].residuals, ERROR_COMPONENTS)[0].shape
        z = mixture_coordinates(shape, 1.0, TAILS)
        fits.append(start(best[level], error_shape_z=z))
    return fits


def _target(
    compiled: CompiledModel,
    data: Data,
    pair: Pair,
    fit: Callable[[Data, float], Fits],
    fewer: tuple[np.ndarray, np.ndarray] | None = None,
) -> Target:
    def start(sample: Data, independence: float) -> GaussianMixture:
        """Make a component of each fit, whose other coordinates are standard normal."""
        sizes = {name: part.stop - part.start for name, part in compiled.slices.items()}
        means, sds, error = [], [], (independence * len(sample["rows"])) ** -0.5
        for values, known in fit(sample, independence):
            # Some options do without a variable, or give it another meaning.
            values = {k: v for k, v in values.items() if np.size(v) == sizes.get(k)}
            means.append(compiled.fill(values, 0.0))
            sds.append(compiled.fill({k: known.get(k, error) for k in values}, 1.0))
        return GaussianMixture.diagonal(np.array(means), np.array(sds))

    return sample_target(compiled, data, pair, start, smooth=True, condensed=fewer)
