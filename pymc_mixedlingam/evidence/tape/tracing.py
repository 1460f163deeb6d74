"""PyTensor's operations on arrays of symbols. Any other raises `NotImplementedError`."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from pytensor import scalar
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph import Apply, Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.basic import Alloc, Join, MakeVector
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.shape import Reshape, Shape
from pytensor.tensor.subtensor import Subtensor

from ..interpreter import function_of
from . import machine as m
from .recording import Symbol, Tape, Value

type Arrays = dict[Any, np.ndarray]  # by variable: numbers, or objects of which some are symbols


def trace(tape: Tape, known: Arrays, outputs: Sequence[Any]) -> Arrays:
    """Return the variables on the way to `outputs` that follow from the `known` ones."""
    found, rules = dict(known), _scalar_rules(tape)
    for node in toposort(outputs, blockers=known):
        found |= {v: v.data for v in node.inputs if isinstance(v, Constant)}
        if all(v in found for v in node.inputs):
            try:
                with np.errstate(all="ignore"):
                    results = _apply(tape, rules, node, [found[v] for v in node.inputs])
            except NotImplementedError:
                continue
            found.update(zip(node.outputs, map(np.asarray, results), strict=True))
    return found


def _apply(tape: Tape, rules: dict[type, Any], node: Apply, inputs: list[Any]) -> Sequence[Any]:
    op, symbolic = node.op, [np.asarray(x).dtype == object for x in inputs]
    if isinstance(op, OpFromGraph):
        inner = trace(tape, dict(zip(op.inner_inputs, inputs, strict=True)), op.inner_outputs)
        if all(output in inner for output in op.inner_outputs):
            return [inner[output] for output in op.inner_outputs]
    if not any(symbolic):
        result = function_of(node)(*inputs)
        return result if len(node.outputs) > 1 else [result]
    if isinstance(op, Elemwise | CAReduce) and (rule := rules.get(type(op.scalar_op))):
        if isinstance(op.scalar_op, scalar.Cast) and node.outputs[0].dtype != "float64":
            raise NotImplementedError(op)
        if isinstance(op, Elemwise):
            return [np.frompyfunc(rule, len(inputs), 1)(*map(_objects, inputs))]
        return [np.frompyfunc(rule, 2, 1, identity=None).reduce(inputs[0], axis=op.axis)]
    if isinstance(op.core_op if isinstance(op, Blockwise) else op, Dot):
        return [_objects(inputs[0]) @ _objects(inputs[1])]
    if isinstance(op, Join):
        return [np.concatenate([_objects(x) for x in inputs], axis=op.axis)]
    if isinstance(op, MakeVector):
        return [np.stack([_objects(x) for x in inputs])]
    if not any(symbolic[1:]):  # the others are shapes or indices
        if isinstance(op, Alloc):
            return [np.broadcast_to(inputs[0], tuple(map(int, inputs[1:])))]
        if isinstance(op, Reshape):
            return [inputs[0].reshape(inputs[1])]
        if isinstance(op, Shape):
            return [np.array(inputs[0].shape, dtype="int64")]
        if isinstance(op, DimShuffle | ViewOp) or (
            isinstance(op, Subtensor) and all(isinstance(v, Constant) for v in node.inputs[1:])
        ):
            return [function_of(node)(*inputs)]
    raise NotImplementedError(op)


def _objects(array: Any) -> np.ndarray:
    array = np.asarray(array)
    return array if array.dtype == object else array.astype(float).astype(object)


def _scalar_rules(tape: Tape) -> dict[type, Callable[..., Value]]:
    """Write scalar operations in the machine's steps; truth values are 0 and 1."""
    where, less, equal, exp, log, sqrt = (
        partial(tape.step, code) for code in (m.WHERE, m.LESS, m.EQUAL, m.EXP, m.LOG, m.SQRT)
    )

    def product(*factors: Value) -> Value:
        return reduce(lambda x, y: x * y, factors)

    def power(x: Value, exponent: Value) -> Value:
        if isinstance(exponent, Symbol) or exponent not in range(-4, 5):
            raise NotImplementedError("Only small, whole powers are products.")
        whole = product(1.0, *[x] * abs(int(exponent)))
        return whole if exponent >= 0 else 1.0 / whole

    def sign(x: Value) -> Value:
        return less(0.0, x) - less(x, 0.0)

    return {
        scalar.Add: lambda *terms: sum(terms),
        scalar.Sub: lambda x, y: x - y,
        scalar.Mul: product,
        scalar.TrueDiv: lambda x, y: x / y,
        scalar.Neg: lambda x: 0.0 - x,
        scalar.Reciprocal: lambda x: 1.0 / x,
        scalar.Pow: power,
        scalar.Sqrt: sqrt,
        scalar.Exp: exp,
        scalar.Log: log,
        scalar.Erfc: partial(tape.step, m.ERFC),
        scalar.GammaLn: partial(tape.step, m.LOG_GAMMA),
        scalar.Sign: sign,
        scalar.Abs: lambda x: x * sign(x),
        scalar.Maximum: lambda x, y: where(less(x, y), y, x),
        scalar.Switch: where,
        scalar.Second: lambda _, y: y,
        scalar.Identity: lambda x: x,
        scalar.Cast: lambda x: x,
        scalar.LT: less,
        scalar.GT: lambda x, y: less(y, x),
        scalar.LE: lambda x, y: less(x, y) + equal(x, y),
        scalar.GE: lambda x, y: less(y, x) + equal(x, y),
        scalar.EQ: equal,
        scalar.IsNan: lambda x: 1.0 - equal(x, x),
        scalar.IsInf: lambda x: equal(x, np.inf) + equal(x, -np.inf),
        scalar.AND: product,
        scalar.OR: lambda x, y: where(x, 1.0, y),
        scalar.Invert: lambda x: 1.0 - x,
    }
