"""The paper's model as a candidate: each direction's largest evidence on a grid wins."""

from dataclasses import dataclass, replace
from math import hypot
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph import Variable

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...runtime.arguments import check_choice
from ...runtime.progress import Workers
from ..candidate import Candidate, Report
from ..model_fit import NO_EDGE, ModelFit
from ..options import DIRECTIONS, PAPER_PRIORS, cause_of, refuse_options
from ..problem import SUMMARY_DRAWS
from ..readings import LINE, Reading, row_error
from ..settings import GridPoint, Settings
from .grid_search import SCREENING_ERROR, best_evidence, grid_points, search
from .model import paper_model
from .problem import PaperProblem

_SUMMARY_EFFORT = 0.15  # of the run that only supplies draws
_SUPPORT_DRAWS = 32  # for each row's predictive density


@dataclass(frozen=True, eq=False)
class Paper(Candidate[PaperProblem]):
    """Its `problems` are at the grid points that a fit has `chosen`, by direction."""

    chosen: dict[str, GridPoint] | None = None

    def _problem(self, cause: int) -> PaperProblem:
        assert self.chosen is not None
        return self._at(self.chosen[DIRECTIONS[cause]], cause)

    def report(self, workers: Workers) -> Report:
        """Estimate both directions at every grid point, and draw from each one's best."""
        table = pd.DataFrame(grid_points(self.settings), columns=["c1", "c2", "corr"])
        evidence, chosen = {}, {}
        for cause, name in enumerate(DIRECTIONS):
            problems = self._grid(cause)
            estimates = search(problems, self._error, self.stream.child(name), workers)
            table[name] = [estimate.log_evidence for estimate in estimates]
            table[f"{name}_mcse"] = [estimate.mcse for estimate in estimates]
            best = int(table[name].argmax())
            evidence[name], chosen[name] = estimates[best], problems[best]

        def sample(name: str) -> np.ndarray:
            [runs] = chosen[name].runs(self.stream.child("draws"))
            runs.add(_SUMMARY_EFFORT)
            return runs.draw(SUMMARY_DRAWS, moved=True)

        points = dict(zip(DIRECTIONS, workers.map(sample, DIRECTIONS), strict=True))
        fit = ModelFit(
            pair=self.pair,
            model=LINE,
            estimated=evidence,
            log_bayes_factor=evidence["M1"].log_evidence - evidence["M2"].log_evidence,
            points=points,
            summaries={name: chosen[name].summarize(points[name]) for name in DIRECTIONS},
            grid=table,
        )
        return Report(fit, _reading(fit, chosen))

    def sharpen(self, workers: Workers) -> bool:
        """Do nothing, as a search meets the tolerance at once."""
        return False

    def weigh(self, workers: Workers) -> tuple[float, float]:
        """Search the grid for each direction's best point alone."""
        first, second = (
            best_evidence(self._grid(cause), self._error, self.stream.child(name), workers)
            for cause, name in enumerate(DIRECTIONS)
        )
        return first.log_evidence - second.log_evidence, hypot(first.mcse, second.mcse)

    def rival(
        self, name: str, cause: int, points: np.ndarray | None, effort: float, workers: Workers
    ) -> Evidence:
        """Estimate a rival model at its own best point."""
        if name == NO_EDGE:
            problems = [replace(problem, edge=False) for problem in self._grid(0)]
        else:
            gaussian = replace(self, settings=replace(self.settings, errors="gaussian"))
            problems = gaussian._grid(cause_of(name[-2:]))
        error = SCREENING_ERROR / effort**0.5
        return best_evidence(problems, error, self.stream.child(name), workers)

    @property
    def _error(self) -> float:
        """Each direction's share of the tolerance."""
        return self.settings.tolerance / np.sqrt(2)

    def _grid(self, cause: int) -> list[PaperProblem]:
        return [self._at(point, cause) for point in grid_points(self.settings)]

    def _at(self, point: GridPoint, cause: int) -> PaperProblem:
        own = self.settings.priors_of(cause)
        structure = replace(self.settings.structure, noisy=self.pair.is_noisy)
        return PaperProblem(structure, self.pair, cause, point, own_priors=own)


def _reading(fit: ModelFit, chosen: dict[str, PaperProblem]) -> Reading:
    step = SUMMARY_DRAWS // _SUPPORT_DRAWS
    first, second = (
        np.logaddexp.reduce(chosen[name].log_likelihood(fit.points[name][::step]))
        for name in DIRECTIONS
    )
    strength = fit.log_bayes_factor / row_error(first - second, fit.pair.effective_rows)
    best = max(found.log_evidence for found in fit.estimated.values())
    return Reading(LINE, strength, 0.0, fit.log_bayes_factor, fit.mcse, best)


def build_paper(pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
    """Return the latent form, unless the collapsed one is asked for, for `build_model`."""
    refuse_options({key: options[key] for key in options.keys() & {"scale"}})
    cause, priors = cause_of(direction), options.get("priors", {})
    for name, prior in priors.items():
        check_choice("A key of priors", name, PAPER_PRIORS)
        if not isinstance(prior, Variable) or prior.name:
            raise ValueError(f"The prior of {name} must be unnamed, as in pm.Normal.dist(0, 1).")
    if settings.effects == "none" and options.keys() & {"effect_scale", "effect_corr"}:
        raise ValueError("effect_scale and effect_corr have no use with effects='none'.")
    collapsed = bool(options.get("collapsed"))
    scale, corr = options.get("effect_scale"), options.get("effect_corr")
    return paper_model(settings.structure, pair, cause, collapsed, priors, scale, corr)
