"""How far a result moves with its priors."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from math import hypot, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..evidence.estimate import Evidence, added
from ..evidence.priors import OwnPrior, Prior
from ..evidence.smc.reweighting import Reweighted
from ..evidence.smc.runs import Aim, begin, cost, product, refine
from ..families.options import DIRECTIONS, coefficient_name
from ..families.problem import SUMMARY_DRAWS, Problem, evenly
from ..records.pair import PairRecord
from ..records.rates import NotedTable
from ..runtime.arguments import check_positive
from ..runtime.progress import Workers
from ..runtime.threads import one_blas_thread
from .candidates import candidate_of, problem_of
from .other_reliabilities import with_other_reliabilities
from .reweighing import Reweigher, to_own_priors
from .stability import odds_table

_FRESH_DRAWS, _FRESH_EFFORT = 8 * SUMMARY_DRAWS, 4
_BUDGET = 9  # times the first runs' cost, which takes their error down to a third


class _Side(NamedTuple):
    """One direction under another prior: the change in its log evidence, and its draws of b."""

    change: Evidence
    b: np.ndarray
    pareto_k: float = nan
    refitted: bool = False


class _Start(NamedTuple):
    """Draws from one direction, and the error of the evidence that came with them."""

    draws: Reweigher
    error: float

    def side(self, found: Reweighted, problem: Problem) -> _Side:
        # The draws weigh the modes as roughly as the evidence does, and cannot show that. Were the
        # whole posterior to move, the change would be the difference of two such estimates.
        change = added(found.change, Evidence(0.0, 2**0.5 * found.distance * self.error))
        b = problem.slopes(evenly(found.points, SUMMARY_DRAWS))
        return _Side(change, b, found.pareto_k, found.tempered)


def sensitivity(
    result: PairRecord,
    alternatives: Sequence[Prior | Sequence[Prior] | None],
    reliabilities: Mapping[str, Any] | None,
    tolerance: float | None,
    cores: int | None,
    progressbar: bool | None,
) -> pd.DataFrame:
    """Change one prior at a time: to the `alternatives` for each b, or else to our own."""
    tried = [_checked(own, coefficient_name(cause)) for cause, own in enumerate(alternatives)]
    if tolerance is not None:
        check_positive("tolerance", tolerance)
    problems = candidate_of(result, result.settings).problems
    fitted = [_Side(Evidence(0.0, 0.0), result.summaries[d]["b"]) for d in DIRECTIONS]
    rows = {"as fitted": fitted}
    with one_blas_thread, Workers("Varying the priors", cores, progressbar) as workers:
        for cause, priors in enumerate(tried):
            for name, side in _with_alternatives(result, cause, priors, tolerance, workers).items():
                rows[name] = [side, fitted[1]] if cause == 0 else [fitted[0], side]
        if usual := not any(tried) and not reliabilities:
            starts = [_start(result, problem, tolerance, workers) for problem in problems]
            first, second = workers.map(_with_changes, starts)
            rows |= {name: [first[name], second[name]] for name in first}
        refits, notes = with_other_reliabilities(
            result, reliabilities if usual else reliabilities or {}, workers
        )
    for name, fit in refits.items():
        # The whole change is put on one side, as the two fits' evidence need not compare.
        change = Evidence(
            fit.log_bayes_factor - result.log_bayes_factor, hypot(fit.mcse, result.mcse)
        )
        rows[name] = [
            _Side(own, fit.summaries[d]["b"], refitted=True)
            for d, own in zip(DIRECTIONS, (change, Evidence(0.0, 0.0)), strict=True)
        ]
    table = NotedTable(_table(result, rows))
    for name, fit in refits.items():
        same = (fit.log_bayes_factor < 0) == (result.leaning == "M2")
        table.loc[name, ["mcse", "same_leaning"]] = fit.mcse, same
    table.attrs["notes"] = tuple(notes)
    return table


def _checked(priors: Prior | Sequence[Prior] | None, name: str) -> dict[str, OwnPrior]:
    """Return the priors by the labels of their rows, which must differ."""
    found: dict[str, OwnPrior] = {}
    given = priors if isinstance(priors, list | tuple) else [] if priors is None else [priors]
    for number, prior in enumerate(given, 1):
        own = OwnPrior.of(prior, name)
        label = f"{name} ~ {own.text}"
        found[f"{label} ({number})" if label in found else label] = own
    return found


def _start(
    result: PairRecord, problem: Problem, tolerance: float | None, workers: Workers
) -> _Start:
    """Take the fit's draws, unless a `tolerance` asks for better ones or an older file has none."""
    direction, stream = DIRECTIONS[problem.cause], result.settings.stream("sensitivity")
    points, found = result.points.get(direction), result.estimated[direction]
    if not problem.own_priors:
        points = result.usual_points.get(direction, points)
        found = result._usual_evidence[direction]
    if points is None or tolerance is not None:
        runs, goal = problem.runs(stream), (tolerance or result.settings.tolerance) / 2**0.5
        begin(runs, _FRESH_EFFORT, workers)
        refine(runs, Aim(goal, _BUDGET * cost(runs)), workers)
        points = np.hstack(workers.map(lambda own: own.draw(_FRESH_DRAWS, moved=True), runs))
        points = problem.completed(points, stream.rng("unseen", problem.cause))
        found, points = product(runs), to_own_priors(problem, points, stream)[1]
    return _Start(Reweigher(problem, points, stream), found.mcse)


def _with_changes(start: _Start) -> dict[str, _Side]:
    problem = start.draws.problem
    return {
        name: start.side(start.draws.under(change, name), problem)
        for name, change in problem.prior_changes().items()
    }


def _with_alternatives(
    result: PairRecord,
    cause: int,
    priors: Mapping[str, OwnPrior],
    tolerance: float | None,
    workers: Workers,
) -> dict[str, _Side]:
    """Start from the usual prior, as the user's may leave out values that these allow."""
    direction = DIRECTIONS[cause]
    fitted, usual = result.estimated[direction], result._usual_evidence[direction]
    name, own = coefficient_name(cause), result.settings.own_priors
    tried = {key: replace(result.settings, own_priors=own | {name: p}) for key, p in priors.items()}
    found: dict[str, _Side] = {}
    if result.grid is not None or not priors:  # another of its points may now be the best
        for label, settings in tried.items():
            again = candidate_of(result, settings).report(workers).fit
            change = added(again.estimated[direction], Evidence(-fitted.log_evidence, fitted.mcse))
            found[label] = _Side(change, again.summaries[direction]["b"], refitted=True)
        return found
    start = _start(result, problem_of(result, direction).as_usual(), tolerance, workers)
    added_error = max(fitted.mcse**2 - usual.mcse**2, 0) ** 0.5
    to_usual = Evidence(usual.log_evidence - fitted.log_evidence, added_error)
    for label, settings in tried.items():
        problem = candidate_of(result, settings).problems[cause]
        side = start.side(start.draws.under(problem.own_change(), label), problem)
        found[label] = side._replace(change=added(side.change, to_usual))
    return found


def _table(result: PairRecord, rows: dict[str, list[_Side]]) -> pd.DataFrame:
    found = [
        [
            first.change.log_evidence - second.change.log_evidence,
            hypot(first.change.mcse, second.change.mcse),
            *(value for side in (first, second) for value in astuple(result._interval(side.b))),
            np.fmax(first.pareto_k, second.pareto_k),
            first.refitted or second.refitted,
        ]
        for first, second in rows.values()
    ]
    slopes = [f"{b}_{part}" for b in ("b21", "b12") for part in ("median", "low", "high")]
    columns = ["change", "change_mcse", *slopes, "pareto_k", "refitted"]
    table = pd.DataFrame(found, pd.Index(list(rows), name="prior"), columns)
    totals = result.log_bayes_factor + table["change"], np.hypot(result.mcse, table["change_mcse"])
    return odds_table(result.log_bayes_factor, np.transpose(totals), table.index).join(table)
