"""A PyMC model as functions of batches of points, with its data as inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, cached_property, wraps
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.utils import local_remove_check_parameter
from pytensor.compile import Mode
from pytensor.graph import vectorize_graph
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.graph.rewriting.utils import rewrite_graph

from ..runtime.compat import double_precision
from ..runtime.threads import stop_if_cancelled
from .interpreter import GRAPH_LOCK, Interpreter

type LogDensity = Callable[[np.ndarray], np.ndarray]
type Gradient = Callable[[np.ndarray], Sequence[np.ndarray]]  # gives the log density too
type Data = Mapping[str, np.ndarray]
type _Function = Callable[[np.ndarray], Sequence[np.ndarray]]

_MAX_BATCH_VALUES = 2**16  # points × rows in one call, so that its arrays stay in the cache
_DROP_CHECKS = dfs_rewriter(local_remove_check_parameter)
# For graphs that run once, and so are not worth seconds of compiling.
NUMPY_MODE = Mode("py", "minimum_compile")


class CompiledModel:
    """Evaluates a model on matrices that have one unconstrained point a row.

    Everything is derived from the model's own graph. The values of its `pm.Data` variables are
    arguments, so one instance serves every data set and any number of threads. Only those named in
    `arrays` may change their shapes. `weights` say how many times each observed row counts.
    Unrolling pays only for a model that is evaluated many times.
    """

    def __init__(
        self, model: pm.Model, unrolled: bool = True, arrays: Sequence[str] = ("rows",)
    ) -> None:
        self.model, self._unrolled, self._arrays = model, unrolled, arrays
        self.shapes = {
            rv.name: _static_shape(model, model.rvs_to_values[rv]) for rv in model.free_RVs
        }
        ends = np.cumsum([int(np.prod(shape)) for shape in self.shapes.values()]).tolist()
        self.slices = dict(zip(self.shapes, map(slice, [0, *ends[:-1]], ends), strict=True))
        self.size = ends[-1]
        self._point = pt.vector("point", shape=(self.size,), dtype="float64")
        self._inputs = {variable: variable.type() for variable in model.data_vars}
        self._evaluators: dict[tuple[str, ...], Any] = {}

    def log_density(self, data: Data | None = None, weights: Any = 1.0) -> LogDensity:
        """Return the joint log density, Jacobians included, for these data or the model's own."""
        terms = self._bind_terms(data)

        def total(points: np.ndarray) -> list[np.ndarray]:
            prior, rows = terms(points)
            return [prior + (rows @ weights if np.ndim(weights) else weights * rows.sum(axis=1))]

        batched = _in_batches(total, data)
        return lambda points: _finite(batched(points)[0])

    def gradient(self, data: Data, weights: np.ndarray) -> Gradient:
        """Return the function that gives the joint log density and its gradient."""

        @cache
        def bound() -> _Function:  # many callers never ask for a gradient
            with building():
                interpreter = self._differentiated
            return _in_batches(interpreter.bind(weights, *self._arguments(data)), data)

        def evaluate(points: np.ndarray) -> list[np.ndarray]:
            value, gradient = bound()(points)
            usable = np.isfinite(gradient).all(axis=1)
            return [
                _finite(np.where(usable, value, np.nan)),
                np.where(usable[:, None], gradient, 0),
            ]

        return evaluate

    def log_likelihood(self, points: np.ndarray, data: Data | None = None) -> np.ndarray:
        """Return the log likelihood, indexed by point and row."""
        return _in_batches(self._bind_terms(data), data)(points)[1]

    def evaluate(
        self, names: Sequence[str], points: np.ndarray, data: Data | None = None
    ) -> dict[str, np.ndarray]:
        """Return the named free or deterministic variables at each point."""
        key = tuple(names)
        with building():
            if key not in self._evaluators:
                graphs = self.model.replace_rvs_by_values([self.model[name] for name in names])
                self._evaluators[key] = self._interpret(self._of_point(graphs))
        function = self._evaluators[key].bind(*self._arguments(data))
        return dict(zip(names, _in_batches(function, None)(points), strict=True))

    def log_prior(self, points: np.ndarray, data: Data | None = None) -> dict[str, np.ndarray]:
        """Return each free variable's log prior density at each point, without Jacobians."""
        with building():
            function = self._log_priors.bind(*self._arguments(data))
        return dict(zip(self.shapes, function(points), strict=True))

    def fill(self, values: Mapping[str, Any], default: float) -> np.ndarray:
        """Lay out unconstrained values, given by the name of their variable, as one point."""
        point = np.full(self.size, default)
        for name, value in values.items():
            point[self.slices[name]] = np.ravel(value)
        return point

    @cached_property
    def _terms(self) -> list[Any]:
        """The log prior of the point, and its log likelihood of each row."""
        terms, free = self.model.logp(sum=False), len(self.model.free_RVs)
        prior = pt.add(*(term.sum() for term in terms[:free]))
        plain = self._of_point([prior, pt.atleast_1d(pt.add(*terms[free:]))])
        if not self._unrolled:
            return plain
        from .tape.unrolling import unroll  # imports Numba

        small = {
            new: v.get_value().shape
            for v, new in self._inputs.items()
            if v.name not in self._arrays
        }
        return unroll(plain, self._point, small)

    @cached_property
    def _log_priors(self) -> Interpreter:
        terms = self.model.logp(self.model.free_RVs, jacobian=False, sum=False)
        return self._interpret(self._of_point([term.sum() for term in terms]))

    @cached_property
    def _interpreted(self) -> Interpreter:
        return self._interpret(self._terms)

    @cached_property
    def _differentiated(self) -> Interpreter:
        weights, (prior, rows) = pt.vector("weights", dtype="float64"), self._terms
        slope = pt.grad(
            None, self._point, known_grads={prior: pt.ones((), "float64"), rows: weights}
        )
        return self._interpret([prior + rows @ weights, slope], weights)

    def _of_point(self, graphs: list[Any]) -> list[Any]:
        """Rewrite graphs of the model's values and data as graphs of one point and the inputs."""
        model = self.model
        values = {
            model.rvs_to_values[model[name]]: _part(self._point, part, self.shapes[name])
            for name, part in self.slices.items()
        }
        graphs = graph_replace(graphs, self._inputs | values, strict=False)
        if model.check_bounds:
            return graphs
        return rewrite_graph(graphs, include=(), custom_rewrite=_DROP_CHECKS)

    def _interpret(self, graphs: list[Any], *weights: Any) -> Interpreter:
        """Return a function of many points, with a `bind` for its other inputs."""
        points = pt.matrix("points", shape=(None, self.size), dtype="float64")
        outputs = [
            output if output.ndim > graph.ndim else pt.repeat(output[None], points.shape[0], 0)
            for output, graph in zip(
                vectorize_graph(graphs, {self._point: points}), graphs, strict=True
            )
        ]
        return Interpreter(points, [*weights, *self._inputs.values()], outputs)

    def _arguments(self, data: Data | None) -> list[np.ndarray]:
        return [
            np.asarray(v.get_value() if data is None else data[v.name], dtype=v.dtype)
            for v in self.model.data_vars
        ]

    def _bind_terms(self, data: Data | None) -> _Function:
        with building():
            interpreter = self._interpreted
        return interpreter.bind(*self._arguments(data))


def _in_batches(function: _Function, data: Data | None) -> _Function:
    rows = max([1, *(len(value) for value in (data or {}).values() if np.ndim(value))])
    batch = max(1, _MAX_BATCH_VALUES // rows)

    def evaluate(points: np.ndarray) -> list[np.ndarray]:
        points, parts = np.require(points, float, ["C", "W"]), []
        for start in range(0, len(points), batch):
            stop_if_cancelled()
            parts.append(function(points[start : start + batch]))
        return [np.concatenate(outputs) for outputs in zip(*parts, strict=True)]

    return evaluate


def _finite(log_density: np.ndarray) -> np.ndarray:
    return np.where(log_density < np.inf, log_density, -np.inf)


@contextmanager
def building() -> Iterator[None]:
    """Let one thread at a time build PyTensor graphs, in double precision whatever `floatX` is."""
    with GRAPH_LOCK, double_precision():
        yield


def built_once[**P, R](build: Callable[P, R]) -> Callable[P, R]:
    """Cache a function that builds PyTensor graphs, and let one thread at a time into it."""
    cached: Any = cache(build)

    @wraps(build)
    def locked(*arguments: P.args, **options: P.kwargs) -> R:
        with building():
            return cached(*arguments, **options)

    return locked


def _part(point: Any, part: slice, shape: tuple[int, ...]) -> Any:
    if not shape:
        return point[part.start]
    return point[part] if len(shape) == 1 else point[part].reshape(shape)


def _static_shape(model: pm.Model, value: Any) -> tuple[int, ...]:
    if None not in value.type.shape:
        return value.type.shape
    return model.initial_point(random_seed=0)[value.name].shape
