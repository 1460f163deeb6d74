"""The linear model as a family, with unit-free priors or with shared units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..comparison import Comparison, first_effort
from ..options import EFFECTS, ERRORS, cause_of, refuse_options
from ..protocol import Choice, Traits, Weighing
from ..readings import LINE, Sources
from ..settings import Settings
from ..standard import has_spectrum
from .model import LinearStructure, model_in_units
from .problem import LinearProblem
from .sources import SPECTRAL_EFFORT, SpectralComparison
from .spectral_problem import SpectralProblem


@dataclass(frozen=True)
class LinearFamily:
    """See `Family` for the methods."""

    traits: Traits

    def build(self, pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
        """Return the collapsed model, which is the only form."""
        refuse_options(options)
        return model_in_units(self._structure(settings), pair, cause_of(direction))[0]

    def weigh(
        self, pair: Pair, settings: Settings, workers: Workers, moot: bool
    ) -> Iterator[Weighing]:
        """Test the line's fit, and average over the shapes and the confounders."""
        tested = None if moot else self.test(pair, settings, workers)
        if tested and tested.takes_over:
            line: Comparison = tested
        else:
            line = self.comparison(pair, settings)
            line.begin(first_effort(settings.tolerance, 1.2), workers)
        # The odds of a line that does not fit will not be shown.
        line.refine(settings.tolerance, workers, voting=bool(tested and tested.sources.rejected))
        while True:
            weighing = line.weighing([line.reading()], workers)
            yield replace(weighing, sources=tested.sources if tested else None)
            if not line.sharpen(settings.tolerance, workers):
                return

    def sources(self, pair: Pair, settings: Settings, workers: Workers) -> Sources | None:
        """Return only the finding of the `test`."""
        return tested.sources if (tested := self.test(pair, settings, workers)) else None

    def test(self, pair: Pair, settings: Settings, workers: Workers) -> SpectralComparison | None:
        """Weigh the spectrum, unless the user has fixed shapes, which it takes to be free."""
        if (settings.errors, settings.effects) != ("mixture", "mixture") or not has_spectrum(pair):
            return None
        problems = [SpectralProblem(self._structure(settings), pair, cause) for cause in (0, 1)]
        return SpectralComparison(problems, settings.stream("fit"), workers)

    def rival(
        self,
        name: str,
        pair: Pair,
        settings: Settings,
        choice: Choice,
        points: np.ndarray | None,
        cause: int,
        workers: Workers,
        effort: float = 1.0,
    ) -> Evidence:
        """Return Model 3, or the model whose sources are all Gaussian."""
        if name == "M3":
            problem = self.problem(pair, cause, settings, choice).varied(edge=False)
        else:  # under unit-free priors, the two Gaussian models are one and the same
            cause = cause_of(name[-2:]) if self.traits.reads_scale else pair.form.first
            problem = self.problem(pair, cause, settings, choice).varied(non_gaussian=False)
        [runs] = problem.runs(settings.stream("rival"))
        usual = SPECTRAL_EFFORT if choice.spectral else 1 if self.traits.reads_scale else 0.5
        workers.map(runs.add, [effort * first_effort(settings.tolerance, usual)])
        return problem.in_units(runs.evidence())

    def contrast(
        self, pair: Pair, settings: Settings, choice: Choice, stream: Stream, workers: Workers
    ) -> tuple[float, float]:
        """Weigh the directions alone."""
        problems = [self.problem(pair, c, settings, choice) for c in (0, 1)]
        line = Comparison(LINE, problems, stream).begin(
            first_effort(settings.tolerance, 2 * SPECTRAL_EFFORT if choice.spectral else 1.2),
            workers,
        )
        return line.refine(settings.tolerance, workers).contrast()

    def problem(self, pair: Pair, cause: int, settings: Settings, choice: Choice) -> LinearProblem:
        """Return one direction's problem."""
        kind = SpectralProblem if choice.spectral else LinearProblem
        own, allowance = settings.priors_of(cause), choice.allowances[cause]
        return kind(self._structure(settings), pair, cause, own_priors=own, allowance=allowance)

    def comparison(self, pair: Pair, settings: Settings) -> Comparison:
        """Return both directions with the likelihood of the rows, before any sampling."""
        problems = [self.problem(pair, cause, settings, Choice(LINE)) for cause in (0, 1)]
        return Comparison(LINE, problems, settings.stream("fit"))

    def _structure(self, settings: Settings) -> LinearStructure:
        return LinearStructure(**vars(settings.structure), shared_units=self.traits.reads_scale)


UNIT_FREE = LinearFamily(
    Traits(title="unit-free priors", errors=ERRORS, effects=EFFECTS, calibrated=True)
)
SHARED_UNITS = LinearFamily(
    Traits(title="shared units", errors=ERRORS, effects=EFFECTS, reads_scale=True)
)
