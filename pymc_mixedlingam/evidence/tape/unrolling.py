"""Replaces the part of a graph that is the same for all rows by one operation.

That part is hundreds of operations on a few numbers each. NumPy would spend its time on calling
them, and Numba a minute on compiling them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, disconnected_type
from pytensor.graph import Apply, Op
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors

from .machine import Program
from .recording import Symbol, Tape
from .tracing import trace

type Shapes = Sequence[tuple[int, ...]]


def unroll(outputs: list[Any], point: Any, fixed: Mapping[Any, tuple[int, ...]]) -> list[Any]:
    """Return equal graphs, given a vector `point` and the shapes of the small `fixed` inputs."""
    tape = Tape()
    known = {point: tape.inputs(point.type.shape[0], varies=True)} | {
        variable: tape.inputs(int(np.prod(shape)), varies=False).reshape(shape)
        for variable, shape in fixed.items()
    }
    found = trace(tape, known, outputs)
    unrolled = {
        variable
        for variable, array in found.items()
        if any(isinstance(x, Symbol) and x.varies for x in np.ravel(array))
    } - {point}
    ends = [variable for variable in ancestors(outputs, blockers=found) if variable in unrolled]
    if not ends:
        return outputs
    inputs, values = ([x for v in group for x in found[v].flat] for group in (known, ends))
    cotangents = list(tape.inputs(len(values), varies=False))
    gradient = tape.pull_back(values, cotangents, list(known[point]))
    pullback = _Unrolled(tape.program(inputs + cotangents, gradient), [point.type.shape])
    forward = _Unrolled(tape.program(inputs, values), [found[v].shape for v in ends], pullback)
    results = forward(*known, return_list=True)
    return clone_replace(
        outputs,
        {end: result.astype(end.dtype) for end, result in zip(ends, results, strict=True)},
        rebuild_strict=False,
    )


class _Unrolled(Op):
    """A program as an operation. Only its first input has a gradient, which `gradient` gives."""

    def __init__(
        self, program: Program, shapes: Shapes, gradient: "_Unrolled | None" = None
    ) -> None:
        self._program, self._shapes, self._gradient = program, shapes, gradient
        self._ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes]).tolist()

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in self._shapes]
        return Apply(self, list(inputs), outputs)

    def batch(self, *inputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """Evaluate inputs that have a leading axis, of length 1 where all share the input."""
        count, start = len(inputs[0]), 0
        columns = np.empty((count, sum(value[0].size for value in inputs)))
        for value in inputs:
            columns[:, start : (start := start + value[0].size)] = value.reshape(len(value), -1)
        results = self._program(columns)
        parts = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        return tuple(results[:, first:last].reshape(count, *shape) for first, last, shape in parts)

    def perform(self, node: Apply, inputs: list[Any], outputs: list[Any]) -> None:
        for output, result in zip(outputs, self.batch(*(x[None] for x in inputs)), strict=True):
            output[0] = result[0]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[index == 0] * len(node.outputs) for index in range(len(node.inputs))]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        assert self._gradient is not None
        given = [
            pt.zeros(shape) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for cotangent, shape in zip(cotangents, self._shapes, strict=True)
        ]
        return [self._gradient(*inputs, *given), *(disconnected_type() for _ in inputs[1:])]
