"""Runs a PyTensor graph with NumPy, so that there is nothing to compile.

On batches of points NumPy's overhead is small, and its vectorised `exp` is faster than Numba's.
Unlike PyTensor's own Python backend this keeps no state between calls, so threads can share it.
"""

import importlib
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import itemgetter
from threading import RLock
from typing import Any, NamedTuple

import numpy as np
from pytensor import scalar
from pytensor.compile.ops import ViewOp
from pytensor.graph import Apply, Constant, FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.subtensor import IncSubtensor, Subtensor, unflatten_index_variables

GRAPH_LOCK = RLock()  # building and rewriting PyTensor graphs is not thread-safe


class _Step(NamedTuple):
    function: Callable[..., Any]
    inputs: list[int]  # places in the list of values
    outputs: list[int]
    spent: list[int]


class Interpreter:
    """A function of `points` and `fixed` inputs; what needs only the latter is computed once."""

    def __init__(self, points: Any, fixed: Sequence[Any], outputs: Sequence[Any]) -> None:
        graph = FunctionGraph([points, *fixed], outputs, clone=True)
        MergeOptimizer().rewrite(graph)
        variables = dict.fromkeys([*graph.inputs, *graph.outputs, *graph.variables])
        place = {variable: index for index, variable in enumerate(variables)}
        self._constants = [v.data if isinstance(v, Constant) else None for v in variables]
        self._outputs = [place[output] for output in graph.outputs]
        self._setup: list[_Step] = []
        self._steps: list[_Step] = []
        varying = {0}
        for node in graph.toposort():
            inputs, results = [place[v] for v in node.inputs], [place[v] for v in node.outputs]
            varies = not varying.isdisjoint(inputs)
            varying.update(results if varies else ())
            step = _Step(function_of(node), inputs, results, [])
            (self._steps if varies else self._setup).append(step)
        # Freeing each array after its last use lets the next one reuse memory that is in cache.
        last_use = {index: step for step in self._steps for index in step.inputs}
        for index, step in last_use.items():
            if index not in self._outputs:
                step.spent.append(index)

    def bind(self, *fixed: np.ndarray) -> Callable[[np.ndarray], list[np.ndarray]]:
        """Return the function of the points alone."""
        known = [None, *fixed, *self._constants[1 + len(fixed) :]]
        _run(self._setup, known)

        def evaluate(points: np.ndarray) -> list[np.ndarray]:
            values: list[Any] = [points, *known[1:]]
            _run(self._steps, values)
            return [values[index] for index in self._outputs]

        return evaluate


def _run(steps: list[_Step], values: list[Any]) -> None:
    with np.errstate(all="ignore"):
        for function, inputs, outputs, spent in steps:
            result = function(*[values[index] for index in inputs])
            if len(outputs) == 1:
                values[outputs[0]] = result
            else:
                for index, value in zip(outputs, result, strict=True):
                    values[index] = value
            for index in spent:
                values[index] = None


def function_of(node: Apply) -> Callable[..., Any]:
    """Return a quick NumPy equivalent of the commonest operations, or else the node's own code."""
    op = node.op
    core = op.core_op if isinstance(op, Blockwise) else None
    if isinstance(op, Elemwise) and (function := _elementwise(node)):
        return function
    if isinstance(op, DimShuffle):
        index: tuple[Any, ...] = tuple(
            None if axis == "x" else slice(None) for axis in op.new_order
        )
        index += (0,) * len(op.drop) + (...,)
        order = [*op.shuffle, *op.drop]
        if order == sorted(order) and order:
            return itemgetter(index)
        return lambda x: np.asarray(x).transpose(order)[index]
    if isinstance(op, Sum):
        return partial(np.add.reduce, axis=op.axis, dtype=node.outputs[0].dtype)
    if isinstance(core or op, ViewOp):
        return lambda x: x
    if isinstance(op, Subtensor | IncSubtensor) and (function := _indexing(node)):
        return function
    if isinstance(core, Dot):
        return _matrix_product
    if hasattr(core, "batch") and op.batch_ndim(node) == 1:
        return partial(_batched, core)
    return partial(_perform, node)


def _elementwise(node: Apply) -> Callable[..., Any] | None:
    op, dtype = node.op.scalar_op, node.outputs[0].dtype
    if isinstance(op, scalar.Second):
        if node.inputs[1].type.broadcastable == node.outputs[0].type.broadcastable:
            return lambda _, y: y
        return lambda x, y: np.full(np.broadcast(x, y).shape, y, dtype)
    if isinstance(op, scalar.Cast):
        return partial(np.asarray, dtype=dtype)
    if isinstance(op, scalar.Switch):
        return lambda *inputs: np.where(*inputs).astype(dtype, copy=False)
    if isinstance(op, scalar.Softplus):  # its own code takes one element at a time
        return lambda x: np.maximum(x, 0) + np.log1p(np.exp(-abs(x)))
    # NumPy and PyTensor agree on the result's type only when a double is involved.
    if not getattr(op, "nfunc_spec", None) or all(v.dtype != "float64" for v in node.inputs):
        return None
    module, _, name = op.nfunc_spec[0].rpartition(".")
    function = getattr(importlib.import_module(module or "numpy"), name)
    if len(node.inputs) == op.nfunc_spec[1]:
        return function
    if isinstance(op, scalar.Add | scalar.Mul):
        if node.inputs[0].dtype == dtype:
            return lambda *inputs: reduce(function, inputs)
        return lambda first, *rest: reduce(function, rest, np.asarray(first, dtype))
    return None


def _indexing(node: Apply) -> Callable[..., Any] | None:
    """Work out a constant index once."""
    reads = isinstance(node.op, Subtensor)
    parts = node.inputs[1 if reads else 2 :]
    if not all(isinstance(part, Constant) for part in parts):
        return None
    index = unflatten_index_variables([int(part.data) for part in parts], node.op.idx_list)
    if reads:
        return lambda x, *_: x[index]
    if node.op.set_instead_of_inc:
        return None

    def increment(x: np.ndarray, y: np.ndarray, *_: Any) -> np.ndarray:
        x = x.copy()
        x[index] += y
        return x

    return increment


def _matrix_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Multiply stacks of matrices, in one call to BLAS where one of them is shared."""
    if left.ndim == 3 and len(right) == 1:
        return (left.reshape(-1, left.shape[-1]) @ right[0]).reshape(*left.shape[:2], -1)
    if left.ndim == 3 and len(left) == 1:
        return _matrix_product(right.mT, left.mT).mT
    return left @ right


def _batched(core: Any, *inputs: np.ndarray) -> Any:
    # Numba compiles again for each other memory layout.
    results = core.batch(*[value if value.flags.carray else value.copy() for value in inputs])
    return results if len(results) > 1 else results[0]


def _perform(node: Apply, *inputs: Any) -> Any:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    arrays = [
        np.asarray(x) if hasattr(v.type, "broadcastable") else x
        for v, x in zip(node.inputs, inputs, strict=True)
    ]
    with GRAPH_LOCK:  # some build a graph of their own on their first call
        node.op.perform(node, arrays, storage)
    return [cell[0] for cell in storage] if len(storage) > 1 else storage[0][0]
