"""A row's distribution under the paper's model, with its individual effects integrated out."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...kernel.density import mixture_logp, without_batch_axes
from ...kernel.quadrature import Rule, laplace_rule, student_rule
from ...kernel.sources import Components, Layout, Tensor
from ..equation import direct_effect
from ..options import Structure

_ONE_NODE = np.ones(1), np.ones(1)


def observe_collapsed(
    structure: Structure,
    rows: Tensor,
    cause: int,
    parameters: tuple[Tensor, ...],
    single: bool = False,
    dims: tuple[str, str] | None = None,
    coarse: Tensor = 0.0,
) -> None:
    """Add the rows as one observed variable, with the individual effects integrated out.

    The `parameters` are mu, b, h, the effects' sd and correlation, and for a noisy structure the
    variances of the scores' errors.

    Where `coarse`, the density is a rough one that takes a tenth of the time.
    """
    pm.CustomDist(
        "x",
        *parameters,
        logp=partial(row_logp, structure, cause, single, coarse),
        random=partial(draw_rows, structure, cause),
        support_point=_support_point,
        signature=f"(d),(),(d),(d),(){',(d)' * structure.noisy}->(d)",
        observed=rows,
        dims=dims,
    )


def row_logp(
    structure: Structure, cause: int, single: bool, coarse: Tensor, x: Tensor, *parameters: Tensor
) -> Tensor:
    """Return each row's log density, given mu, b, h and the effects' sd and correlation."""
    mu, *common = parameters  # covariates give each row its own mu
    b, h, effect_sd, corr, *noise = map(without_batch_axes, common, (0, 1, 1, 0, 1))
    blur = error_moments(noise[0], b, cause) if noise else None
    # Column by column, because NumPy is slow along a last axis of length 2.
    residuals = [x[..., column] - mu[..., column] for column in range(2)]
    residuals[1 - cause] -= b * x[..., cause]
    mixed = has_layer(effect_sd, blur)
    smoothed = pt.stack([mixed[i] * own for i, own in enumerate(residuals)], axis=-1)
    parts = [
        mixture_logp(smoothed, table, layout.sizes, single)
        for table, layout in kernel_tables(structure, h, effect_sd, corr, coarse, blur)
    ]
    total = parts[0] if len(parts) == 1 else parts[0] + pt.softplus(parts[1] - parts[0])
    family, scale = error_family(structure, h)
    for i, own in enumerate(residuals):
        exact = pm.logp(family.dist(0, scale[i]), own) + 0.5 * np.log(2 * np.pi)
        total += pt.where(mixed[i], 0.0, exact)
    return total


def draw_rows(
    structure: Structure, cause: int, *parameters: np.ndarray, rng: Any, size: Any
) -> np.ndarray:
    """Simulate rows, given mu, b, h and the effects' sd and correlation."""
    mu, b, h, effect_sd, corr, *noise = parameters
    shape = np.shape(b) if size is None else tuple(size)
    z = rng.normal(size=(*shape, 2))
    z[..., 1] = corr * z[..., 0] + np.sqrt(1 - corr**2) * z[..., 1]
    if structure.effects == "t":
        z *= np.sqrt((structure.nu - 2) / rng.chisquare(structure.nu, (*shape, 1)))
    laplace = structure.errors == "laplace"
    errors = rng.laplace(0, np.sqrt(0.5), z.shape) if laplace else rng.normal(size=z.shape)
    x = mu + effect_sd * z + h * errors
    x = x + direct_effect(x[..., cause], b, cause)
    return x + np.sqrt(noise[0]) * rng.normal(size=x.shape) if noise else x


def error_moments(noise: Tensor, b: Tensor, cause: int) -> tuple[Tensor, Tensor, Tensor]:
    """Return what the scores' errors add to the equations' two variances and their covariance."""
    variances = [noise[0], noise[1]]
    variances[1 - cause] += b**2 * noise[cause]
    return variances[0], -b * noise[cause], variances[1]


def has_layer(effect_sd: Tensor, blur: tuple[Tensor, ...] | None) -> Tensor:
    """Tell for each equation whether anything but its own error is in it."""
    return effect_sd > 0 if blur is None else effect_sd**2 + pt.stack([blur[0], blur[2]]) > 0


def kernel_tables(
    structure: Structure,
    h: Tensor,
    effect_sd: Tensor,
    corr: Tensor,
    coarse: Tensor = 0.0,
    blur: tuple[Tensor, ...] | None = None,
) -> list[tuple[Tensor, Layout]]:
    """Return kernel tables whose densities add up to that of the errors plus the effects.

    A variable without effects gets a standard Gaussian in place of its error, for the caller to
    exchange for the exact density.
    """
    tables = []
    for ((weight, variance), errors), layout in zip(
        _rules(structure), layouts(structure), strict=True
    ):
        size = len(errors[0])
        error_weight, error_variance = (
            pt.where(coarse, few, every)
            for few, every in zip(_coarsened(errors), errors, strict=True)
        )
        sd1, sd2 = effect_sd[0], effect_sd[1]
        moments = [variance * moment for moment in (sd1**2, corr * sd1 * sd2, sd2**2)]
        if blur is not None:
            moments = [own + more for own, more in zip(moments, blur, strict=True)]
        sources = []
        for column in range(2):
            mixed = has_layer(effect_sd, blur)[column]
            weights = pt.where(mixed, error_weight, np.arange(size) == 0)
            spread = pt.where(mixed, error_variance * h[column] ** 2, 1.0)
            sources.append(Components(weights, 0, 0, spread * (1 - column), 0, spread * column))
        sources.append(Components(weight, 0, 0, *moments))
        tables.append((pt.concatenate([source.table() for source in sources]), layout))
    return tables


def layouts(structure: Structure) -> list[Layout]:
    """Return the layout of each of the `kernel_tables`."""
    return [
        Layout({"errors": [len(errors[0])] * 2, "effects": [len(effects[0])]})
        for effects, errors in _rules(structure)
    ]


def error_family(structure: Structure, h: Tensor) -> tuple[Any, Tensor]:
    """Return the errors' distribution, and its scale parameter for an sd of `h`."""
    return (pm.Laplace, h / np.sqrt(2)) if structure.errors == "laplace" else (pm.Normal, h)


def _rules(structure: Structure) -> list[tuple[Rule, Rule]]:
    """Pair groups of the effects' nodes with the errors' nodes that they need."""
    effects = student_rule(structure.nu) if structure.effects == "t" else _ONE_NODE
    if structure.errors == "gaussian":
        return [(effects, _ONE_NODE)]
    # With light-tailed effects, the far tails are the errors' own.
    if structure.effects != "t":
        return [(effects, laplace_rule(26, far_tails=True))]
    if structure.nu > 10:
        return [(effects, laplace_rule(26))]
    # The rare, wide components of the t smooth the errors, so a few nodes do there.
    weight, variance = effects
    rare = np.cumsum(weight[::-1])[::-1] < 3e-4
    return [
        ((weight[~rare], variance[~rare]), laplace_rule(14)),
        ((weight[rare], variance[rare]), laplace_rule(5)),
    ]


def _coarsened(errors: Rule) -> np.ndarray:
    """Return a rule with a quarter of the nodes, padded with nodes of no weight."""
    size = len(errors[0])
    padded = np.array([np.zeros(size), np.ones(size)])
    few = np.array(laplace_rule(max(size // 4, 2)) if size > 1 else errors)
    padded[:, : few.shape[1]] = few
    return padded


def _support_point(x: Tensor, *_: Tensor) -> Tensor:
    return pt.zeros_like(x)
