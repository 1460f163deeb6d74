"""A growing series of tempering runs on one density, pooled into one estimate.

Every run is unbiased, because its start is fixed before it begins. But a run that misses a mode is
far too low and cannot know it, whereas by Markov's inequality a run is rarely far too high. So a
run that is clearly above the estimate has made a *discovery*. Later runs start from what it found,
and the earlier ones count from then on only if they are higher than those.
"""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ...runtime.streams import Stream
from ..estimate import Evidence
from ..gaussian_mixture import GaussianMixture
from .hamiltonian import Hamiltonian
from .jumps import Jumps
from .modes import laplace_mixture
from .particles import ISLANDS, Target
from .random_walk import RandomWalk
from .resampling import systematic
from .tempering import Run, temper

# The size of a run of effort 1: chains an island, and steps a stage.
_WALK_CHAINS, _WALK_STEPS = 128, 24
_HAMILTONIAN_CHAINS, _HAMILTONIAN_STEPS = 40, 5
_MAX_WALK_STEPS = 240  # beyond this, more chains are as good and cost less
_EXPLORING_EFFORT = 2
_HARD = 0.3  # the error, after exploring, above which a start fitted to the runs does better
_COVERED_POINTS = 2000
_CORRECTING_DRAWS = 32
_MOVED_STATES = 4
# A search for modes also sets out from this many earlier particles, and earlier modes.
_KNOWN_POINTS, _KNOWN_MODES = 4, 12
# A mixture's posterior has far heavier tails than its curvature says, and minor modes in them.
_WIDENING = 2.0
_DISCOVERY = np.log(3)  # the least lead, beyond twice the errors, that counts as one


class Attempt(NamedTuple):
    """A run, its effort, and whether it started from what earlier runs found."""

    run: Run
    effort: float
    informed: bool
    start: GaussianMixture | None = None  # of a smooth target: the modes that the run knew


class Campaign:
    """Pass the results of `attempt` to `add`; several attempts can be under way at once.

    A smooth target is tempered by Hamiltonian moves from its modes. Any other is tempered
    by random walks: from its own start at first, and from a mixture over the runs if that is hard.
    """

    def __init__(self, target: Target, stream: Stream) -> None:
        self.target, self.stream = target, stream
        self.attempts: list[Attempt] = []
        self._current: list[Attempt] = []
        self._superseded: list[Attempt] = []
        self._restarting = False
        #: Whether the last run made a discovery, so that there may be more to find.
        self.surprised = False

    @property
    def evaluations(self) -> int:
        """What the runs have cost."""
        return sum(attempt.run.evaluations for attempt in self.attempts)

    def attempt(self, effort: float, rng: np.random.Generator) -> Attempt:
        """Make one more run."""
        if self.target.smooth:
            return self._attempt_from_modes(effort, rng)
        if self._restarting:
            return self.attempt_near(self._found(_COVERED_POINTS, rng), effort, rng)
        return Attempt(_walk(self.target, effort, rng), effort, informed=False)

    def attempt_near(self, points: np.ndarray, effort: float, rng: np.random.Generator) -> Attempt:
        """Make a run from a mixture that covers these points."""
        target = replace(self.target, start=GaussianMixture.covering(points, rng))
        return Attempt(_walk(target, effort, rng), effort, informed=True)

    def add(self, attempt: Attempt, speculative: bool = False) -> None:
        """Record a run. A `speculative` one looked in one place only, and counts only if high."""
        discovery = bool(self.attempts) and _exceeds(attempt, self.evidence())
        first_restart = attempt.informed and not any(a.informed for a in self._current)
        if discovery or (first_restart and self._restarting and not speculative):
            self._superseded += self._current
            self._current = []
        self.attempts.append(attempt)
        self.surprised = discovery
        (self._superseded if speculative and not discovery else self._current).append(attempt)
        explored = sum(a.effort for a in self.attempts) >= _EXPLORING_EFFORT
        self._restarting |= not self.target.smooth and (
            discovery or (explored and self.evidence().mcse > _HARD)
        )

    def restart(self) -> None:
        """Let the next run start from all that has been found, and replace the earlier ones."""
        self._restarting = True
        self._current = [attempt._replace(informed=False) for attempt in self._current]

    def effort_for(self, error: float) -> float:
        """Return the effort to add on the way to this error: at most twice that which counts."""
        if self._restarting and not self._current[-1].informed:
            return 1.0
        shortfall = (self.evidence().mcse / error) ** 2 - 1
        return max(1.0, min(shortfall, 2) * sum(attempt.effort for attempt in self._current))

    def cost(self, effort: float) -> float:
        """Predict the evaluations that a run of this effort takes."""
        return effort * self.attempts[-1].run.evaluations / self.attempts[-1].effort

    def evidence(self) -> Evidence:
        """Return the pooled estimate."""
        return pool(self._counted())

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return equally weighted posterior points, with relatives side by side."""
        return _draw(self._counted(), count, rng)

    def draw_moved(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw likewise, but move a smooth target's points, of which the runs hold only a few."""
        if (modes := self.attempts[-1].start) is None:
            return self.draw(count, rng)
        target = replace(self.target, start=modes)
        particles = target.particles(self.draw(count // _MOVED_STATES, rng))
        for _ in islice(Jumps(target).steps(particles, particles.points, 1.0, rng), _MOVED_STATES):
            pass
        steps = Hamiltonian(target).steps(particles, particles.points, 1.0, rng)
        states = [particles.points.copy() for _ in islice(steps, _MOVED_STATES)]
        return np.stack(states, axis=2).reshape(count, -1)

    def _attempt_from_modes(self, effort: float, rng: np.random.Generator) -> Attempt:
        known = self.target.start.means[:0]
        if self.attempts and (earlier := self.attempts[-1].start):
            known = np.vstack([self._found(_KNOWN_POINTS, rng), earlier.means[:_KNOWN_MODES]])
        modes = laplace_mixture(self.target, rng, known, effort)
        target = replace(self.target, start=modes.widened(_WIDENING))
        # Half of any further effort goes into longer chains, and half into more of them.
        chains, steps = (round(n * effort**0.5) for n in (_HAMILTONIAN_CHAINS, _HAMILTONIAN_STEPS))
        run = _corrected(temper(target, Hamiltonian(target), chains, steps, rng), target, rng)
        return Attempt(run, effort, bool(self.attempts), modes)

    def _counted(self) -> list[Attempt]:
        level = pool(self._current).log_evidence
        return [a for a in self._superseded if a.run.log_evidence > level] + self._current

    def _found(self, count: int, rng: np.random.Generator) -> np.ndarray:
        # Flattened shares, because a run that has found a mode may still misjudge its weight.
        return _draw(self.attempts, count, rng, power=0.5)


def pool(attempts: list[Attempt]) -> Evidence:
    """Average the runs by effort, on the scale where each is unbiased.

    The error is the largest of three estimates: from the genealogies, from the spread of the
    islands, and from leaving out each run. The last two can show that a mode is often missed.
    """
    logs = np.concatenate([attempt.run.island_logs for attempt in attempts])
    weights = np.repeat([attempt.effort for attempt in attempts], ISLANDS).astype(float)
    weights /= weights.sum()
    between = weights @ (logs - weights @ logs) ** 2 / (len(logs) - 1)
    within = _shares(attempts) ** 2 @ [attempt.run.variance for attempt in attempts]
    finished = all(attempt.run.finished for attempt in attempts)
    return Evidence(
        float(np.logaddexp.reduce(logs + np.log(weights))),
        float(np.sqrt(max(within, between, _jackknife_variance(attempts)))),
        () if finished else ("Tempering was cut short.",),
    )


def _jackknife_variance(attempts: list[Attempt]) -> float:
    """Return Busing, Meijer and van der Leeden's (1999) estimate for groups of unequal size."""
    if len(attempts) < 2:
        return 0.0
    logs, efforts = np.transpose([(a.run.log_evidence, a.effort) for a in attempts])
    shares, others = efforts / efforts.sum(), ~np.eye(len(logs), dtype=bool)
    terms = logs + np.log(shares)
    without = np.logaddexp.reduce(np.where(others, terms, -np.inf), axis=1) - np.log(1 - shares)
    pseudo = (np.logaddexp.reduce(terms) - (1 - shares) * without) / shares
    return float(np.mean((pseudo - shares @ pseudo) ** 2 * shares / (1 - shares)))


def _walk(target: Target, effort: float, rng: np.random.Generator) -> Run:
    """Longer chains explore better than more chains, so they get the effort first."""
    steps = int(np.clip(effort * _WALK_STEPS, _WALK_STEPS / 2, _MAX_WALK_STEPS))
    chains = round(_WALK_CHAINS * _WALK_STEPS * effort / steps)
    return _corrected(temper(target, RandomWalk(target), chains, steps, rng), target, rng)


def _corrected(run: Run, target: Target, rng: np.random.Generator) -> Run:
    """Multiply the estimate by the mean ratio of the wanted density to the sampled one."""
    if target.correction is None:
        return run
    log_ratio = target.correction(run.draw(_CORRECTING_DRAWS, rng))
    # The log ratio is a sum over many rows, and so is near Gaussian: E exp = exp(mean + var / 2).
    spread = log_ratio.var(ddof=1)
    return replace(
        run,
        island_logs=run.island_logs + log_ratio.mean() + spread / 2,
        variance=run.variance + (spread + spread**2 / 2) / _CORRECTING_DRAWS,
    )


def _exceeds(attempt: Attempt, estimate: Evidence) -> bool:
    error = np.hypot(pool([attempt]).mcse, estimate.mcse)
    return attempt.run.log_evidence - estimate.log_evidence > _DISCOVERY + 2 * error


def _shares(attempts: list[Attempt], power: float = 1.0) -> np.ndarray:
    return softmax([power * (a.run.log_evidence + np.log(a.effort)) for a in attempts])


def _draw(
    attempts: list[Attempt], count: int, rng: np.random.Generator, power: float = 1.0
) -> np.ndarray:
    counts = np.bincount(systematic(_shares(attempts, power), count, rng), minlength=len(attempts))
    return np.concatenate(
        [a.run.draw(int(n), rng) for a, n in zip(attempts, counts, strict=True) if n]
    )
