"""Mixtures of univariate Gaussians, shifted and stretched row by row."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.blockwise import Blockwise

from . import univariate_loops
from .operation import PullbackOp, RowsOp
from .sources import Tensor, stack_columns


def univariate_logp(
    x: Tensor,
    level: Tensor,
    log_sd: Tensor,
    weight: Tensor,
    mean: Tensor,
    variance: Tensor,
    single: bool = False,
) -> Tensor:
    """Return the log density of level + exp(log_sd) × a Gaussian mixture, at each `x`.

    `x` has the shape (rows,), to which the next two broadcast. The others have (components,).
    """
    table = stack_columns([pt.log(weight / pt.sqrt(2 * np.pi * variance)), mean, 1 / variance])
    inputs = pt.second(x, level), pt.second(x, log_sd), table, x
    return Blockwise(LogSum(single))(*(value.astype("float64") for value in inputs))


def membership_sums(
    x: np.ndarray, weight: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Take the E step of EM for mixtures that are indexed by mixture and component.

    Returns each one's log likelihood, and each component's sums of 1, x - mean and its square.
    """
    table = np.stack([np.log(weight / np.sqrt(2 * np.pi * variance)), mean, 1 / variance], axis=-1)
    zeros = np.zeros((1, len(x)))
    inputs = zeros, zeros, table, np.array([x])
    [logp] = LogSum(True).batch(*inputs)
    slopes = LogSumPullback(True).batch(*inputs, logp, zeros + 1)[2]
    return logp.sum(axis=1), slopes[..., 0], variance * slopes[..., 1], -2 * slopes[..., 2]


class LogSum(RowsOp):
    """log Σ_k exp(log_height_k - precision_k (z - mean_k)² / 2) - log_sd, for standardised z.

    Its inputs are the levels, the log sds, a table of those three columns, and x.
    """

    gufunc_signature = "(n),(n),(c,f),(n)->(n)"

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return univariate_loops.log_sum

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many tables."""
        return (univariate_loops.batch_log_sum(*inputs, self.example),)

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        """Return the vector-Jacobian product."""
        by_level, *others = LogSumPullback(self.single)(*inputs, *outputs, *cotangents)
        return [by_level, *others, -by_level]


class LogSumPullback(PullbackOp):
    """Gradient of `LogSum` with respect to all but x."""

    gufunc_signature = "(n),(n),(c,f),(n),(n),(n)->(n),(n),(c,f)"
    differentiated = 3

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return univariate_loops.log_sum_pullback

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many tables."""
        return univariate_loops.batch_pullback(*inputs, self.example)
