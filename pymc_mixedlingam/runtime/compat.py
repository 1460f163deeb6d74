"""Every private name of another library that we use, each with its reason and a fallback."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import get_ident
from typing import Any


def stata_label_sets(reader: Any, columns: Sequence[str]) -> Sequence[str]:
    """Return the name of each column's set of value labels, which pandas 3.0 does not publish.

    Most sets are named after their column.
    """
    return getattr(reader, "_lbllist", columns)


def default_transform(rv: Any) -> Any:
    """Return the transform that PyMC 6.5 would give a variable, which it does not publish.

    Failing that, a scratch model shows it.
    """
    import pymc as pm

    if find := getattr(pm.distributions.transforms, "_default_transform", None):
        return find(rv.owner.op, rv)
    scratch, copy = pm.Model(model=None), rv.owner.clone().outputs[rv.index]
    return scratch.rvs_to_transforms[scratch.register_rv(copy, rv.name)]


@contextmanager
def double_precision() -> Iterator[None]:
    """Let PyTensor build graphs in float64 in this thread, whatever `floatX` other threads see.

    PyTensor 3.4 keeps its flags as descriptors of one class, and can change them only for the whole
    process. That remains the fallback. Only one thread at a time may be inside.
    """
    from pytensor import config

    flag = vars(type(config)).get("floatX")
    if config.floatX == "float64":
        yield
    elif not hasattr(flag, "__set__"):
        with config.change_flags(floatX="float64"):
            yield
    else:
        type(config).floatX = _ThreadFlag(flag)
        try:
            yield
        finally:
            type(config).floatX = flag


class _ThreadFlag:
    """Stands in for the descriptor of `floatX`, as float64 to the thread that made it."""

    def __init__(self, flag: Any) -> None:
        self._flag, self._thread = flag, get_ident()

    def __get__(self, config: Any, owner: Any = None) -> Any:
        return "float64" if get_ident() == self._thread else self._flag.__get__(config, owner)

    def __set__(self, config: Any, value: Any) -> None:
        self._flag.__set__(config, value)
