"""The log density of a sum of Gaussian-mixture sources, as a differentiable PyTensor operation."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply
from pytensor.tensor.blockwise import Blockwise

from . import loops
from .operation import PullbackOp, RowsOp
from .sources import Tensor


def mixture_logp(x: Tensor, table: Tensor, sizes: Tensor, single: bool = False) -> Tensor:
    """Return the log density of each row of `x` under the sum of the sources in `table`."""
    if x.ndim == 1:
        return mixture_logp(x[None], table, sizes, single)[..., 0]
    return Blockwise(RowLogp(single))(
        x.astype("float64"), table.astype("float64"), pt.as_tensor(sizes)
    )


def without_batch_axes(parameter: Tensor, ndim: int) -> Tensor:
    """Drop the leading axes of length 1 that PyMC adds to a distribution's parameters."""
    return parameter.squeeze(tuple(range(parameter.ndim - ndim)))


class RowLogp(RowsOp):
    """Log density of each row, given a table and the sizes of its sources."""

    gufunc_signature = "(n,d),(c,f),(s)->(n)"

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return loops.row_logp

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many tables."""
        return (loops.batch_logp(*inputs, self.example),)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        """Mark the sizes as not differentiable."""
        return [[True], [True], [False]]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        """Return the vector-Jacobian product."""
        return [*RowLogpPullback(self.single)(*inputs, *outputs, *cotangents), disconnected_type()]


class RowLogpPullback(PullbackOp):
    """Gradient of `RowLogp` with respect to the rows and the table."""

    gufunc_signature = "(n,d),(c,f),(s),(n),(n)->(n,d),(c,f)"

    def loop(self) -> Callable[..., Any]:
        """Return the loop."""
        return loops.row_logp_pullback

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate many tables."""
        return loops.batch_pullback(*inputs, self.example)
