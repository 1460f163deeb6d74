"""The effect models' posteriors, by quadrature of each model's own density."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pymc as pm

from ..evidence.compiled import NUMPY_MODE, CompiledModel, LogDensity, building
from ..evidence.priors import Prior
from ..evidence.quadrature import Quadrature, integrate
from .estimate import Estimate
from .instruments import ReducedForm
from .models import default_prior, instrument_model, slope_model

_AS_IT_IS = {"default_transform": None}  # so that the grid is in b's own units


def slope_posterior(slopes: Estimate, index: int, prior: Prior) -> Quadrature:
    """Return the posterior of `slope_model`."""
    with building():
        density = _density(slope_model(slopes, index, prior, **_AS_IT_IS))
    return integrate(density, [(slopes.values[index], slopes.errors[index]), _hint(prior)])


def instrument_posterior(form: ReducedForm, prior: Prior) -> Quadrature:
    """Return the posterior of `instrument_model`."""
    with building():
        density = _density(instrument_model(form, prior, **_AS_IT_IS))
    return integrate(density, [form.two_stage, _hint(prior)])


def slope_without_effect(slopes: Estimate, index: int) -> float:
    """Return the log evidence of `slope_model` with b = 0."""
    return _at_zero(partial(slope_model, slopes, index))


def instruments_without_effect(form: ReducedForm) -> float:
    """Return the log evidence of `instrument_model` with b = 0."""
    return _at_zero(partial(instrument_model, form))


def log_odds_of_an_effect(form: ReducedForm) -> float:
    """Return the log Bayes factor of the default prior for b over b = 0."""
    with building():
        prior = default_prior(form.unit)
    return instrument_posterior(form, prior).log_evidence - instruments_without_effect(form)


def _at_zero(model: Callable[[Prior], pm.Model]) -> float:
    with building():
        return float(_density(model(pm.Flat.dist()))(np.zeros((1, 1)))[0])


def _density(model: pm.Model) -> LogDensity:
    return CompiledModel(model, unrolled=False).log_density()


def _hint(prior: Prior) -> tuple[float, float]:
    with building():
        draws = pm.draw(prior, 40, random_seed=0, mode=NUMPY_MODE)
    low, centre, high = np.quantile(draws, [0.25, 0.5, 0.75])
    return centre, high - low
