"""The line's test of fit: whether a few independent sources explain the pair."""

from dataclasses import dataclass

import numpy as np

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...evidence.odds import STRONG, THRESHOLD, TRUSTED_ERROR
from ...evidence.smc.runs import Aim, Runs, refine
from ...evidence.smc.strata import Strata
from ...runtime.progress import Workers
from ..readings import LINE, MAX_COUNTED_ROWS, Sources
from ..settings import Settings
from ..standard import has_spectrum
from .line import SPECTRAL_EFFORT, LineOnSpectrum

_BUDGET = 600_000  # evaluations; twice a line's, as the test has eight parts and they are cheaper
_GOAL = 0.25  # an error in log odds, beyond which more sampling may change what they say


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


def can_be_tested(pair: Pair, settings: Settings) -> bool:
    """Tell whether the pair has a spectrum, and the user has left the shapes free as it does."""
    return (settings.errors, settings.effects) == ("mixture", "mixture") and has_spectrum(pair)


def takes_spectrum(pair: Pair, settings: Settings) -> bool:
    """Tell whether a line is fitted to the spectrum of all the rows, in place of their sample.

    Errors of measurement change only its second moments, so for them it serves much sooner.
    """
    enough = pair.is_large or (pair.is_noisy and len(pair.recorded) > MAX_COUNTED_ROWS)
    return enough and can_be_tested(pair, settings)


def tested_line(pair: Pair, settings: Settings, workers: Workers) -> TestedLine | None:
    """Sample every part, and then those whose error could change the finding."""
    if not can_be_tested(pair, settings):
        return None
    line = LineOnSpectrum(pair, settings, settings.stream("fit", "spectrum"))
    order, stream = [pair.form.first, 1 - pair.form.first], line.stream.child(LINE)
    models = [line.sides[cause][0] for cause in order]
    models += [line.problems[cause].crowd(stream.child("crowd")) for cause in order]
    parts = [part for runs in models if isinstance(runs, Strata) for part in runs.parts]
    tested = TestedLine(line, parts, line.problems[order[0]].smooth(stream.child("smooth")))

    def aim(_: float) -> Aim:
        found = tested.sources
        gap = min(abs(found.lead() - STRONG), abs(found.log_odds + THRESHOLD))
        return Aim(float(np.clip(gap / 3, _GOAL, TRUSTED_ERROR / 2)), _BUDGET)

    workers.map(lambda runs: runs.add(SPECTRAL_EFFORT), parts)
    refine(parts, aim, workers, moves=lambda: tested.sources_and_errors()[1])
    return tested
