"""The two directions of one model, weighed against each other."""

from collections.abc import Sequence
from functools import cached_property
from math import hypot, nan

import numpy as np
from scipy.special import logsumexp

from ..evidence.odds import TRUSTED_ERROR, error_goal
from ..evidence.smc.runs import Runs, begin, product, refine
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .options import DIRECTIONS, SPECTRUM
from .problem import SUMMARY_DRAWS
from .protocol import Weighing
from .readings import Reading, log_odds_error, row_error
from .standard import StandardProblem

_RESPREADS = 6


class Comparison:
    """Lists are indexed by the column that is the cause.

    Streams follow the canonical order of the columns, so that swapping them mirrors the result
    exactly.
    """

    def __init__(self, name: str, problems: Sequence[StandardProblem], stream: Stream) -> None:
        self.name, self.problems, self._stream = name, list(problems), stream.child(name)
        self.pair = self.problems[0].pair
        self._spectral = self.problems[0].likelihood == SPECTRUM
        self.sides = [problem.runs(self._stream) for problem in self.problems]
        self._factors: list[Runs] = [runs for side in self.sides for runs in side]

    def begin(self, effort: float, workers: Workers) -> "Comparison":
        """Make the first runs of each factor of both directions."""
        begin(self._factors, effort, workers)
        return self

    def glance(self, effort: float, workers: Workers) -> "Comparison":
        """Make a single run of each, whose error cannot be trusted."""
        workers.map(lambda runs: runs.add(effort), self._factors)
        return self

    def refine(
        self, tolerance: float, workers: Workers, voting: bool = False, budget: int = 300_000
    ) -> "Comparison":
        """Sample until the log Bayes factor meets `error_goal`, or the budget is spent.

        The budget counts density evaluations at a tolerance of 0.2. A `voting` model needs no more
        precision than its error over rows can use, and stops far sooner once its error is trusted.
        Until then, any model may spend twice the budget.
        """
        floor = max(self.rounding_error / 2, voting * tolerance * self._row_error())
        budget = round(budget * np.clip((0.2 / tolerance) ** 2, 0.1, 100))
        while True:
            difference, error = self.contrast()[0], product(self._factors).mcse
            goal = error_goal(difference, tolerance, floor)
            share = 2 if error > TRUSTED_ERROR else 0.15 if voting else 1
            if error <= goal or sum(runs.evaluations for runs in self._factors) >= share * budget:
                return self
            refine(self._factors, goal, workers)

    def contrast(self) -> tuple[float, float]:
        """Return the log Bayes factor of M1 over M2, and its error from sampling and rounding."""
        first, second = map(product, self.sides)
        error = hypot(first.mcse, second.mcse, self.rounding_error)
        return first.log_evidence - second.log_evidence, error

    @property
    def best_log_evidence(self) -> float:
        """The log evidence of the better direction, in the data's units."""
        return (
            max(product(side).log_evidence for side in self.sides) + self.problems[0].log_jacobian
        )

    def reading(self, weight: float = 1.0) -> Reading:
        """Sum up the comparison as it stands."""
        difference, error = self.contrast()
        strength = difference / self._row_error()
        fit = nan if self._spectral else self.best_log_evidence
        return Reading(self.name, strength, weight, difference, error, fit)

    def weighing(self, readings: Sequence[Reading], workers: Workers) -> Weighing:
        """Report this model, with draws from both directions."""

        def points(cause: int) -> np.ndarray:
            drawn = np.hstack([runs.draw(SUMMARY_DRAWS, moved=True) for runs in self.sides[cause]])
            return self.problems[cause].refreshed(drawn, self.sides[cause][0].stream.rng("refresh"))

        evidence = map(self.problems[0].in_units, map(product, self.sides))
        return Weighing(
            readings=tuple(readings),
            reported=self.name,
            evidence=dict(zip(DIRECTIONS, evidence, strict=True)),
            log_bayes_factor=self.contrast()[0],
            problems=self.problems,
            points=workers.map(points, (0, 1)),
            rounding_error=self.rounding_error,
            likelihood=self.problems[0].likelihood,
        )

    @cached_property
    def rounding_error(self) -> float:
        """The sd of the log Bayes factor over other spreads of the ties, at fixed posteriors."""
        if self._spectral or not self.pair.recorded_form.resolution.any():
            return 0.0  # a spectrum has it in its covariance
        rng = self._stream.rng("rounding")
        others = [self.pair.respread(rng) for _ in range(_RESPREADS)]
        support = self._support(np.stack(others, axis=1))
        return float(np.sqrt(support.var(axis=1, ddof=1).sum()))

    def _row_error(self) -> float:
        if self._spectral:
            return log_odds_error(self.contrast()[0])
        return row_error(self._support(self.pair.form.z, draws=200), len(self.pair.sample))

    def _support(self, z: np.ndarray, draws: int = 40) -> np.ndarray:
        """Return the log ratio of M1's predictive density to M2's, in the pair's sample."""
        z = z[self.pair.sample]
        first, second = (
            problem.standard_log_likelihood(
                np.hstack([r.draw(draws) for r in side]), z.reshape(-1, 2)
            )
            for problem, side in zip(self.problems, self.sides, strict=True)
        )
        return (logsumexp(first, 0) - logsumexp(second, 0)).reshape(z.shape[:-1])


def first_effort(tolerance: float, usual: float = 1.0) -> float:
    """Return the effort of the first runs: the usual one, or less for a loose tolerance."""
    return usual * float(np.clip(0.2 / tolerance, 0.4, 1))
