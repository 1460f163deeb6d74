"""The two directions of one model, weighed against each other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import hypot

import numpy as np
from scipy.special import logsumexp

from ..evidence.estimate import Evidence
from ..evidence.smc import refinement
from ..evidence.smc.campaign import Campaign
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .options import DIRECTIONS
from .problem import evenly
from .protocol import Weighing
from .readings import Reading
from .standard import StandardProblem

SUMMARY_DRAWS = 1000
_PREDICTIVE_DRAWS = 100
_RESPREADS = 10
_MAX_COMPARED_ROWS = 2000


class Contest:
    """Lists are indexed by the column that is the cause.

    Streams and work follow the canonical order of the columns, so that swapping them mirrors the
    result exactly.
    """

    def __init__(self, name: str, problems: Sequence[StandardProblem], stream: Stream) -> None:
        self.name, self.problems, self.stream = name, list(problems), stream.child(name)
        self.pair = self.problems[0].pair
        self.order = self.pair.form.first, 1 - self.pair.form.first
        self.met_tolerance = False
        self.sides = [self.campaigns(problem, "direction") for problem in self.problems]

    def campaigns(self, problem: StandardProblem, name: str) -> list[Campaign]:
        """Return a campaign for each factor of a problem."""
        stream = self.stream.child(name, self.order.index(problem.cause))
        targets = enumerate(problem.targets(stream.rng()))
        return [Campaign(target, stream.child(factor)) for factor, target in targets]

    def jobs(self, effort: float) -> list[tuple[Campaign, float]]:
        """Return a run for every campaign, for `refinement.advance`."""
        return [(campaign, effort) for cause in self.order for campaign in self.sides[cause]]

    def refine(self, tolerance: float, workers: Workers, floor: float = 0.0) -> None:
        """Sample until the log Bayes factor is precise beside `floor` and the rounding's error."""
        first, second = (self.sides[cause] for cause in self.order)
        floor = max(floor, self.rounding_error)
        self.met_tolerance = refinement.refine(first, second, tolerance, floor, workers)

    def settle(self, tolerance: float, workers: Workers) -> tuple[float, float]:
        """Sample from scratch, and return the `contrast`."""
        refinement.advance(self.jobs(1), workers)
        self.refine(tolerance, workers)
        return self.contrast()

    def evidence(self, cause: int) -> Evidence:
        """Return one direction's evidence, in the data's units."""
        return self.in_units(refinement.product(self.sides[cause]))

    def in_units(self, evidence: Evidence) -> Evidence:
        """Take the evidence of a model of the same standardised rows to the data's units."""
        return replace(evidence, log_evidence=evidence.log_evidence + self.problems[0].log_jacobian)

    @property
    def best_log_evidence(self) -> float:
        """The log evidence of the better direction."""
        return max(self.evidence(cause).log_evidence for cause in (0, 1))

    def contrast(self) -> tuple[float, float]:
        """Return the log Bayes factor of M1 over M2, and its error from sampling and rounding."""
        difference, error = refinement.contrast(*self.sides)
        return difference, hypot(error, self.rounding_error)

    def points(self, cause: int, count: int = SUMMARY_DRAWS) -> np.ndarray:
        """Return posterior points, with relatives side by side."""
        return np.hstack([c.draw(count, c.stream.rng("draws")) for c in self.sides[cause]])

    def reading(self) -> Reading:
        """Sum up the contest as it stands."""
        difference, error = self.contrast()
        z = self.pair.form.z
        support = self._support(evenly(z, min(len(z), _MAX_COMPARED_ROWS)))
        return Reading.of_models(
            self.name, difference, error, support, len(z), self.best_log_evidence
        )

    def weighing(
        self,
        readings: tuple[Reading, ...],
        no_edge: Evidence,
        gaussian: Sequence[Evidence],
        workers: Workers,
    ) -> Weighing:
        """Report this contest, with the evidence of Model 3 and of each Gaussian direction."""
        evidence = {name: self.evidence(cause) for cause, name in enumerate(DIRECTIONS)}
        rivals = {"M3": no_edge, "gaussian-M1": gaussian[0], "gaussian-M2": gaussian[1]}
        return Weighing(
            readings=readings,
            reported=self.name,
            evidence=evidence | rivals,
            log_bayes_factor=self.contrast()[0],
            problems=self.problems,
            points=workers.map(self._summary_points, (0, 1)),
            rounding_error=self.rounding_error,
            met_tolerance=self.met_tolerance,
        )

    @cached_property
    def rounding_error(self) -> float:
        """The sd of the log Bayes factor over other spreads of the ties, at fixed posteriors."""
        if not self.pair.recorded_form.resolution.any():
            return 0.0
        rows, rng = len(self.pair.values), self.stream.rng("rounding")
        count = min(rows, _MAX_COMPARED_ROWS)
        spreads = [evenly(self.pair.respread(rng), count) for _ in range(_RESPREADS)]
        support = self._support(np.concatenate(spreads)).reshape(_RESPREADS, count)
        return float(np.sqrt(support.var(axis=0, ddof=1).mean() * rows))

    def _summary_points(self, cause: int) -> np.ndarray:
        side = self.sides[cause]
        return np.hstack([c.draw_moved(SUMMARY_DRAWS, c.stream.rng("draws")) for c in side])

    def _support(self, z: np.ndarray) -> np.ndarray:
        """Return the log ratio of M1's predictive density to M2's, for each row."""
        first, second = (
            logsumexp(problem.standard_log_likelihood(self.points(cause, _PREDICTIVE_DRAWS), z), 0)
            for cause, problem in enumerate(self.problems)
        )
        return first - second
