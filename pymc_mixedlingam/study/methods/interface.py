"""What a method takes and gives."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import cloudpickle
import numpy as np


@dataclass(frozen=True)
class Answer:
    """What a method says of a pair, when a bare score is not enough.

    A method is a function ``method(x1, x2)`` or ``method(x1, x2, rng)`` of two arrays and a NumPy
    generator. It returns an `Answer`, a score, or None to abstain.

    Attributes
    ----------
    score : float or None
        Positive for x1 → x2 and negative for x2 → x1. None or 0 abstains.
    decided : bool
        False if the method leans that way but would name no cause.
    probability : float, optional
        The probability of x1 → x2, if the method has one.
    intervals : pair of (float, float), optional
        89% intervals for the coefficient under x1 → x2, and under x2 → x1.
    note : str
        Anything that the user should know.
    estimates : pair of float, optional
        The coefficient under x1 → x2, and under x2 → x1.
    """

    score: float | None
    decided: bool = True
    probability: float | None = None
    intervals: tuple[tuple[float, float], ...] | None = None
    note: str = ""
    estimates: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Outcome:
    """One call of a method. The status is "decided", "undecided", "abstained" or "failed"."""

    status: str
    answer: Answer
    seconds: float


@dataclass(frozen=True)
class Method:
    """A named method and its assumptions; `built_in` is its name among ours, if it is one."""

    name: str
    function: Callable[..., Any]
    assumptions: str = ""
    built_in: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot send a lambda, or a notebook's function, to another process.
        function = cloudpickle.dumps(self.function)
        return _unpacked, (self.name, function, self.assumptions, self.built_in)

    def run(self, values: np.ndarray, rng: np.random.Generator) -> Outcome:
        """Call the method on a copy of two columns; an exception becomes the status "failed"."""
        wall, processor = time.perf_counter(), time.process_time()
        try:
            takes_rng = "rng" in inspect.signature(self.function).parameters
            answer = self.function(*values.T.copy(), **({"rng": rng} if takes_rng else {}))
            answer = answer if isinstance(answer, Answer) else Answer(answer)
            score = answer.score
            if score is not None and (not isinstance(score, Real) or isinstance(score, bool)):
                raise TypeError(f"A score must be a signed number or None, not {score!r}.")
            if score is not None and np.isnan(float(score)):
                raise FloatingPointError("The score is NaN.")
            status = "abstained" if not score else "decided" if answer.decided else "undecided"
        except Exception as error:
            status, answer = "failed", Answer(None, note=f"{type(error).__name__}: {error}")
        # Processor time, unless other threads of this process have inflated it.
        seconds = min(time.perf_counter() - wall, time.process_time() - processor)
        return Outcome(status, answer, seconds)


def _unpacked(name: str, function: bytes, assumptions: str, built_in: str | None) -> Method:
    return Method(name, cloudpickle.loads(function), assumptions, built_in)
