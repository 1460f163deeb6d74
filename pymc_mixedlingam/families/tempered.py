"""A candidate whose evidence comes from tempering runs, which can be added to at any time."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot
from typing import ClassVar, Self

import numpy as np

from ..evidence.estimate import Evidence, log_total
from ..evidence.odds import TRUSTED_ERROR, error_goal
from ..evidence.smc.runs import Aim, Runs, begin, cost, product, refine
from ..runtime.progress import Workers
from .candidate import Candidate, Report
from .model_fit import Draws, ModelFit
from .options import DIRECTIONS
from .problem import SUMMARY_DRAWS
from .readings import LINE, Reading, discount, row_error
from .settings import Settings
from .standard import StandardProblem

# Evaluations of the density at the default tolerance, which take a few seconds at 500 rows. An
# error falls as the root of their number, so the budget grows as 1 / tolerance².
_BUDGET = 300_000
# Multiples of the budget. Where a verdict hangs on the error, or one run carries the whole
# estimate, more sampling can change the answer; where both hold, nothing else can give one.
_VOTING, _USUAL, _IN_DOUBT, _UTMOST = 0.1, 1, 2, 6
_ALIKE = 0.6  # nats; two models that are closer than this describe a pair alike
_CLOSE_CALL = 2  # times the first runs' cost, to set two models apart; the rest is a stated error
_RESPREADS = 6  # they give the rounding error to within a third


@dataclass(frozen=True, eq=False)
class Tempered[P: StandardProblem](Candidate[P]):
    """`name` is that of its reading.

    Streams follow the canonical order of the columns, so that swapping them mirrors the result
    exactly.
    """

    name: str = LINE
    #: Of the first runs, where the error over rows outweighs the sampler's.
    VOTING_EFFORT: ClassVar[float] = 0.6

    @cached_property
    def sides(self) -> list[list[Runs]]:
        """By cause, the runs on each independent factor of the posterior."""
        return [problem.runs(self.stream.child(self.name)) for problem in self.problems]

    @property
    def thrift(self) -> float:
        """The factor on efforts and budgets: with more rows, an error moves a strength less."""
        return discount(len(self.pair.sample))

    @property
    def voting_effort(self) -> float:
        """That of the first runs of a model that votes."""
        return first_effort(self.settings, self.VOTING_EFFORT) * self.thrift

    @property
    def sampled(self) -> bool:
        """Whether any run has been made."""
        return "sides" in vars(self) and cost(self._factors) > 0  # their starts take time to fit

    def begin(self, effort: float, workers: Workers) -> Self:
        """Make the first runs of each factor of both directions."""
        begin(self._factors, effort, workers)
        return self

    def glance(self, effort: float, workers: Workers) -> Self:
        """Make a single run of each, whose error cannot be trusted."""
        workers.map(lambda runs: runs.add(effort), self._factors)
        return self

    def refine(self, workers: Workers, voting: bool = False) -> Self:
        """Sample until the log Bayes factor meets `error_goal`, or the budget is spent.

        A `voting` model needs no more precision than its error over rows can use.
        """
        tolerance, floor, share = self.settings.tolerance, self.rounding_error / 2, float(_USUAL)
        if voting:
            floor, share = max(floor, tolerance * self._row_error()), _VOTING

        def aim(error: float) -> Aim:
            goal = error_goal(self.contrast()[0], tolerance, floor)
            return Aim(goal, self._budget * (_IN_DOUBT if error > TRUSTED_ERROR else share))

        refine(self._factors, aim, workers)
        return self

    def weigh(self, workers: Workers) -> tuple[float, float]:
        """Begin, and refine as far as a vote needs; other rows would move the result by more."""
        return self.begin(self.voting_effort, workers).refine(workers, voting=True).contrast()

    def sharpen(self, workers: Workers) -> bool:
        """Halve the sampling error, down to the tolerance."""
        error = product(self._factors).mcse
        share = _UTMOST if error > TRUSTED_ERROR else _IN_DOUBT
        aim = Aim(max(error / 2, self.settings.tolerance), self._budget * share)
        return refine(self._factors, aim, workers)

    def set_apart(self, other: "Tempered", workers: Workers) -> None:
        """Sample on, for a while, if the errors leave in doubt which model fits better."""
        parts = [*self._better_side, *other._better_side]
        budget = _CLOSE_CALL * cost(parts)
        refine(parts, lambda _: Aim(max(abs(self.lead_over(other)[0]), _ALIKE), budget), workers)

    def contrast(self) -> tuple[float, float]:
        """Return the log Bayes factor of M1 over M2, and its error from sampling and rounding."""
        first, second = map(product, self.sides)
        error = hypot(first.mcse, second.mcse, self.rounding_error)
        return first.log_evidence - second.log_evidence, error

    def lead_over(self, other: "Tempered") -> tuple[float, float]:
        """Return the log odds of its better direction against the other's, and their error."""
        ours, theirs = self._best, other._best
        return ours.log_evidence - theirs.log_evidence, hypot(ours.mcse, theirs.mcse)

    def reading(self) -> Reading:
        """Sum up the runs so far."""
        difference, error = self.contrast()
        strength = difference / self._row_error()
        return Reading(self.name, strength, 0.0, difference, error, self._best.log_evidence)

    def report(self, workers: Workers) -> Report:
        """Draw from the runs so far."""

        def draws(cause: int) -> tuple[np.ndarray, Draws]:
            problem, side = self.problems[cause], self.sides[cause]
            points = np.hstack([runs.draw(SUMMARY_DRAWS, moved=True) for runs in side])
            points = problem.refreshed(points, side[0].stream.rng("refresh"))
            return points, problem.summarize(points)

        points, summaries = zip(*workers.map(draws, (0, 1)), strict=True)
        evidence = (self.problems[0].in_units(product(side)) for side in self.sides)
        fit = ModelFit(
            pair=self.pair,
            model=self.name,
            estimated=dict(zip(DIRECTIONS, evidence, strict=True)),
            log_bayes_factor=self.contrast()[0],
            points=dict(zip(DIRECTIONS, points, strict=True)),
            summaries=dict(zip(DIRECTIONS, summaries, strict=True)),
            likelihood=self.problems[0].likelihood,
            rounding_error=self.rounding_error,
        )
        return Report(fit, self.reading())

    @cached_property
    def rounding_error(self) -> float:
        """The sd of the log Bayes factor over other spreads of the ties, at fixed posteriors."""
        if not self.pair.recorded_form.resolution.any():
            return 0.0
        rng = self.stream.child(self.name).rng("rounding")
        others = [self.pair.respread(rng) for _ in range(_RESPREADS)]
        support = self._support(np.stack(others, axis=1))
        return float(np.sqrt(support.var(axis=1, ddof=1).sum())) * self.pair.sample_independence

    @property
    def _factors(self) -> list[Runs]:
        return [runs for side in self.sides for runs in side]

    @property
    def _better_side(self) -> list[Runs]:
        return self.sides[self.contrast()[0] < 0]

    @property
    def _best(self) -> Evidence:
        return self.problems[0].in_units(product(self._better_side))

    @property
    def _budget(self) -> float:
        strictness = float(np.clip(_strictness(self.settings) ** 2, 0.1, 100))
        return _BUDGET * strictness * self.thrift

    def _row_error(self) -> float:
        rows = len(self.pair.sample) * self.pair.sample_independence
        return row_error(self._support(self.pair.form.z, draws=100), rows)

    def _support(self, z: np.ndarray, draws: int = 40) -> np.ndarray:
        """Return the log ratio of M1's predictive density to M2's, in the pair's sample."""
        z = z[self.pair.sample]
        first, second = (
            problem.standard_log_likelihood(
                np.hstack([r.draw(draws) for r in side]), z.reshape(-1, 2)
            )
            for problem, side in zip(self.problems, self.sides, strict=True)
        )
        return (log_total(first) - log_total(second)).reshape(z.shape[:-1])


def first_effort(settings: Settings, usual: float) -> float:
    """Return the effort of the first runs: the usual one, or less for a loose tolerance."""
    return usual * float(np.clip(_strictness(settings), 0.4, 1))


def _strictness(settings: Settings) -> float:
    return settings.traits.tolerance / settings.tolerance
