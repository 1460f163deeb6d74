"""A checksum of a user's method, by which a resumed study knows that it has been edited."""

import dis
import inspect
import re
import sys
import sysconfig
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

_INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
_RECORDING = {"append", "extend", "add", "update", "setdefault", "write"}
_DEPTH = 20  # what an object holds, and what that holds, can lead on and on


def fingerprint(function: Any) -> str:
    """Sum up its code, its defaults, and the values and functions of the user's that it reads.

    Comments and line numbers do not count. Nor does what it writes to, such as a list of its calls.
    """
    checksum = 0
    for part in _parts(function, ()):
        checksum = zlib.crc32(part if isinstance(part, bytes) else repr(part).encode(), checksum)
    return f"x{checksum:08x}"


def _parts(value: Any, within: tuple[int, ...]) -> Iterator[Any]:
    if id(value) in within or len(within) > _DEPTH:
        return
    if isinstance(value, str | bytes | int | float | complex | np.generic | None):
        yield value
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (value.shape, value.tobytes())
    elif isinstance(value, set | frozenset):  # whose order differs between processes
        yield sorted(map(fingerprint, value))
    else:
        yield type(value).__name__
        for own in _contents(value):
            yield from _parts(own, (*within, id(value)))


def _contents(value: Any) -> list[Any]:
    """Return what decides how a value behaves; for a library's code, just its name."""
    match value:
        case list() | tuple() | np.ndarray():
            return list(value)
        case Mapping():
            return list(value.items())
        case pd.DataFrame() | pd.Series():
            return [*value.axes[-1].astype(str), value.to_numpy()]
        case partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget]
        case CodeType():
            return [(step.opname, step.argval) for step in dis.get_instructions(value)]
        case FunctionType() if _is_own(value):
            return [value.__code__, value.__defaults__, value.__kwdefaults__, _read_by(value)]
        case type() if _is_own(value):
            members = vars(value).items()
            return [value.__bases__, [m for m in members if m[0][:2] != "__" or callable(m[1])]]
    if callable(value) and hasattr(value, "__wrapped__"):
        return [value.__wrapped__]  # as by a cache or a compiler
    if isinstance(value, ModuleType | type) or inspect.isroutine(value):
        return [getattr(value, "__name__", "")]
    if _is_own(type(value)):
        return [type(value), getattr(value, "__dict__", None)]
    # A library's object, such as an estimator, shows its settings; all else in it may be a cache.
    return [re.sub(r"0x\w+", "", repr(value))]


def _read_by(function: FunctionType) -> dict[str, Any]:
    """Return the variables from outside a function that it reads and does not write to."""
    steps = list(_steps(function.__code__))
    names = {step.argval for step in steps if isinstance(step.argval, str)}
    loaded = (step.argval for step in steps if step.opname == "LOAD_GLOBAL")
    outside = {name: function.__globals__.get(name) for name in loaded}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            outside[name] = cell.cell_contents
    # An expression such as calls["a"].append starts where the name of its container does.
    writes = {
        _start(step)
        for step in steps
        if step.opname.startswith("STORE_")
        or (step.opname == "LOAD_ATTR" and step.argval in _RECORDING)
    }
    written = {
        step.argval
        for step in steps
        if _start(step) in writes and step.opname.endswith(("_GLOBAL", "_DEREF"))
    }
    for name, value in outside.items():
        if isinstance(value, ModuleType):
            own = sorted(names & vars(value).keys()) if _is_own(value) else []
            outside[name] = value, [getattr(value, member) for member in own]
            written.discard(name)  # np.add and np.append record nothing
    return {name: value for name, value in outside.items() if name not in written}


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    for step in dis.get_instructions(code):
        yield from _steps(step.argval) if isinstance(step.argval, CodeType) else [step]


def _start(step: dis.Instruction) -> tuple[int | None, int | None] | None:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _is_own(value: Any) -> bool:
    """Tell the user's code from an installed library's, this package included."""
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
    if name.partition(".")[0] in (*sys.stdlib_module_names, __name__.partition(".")[0]):
        return False
    return name == "__main__" or not (
        getattr(sys.modules.get(name), "__file__", None) or ""
    ).startswith(_INSTALLED)
