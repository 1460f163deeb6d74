"""Posterior draws as a DataTree for ArviZ."""

from collections.abc import Iterable
from math import prod
from typing import Any

import numpy as np
import pymc as pm
from xarray import Dataset, DataTree

from ..evidence.compiled import NUMPY_MODE, building
from ..evidence.quiet import quiet_pymc
from ..families.covariates import draw_direct_effects
from ..families.model_fit import Draws
from ..families.options import REGRESSION_SLOPE, SAMPLE, cause_of, coefficient_name
from ..families.problem import (
    DIMENSIONS,
    Problem,
    coordinates,
    curve_points,
    straight_profile,
)
from ..families.readings import INSTRUMENT
from ..records.pair import PairRecord, Sampled
from ..runtime.arguments import check_count
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from ..runtime.text import printable
from .candidates import problem_of

_MAX_VALUES = 2 * 10**8
_SAMPLE = ("chain", "draw")
_COLUMNS = ("x1", "x2")
_OF_READ_ROWS = {"log_likelihood", "posterior_predictive"}
_OF_ALL_ROWS = {"effects", "prior_predictive"}  # these are drawn for the whole table


def longest(result: PairRecord, direction: str, least: tuple[int, int]) -> tuple[int, int]:
    """Return the (chains, draws) of a direction's kept posterior, unless that is under `least`."""
    kept = result.posteriors.get(direction)
    return kept.shape if kept and prod(kept.shape) >= prod(least) else least


def sample_posterior(
    result: PairRecord,
    direction: str,
    shape: tuple[int, int],
    extras: set[str],
    cores: int | None,
    progressbar: bool | None,
) -> Sampled:
    """Return `shape` = (chains, draws) draws with the `extras`, reusing kept ones if they do."""
    cause = cause_of(direction)
    check_count("chains", shape[0], 1)
    check_count("draws", shape[1], 10)
    if result.model == INSTRUMENT and direction in result.posteriors:
        return result.posteriors[direction]
    problem = problem_of(result, direction)
    lacking = {"log_likelihood"} if result.on_spectrum else set()  # it has none for each row
    kept, chains, prior = result.posteriors.get(direction), None, None
    if kept is not None and kept.shape == shape:
        present = {*kept.tree.children, *kept.tree["posterior"].data_vars}
        if extras - lacking <= present:
            return kept
        extras, chains = extras | present, kept.chains
        prior = kept.tree.children.get("prior")  # slow to draw
    extras = extras - lacking
    rows = len(problem.read_rows) if extras & _OF_READ_ROWS else 0
    if extras & _OF_ALL_ROWS:
        rows = result.n_rows
    if prod(shape) * rows > _MAX_VALUES:
        raise ValueError(
            f"A value for each of {rows:,} rows in each draw would take gigabytes. "
            "Take fewer draws, or pass log_likelihood=False and leave the other options off."
        )

    from .chains import (  # its diagnostics take two seconds to import
        convergence_warning,
        posterior_particles,
        run_chains,
    )

    # The canonical order, so that swapping the columns mirrors the draws.
    stream = result.settings.stream("posterior", cause ^ result.pair.form.first)
    if chains is None:
        with Workers("Sampling the posterior", cores, progressbar) as workers:
            of_fit = result.points.get(direction)
            particles, unsure = posterior_particles(problem, of_fit, prod(shape), stream, workers)
            chains = run_chains(problem, particles, shape, stream, workers)
        chains = chains._replace(unconverged=chains.unconverged | unsure)
    tree = _tree(problem, chains.points, chains.statistics, shape, extras, prior, stream)
    doubts = [convergence_warning(chains, result.summaries[direction]), *result._warnings]
    if any(doubts):  # kept with the draws, so that it is saved and shown whenever they are
        tree["posterior"].attrs["warning"] = " ".join(filter(None, doubts))
    return Sampled(tree, chains)


def _tree(
    problem: Problem,
    points: np.ndarray,
    statistics: Draws,
    shape: tuple[int, int],
    extras: set[str],
    prior: DataTree | None,
    stream: Stream,
) -> DataTree:
    pair, variables, read = problem.pair, problem.variables(points), problem.read_rows

    def group(arrays: Draws, *dims: str, lead: tuple[int, int] = shape) -> Dataset:
        """Label arrays whose first axis runs over the draws of all chains."""
        labelled = {}
        for name, values in arrays.items():
            numbered = tuple(f"{name}_dim_{axis}" for axis in range(values.ndim - 1))
            own = dims or DIMENSIONS.get(name, numbered)
            labelled[name] = (*_SAMPLE, *own), values.reshape(*lead, *values.shape[1:])
        return _with_coordinates(Dataset(labelled), problem)

    def rows(per_draw: Iterable[np.ndarray], count: int) -> np.ndarray:
        return np.fromiter(per_draw, np.dtype((float, (count, 2))), len(points))

    b = variables[coefficient_name(problem.cause)]
    posterior = variables | draw_direct_effects(pair, b, problem.cause, stream.rng("covariates"))
    if "curve" not in posterior:
        posterior |= straight_profile(pair, problem.cause, variables)
    if "effects" in extras:
        posterior["effects"] = rows(
            problem.effects(points, stream.rng("effects")), len(pair.values)
        )
    posterior |= problem.free_variables(points)
    observed = {name: ("row", column) for name, column in _columns(pair.recorded[read]).items()}
    groups = {
        "posterior": group(posterior),
        "sample_stats": group(statistics),
        "observed_data": _with_coordinates(Dataset(observed), problem),
    }
    explained = 0.0 if pair.adjustment is None else pair.adjustment.explained[read]
    if "log_likelihood" in extras:
        power = pair.sample_weight if problem.likelihood == SAMPLE else pair.row_weight
        groups["log_likelihood"] = group({"x": power * problem.log_likelihood(points)}, "row")
    terms = {name: (_SAMPLE, v.reshape(shape)) for name, v in problem.log_prior(points).items()}
    groups["log_prior"] = _with_coordinates(Dataset(terms), problem)
    if "posterior_predictive" in extras:
        replicates = problem.replicates(points, stream.rng("replicates"), len(read))
        groups["posterior_predictive"] = group(
            _columns(rows(replicates, len(read)) + explained), "row"
        )
    with_rows, rng = "prior_predictive" in extras, stream.rng("prior")
    if prior is not None and not with_rows:
        return DataTree.from_dict(groups | {"prior": prior.to_dataset()})
    groups["prior"], predicted = _prior(problem, list(variables), shape[1], with_rows, rng)
    if predicted is not None:
        groups["prior_predictive"] = group(
            _columns(predicted[:, read] + explained), "row", lead=(1, shape[1])
        )
    return DataTree.from_dict(groups)


def _prior(
    problem: Problem, names: list[str], draws: int, with_rows: bool, rng: np.random.Generator
) -> tuple[Dataset, np.ndarray | None]:
    with building(), quiet_pymc(), np.errstate(over="ignore"):
        model = problem.model()
        tree = pm.sample_prior_predictive(
            draws,
            model=model,
            var_names=[
                *(n for n in names if n in model.named_vars),
                *(v.name for v in model.observed_RVs if with_rows),
            ],
            random_seed=rng,
            compile_kwargs={"mode": NUMPY_MODE},
        )
    prior = tree["prior"].to_dataset().drop_attrs()
    if not with_rows:
        return prior, None
    predicted = tree["prior_predictive"].to_dataset().isel(chain=0)
    rows = (
        predicted["x"].values
        if "x" in predicted
        else np.stack([predicted[name] for name in sorted(map(str, predicted))], -1)
    )
    return prior, rows


class BriefTree(DataTree):
    """Draws without the model's free variables, which PyMC would silently take from the prior."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name == "constant_data":  # the first thing that PyMC asks of a trace; ArviZ never does
            raise ValueError(
                "result.idata is for ArviZ, and lacks the model's free variables, so PyMC would "
                "draw them from the prior. Pass result.posterior() instead."
            )
        return super().__getattr__(name)


def for_arviz(tree: DataTree, names: tuple[str, str] | None = None) -> DataTree:
    """Return a copy for the user, which is brief and has the columns' `names` if these are given.

    `arviz.loo` wants one log likelihood, and `arviz.loo_pit` one for each observed variable. As a
    whole row is left out either way, that is the same array; coordinates lend it the other names.
    """
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    if "log_likelihood" in groups and "posterior_predictive" in groups:
        joint = groups["log_likelihood"]["x"].variable
        groups["log_likelihood"] = groups["log_likelihood"].assign_coords(
            dict.fromkeys(_COLUMNS, joint)
        )
    complete = names is None or set(reported_names(tree)) == set(groups["posterior"])
    if names is not None:
        # ArviZ plots every variable, and refuses over 40 panels; it leaves coordinates alone.
        posterior = groups["posterior"][reported_names(tree)]
        shown = [name for name in ("b21", "b12", "mu", "h") if name in posterior]
        groups["posterior"] = posterior.set_coords(posterior.keys() - set(shown))
        if "prior" in groups:
            groups["prior"] = groups["prior"][shown]
        labels = dict(zip(_COLUMNS, _variable_names(names), strict=True))
        if "log_likelihood" in groups:
            labels["x"] = "joint"
        groups = {
            key: g.rename_vars({k: v for k, v in labels.items() if k in g.variables})
            for key, g in groups.items()
        }
    return (DataTree if complete else BriefTree).from_dict(groups)


def reported_names(tree: DataTree) -> list[str]:
    """List the posterior's variables that are worth reading, with b first."""
    known = "b21", "b12", REGRESSION_SLOPE, *DIMENSIONS, "confounders", "diffuse_confounding"
    return [name for name in known if name in tree["posterior"].data_vars]


def _variable_names(names: tuple[str, str]) -> list[str]:
    """Keep names clear of xarray's paths and dimensions, and of Matplotlib's formulas."""
    safe = [printable(name).replace("/", "∕").replace("$", "＄") for name in names]
    taken = {*_SAMPLE, "row", "sample", "joint", "variable", "column", ""}
    return [
        f"{name} ({column})" if name in taken or safe[0] == safe[1] else name
        for name, column in zip(safe, _COLUMNS, strict=True)
    ]


def _columns(rows: np.ndarray) -> Draws:
    return {name: rows[..., column] for column, name in enumerate(_COLUMNS)}


def _with_coordinates(dataset: Dataset, problem: Problem) -> Dataset:
    labels = coordinates(problem.pair) | {"along": curve_points(problem.pair, problem.cause)}
    if "effects" not in dataset:
        labels["row"] = problem.pair.positions[problem.read_rows]
    return dataset.assign_coords(
        {dim: labels.get(str(dim), np.arange(size)) for dim, size in dataset.sizes.items()}
    )
