"""One Numba loop that runs any list of scalar steps on many points."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.jit import cached_jit

(ADD, SUBTRACT, MULTIPLY, DIVIDE, SQRT, WHERE, LESS, EQUAL, EXP, LOG, ERFC, LOG_GAMMA) = range(12)
_LANES = 32  # points that take each step together


class Program(NamedTuple):
    """Registers hold the inputs, then the constants, then the result of each step."""

    constants: np.ndarray
    steps: np.ndarray  # a code and three registers a row
    outputs: np.ndarray

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """Return the outputs for each row of inputs."""
        return _run(np.ascontiguousarray(inputs, dtype=float), *self)


@cached_jit
def _run(
    inputs: np.ndarray, constants: np.ndarray, steps: np.ndarray, outputs: np.ndarray
) -> np.ndarray:
    count, given = inputs.shape
    known = given + len(constants)
    r, results = np.empty((known + len(steps), _LANES)), np.empty((count, len(outputs)))
    for k in range(len(constants)):
        for i in range(_LANES):
            r[given + k, i] = constants[k]
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for i in range(lanes):
            for k in range(given):
                r[k, i] = inputs[start + i, k]
        for k in range(len(steps)):
            out, code, a, b, c = known + k, steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3]
            if code == MULTIPLY:
                for i in range(lanes):
                    r[out, i] = r[a, i] * r[b, i]
            elif code == ADD:
                for i in range(lanes):
                    r[out, i] = r[a, i] + r[b, i]
            elif code == SUBTRACT:
                for i in range(lanes):
                    r[out, i] = r[a, i] - r[b, i]
            elif code == DIVIDE:
                for i in range(lanes):
                    r[out, i] = r[a, i] / r[b, i]
            else:
                for i in range(lanes):
                    x, y = r[a, i], r[b, i]
                    if code == WHERE:
                        x = y if x != 0 else r[c, i]
                    elif code == LESS:
                        x = 1.0 if x < y else 0.0
                    elif code == EQUAL:
                        x = 1.0 if x == y else 0.0
                    elif code == SQRT:
                        x = math.sqrt(x)
                    elif code == EXP:
                        x = math.exp(x)
                    elif code == LOG:
                        x = math.log(x)
                    elif code == ERFC:
                        x = math.erfc(x)
                    else:
                        x = math.lgamma(x)
                    r[out, i] = x
        for i in range(lanes):
            for k in range(len(outputs)):
                results[start + i, k] = r[outputs[k], i]
    return results
