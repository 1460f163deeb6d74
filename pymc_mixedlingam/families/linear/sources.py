"""The line's test of fit: whether a few independent sources explain the pair."""

import numpy as np
from scipy.special import logsumexp

from ...data.pair import Pair
from ...evidence.odds import STRONG, THRESHOLD, TRUSTED_ERROR
from ...evidence.smc.strata import Strata
from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..comparison import Comparison
from ..readings import LINE, Sources
from .spectral_problem import SpectralProblem

SPECTRAL_EFFORT = 0.1  # of a first run; these posteriors have few dimensions
_BUDGET = 600_000  # evaluations of the density
_GOAL = 0.25  # an error in log odds, beyond which more sampling may change what they say
#: From about here, a spectrum tells the direction as well as a sample's rows do.
HANDOVER_ROWS = 5000


def outgrows_sample(pair: Pair) -> bool:
    """Tell whether a line should be fitted to the pair's spectrum, whatever that finds."""
    return pair.effective_rows > HANDOVER_ROWS


class SpectralComparison(Comparison):
    """Both directions of the line on a spectrum, and the rivals in which no few sources act.

    Every part is sampled at once, and those whose error could change the finding are sampled on.
    """

    def __init__(self, problems: list[SpectralProblem], stream: Stream, workers: Workers) -> None:
        super().__init__(LINE, problems, stream.child("spectrum"))
        order = [self.pair.form.first, 1 - self.pair.form.first]
        models = [self.sides[cause][0] for cause in order]
        models += [problems[cause].crowd(self._stream.child("crowd")) for cause in order]
        self._parts = [part for runs in models if isinstance(runs, Strata) for part in runs.parts]
        self._smooth = problems[order[0]].smooth(self._stream.child("smooth"))
        workers.map(lambda runs: runs.add(SPECTRAL_EFFORT), self._parts)
        while sum(runs.evaluations for runs in self._parts) < _BUDGET:
            found, errors = self._sources()
            gap = min(abs(found.lead() - STRONG), abs(found.log_odds + THRESHOLD))
            if found.error <= np.clip(gap / 2, _GOAL, TRUSTED_ERROR / 2):
                break
            worst = [self._parts[i] for i in np.argsort(-errors)[:2]]
            workers.map(lambda runs: runs.extend(_GOAL / 2), worst)

    @property
    def sources(self) -> Sources:
        """The finding as it stands."""
        return self._sources()[0]

    @property
    def takes_over(self) -> bool:
        """Whether to report this model, because it tells more than the pair's sample of rows."""
        return outgrows_sample(self.pair) or (self.pair.is_large and self.sources.decisive)

    def _sources(self) -> tuple[Sources, np.ndarray]:
        """Return the finding, and how far each part's error moves it."""
        found = [runs.evidence() for runs in self._parts]
        logs, errors = np.array([(own.log_evidence, own.mcse) for own in found]).T

        def sources(logs: np.ndarray, error: float = 0.0) -> Sources:
            logs = np.append(logs[:-2], logsumexp([*logs[-2:], self._smooth.log_evidence]))
            logs -= logsumexp(logs)
            few = logs[:-1].reshape(2, -1)[:: 1 - 2 * self.pair.form.first]
            return Sources(tuple(map(tuple, few.tolist())), float(logs[-1]), error)

        # Beyond the limits of the rule, only the side of them matters.
        middle, *raised = (
            np.clip([own.lead(), own.log_odds], -2 * THRESHOLD, [np.inf, 0])
            for own in map(sources, [logs, *(logs + np.diag(errors))])
        )
        moves = abs(np.array(raised) - middle).max(axis=1)
        return sources(logs, float(np.linalg.norm(moves))), moves
