"""The line's test of fit: whether a few independent sources explain the pair."""

from dataclasses import dataclass

import numpy as np

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...evidence.odds import STRONG, THRESHOLD, TRUSTED_ERROR
from ...evidence.smc.runs import Runs
from ...evidence.smc.strata import Strata
from ...runtime.progress import Workers
from ..readings import LINE, Sources
from ..settings import Settings
from ..standard import has_spectrum
from .line import SPECTRAL_EFFORT, LineOnSpectrum

_BUDGET = 600_000  # evaluations of the density
_GOAL = 0.25  # an error in log odds, beyond which more sampling may change what they say
#: From about here, a spectrum tells the direction as well as a sample's rows do.
HANDOVER_ROWS = 5000


@dataclass(frozen=True, eq=False)
class TestedLine:
    """The `line` on a spectrum, beside the rivals in which no few sources act.

    `parts` are each direction's runs by the number of hidden causes, and then each one's crowd of
    them. `smooth` is the evidence of a bend or uneven noise.
    """

    line: LineOnSpectrum
    parts: list[Runs]
    smooth: Evidence

    @property
    def sources(self) -> Sources:
        """The finding as it stands; further runs on the `line` improve it."""
        return self.sources_and_errors()[0]

    @property
    def takes_over(self) -> bool:
        """Whether to report this line, because it tells more than the pair's sample of rows."""
        pair = self.line.pair
        return outgrows_sample(pair) or (pair.is_large and self.sources.decisive)

    def sources_and_errors(self) -> tuple[Sources, np.ndarray]:
        """Return the finding, and how far each part's error moves it."""
        found = [runs.evidence() for runs in self.parts]
        logs, errors = np.array([(own.log_evidence, own.mcse) for own in found]).T

        def sources(logs: np.ndarray, error: float = 0.0) -> Sources:
            logs = np.append(logs[:-2], np.logaddexp.reduce([*logs[-2:], self.smooth.log_evidence]))
            logs -= np.logaddexp.reduce(logs)
            few = logs[:-1].reshape(2, -1)[:: 1 - 2 * self.line.pair.form.first]
            return Sources(tuple(map(tuple, few.tolist())), float(logs[-1]), error)

        # Beyond the limits of the rule, only the side of them matters.
        middle, *raised = (
            np.clip([own.lead(), own.log_odds], -2 * THRESHOLD, [np.inf, 0])
            for own in map(sources, [logs, *(logs + np.diag(errors))])
        )
        moves = abs(np.array(raised) - middle).max(axis=1)
        return sources(logs, float(np.linalg.norm(moves))), moves


def tested_line(pair: Pair, settings: Settings, workers: Workers) -> TestedLine | None:
    """Sample every part, and then those whose error could change the finding.

    There is no test if the user has fixed shapes, which it takes to be free.
    """
    if (settings.errors, settings.effects) != ("mixture", "mixture") or not has_spectrum(pair):
        return None
    line = LineOnSpectrum(pair, settings, settings.stream("fit", "spectrum"))
    order, stream = [pair.form.first, 1 - pair.form.first], line.stream.child(LINE)
    models = [line.sides[cause][0] for cause in order]
    models += [line.problems[cause].crowd(stream.child("crowd")) for cause in order]
    parts = [part for runs in models if isinstance(runs, Strata) for part in runs.parts]
    tested = TestedLine(line, parts, line.problems[order[0]].smooth(stream.child("smooth")))
    workers.map(lambda runs: runs.add(SPECTRAL_EFFORT), parts)
    while sum(runs.evaluations for runs in parts) < _BUDGET:
        found, errors = tested.sources_and_errors()
        gap = min(abs(found.lead() - STRONG), abs(found.log_odds + THRESHOLD))
        if found.error <= np.clip(gap / 2, _GOAL, TRUSTED_ERROR / 2):
            break
        worst = [parts[i] for i in np.argsort(-errors)[:2]]
        workers.map(lambda runs: runs.extend(_GOAL / 2), worst)
    return tested


def outgrows_sample(pair: Pair) -> bool:
    """Tell whether a line should be fitted to the pair's spectrum, whatever that finds."""
    return pair.effective_rows > HANDOVER_ROWS
