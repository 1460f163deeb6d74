"""`order`: a causal order of many variables, and the edges among them."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data import frames
from ...data.code_check import CodeError
from ...data.errors import DataError
from ...data.pair import Pair
from ...families.settings import Settings
from ...runtime.executors import run_tasks
from ...runtime.progress import Progress
from ...runtime.streams import Seed, as_seed
from ..choosing import as_keys, choose_settings
from ..fitting import fit_pair, select_pair
from ..result import Result
from .ancestry import Ancestry, Names
from .links import direct_effects, find_links
from .result import Ordering
from .search import constraints
from .variables import choose_variables

_TOLERANCE = 0.5


def order(
    data: Any,
    columns: Sequence[Any] | None = None,
    *,
    tiers: Sequence[Sequence[str]] = (),
    known: Iterable[Sequence[str]] = (),
    nothing_hidden: bool = False,
    missing: Any = None,
    executor: Any = None,
    random_seed: Seed = None,
    cores: int | None = None,
    progressbar: bool | None = None,
    **fit_options: Any,
) -> Ordering:
    """Find a causal order of the columns, and the edges that the evidence supports.

    Every pair is fitted, adjusted for its established ancestors. A column or pair that cannot be
    fitted is reported, and the rest go on.

    Parameters
    ----------
    data : DataFrame, array, dict or path
        As for `fit`. Missing values are dropped pair by pair.
    columns : sequence, optional
        At most 16 columns; by default all.
    tiers : sequence of sequences of str
        Groups of columns in time order: nothing causes a column of an earlier tier. Binary and
        categorical columns can stand in the first.
    known : sequence of (str, str)
        Pairs in which the first is known to come before the second.
    nothing_hidden : bool
        State that no two columns share an unmeasured cause, as in a designed experiment. Only then
        does a survey of whole graphs support an order; otherwise it can at most suggest one.
    missing : sequence or dict, optional
        As for `fit`.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to fit the pairs. It does not change the result.
    random_seed : int or numpy.random.Generator, optional
        Makes the result reproducible.
    cores : int, optional
        Threads for each fit: by default all cores, or one under an executor.
    progressbar : bool, optional
        As for `fit`.
    **fit_options
        `covariates`, `groups`, `mechanism`, `priors`, `errors`, `effects`, `nu`, `grid`,
        `tolerance`, `max_rows` or `ci_prob`, as for `fit`. With so many fits, the default
        tolerance is 0.5.

    Returns
    -------
    Ordering
        The order, the state of each relation, and the kind of each link.
    """
    if knowledge := fit_options.keys() & {"instruments", "prior_probability"}:
        raise ValueError(f"order takes no {knowledge.pop()}; say what you know by tiers or known.")
    if fit_options.get("reliabilities"):
        raise ValueError("order takes no reliabilities; give them to fit, pair by pair.")
    if fit_options.get("tolerance") is None:
        fit_options["tolerance"] = _TOLERANCE
    settings = choose_settings(random_seed=random_seed, **fit_options)
    if settings.own_priors:
        raise ValueError("order takes no priors of your own, as each pair has other units.")
    if settings.clusters is not None:
        raise ValueError("order takes no clusters; name them as groups, or keep a row of each.")
    if settings.lags or settings.time is not None:
        raise ValueError("order takes no lags or time; add shifted columns as covariates instead.")
    tiers = [[tier] if isinstance(tier, str) else list(tier) for tier in tiers]
    context = as_keys(fit_options.get("covariates")), fit_options.get("groups")
    variables, notes = choose_variables(
        frames.as_frame(data), columns, tiers[0] if tiers else (), *context, missing
    )
    names, stream = variables.names, settings.stream("order")
    if tiers:  # nothing that is measured can be a cause of labels
        unplaced = [name for name in variables.measured if name not in map(str, tiers[0])]
        known = [*known, *itertools.product(variables.labelled, unplaced)]
    before = constraints(names, tiers, known)
    if before[:, np.isin(names, variables.labelled)].any():
        raise ValueError("Nothing can be known to come before a binary or categorical column.")
    ancestry = Ancestry.survey(variables, before, bool(nothing_hidden), stream.rng("graphs"))
    results, failures = _fit_pairs(ancestry, settings, executor, cores, progressbar)

    best = ancestry.order(results)
    relations = ancestry.relations(best, results, failures)
    established = {(r.earlier, r.later) for r in relations if r.settled}
    confounded = [pair for pair, result in results.items() if ancestry.is_confounded(pair, result)]
    either_way = {*confounded, *(pair[::-1] for pair in confounded)}
    doubted = set() if nothing_hidden else {r[:2] for r in relations if r.status == "supported"}
    links = find_links(
        variables, best, established, either_way, doubted, settings.ci_prob, stream.rng("links")
    )
    draws, skipped = direct_effects(variables, best, stream.rng("coefficients"))
    return Ordering(
        order=tuple(best),
        columns=tuple(names),
        results=results,
        failures=failures,
        known=tuple((names[i], names[j]) for i, j in np.argwhere(before)),
        notes=(*notes, *ancestry.notes, *skipped),
        random_seed=settings.random_seed,
        all_relations=tuple(relations),
        all_links=tuple(links),
        draws=draws,
    )


def _fit_pairs(
    ancestry: Ancestry,
    settings: Settings,
    executor: Any,
    cores: int | None,
    progressbar: bool | None,
) -> tuple[dict[Names, Result], dict[Names, str]]:
    """Return each pair's result, or the reason why it has none, in the order of the columns."""
    variables = ancestry.variables
    cores = 1 if cores is None and executor is not None else cores
    pairs = list(itertools.combinations(variables.measured, 2))
    tasks, results, failures = [], {}, {}
    for index, names in enumerate(pairs):
        covariates = (*variables.covariates, *ancestry.to_adjust_for(names))
        seed = as_seed(settings.stream("order").rng("pair", index))
        own = replace(settings, covariates=covariates, random_seed=seed)
        try:
            real: dict[str, list[float]] = {name: [] for name in variables.vouched}
            context = {"covariates": covariates, "groups": variables.groups, "missing": real}
            tasks.append((select_pair(variables.table, *names, own, **context), own, cores))
        except CodeError:  # they would sway the other pairs' adjustments and links too
            raise
        except DataError as error:
            failures[names] = str(error)
    with Progress("Fitting pairs", progressbar, len(tasks)) as progress:
        for (pair, *_), outcome in run_tasks(_fit, tasks, executor):
            if isinstance(outcome, Exception):
                failures[pair.names] = f"{type(outcome).__name__}: {outcome}"
            else:
                results[pair.names] = outcome
            progress.advance()
    if not results:
        raise DataError(f"No pair could be fitted. {next(iter(failures.values()))}")
    return {k: results[k] for k in pairs if k in results}, {
        k: failures[k] for k in pairs if k in failures
    }


def _fit(task: tuple[Pair, Settings, int | None]) -> Result:
    return fit_pair(*task, progressbar=False)
