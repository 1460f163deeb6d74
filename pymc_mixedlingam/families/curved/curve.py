"""A curve as a candidate, on the columns' own scale or on their log scale."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...runtime.arguments import check_choice
from ...runtime.progress import Workers
from ..options import DIRECTIONS, Structure, cause_of, refuse_options
from ..readings import CURVE, LOG_CURVE
from ..settings import Settings
from ..tempered import Tempered
from ..unseen import allowances
from .common_cause import common_cause_model
from .problem import CurvedProblem, scales_of, warps_of

_SCALES = {"own": CURVE, "log": LOG_CURVE}
_RIVAL_EFFORT = 0.3  # it must lead by 20 to 1 to matter, so a rough estimate does


@dataclass(frozen=True, eq=False)
class Curve(Tempered[CurvedProblem]):
    """Its `name` is `CURVE` or `LOG_CURVE`."""

    name: str = CURVE

    def _problem(self, cause: int) -> CurvedProblem:
        structure = Structure(self.settings.errors, "none", self.settings.nu)
        own, warps = self.settings.priors_of(cause), warps_of(self.pair, self.name)
        return CurvedProblem(
            structure, self.pair, cause, warps, own_priors=own, allowance=self.allowances[cause]
        )

    def rival(
        self, name: str, cause: int, points: np.ndarray | None, effort: float, workers: Workers
    ) -> Evidence:
        """Estimate its only rival, a hidden cause that acts through curves, on the better scale."""
        assert points is not None
        scales = {
            key: replace(self, name=key, allowances=(0.0, 0.0)).problems[cause]
            for key in scales_of(self.pair)
        }

        def on_scale(key: str) -> Evidence:
            own, stream = scales[self.name], self.settings.stream(key)
            return scales[key].without_edge(
                own, points, stream, _RIVAL_EFFORT * effort * self.thrift
            )

        return max(workers.map(on_scale, list(scales)), key=lambda found: found.log_evidence)


def build_curve(pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
    """Return the curved model or its Model 3, for `build_model`."""
    scale = options.pop("scale", "own")
    check_choice("scale", scale, _SCALES)
    check_choice("direction", direction, (*DIRECTIONS, "M3"))
    refuse_options(options)
    unseen = allowances(settings, CURVE, None)
    problems = Curve(pair, settings, settings.stream("fit"), unseen, _SCALES[scale]).problems
    if direction == "M3":
        return common_cause_model(pair, problems[0].scales)
    return problems[cause_of(direction)].model_with_covariates(pair)
