"""The linear model's two directions, and the simpler models that they are checked against."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...evidence.estimate import Evidence
from ...evidence.odds import VERY_STRONG, is_decisive
from ...evidence.smc.campaign import Attempt, Campaign
from ...evidence.smc.refinement import advance
from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..contest import SUMMARY_DRAWS, Contest
from ..readings import LINE
from .problem import LinearProblem

_SCOUT_EFFORT = 0.5
_RIVAL_EFFORT = 0.35
_RIVAL_ERROR = 0.4  # enough for a model that only has to be told from odds of 3
_RIVAL_ROUNDS = 2


class LinearContest(Contest):
    """A contest whose posteriors can have narrow modes."""

    problems: list[LinearProblem]  # type: ignore[assignment]

    def __init__(self, problems: Sequence[LinearProblem], stream: Stream) -> None:
        super().__init__(LINE, problems, stream)

    def refine(self, tolerance: float, workers: Workers, floor: float = 0.0) -> None:
        """Refine the estimates; before one wins, let the loser start once from the winner's fit.

        A direction can win merely by imitating a narrow mode that the other has not found.
        """
        self._seek_exchanged_modes(workers)
        super().refine(tolerance, workers, floor)
        difference, error = self.contrast()
        if not is_decisive(difference, error):
            return
        winner, rng = int(difference < 0), self.stream.rng("challenge")
        loser, [campaign] = self.problems[1 - winner], self.sides[1 - winner]
        points = loser.carried_over(self.problems[winner], self.points(winner), rng)
        if points is not None:
            [attempt] = workers.map(partial(campaign.attempt_near, points, 1), [rng])
            campaign.add(attempt, speculative=True)
            super().refine(tolerance, workers, floor)

    def _seek_exchanged_modes(self, workers: Workers) -> None:
        """Run each direction once from its other value of b; if that competes, run from both."""

        def seek(cause: int) -> None:
            [campaign], rng = (
                self.sides[cause],
                self.stream.rng("exchange", self.order.index(cause)),
            )
            if (points := self.problems[cause].exchanged(self.points(cause))) is None:
                return
            level, attempt = campaign.evidence(), campaign.attempt_near(points, _SCOUT_EFFORT, rng)
            campaign.add(attempt, speculative=True)
            if attempt.run.log_evidence > level.log_evidence - VERY_STRONG:
                campaign.restart()
                campaign.add(campaign.attempt(1, rng))

        workers.map(seek, self.order)

    def gaussian(self, workers: Workers) -> list[Evidence]:
        """Estimate each direction's evidence when every source is Gaussian."""
        # Under unit-free priors, the two are one and the same.
        differ = self.problems[0].structure.shared_units
        campaigns = {
            cause: self.campaigns(self.problems[cause].varied(non_gaussian=False), "gaussian")[0]
            for cause in self.order[: 1 + differ]
        }
        advance([(c, 1 if differ else _RIVAL_EFFORT) for c in campaigns.values()], workers)
        found = [campaigns.get(cause, campaigns[self.order[0]]).evidence() for cause in (0, 1)]
        return [self.in_units(evidence) for evidence in found]

    def without_edge(self, workers: Workers) -> Evidence:
        """Estimate Model 3's evidence, starting from each direction's posterior nearest to b = 0.

        That is where Model 3's own posterior lies whenever it is a serious rival. A short run from
        the prior would fall short of it, and so favour naming a cause.
        """

        def scout(cause: int) -> Campaign:
            problem = self.problems[cause]
            [campaign] = self.campaigns(problem.varied(edge=False), "no edge")
            rng = campaign.stream.rng("scout")
            points = problem.nearest_without_edge(self.points(cause, 2 * SUMMARY_DRAWS), rng)
            campaign.add(campaign.attempt_near(points, _RIVAL_EFFORT, rng))
            return campaign

        def again(rng: np.random.Generator) -> Attempt:
            return best.attempt_near(best.draw(SUMMARY_DRAWS, rng), _RIVAL_EFFORT, rng)

        # Without an edge, the two directions' parameters describe the same model.
        best = max(workers.map(scout, self.order), key=lambda c: c.evidence().log_evidence)
        for turn in range(_RIVAL_ROUNDS):
            evidence = self.in_units(best.evidence())
            settled = is_decisive(evidence.log_evidence - self.best_log_evidence, 2 * evidence.mcse)
            if settled or evidence.mcse < _RIVAL_ERROR:
                break
            for attempt in workers.map(again, [best.stream.rng(turn, half) for half in (0, 1)]):
                best.add(attempt)
        return self.in_units(best.evidence())
