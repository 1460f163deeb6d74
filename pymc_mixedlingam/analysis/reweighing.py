"""A fit under other priors: on unseen hidden causes, the user's own, or those of `sensitivity`."""

from dataclasses import replace
from functools import partial
from math import hypot

import numpy as np

from ..evidence.estimate import Evidence
from ..evidence.smc.particles import Target
from ..evidence.smc.reweighting import Reweighted, reweight, tilted
from ..evidence.smc.walkers import STATES, shaped_to
from ..families.changes import Change
from ..families.options import DIRECTIONS
from ..families.problem import SUMMARY_DRAWS, Problem, evenly
from ..families.protocol import Family, Weighing, allowances
from ..families.settings import Settings
from ..runtime.progress import Workers
from ..runtime.streams import Stream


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


def added(*parts: Evidence) -> Evidence:
    """Add up independent estimates."""
    problems = dict.fromkeys(problem for part in parts for problem in part.problems)
    total = sum(part.log_evidence for part in parts)
    return Evidence(total, hypot(*(part.mcse for part in parts)), tuple(problems))


def to_own_priors(
    problem: Problem, points: np.ndarray, stream: Stream
) -> tuple[Evidence, np.ndarray]:
    """Take draws under the usual priors to the problem's own; the change in evidence is first."""
    if not any(change := problem.own_change()):
        return Evidence(0.0, 0.0), points
    found = Reweigher(problem.as_usual(), points, stream).under(change, "own", moved=True)
    return found.change, problem.refreshed(found.points, stream.rng("refresh"))


def allowing_for_unseen(family: Family, seen: Weighing, settings: Settings) -> Weighing:
    """Return the reported model with the hidden causes that it cannot see; only b changes."""
    if not any(chances := allowances(settings, seen.reported, seen.sources)):
        return seen
    pair, choice = seen.problems[0].pair, replace(seen.choice, allowances=chances)
    problems = [family.problem(pair, cause, settings, choice) for cause in (0, 1)]
    points = [
        problem.completed(own, settings.stream("unseen", problem.cause ^ pair.form.first).rng())
        for problem, own in zip(problems, seen.points, strict=True)
    ]
    summaries = [
        draws | {"b": draws["b"] - problem.bias(own)}
        for problem, own, draws in zip(problems, points, seen.summaries, strict=True)
    ]
    return replace(seen, problems=problems, points=points, summaries=summaries, allowances=chances)


def weigh_with_own_priors(
    family: Family, usual: Weighing, settings: Settings, workers: Workers
) -> Weighing:
    """Return the reported model under the user's priors; the readings stay as they were."""
    pair = usual.problems[0].pair
    if family.traits.has_grid:  # another of its points may now be the best
        own = next(family.weigh(pair, settings, workers, False))
        return replace(own, readings=usual.readings, evidence=usual.evidence | own.evidence)
    problems = [family.problem(pair, cause, settings, usual.choice) for cause in (0, 1)]
    stream = settings.stream("own priors")
    changes, points = zip(
        *workers.map(lambda c: to_own_priors(problems[c], usual.points[c], stream), (0, 1)),
        strict=True,
    )
    evidence = {d: added(usual.evidence[d], changes[c]) for c, d in enumerate(DIRECTIONS)}
    return replace(
        usual,
        evidence=usual.evidence | evidence,
        log_bayes_factor=usual.log_bayes_factor + changes[0].log_evidence - changes[1].log_evidence,
        problems=problems,
        points=points,
        summaries=[problem.summarize(own) for problem, own in zip(problems, points, strict=True)],
    )
