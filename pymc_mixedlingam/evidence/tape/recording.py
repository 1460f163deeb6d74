"""Arithmetic that records its steps, and their derivatives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import machine as m

type Value = Symbol | float


@dataclass(frozen=True, eq=False)
class Symbol:
    """An input, which has no `code`, or the result of a step; it `varies` with the point."""

    tape: "Tape"
    code: int | None
    operands: tuple[Value, ...]
    varies: bool

    def __add__(self, other: Value) -> Value:
        return self if other == 0 else self.tape.step(m.ADD, self, other)

    def __sub__(self, other: Value) -> Value:
        return self if other == 0 else self.tape.step(m.SUBTRACT, self, other)

    def __mul__(self, other: Value) -> Value:
        if other in (0, 1):
            return self if other else 0.0
        return self.tape.step(m.MULTIPLY, self, other)

    def __truediv__(self, other: Value) -> Value:
        return self.tape.step(m.DIVIDE, self, other)

    def __rsub__(self, other: float) -> Value:
        return self.tape.step(m.SUBTRACT, other, self)

    def __rtruediv__(self, other: float) -> Value:
        return 0.0 if other == 0 else self.tape.step(m.DIVIDE, other, self)

    __radd__, __rmul__ = __add__, __mul__


class Tape:
    """The steps taken so far, in order and without repeats."""

    def __init__(self) -> None:
        self._steps: dict[tuple[Value, ...], Symbol] = {}

    def inputs(self, count: int, varies: bool) -> np.ndarray:
        """Return an array of new inputs."""
        return np.array([Symbol(self, None, (), varies) for _ in range(count)], dtype=object)

    def step(self, code: int, *operands: Value) -> Value:
        """Return the result of one of the machine's steps."""
        if code == m.WHERE and (not isinstance(operands[0], Symbol) or operands[1] == operands[2]):
            return operands[1] if operands[0] else operands[2]
        key = code, *operands
        if key not in self._steps:
            varies = any(isinstance(x, Symbol) and x.varies for x in operands)
            if varies and code == m.LOG_GAMMA:
                raise NotImplementedError("The machine lacks this step's derivative.")
            self._steps[key] = Symbol(self, code, operands, varies)
        return self._steps[key]

    def pull_back(
        self, outputs: Sequence[Value], cotangents: Sequence[Value], inputs: Sequence[Symbol]
    ) -> list[Value]:
        """Record the gradient of Σ cotangent × output, in reverse mode."""
        gradient: dict[Value, Value] = {}
        for output, cotangent in zip(outputs, cotangents, strict=True):
            gradient[output] = gradient.get(output, 0.0) + cotangent
        for symbol in reversed(list(self._steps.values())):
            if symbol.varies and symbol in gradient:
                shares = self._shares(symbol, gradient[symbol])
                for operand, share in zip(symbol.operands, shares, strict=False):
                    if isinstance(operand, Symbol) and share != 0:
                        gradient[operand] = gradient.get(operand, 0.0) + share
        return [gradient.get(symbol, 0.0) for symbol in inputs]

    def program(self, inputs: Sequence[Symbol], outputs: Sequence[Value]) -> m.Program:
        """Return the steps that these outputs need."""
        needed = dict.fromkeys(outputs)
        for symbol in reversed(self._steps.values()):
            if symbol in needed:
                needed.update(dict.fromkeys(symbol.operands))
        constants = [value for value in needed if not isinstance(value, Symbol)]
        results = [symbol for symbol in self._steps.values() if symbol in needed]
        register = {value: index for index, value in enumerate([*inputs, *constants, *results])}
        steps = [[s.code, *(register[x] for x in s.operands), 0, 0][:4] for s in results]
        return m.Program(
            np.array(constants, dtype=float),
            np.array(steps, dtype=np.uint32).reshape(-1, 4),
            np.array([register[value] for value in outputs], dtype=np.uint32),
        )

    def _shares(self, result: Symbol, upstream: Value) -> tuple[Value, ...]:
        """Pass the gradient of a step's result on to its operands."""
        x, y = result.operands[0], result.operands[-1]
        match result.code:
            case m.ADD:
                return upstream, upstream
            case m.SUBTRACT:
                return upstream, 0.0 - upstream
            case m.MULTIPLY:
                return upstream * y, upstream * x
            case m.DIVIDE:
                return upstream / y, 0.0 - upstream / y * result
            case m.SQRT:
                return (0.5 * upstream / result,)
            case m.EXP:
                return (upstream * result,)
            case m.LOG:
                return (upstream / x,)
            case m.ERFC:
                return (upstream * self.step(m.EXP, 0.0 - x * x) * (-2 / math.sqrt(math.pi)),)
            case m.WHERE:
                return (
                    0.0,
                    self.step(m.WHERE, x, upstream, 0.0),
                    self.step(m.WHERE, x, 0.0, upstream),
                )
        return ()  # a comparison
