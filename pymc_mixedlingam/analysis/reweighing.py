"""A fit under other priors: on unseen hidden causes, the user's own, or those of `sensitivity`."""

from dataclasses import replace
from functools import partial
from math import hypot

import numpy as np

from ..evidence.estimate import Evidence, added
from ..evidence.priors import Conflict
from ..evidence.smc.particles import Target
from ..evidence.smc.reweighting import Reweighted, reweight, tilted
from ..evidence.smc.walkers import STATES, shaped_to
from ..families.changes import Change
from ..families.model_fit import ModelFit
from ..families.options import DIRECTIONS, coefficient_name
from ..families.problem import SUMMARY_DRAWS, Problem, evenly
from ..families.readings import Sources
from ..families.settings import Settings
from ..families.unseen import allowances
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .candidates import candidate_of


class Reweigher:
    """Draws from a problem's posterior, ready to be taken to any other prior."""

    def __init__(self, problem: Problem, points: np.ndarray, stream: Stream) -> None:
        self.problem, self._stream = problem, stream.child(problem.cause ^ problem.pair.form.first)
        self._factors = problem.by_factor(problem.of_targets(points, self._stream.rng("targets")))
        self._shaped: dict[int, Target] = {}

    def under(self, change: Change, name: str, moved: bool = False) -> Reweighted:
        """Return the change in the evidence, and points of the targets; `moved` ones all differ."""
        walkers, found = len(self._factors[0]) // (1 if moved else STATES), []
        for i, (ratio, points) in enumerate(zip(change, self._factors, strict=True)):
            if ratio is None:
                found.append(Reweighted(points))
                continue
            rng = self._stream.rng(name, i)
            found.append(reweight(points, ratio, partial(self._target, i), rng, walkers, moved))
        parts, changes, distances, tails, tempered = zip(*found, strict=True)
        points = np.hstack([evenly(part, len(self._factors[0])) for part in parts])
        distance = hypot(*distances) / len(distances) ** 0.5
        return Reweighted(points, added(*changes), distance, max(tails), any(tempered))

    def _target(self, factor: int) -> Target:
        if factor not in self._shaped:
            rng = self._stream.rng("shape", factor)
            target = shaped_to(
                self.problem.targets(rng)[factor], evenly(self._factors[factor], SUMMARY_DRAWS), rng
            )
            self._shaped[factor] = tilted(target, self.problem.own_change()[factor])
        return self._shaped[factor]


def to_own_priors(
    problem: Problem, points: np.ndarray, stream: Stream
) -> tuple[Evidence, np.ndarray]:
    """Take draws under the usual priors to the problem's own; the change in evidence is first."""
    if not any(change := problem.own_change()):
        return Evidence(0.0, 0.0), points
    found = Reweigher(problem.as_usual(), points, stream).under(change, "own", moved=True)
    return found.change, problem.refreshed(found.points, stream.rng("refresh"))


def allowing_for_unseen(seen: ModelFit, sources: Sources | None, settings: Settings) -> ModelFit:
    """Return the fit with the hidden causes that its model cannot see; only b changes."""
    if not any(chances := allowances(settings, seen.model, sources)):
        return seen
    fit, points, summaries = replace(seen, allowances=chances), {}, {}
    for name, problem in zip(DIRECTIONS, candidate_of(fit, settings).problems, strict=True):
        rng = settings.stream("unseen", problem.cause ^ fit.pair.form.first).rng()
        points[name], draws = problem.completed(seen.points[name], rng), seen.summaries[name]
        summaries[name] = draws | {"b": draws["b"] - problem.bias(points[name])}
    return replace(fit, points=points, summaries=summaries)


def under_own_priors(usual: ModelFit, settings: Settings, workers: Workers) -> ModelFit:
    """Return the fit under the user's priors; its rivals stay as they were."""
    model, stream = candidate_of(usual, settings), settings.stream("own priors")
    if usual.grid is not None:  # another of its points may now be the best
        own = model.report(workers).fit
        return replace(own, estimated=usual.estimated | own.estimated)
    problems = dict(zip(DIRECTIONS, model.problems, strict=True))
    moved = workers.map(lambda d: to_own_priors(problems[d], usual.points[d], stream), DIRECTIONS)
    changes, points = (dict(zip(DIRECTIONS, own, strict=True)) for own in zip(*moved, strict=True))
    first, second = (changes[name].log_evidence for name in DIRECTIONS)
    return replace(
        usual,
        estimated=usual.estimated | {d: added(usual.estimated[d], changes[d]) for d in DIRECTIONS},
        log_bayes_factor=usual.log_bayes_factor + first - second,
        points=points,
        summaries={name: problems[name].summarize(points[name]) for name in DIRECTIONS},
    )


def conflicts(usual: ModelFit, settings: Settings) -> dict[str, list[Conflict]]:
    """Return, by direction, how each of the user's priors sits with the data."""
    found: dict[str, list[Conflict]] = {direction: [] for direction in DIRECTIONS}
    for cause, direction in enumerate(DIRECTIONS):
        priors, draws = settings.priors_of(cause), usual.summaries[direction]
        if priors.keys() - draws.keys():
            problem = candidate_of(usual, settings.as_usual()).problems[cause]
            draws = draws | problem.variables(usual.points[direction])
        for key, prior in priors.items():
            name = coefficient_name(cause) if key == "b" else f"{key} in {direction}"
            found[direction] += prior.conflicts_with(draws[key], name)
    return found
