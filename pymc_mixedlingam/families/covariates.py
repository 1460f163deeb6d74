"""Covariates and groups as parameters of a PyMC model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..data.canonical import standardize
from ..data.pair import Pair
from ..kernel.sources import Tensor
from .equation import correlate, in_equations
from .model_fit import Draws
from .problem import DIMENSIONS

_PRIOR_SD = 2.5  # in sds of the column for each sd of the term, which constrains next to nothing


def covariate_shift(pair: Pair) -> Tensor | None:
    """Add the coefficients to the model in context; return what they add to each row.

    They are the total effects on each column, which mix better than each equation's own.
    """
    design = pair.design
    if design is None:
        return None
    sd, shift = standardize(pair.recorded)[2], pt.zeros(pair.recorded.shape)
    if design.terms:
        terms, _, term_sd = standardize(design.matrix)
        dims = DIMENSIONS["covariate_effect"]
        total = pm.Normal("covariate_z", 0, _PRIOR_SD, dims=dims) * sd[:, None]
        pm.Deterministic("covariate_total", total / term_sd, dims=dims)
        shift += terms @ total.T
    if design.group is not None:
        group_sd, dims = (
            pm.HalfNormal("group_sd", sd, dims=("variate",)),
            DIMENSIONS["group_effect"],
        )
        total = group_sd * correlate(
            pm.Normal("group_z", dims=dims).T, pm.Uniform("group_corr", -1, 1)
        )
        pm.Deterministic("group_total", total.T, dims=dims)
        shift += total[design.group]
    return shift


def instrument_shift(pair: Pair) -> Tensor:
    """Add the instruments' coefficients to the model in context; return their part of each row.

    It is their part in each column's own equation, and so reaches the other only through b.
    """
    designs = {column: design for column, design in enumerate(pair.instruments) if design}
    terms, _, term_sd = standardize(np.hstack([design.matrix for design in designs.values()]))
    owners = [column for column, design in designs.items() for _ in design.terms]
    names = [term for design in designs.values() for term in design.terms]
    pm.modelcontext(None).add_coord("instrument", names)
    sd = standardize(pair.recorded)[2][owners]
    size = pm.Normal("instrument_z", 0, _PRIOR_SD, dims="instrument") * sd
    pm.Deterministic("instrument_effect", size / term_sd, dims="instrument")
    return terms @ (size[:, None] * np.eye(2)[owners])


def record_direct_effects(b: Tensor, cause: int) -> None:
    """Add the coefficients of each equation, for whichever totals the model in context has."""
    for kind in ("covariate", "group"):
        if (total := pm.modelcontext(None).named_vars.get(f"{kind}_total")) is not None:
            name = f"{kind}_effect"
            pm.Deterministic(name, in_equations(total.T, b, cause).T, dims=DIMENSIONS[name])


def observed_rows(pair: Pair) -> np.ndarray:
    """Return the rows with their ties spread, and with the covariates' part still in them."""
    return pair.recorded_form.restore(pair.recorded_form.z)


def draw_direct_effects(pair: Pair, b: np.ndarray, cause: int, rng: np.random.Generator) -> Draws:
    """Return a draw of each equation's coefficients and groups' intercepts for each draw of b."""
    if pair.adjustment is None:
        return {}
    totals = zip(
        ("covariate_effect", "group_effect"), pair.adjustment.draw(len(b), rng), strict=True
    )
    return {name: in_equations(total, b[:, None], cause).mT for name, total in totals if total.size}
