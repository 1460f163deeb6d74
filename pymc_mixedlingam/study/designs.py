"""The designs of a simulation study: the package's own, and the user's functions."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from ..data.errors import DataError
from ..data.frames import as_frame
from ..runtime.arguments import check_choice
from ..runtime.streams import as_seed
from .journal import REAL_DESIGNS
from .simulation import Simulation, simulate
from .sources import DESIGNS

type DesignChoice = str | Callable[..., Any] | Mapping[str, str | Callable[..., Any]]
type Drawn = tuple[np.ndarray, int | None, float | None]  # columns, the cause's place, and b


@dataclass(frozen=True)
class Design:
    """A named simulator: one of `simulate`'s designs, or a function.

    `varied` says that the user has asked for numbers of confounders.
    """

    name: str
    source: str | Callable[..., Any]
    varied: bool = False

    @property
    def takes_confounders(self) -> bool:
        """Whether the number of confounders can be set."""
        if isinstance(self.source, str):
            return True
        parameters = inspect.signature(self.source).parameters
        needed = [
            p
            for p in parameters.values()
            if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
        ]
        return (
            "confounders" in parameters
            or len(needed) > 2
            or (self.varied and _is_open(self.source))
        )

    def draw(self, n: int, confounders: int | None, rng: np.random.Generator, edge: bool) -> Drawn:
        """Return a pair with its columns in random order."""
        if isinstance(self.source, str):
            design: Any = self.source
            return _read(
                simulate(n, confounders or 0, design=design, edge=edge, random_seed=rng), n
            )
        seed = as_seed(rng)
        given: dict[str, Any] = {"n": n, "confounders": confounders}
        given = {name: value for name, value in given.items() if value is not None}
        try:
            values, cause, b = _read(
                _call(self.source, given | {"rng": np.random.default_rng(seed)}), n
            )
        except Exception as error:
            arguments = "".join(f"{name}={value}, " for name, value in given.items())
            raise DataError(
                f"The design {self.name!r} failed with {arguments}"
                f"rng=np.random.default_rng({seed}). {type(error).__name__}: {error}"
            ) from error
        if rng.integers(2):
            return values[:, ::-1], None if cause is None else 1 - cause, b
        return values, cause, b


def choose_designs(choice: DesignChoice, varied: bool = False) -> list[Design]:
    """Resolve a name, a function, or a dict that names several."""
    if not isinstance(choice, Mapping):
        name = choice if isinstance(choice, str) else getattr(choice, "__name__", "<lambda>")
        choice = {name.replace("<lambda>", "custom"): choice}
    if not choice or set(choice) & set(REAL_DESIGNS):
        raise ValueError("Give at least one design, and call none of them 'folder' or 'table'.")
    for source in choice.values():
        if not callable(source):
            check_choice("design, unless it is a function or a dict of designs,", source, DESIGNS)
    return [Design(str(name), source, varied) for name, source in choice.items()]


def _is_open(function: Callable[..., Any]) -> bool:
    """Tell whether it takes any keyword."""
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())


def _call(function: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    """Pass the arguments by name where the function knows it, else in order while it has places."""
    known = inspect.signature(function).parameters
    named = {
        name: value
        for name, value in arguments.items()
        if name in known and name != "n" and known[name].kind is not known[name].POSITIONAL_ONLY
    }
    free = [p for name, p in known.items() if name not in named and p.kind <= p.VAR_POSITIONAL]
    if _is_open(function) and not any(p.kind is p.VAR_POSITIONAL for p in free):
        placed = [name for name in ("n", "rng", "confounders") if name in arguments.keys() - named]
        named |= {name: arguments[name] for name in placed[len(free) :]}
    return function(*(value for name, value in arguments.items() if name not in named), **named)


def _read(found: Any, n: int) -> Drawn:
    truth = found if isinstance(found, Simulation) else None
    frame = as_frame(found if truth is None else truth.data)
    if frame.shape != (n, 2):
        raise ValueError(f"It must return two columns of {n} rows, not the shape {frame.shape}.")
    values = frame.to_numpy(float)
    if not (np.isfinite(values).all() and np.ptp(values, axis=0).all()):
        raise ValueError("Both columns must vary, and have no missing or infinite value.")
    if truth is None:
        return values, 0, None
    if truth.cause is None:
        return values, None, None
    check_choice("The Simulation's cause", str(truth.cause), list(map(str, frame.columns)))
    known = isinstance(truth.coefficient, Real) and isfinite(truth.coefficient)
    cause = list(map(str, frame.columns)).index(str(truth.cause))
    return values, cause, float(truth.coefficient) if known else None
