"""Mixtures of univariate Gaussians whose weights may vary from row to row."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply
from pytensor.tensor.blockwise import Blockwise

from . import univariate_loops
from .operation import PullbackOp, RowsOp
from .sources import Tensor, stack_columns


def univariate_logp(
    x: Tensor,
    weight: Tensor,
    mean: Tensor,
    variance: Tensor,
    tilt: Tensor | None = None,
    position: Tensor | None = None,
    single: bool = False,
) -> Tensor:
    """Return the log density of a Gaussian mixture at each `x`, of shape (rows,).

    The parameters have shape (components,). With `tilt`, row i has weights in proportion to
    weight × exp(tilt × position[i]). There is no gradient with respect to `position`.
    """
    log_height = pt.log(weight / pt.sqrt(2 * np.pi * variance))
    if tilt is None:
        return log_sum_of_bells(x, log_height, 0.0, mean, 1 / variance, x.zeros_like(), single)
    total_weight = log_sum_of_bells(position, pt.log(weight), tilt, 0.0, 0.0, position, single)
    return (
        log_sum_of_bells(x, log_height, tilt, mean, 1 / variance, position, single) - total_weight
    )


def log_sum_of_bells(
    x: Tensor,
    log_height: Tensor,
    tilt: Tensor,
    mean: Tensor,
    precision: Tensor,
    position: Tensor,
    single: bool,
) -> Tensor:
    """Return log Σ_k exp(log_height_k + tilt_k position - precision_k (x - mean_k)² / 2)."""
    table = stack_columns([log_height, tilt, mean, precision])
    return Blockwise(LogSum(single))(*(value.astype("float64") for value in (x, table, position)))


class LogSum(RowsOp):
    """See `log_sum_of_bells`."""

    gufunc_signature = "(n),(c,f),(n)->(n)"

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return univariate_loops.log_sum

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many tables."""
        return (univariate_loops.batch_log_sum(*inputs, self.real),)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        """Mark the position as not differentiable."""
        return [[True], [True], [False]]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        """Return the vector-Jacobian product."""
        return [*LogSumPullback(self.single)(*inputs, *outputs, *cotangents), disconnected_type()]


class LogSumPullback(PullbackOp):
    """Gradient of `LogSum` with respect to x and the table."""

    gufunc_signature = "(n),(c,f),(n),(n),(n)->(n),(c,f)"

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return univariate_loops.log_sum_pullback

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many tables."""
        return univariate_loops.batch_pullback(*inputs, self.real)
