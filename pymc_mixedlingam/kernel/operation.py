"""Numba loops as PyTensor operations."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from ..runtime.jit import source_digest
from .sources import Tensor


class LoopOp(Op):
    """An operation that is a Numba function, with a `gufunc_signature`.

    With `single`, rows are summed in float32: about twice as fast, and good to 1e-5.
    """

    __props__ = ("single",)

    def __init__(self, single: bool) -> None:
        self.single, self.real = single, np.float32 if single else np.float64
        self.example = np.empty(0, self.real)  # Numba is slow to recognise the type itself

    def loop(self) -> Callable[..., Any]:
        """Return the function of one set of inputs and a float type, for the Numba backend."""
        raise NotImplementedError

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate inputs that have a leading axis, of length 1 where all share the input."""
        raise NotImplementedError

    def perform(self, node: Apply, inputs: list[Any], outputs: list[Any]) -> None:
        """Evaluate on backends other than Numba."""
        results = self.batch(*(np.array(value[None], order="C") for value in inputs))
        for output, result in zip(outputs, results, strict=True):
            output[0] = result[0]


class RowsOp(LoopOp):
    """Gives a number for each row of its first input."""

    def make_node(self, *inputs: Tensor) -> Apply:
        """Declare the output."""
        rows = inputs[0].type.shape[:1]
        return Apply(self, list(inputs), [pt.tensor(dtype="float64", shape=rows)])

    def infer_shape(self, node: Apply, shapes: list[Any]) -> list[Any]:
        """Give the shape without evaluating."""
        return [shapes[0][:1]]


class PullbackOp(LoopOp):
    """Gives the gradients with respect to its first inputs."""

    differentiated = 2

    def make_node(self, *inputs: Tensor) -> Apply:
        """Declare outputs like those inputs."""
        return Apply(self, list(inputs), [own.type() for own in inputs[: self.differentiated]])

    def infer_shape(self, node: Apply, shapes: list[Any]) -> list[Any]:
        """Give the shapes without evaluating."""
        return shapes[: self.differentiated]


def _to_numba(op: LoopOp, node: Apply, **_: Any) -> tuple[Any, str]:
    # Cached machine code refers to its modules by name, so an upgrade must change the key if it
    # changes either their source or their place.
    key = f"{op} {op.loop().__module__} {source_digest(Path(__file__).parent)}"
    loop, real = op.loop(), op.real

    def in_its_precision(*inputs: Any) -> Any:  # PyTensor needs a name, so no lambda
        return loop(*inputs, real)

    return numba_njit(in_its_precision), hashlib.sha256(key.encode()).hexdigest()


with suppress(ImportError):  # without it, PyTensor calls `perform`
    from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

    register_funcify_and_cache_key(LoopOp)(_to_numba)
