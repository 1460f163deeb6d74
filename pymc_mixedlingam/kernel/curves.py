"""The density of estimates that are a sum of unknown curves, one for each source, plus noise.

The noise is standard normal. A row of `sources` is (x, y, size). `table[i]` has a row for each
basis curve: what it adds to the estimates, for a source at the angle π i / (len(table) - 1). The
basis's coefficients are standard normal times `size`, and are integrated out. So with all sources'
scaled basis rows in B, the estimates are normal with the covariance I + B'B.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply
from pytensor.tensor.blockwise import Blockwise

from ..runtime.jit import cached_jit
from .operation import LoopOp, PullbackOp
from .sources import Tensor
from .vector_math import copy_into, jit, prefer_wide_vectors


def curves_logp(residual: Tensor, sources: Tensor, table: Tensor) -> Tensor:
    """Return the log density of the estimates less their mean, as a vector of one element."""
    return Blockwise(CurvesLogp(False))(residual, sources, pt.as_tensor(table))


def draw_estimates(rng: np.random.Generator, sources: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Draw the estimates less their mean, for any leading axes of `sources`."""
    place = np.arctan2(sources[..., 1], sources[..., 0]) % np.pi / np.pi * (len(table) - 1)
    basis = table[place.round().astype(int)] * sources[..., 2, None, None]
    total = (rng.normal(size=(*basis.shape[:-1], 1)) * basis).sum(axis=(-3, -2))
    return total + rng.normal(size=total.shape)


class CurvesLogp(LoopOp):
    """See `curves_logp`."""

    gufunc_signature = "(d),(s,f),(a,p,d)->(n)"

    def make_node(self, *inputs: Tensor) -> Apply:
        """Declare the output."""
        return Apply(self, list(inputs), [pt.tensor(dtype="float64", shape=(1,))])

    def infer_shape(self, node: Apply, shapes: list[Any]) -> list[Any]:
        """Give the shape without evaluating."""
        return [(1,)]

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return _logp

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many sets of sources."""
        return (_batch_logp(*inputs),)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        """Mark the table as not differentiable."""
        return [[True], [True], [False]]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        """Return the vector-Jacobian product."""
        slopes = CurvesGradient(False)(*inputs)
        return [*(cotangents[0][0] * slope for slope in slopes), disconnected_type()]


class CurvesGradient(PullbackOp):
    """Gradient of `CurvesLogp` with respect to the residual and the sources."""

    gufunc_signature = "(d),(s,f),(a,p,d)->(d),(s,f)"

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return _gradient

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many sets of sources."""
        return _batch_gradient(*inputs)


@jit
def _dot(first: np.ndarray, second: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += first[i] * second[i]
    return total


@jit
def _add(target: np.ndarray, factor: float, values: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += factor * values[i]


@jit
def _place(x: float, y: float, steps: int) -> tuple[int, float]:
    """Return the table's entry below this direction, and the share of the way to the next."""
    place = math.atan2(y, x) % math.pi / math.pi * steps
    below = int(place) if place < steps else steps - 1  # also if it is not a number
    return below, place - below


@jit
def _factorize(
    residual: np.ndarray, sources: np.ndarray, table: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return B for the sources that have a size, and the Cholesky factor L of I + BB'.

    Below B stands the residual r, and below L the solution of L x = B r.
    """
    curves, size = table.shape[1], table.shape[2]
    rows, count = np.zeros((len(sources) * curves + 1, size)), 0
    for j in range(len(sources)):
        below, share = _place(sources[j, 0], sources[j, 1], len(table) - 1)
        for k in range(curves if sources[j, 2] != 0 else 0):
            _add(rows[count], sources[j, 2] * (1 - share), table[below, k])
            _add(rows[count], sources[j, 2] * share, table[below + 1, k])
            count += 1
    _add(rows[count], 1.0, residual)
    root = np.zeros((count + 1, count))
    for j in range(count):
        # Exact arithmetic would keep the pivot at 1 or more.
        pivot = math.sqrt(1 + abs(_dot(rows[j], rows[j], size) - _dot(root[j], root[j], j)))
        root[j, j] = pivot
        for i in range(j + 1, count + 1):
            root[i, j] = (_dot(rows[i], rows[j], size) - _dot(root[i], root[j], j)) / pivot
    return rows[: count + 1], root


@jit
def _solve_back(root: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Solve L' x = values."""
    found = values.copy()
    for j in range(len(found) - 1, -1, -1):
        found[j] /= root[j, j]
        _add(found[:j], -found[j], root[j])
    return found


@jit
def _misfit(rows: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    left = rows[-1].copy()
    for j in range(len(coefficients)):
        _add(left, -coefficients[j], rows[j])
    return left


@jit
def _logp(residual: np.ndarray, sources: np.ndarray, table: np.ndarray, _: Any) -> np.ndarray:
    prefer_wide_vectors()
    rows, root = _factorize(residual, sources, table)
    best = _solve_back(root, root[-1])
    # As sums of squares, which rounding cannot turn into a good fit.
    left = _misfit(rows, best)
    squares = _dot(left, left, len(left)) + _dot(best, best, len(best))
    total = -(squares + len(left) * math.log(2 * math.pi)) / 2
    for j in range(len(best)):
        total -= math.log(root[j, j])
    return np.full(1, total)


@jit
def _gradient(
    residual: np.ndarray, sources: np.ndarray, table: np.ndarray, _: Any
) -> tuple[np.ndarray, np.ndarray]:
    """With c the best coefficients and e what they leave, the slope in B is c e' - (LL')⁻¹ B."""
    prefer_wide_vectors()
    rows, root = _factorize(residual, sources, table)
    best = _solve_back(root, root[-1])
    left, size = _misfit(rows, best), len(residual)
    for i in range(len(best)):
        for j in range(i):
            _add(rows[i], -root[i, j] / root[j, j], rows[j])
    for i in range(len(best) - 1, -1, -1):
        _add(rows[i], 1 / root[i, i] - 1, rows[i])
        for j in range(i + 1, len(best)):
            _add(rows[i], -root[j, i], rows[j])
        _add(rows[i], 1 / root[i, i] - 1, rows[i])
    by_source, count = np.zeros(sources.shape), 0
    for j in range(len(sources)):
        x, y, scale = sources[j, 0], sources[j, 1], sources[j, 2]
        if scale == 0:
            continue
        below, share = _place(x, y, len(table) - 1)
        lower = upper = 0.0
        for k in range(table.shape[1]):
            _add(rows[count], -best[count], left)
            lower -= _dot(rows[count], table[below, k], size)
            upper -= _dot(rows[count], table[below + 1, k], size)
            count += 1
        turn = scale * (upper - lower) * (len(table) - 1) / math.pi / (x * x + y * y)
        by_source[j, 0], by_source[j, 1] = -turn * y, turn * x
        by_source[j, 2] = lower + share * (upper - lower)
    by_residual = np.zeros(size)
    _add(by_residual, -1.0, left)
    return by_residual, by_source


@cached_jit
def _batch_logp(residual: np.ndarray, sources: np.ndarray, table: np.ndarray) -> np.ndarray:
    logp = np.empty((len(sources), 1))
    for i in range(len(sources)):
        logp[i, 0] = _logp(residual[i], sources[i], table[0], None)[0]
    return logp


@cached_jit
def _batch_gradient(
    residual: np.ndarray, sources: np.ndarray, table: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    by_residual, by_source = np.empty(residual.shape), np.empty(sources.shape)
    for i in range(len(sources)):
        own = _gradient(residual[i], sources[i], table[0], None)
        copy_into(by_residual[i], own[0])
        copy_into(by_source[i], own[1])
    return by_residual, by_source


@cached_jit
def draw_coefficients(
    residual: np.ndarray, sources: np.ndarray, table: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """Turn standard normal `noise` into the coefficients given the estimates, for many points.

    It has a row for each point. Sources without a size must come last, and keep their noise.
    """
    drawn = noise.copy()
    for i in range(len(sources)):
        root = _factorize(residual[i], sources[i], table)[1]
        _add(root[-1], 1.0, noise[i])
        copy_into(drawn[i, : root.shape[1]], _solve_back(root, root[-1]))
    return drawn
