"""Numba loops for the density of a sum of independent bivariate Gaussian mixtures.

`table` has a row (weight, mean 1, mean 2, variance 1, covariance, variance 2) for each component,
source after source, and `sizes` counts the rows of each source. The sum is again a Gaussian
mixture, with one component for each way of picking a row from every source.
"""

import math
from typing import Any

import numpy as np

from ..runtime.jit import cached_jit
from .vector_math import copy_into, exp2, jit, log, prefer_wide_vectors

_LANES = 16
_BLOCK = 1024  # rows handled at once, so that they stay in the first-level cache
_LEAST_SHARE = -70.0  # an exponent of two, which keeps away slow subnormal numbers
_LOG_TWO = math.log(2)
# Scales whitened residuals so that their sum of squares is an exponent of two.
_TO_BASE_TWO = math.sqrt(0.5 / _LOG_TWO)


@jit
def _convolve(table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the components of the sum, one a column, without rows of zero weight."""
    capacity = 1
    start = 0
    for size in sizes:
        used = 0
        for row in range(start, start + size):
            used += table[row, 0] != 0
        capacity *= max(used, 1)
        start += size

    parts = np.empty((6, capacity))
    for column in range(6):
        parts[column, 0] = 1.0 if column == 0 else 0.0
    count = 1
    start = 0
    for size in sizes:
        first = -1
        filled = count
        for row in range(start, start + size):
            if table[row, 0] == 0:
                continue
            if first < 0:
                first = row
            else:
                _extend(parts, table, row, count, filled)
                filled += count
        _extend(parts, table, max(first, start), count, 0)
        count = filled
        start += size
    return parts


@jit
def _extend(parts: np.ndarray, table: np.ndarray, row: int, count: int, target: int) -> None:
    weight, mean1, mean2 = table[row, 0], table[row, 1], table[row, 2]
    variance1, covariance, variance2 = table[row, 3], table[row, 4], table[row, 5]
    for k in range(count):
        parts[0, target + k] = parts[0, k] * weight
        parts[1, target + k] = parts[1, k] + mean1
        parts[2, target + k] = parts[2, k] + mean2
        parts[3, target + k] = parts[3, k] + variance1
        parts[4, target + k] = parts[4, k] + covariance
        parts[5, target + k] = parts[5, k] + variance2


@jit
def _factorize(parts: np.ndarray) -> float:
    """Turn weights into peak heights and covariances into inverse Cholesky factors.

    Returns the sum of the heights, which is not finite if a covariance is singular.
    """
    total = 0.0
    for k in range(parts.shape[1]):
        inverse1 = 1 / math.sqrt(parts[3, k])
        slope = parts[4, k] * inverse1 * inverse1
        inverse2 = 1 / math.sqrt(parts[5, k] - slope * parts[4, k])
        parts[0, k] *= inverse1 * inverse2 / (2 * math.pi)
        parts[3, k] = inverse1
        parts[4, k] = -slope * inverse2
        parts[5, k] = inverse2
        total += parts[0, k]
    return total


@jit
def _far_row(x1: float, x2: float, parts: np.ndarray) -> float:
    """Evaluate in logs a row whose density would underflow."""
    largest = -np.inf
    total = 0.0
    for k in range(parts.shape[1]):
        z1 = parts[3, k] * (x1 - parts[1, k])
        z2 = parts[4, k] * (x1 - parts[1, k]) + parts[5, k] * (x2 - parts[2, k])
        term = math.log(parts[0, k]) - 0.5 * (z1 * z1 + z2 * z2)
        if term > largest:
            total = total * math.exp(largest - term) + 1
            largest = term
        elif term > largest - 40:
            total += math.exp(term - largest)
    return largest + math.log(total)


@jit
def _negligible(real: Any) -> float:
    return np.finfo(real).tiny * 1e3


@jit
def _whitening(parts: np.ndarray, k: int, real: Any) -> tuple[Any, ...]:
    """Return the terms of z1 = a x1 + shift1 and of z2 = b x1 + c x2 + shift2."""
    a = real(_TO_BASE_TWO * parts[3, k])
    b = real(_TO_BASE_TWO * parts[4, k])
    c = real(_TO_BASE_TWO * parts[5, k])
    return a, b, c, real(-a * parts[1, k]), real(-b * parts[1, k] - c * parts[2, k])


@jit
def _add_components(
    x1: np.ndarray, x2: np.ndarray, parts: np.ndarray, peak: float, density: np.ndarray, real: Any
) -> None:
    prefer_wide_vectors()
    for k in range(parts.shape[1]):
        if parts[0, k] < _negligible(real) * peak:
            continue
        height = real(parts[0, k] / peak)
        a, b, c, shift1, shift2 = _whitening(parts, k, real)
        for i in range(len(density)):
            z1 = a * x1[i] + shift1
            z2 = b * x1[i] + (c * x2[i] + shift2)
            density[i] += height * exp2(-z1 * z1 - z2 * z2)


@jit
def row_logp(x: np.ndarray, table: np.ndarray, sizes: np.ndarray, real: Any) -> np.ndarray:
    """Return the log density of each row, summing in the float type `real`."""
    prefer_wide_vectors()
    negligible = real(_negligible(real))
    trusted = real(10 * negligible / np.finfo(real).eps)
    logp = np.empty(len(x))
    parts = _convolve(table, sizes)
    peak = _factorize(parts)
    if not 0 < peak < np.inf:
        for i in range(len(x)):
            logp[i] = -np.inf
        return logp
    log_peak = math.log(peak)
    for start in range(0, len(x), _BLOCK):
        rows, out = x[start : start + _BLOCK], logp[start : start + _BLOCK]
        work = np.zeros((3, -(-len(rows) // _LANES) * _LANES), dtype=real)
        x1, x2, density = work[0], work[1], work[2]
        for i in range(len(rows)):
            x1[i], x2[i] = rows[i, 0], rows[i, 1]
        density.fill(negligible)
        _add_components(x1, x2, parts, peak, density, real)
        far = False
        for i in range(len(rows)):
            out[i] = log(density[i]) + log_peak
            far |= not trusted < density[i] < 2
        for i in range(len(rows) if far else 0):
            if not trusted < density[i] < 2:
                out[i] = _far_row(rows[i, 0], rows[i, 1], parts)
    return logp


@jit
def row_logp_pullback(
    x: np.ndarray,
    table: np.ndarray,
    sizes: np.ndarray,
    logp: np.ndarray,
    cotangent: np.ndarray,
    real: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradients of `sum(cotangent * logp)` with respect to `x` and `table`."""
    prefer_wide_vectors()
    parts = _convolve(table, sizes)
    _factorize(parts)
    # Rows are padded with zeros, so that no loop ends in a slow remainder.
    work = np.zeros((6, -(-len(x) // _LANES) * _LANES), dtype=real)
    x1, x2, total, upstream = work[0], work[1], work[2], work[3]
    gradient1, gradient2 = work[4], work[5]
    for i in range(len(x)):
        x1[i], x2[i], total[i], upstream[i] = x[i, 0], x[i, 1], logp[i] / _LOG_TWO, cotangent[i]
    by_x, by_part = np.empty(x.shape), np.empty((parts.shape[1], 6))
    floor, unit = real(_LEAST_SHARE), _TO_BASE_TWO**-2
    for k in range(parts.shape[1]):
        height = real(math.log(parts[0, k]) / _LOG_TWO)
        a, b, c, shift1, shift2 = _whitening(parts, k, real)
        mass = sum1 = sum2 = sum11 = sum12 = sum22 = real(0)
        for i in range(len(x1)):
            z1 = a * x1[i] + shift1
            z2 = b * x1[i] + (c * x2[i] + shift2)
            exponent = height - total[i] - z1 * z1 - z2 * z2
            share = upstream[i] * exp2(floor if exponent < floor else exponent)
            pull1, pull2 = share * z1, share * z2
            mass += share
            sum1 += pull1
            sum2 += pull2
            sum11 += pull1 * z1
            sum12 += pull1 * z2
            sum22 += pull2 * z2
            gradient1[i] += a * pull1 + b * pull2
            gradient2[i] += c * pull2
        # From the whitened residuals' moments, less what the component expects, to its fields.
        off11, off12, off22 = unit * sum11 - mass, unit * sum12, unit * sum22 - mass
        by_part[k, 0] = mass
        by_part[k, 1], by_part[k, 2] = unit * (a * sum1 + b * sum2), unit * c * sum2
        by_part[k, 3] = unit * (a * a * off11 + 2 * a * b * off12 + b * b * off22) / 2
        by_part[k, 4] = unit * c * (a * off12 + b * off22)
        by_part[k, 5] = unit * c * c * off22 / 2
    for i in range(len(x)):
        by_x[i, 0], by_x[i, 1] = -unit * gradient1[i], -unit * gradient2[i]
    return by_x, _gather(by_part, table, sizes)


@jit
def _gather(part_gradient: np.ndarray, table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Undo `_convolve`: credit each table row with the components that it is part of."""
    gradient, used = np.zeros(table.shape), np.empty(len(table), np.int64)
    stride = 1
    start = 0
    for size in sizes:
        count = 0
        for row in range(start, start + size):
            used[count] = row
            count += table[row, 0] != 0
        for k in range(len(part_gradient) if count else 0):
            row = used[k // stride % count]
            gradient[row, 0] += part_gradient[k, 0] / table[row, 0]
            for column in range(1, 6):
                gradient[row, column] += part_gradient[k, column]
        stride *= max(count, 1)
        start += size
    return gradient


@cached_jit
def batch_logp(
    x: np.ndarray, table: np.ndarray, sizes: np.ndarray, example: np.ndarray
) -> np.ndarray:
    """Apply `row_logp` along a leading axis, in the `example`'s type; a length of 1 is shared."""
    logp, real = np.empty((max(len(x), len(table)), x.shape[1])), example.dtype.type
    for i in range(len(logp)):
        copy_into(logp[i], row_logp(x[i % len(x)], table[i % len(table)], sizes[0], real))
    return logp


@cached_jit
def batch_pullback(
    x: np.ndarray,
    table: np.ndarray,
    sizes: np.ndarray,
    logp: np.ndarray,
    cotangent: np.ndarray,
    example: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Apply `row_logp_pullback` along a leading axis."""
    by_x = np.empty((len(logp), x.shape[1], 2))
    by_table = np.empty((len(logp), table.shape[1], table.shape[2]))
    for i in range(len(logp)):
        own = row_logp_pullback(
            x[i % len(x)],
            table[i % len(table)],
            sizes[0],
            logp[i],
            cotangent[i % len(cotangent)],
            example.dtype.type,
        )
        copy_into(by_x[i], own[0])
        copy_into(by_table[i], own[1])
    return by_x, by_table
