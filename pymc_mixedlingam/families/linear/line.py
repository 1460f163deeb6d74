"""The line as a candidate, with unit-free priors or with shared units."""

from dataclasses import replace
from math import nan
from typing import Any

import numpy as np
import pymc as pm

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...runtime.progress import Workers
from ..model_fit import NO_EDGE
from ..options import cause_of, refuse_options
from ..readings import Reading, log_odds_error
from ..settings import Settings
from ..tempered import Tempered, first_effort
from .model import LinearStructure, model_in_units
from .problem import LinearProblem
from .spectral_problem import SpectralProblem

SPECTRAL_EFFORT = 0.1  # of a run on a spectrum, whose posteriors have few dimensions


class _AnyLine[P: LinearProblem](Tempered[P]):
    """A straight line, averaged over the errors' shapes and the confounders."""

    _PROBLEM: type[P]

    def _problem(self, cause: int) -> P:
        own, allowance = self.settings.priors_of(cause), self.allowances[cause]
        structure = _structure(self.settings, self.pair)
        return self._PROBLEM(structure, self.pair, cause, own_priors=own, allowance=allowance)

    def rival(
        self, name: str, cause: int, points: np.ndarray | None, effort: float, workers: Workers
    ) -> Evidence:
        """Estimate Model 3, or the model whose sources are all Gaussian."""
        if name == NO_EDGE:
            problem = self.problems[cause].varied(edge=False)
        else:  # under unit-free priors, the two Gaussian models are one and the same
            cause = (
                cause_of(name[-2:]) if self.settings.traits.reads_scale else self.pair.form.first
            )
            problem = self.problems[cause].varied(non_gaussian=False)
        [runs] = problem.runs(self.settings.stream("rival"))
        effort *= first_effort(self.settings, self._rival_effort) * self.thrift
        workers.map(runs.add, [effort])
        return problem.in_units(runs.evidence())

    @property
    def _rival_effort(self) -> float:
        return 1.0 if self.settings.traits.reads_scale else 0.5  # the card then shows their odds


class Line(_AnyLine[LinearProblem]):
    """The line with the likelihood of the rows."""

    _PROBLEM = LinearProblem
    #: Of the first runs, when no other model has a say.
    EFFORT = 1.2


class LineOnSpectrum(_AnyLine[SpectralProblem]):
    """The line with the likelihood of a few estimates from all the rows."""

    _PROBLEM = SpectralProblem
    VOTING_EFFORT = _rival_effort = SPECTRAL_EFFORT
    thrift = 1.0  # its cost and its strength do not depend on the rows
    rounding_error = 0.0  # it is in the spectrum's covariance

    def reading(self) -> Reading:
        """Leave out the evidence, which cannot be set beside that of rows."""
        return replace(super().reading(), log_evidence=nan)

    def _row_error(self) -> float:
        return log_odds_error(self.contrast()[0])


def build_line(pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
    """Return the collapsed model, which is the only form, for `build_model`."""
    refuse_options(options)
    return model_in_units(_structure(settings, pair), pair, cause_of(direction))[0]


def _structure(settings: Settings, pair: Pair) -> LinearStructure:
    structure = replace(settings.structure, noisy=pair.is_noisy)
    return LinearStructure(**vars(structure), shared_units=settings.traits.reads_scale)
