"""Numba loops for `univariate.LogSum`; a table has a row for each bell.

They work in the float type `real`, and return doubles.
"""

import math
from typing import Any

import numpy as np

from ..runtime.jit import cached_jit
from .vector_math import exp2, jit, log, prefer_wide_vectors

_LOG2_E = 1 / math.log(2)
_NEGLIGIBLE = -70.0  # a floor on exponents of two, which keeps away slow subnormal numbers
_WIDEST = 100.0  # an exponent of two that `exp2` can take in either precision

type Arrays = tuple[np.ndarray, ...]


@jit
def _bell(table: np.ndarray, k: int, real: Any) -> tuple[Any, ...]:
    """Return a bell's fields, scaled to make its term an exponent of two."""
    return real(_LOG2_E * table[k, 0]), real(table[k, 1]), real(_LOG2_E * table[k, 2] / 2)


@jit
def _standardize(inputs: Arrays, z: np.ndarray, inverse_sd: np.ndarray, real: Any) -> None:
    level, log_sd, _, x = inputs
    for i in range(len(x)):
        z[i], inverse_sd[i] = x[i] - level[i], -_LOG2_E * log_sd[i]
    widest = real(_WIDEST)
    for i in range(len(x)):
        inverse_sd[i] = exp2(widest if inverse_sd[i] > widest else inverse_sd[i])
        z[i] *= inverse_sd[i]


@jit
def _evaluate(inputs: Arrays, work: np.ndarray, values: np.ndarray, real: Any) -> None:
    log_sd, table, z, largest, total = inputs[1], inputs[2], work[0], work[1], work[2]
    _standardize(inputs, z, total, real)
    for i in range(len(z)):
        largest[i] = -np.inf
    for k in range(len(table)):
        height, mean, sharpness = _bell(table, k, real)
        for i in range(len(z)):
            total[i] = max(height - sharpness * (z[i] - mean) * (z[i] - mean), largest[i])
        # In place, that becomes a masked store, which is ten times as slow on some processors.
        largest, total = total, largest
    total.fill(0)
    for k in range(len(table)):
        height, mean, sharpness = _bell(table, k, real)
        for i in range(len(z)):
            term = height - sharpness * (z[i] - mean) * (z[i] - mean)
            total[i] += exp2(term - largest[i])
    for i in range(len(z)):
        # Adding 0 × total lets a NaN through, which `log` would turn into a number.
        total[i] = log(total[i]) + real(0) * total[i]
    for i in range(len(z)):
        values[i] = largest[i] / _LOG2_E + total[i] - log_sd[i]


@jit
def _pull_back(
    inputs: Arrays,
    value: np.ndarray,
    cotangent: np.ndarray,
    work: np.ndarray,
    gradients: Arrays,
    real: Any,
) -> None:
    log_sd, table, (by_level, by_log_sd, by_table) = inputs[1], inputs[2], gradients
    z, inverse_sd, total, upstream, pull = work[0], work[1], work[2], work[3], work[4]
    _standardize(inputs, z, inverse_sd, real)
    for i in range(len(z)):
        total[i], upstream[i], pull[i] = _LOG2_E * (value[i] + log_sd[i]), cotangent[i], 0
    floor = real(_NEGLIGIBLE)
    for k in range(len(table)):
        height, mean, sharpness = _bell(table, k, real)
        precision = real(table[k, 2])
        mass = first = second = real(0)
        for i in range(len(z)):
            gap = z[i] - mean
            exponent = height - sharpness * gap * gap - total[i]
            share = upstream[i] * exp2(floor if exponent < floor else exponent)
            pull[i] += share * gap * precision
            mass += share
            first += share * gap
            second += share * gap * gap
        by_table[k, 0] = mass
        by_table[k, 1], by_table[k, 2] = precision * first, -0.5 * second
    for i in range(len(z)):
        by_level[i], by_log_sd[i] = pull[i] * inverse_sd[i], pull[i] * z[i] - upstream[i]


@jit
def log_sum(
    level: np.ndarray, log_sd: np.ndarray, table: np.ndarray, x: np.ndarray, real: Any
) -> np.ndarray:
    """Return the log density of each x."""
    prefer_wide_vectors()
    values = np.empty(len(x))
    _evaluate((level, log_sd, table, x), np.empty((3, len(x)), real), values, real)
    return values


@jit
def log_sum_pullback(
    level: np.ndarray,
    log_sd: np.ndarray,
    table: np.ndarray,
    x: np.ndarray,
    value: np.ndarray,
    cotangent: np.ndarray,
    real: Any,
) -> Arrays:
    """Return the gradients of `sum(cotangent * value)` with respect to the first three."""
    prefer_wide_vectors()
    gradients = np.empty(len(x)), np.empty(len(x)), np.empty(table.shape)
    work = np.empty((5, len(x)), real)
    _pull_back((level, log_sd, table, x), value, cotangent, work, gradients, real)
    return gradients


@jit
def _of_point(inputs: Arrays, i: int) -> Arrays:
    """Index a leading axis; one of length 1 is shared."""
    level, log_sd, table, x = inputs
    return level[i % len(level)], log_sd[i % len(log_sd)], table[i % len(table)], x[i % len(x)]


@cached_jit
def batch_log_sum(
    level: np.ndarray, log_sd: np.ndarray, table: np.ndarray, x: np.ndarray, example: np.ndarray
) -> np.ndarray:
    """Do as `log_sum` along a leading axis, in the float type of the `example`."""
    prefer_wide_vectors()
    values = np.empty((max(len(level), len(log_sd), len(table), len(x)), x.shape[1]))
    work = np.empty((3, x.shape[1]), example.dtype)
    for i in range(len(values)):
        _evaluate(_of_point((level, log_sd, table, x), i), work, values[i], example.dtype.type)
    return values


@cached_jit
def batch_pullback(
    level: np.ndarray,
    log_sd: np.ndarray,
    table: np.ndarray,
    x: np.ndarray,
    value: np.ndarray,
    cotangent: np.ndarray,
    example: np.ndarray,
) -> Arrays:
    """Do as `log_sum_pullback`, likewise."""
    prefer_wide_vectors()
    by_level, by_log_sd = np.empty(value.shape), np.empty(value.shape)
    by_table = np.empty((len(value), table.shape[1], table.shape[2]))
    work, real = np.empty((5, x.shape[1]), example.dtype), example.dtype.type
    for i in range(len(value)):
        inputs, own = _of_point((level, log_sd, table, x), i), cotangent[i % len(cotangent)]
        _pull_back(inputs, value[i], own, work, (by_level[i], by_log_sd[i], by_table[i]), real)
    return by_level, by_log_sd, by_table
