"""Independent tempering runs on one density, pooled into one estimate.

Each run looks for the modes anew and learns nothing from the others, so they can fail differently.
Its start is fixed before it begins, so it is unbiased. All of them count, however they came out.
Where the first search finds nothing to disagree on, one run is enough.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..estimate import Evidence, added, log_total
from .modes import Modes, find_modes, loosened
from .particles import Target
from .random_walk import RandomWalk
from .resampling import systematic
from .sweep import Sweep
from .tempering import Run, temper
from .walkers import STATES, rejuvenated

_CLIMBERS, _GRADIENTS = 52, 900  # at an effort of 1; the latter on each island at each temperature
_CLIMBER_COST = 200  # in evaluations of the density


class Runs:
    """The runs so far, with their efforts.

    A target with a gradient is tempered from its modes, and any other by random walks. A run's
    `effort` scales its cost; 1 gives an error of some tenths of a nat.
    """

    def __init__(self, target: Target, stream: Stream) -> None:
        self.target, self.stream = target, stream
        self._runs: list[tuple[Run, float]] = []

    @property
    def evaluations(self) -> int:
        """What the runs have cost."""
        return sum(run.evaluations for run, _ in self._runs)

    def add(self, effort: float) -> None:
        """Make one more run."""
        self._run(effort, effort)

    def begin(self, effort: float) -> None:
        """Share the effort between two runs, unless the first search finds the density plain."""
        if not self._run(effort / 2, effort):
            self.add(effort / 2)

    def extend(self, goal: float) -> None:
        """Make a run that brings the error nearer to its goal, at most doubling the effort."""
        spent = sum(effort for _, effort in self._runs)
        self.add(spent * np.clip((self.evidence().mcse / goal) ** 2 - 1, 0.5, 1))

    def evidence(self) -> Evidence:
        """Average the runs' estimates by effort, on the scale where each is unbiased.

        The error is the larger of what the runs say of themselves and the jackknife over them. The
        latter is large while a mode that matters has been found by one run alone.
        """
        runs, efforts = zip(*self._runs, strict=True)
        logs, total = np.array([run.log_evidence for run in runs]) + np.log(efforts), sum(efforts)
        variance = self._shares() ** 2 @ [run.variance for run in runs]
        if len(runs) > 1:
            others = np.where(np.eye(len(logs)), -np.inf, logs)
            without = log_total(others.T) - np.log(total - np.array(efforts))
            variance = max(variance, (len(logs) - 1) * without.var())
        return Evidence(
            float(log_total(logs) - np.log(total)),
            float(np.sqrt(variance)),
            () if all(run.finished for run in runs) else ("Tempering was cut short.",),
        )

    def draw(self, count: int, moved: bool = False) -> np.ndarray:
        """Return equally weighted posterior points, with relatives side by side.

        Runs from modes hold few points; if `moved`, further steps tell their copies apart.
        """
        rng, parts = self.stream.rng("draws"), []
        chosen = systematic(self._shares(), count // STATES if moved else count, rng)
        for index, share in zip(*np.unique(chosen, return_counts=True), strict=True):
            run = self._runs[index][0]
            if moved:
                parts.append(rejuvenated(replace(self.target, start=run.start), run, share, rng))
            else:
                parts.append(run.draw(share, rng))
        return np.concatenate(parts)

    def _shares(self) -> np.ndarray:
        return softmax([run.log_evidence + np.log(effort) for run, effort in self._runs])

    def _run(self, effort: float, if_plain: float) -> bool:
        """Search with this effort, and temper with it or with `if_plain`; tell if it was plain."""
        rng = self.stream.rng("run", len(self._runs))
        if self.target.gradient is None:
            self._runs.append((self._by_walks(effort, rng), effort))
            return False
        guesses = self.target.start.means_and_draws(round(_CLIMBERS * effort**0.5), rng)
        modes = find_modes(self.target, guesses, round(3 * effort**0.5), rng)
        effort = if_plain if modes.plain else effort
        self._runs.append((self._from_modes(modes, effort, rng), effort))
        return modes.plain

    def _from_modes(self, modes: Modes, effort: float, rng: np.random.Generator) -> Run:
        target, leapfrogs = replace(self.target, start=loosened(modes.mixture, self.target)), 4
        if not target.smooth:  # the sharper the mode, the longer the trajectories, and the fewer
            contraction = target.start.log_volume[0] - modes.mixture.log_volume[0]
            leapfrogs = int(np.clip(contraction / 3.5, 1, 12))
        steps = max(2, round(3 * effort**0.5))
        chains = max(4, round(_GRADIENTS * effort / steps / (leapfrogs + 2)))
        run = temper(target, Sweep(target, leapfrogs), chains, steps, rng)
        return replace(
            run,
            variance=run.variance + modes.lone_share(run),
            evaluations=run.evaluations + _CLIMBER_COST * modes.climbs,
        )

    def _by_walks(
        self, effort: float, rng: np.random.Generator, chains: int = 56, steps: int = 54
    ) -> Run:
        chains, steps = (round(n * effort**0.5) for n in (chains, steps))
        return temper(self.target, RandomWalk(self.target), chains, steps, rng)


def begin(factors: Sequence[Runs], effort: float, workers: Workers) -> None:
    """Make the first runs of each, side by side."""
    workers.map(lambda runs: runs.begin(effort), factors)


class Aim(NamedTuple):
    """The error to reach, and the evaluations of the density that all runs may cost together."""

    error: float
    budget: float


def refine(
    parts: Sequence[Runs],
    aim: Aim | Callable[[float], Aim],
    workers: Workers,
    moves: Callable[[], np.ndarray] | None = None,
) -> bool:
    """Add runs until an estimate meets its `aim`, which may depend on its error; say if any were.

    `moves` says how far each part's error moves the estimate; by default that is their product.
    Each round extends the parts that have more than their share of its variance.
    """

    def extend(task: tuple[Runs, float]) -> None:
        runs, factor = task
        runs.extend(factor * runs.evidence().mcse)

    before = cost(parts)
    while True:
        errors = moves() if moves else np.array([runs.evidence().mcse for runs in parts])
        error = float(np.linalg.norm(errors))
        goal, budget = aim(error) if callable(aim) else aim
        if not error > goal or cost(parts) >= budget:
            return cost(parts) > before
        worst = np.flatnonzero(errors**2 >= min(np.mean(errors**2), errors.max() ** 2))
        workers.map(extend, [(parts[i], goal / error) for i in worst.tolist()])


def cost(parts: Sequence[Runs]) -> int:
    """Return the evaluations of the density so far."""
    return sum(runs.evaluations for runs in parts)


def product(factors: Sequence[Runs]) -> Evidence:
    """Multiply independent estimates."""
    return added(*(runs.evidence() for runs in factors))
