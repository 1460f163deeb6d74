"""The curved models: their quick readings, their directions, and their rival without an edge."""

from typing import Any

import numpy as np
import pymc as pm

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...runtime.arguments import check_choice
from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..comparison import Comparison
from ..options import DIRECTIONS, cause_of, refuse_options
from ..problem import Problem
from ..protocol import Choice, RoughLook, allowances
from ..readings import CURVE, INDEPENDENCE, LOG_CURVE, LOG_INDEPENDENCE, Reading
from ..scales import Warp
from ..settings import Settings
from . import quick
from .common_cause import common_cause_model
from .problem import CurvedProblem, curved_problems

_SCALES = {"own": CURVE, "log": LOG_CURVE}
_RIVAL_EFFORT = 0.3


class CurvedFamily:
    """The curved half of the default; methods that `Family` has too are described there."""

    def build(self, pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
        """Return the curved model, or its Model 3."""
        scale = options.pop("scale", "own")
        check_choice("scale", scale, _SCALES)
        check_choice("direction", direction, (*DIRECTIONS, "M3"))
        refuse_options(options)
        problems = curved_problems(
            pair, settings, _SCALES[scale], allowances(settings, CURVE, None)
        )
        if direction == "M3":
            return common_cause_model(pair, problems[0].scales)
        return problems[cause_of(direction)].model_with_covariates(pair)

    def read(
        self, pair: Pair, settings: Settings, workers: Workers
    ) -> tuple[list[Reading], RoughLook, str]:
        """Return the readings that need no sampling, what else they show, and the better curve."""
        warps = [(name, both[0].warps) for name, both in _scales(pair, settings).items()]
        scales = workers.map(lambda scale: quick.read_scale(pair, *scale), warps)
        tests = zip((INDEPENDENCE, LOG_INDEPENDENCE), scales, strict=False)
        readings = [
            scales[0].line,
            *(scale.curve for scale in scales),
            quick.read_ranks(pair),
            *(Reading(name, scale.independence) for name, scale in tests),
        ]
        best = max((scale.curve for scale in scales), key=lambda curve: curve.log_evidence)
        gaussian = quick.gaussian_log_evidence(pair, scales)
        bends, piles = scales[0].bends.tolist(), quick.read_piles(pair, scales)
        best_bend = bends[scales[0].curve.log_bayes_factor < 0]
        rough = RoughLook(min(bends), best.log_evidence, gaussian, best_bend, piles)
        return readings, rough, best.name

    def comparison(self, pair: Pair, settings: Settings, name: str) -> Comparison:
        """Return both directions of one curve, before any sampling."""
        return Comparison(name, curved_problems(pair, settings, name), settings.stream("fit"))

    def without_edge(
        self,
        pair: Pair,
        settings: Settings,
        choice: Choice,
        points: np.ndarray,
        cause: int,
        workers: Workers,
        effort: float,
    ) -> Evidence:
        """Return the evidence of a hidden cause that acts through curves, on its better scale."""
        scales = {key: both[cause] for key, both in _scales(pair, settings).items()}

        def on_scale(key: str) -> Evidence:
            own, stream = scales[choice.reading], settings.stream(key)
            return scales[key].without_edge(own, points, stream, _RIVAL_EFFORT * effort)

        return max(workers.map(on_scale, list(scales)), key=lambda found: found.log_evidence)

    def contrast(
        self, pair: Pair, settings: Settings, choice: Choice, stream: Stream, workers: Workers
    ) -> tuple[float, float]:
        """Weigh the chosen curve's directions alone."""
        problems = curved_problems(pair, settings, choice.reading)
        comparison = Comparison(choice.reading, problems, stream).begin(1, workers)
        return comparison.refine(settings.tolerance, workers).contrast()

    def problem(self, pair: Pair, cause: int, settings: Settings, choice: Choice) -> Problem:
        """Return one direction of the chosen curve."""
        return curved_problems(pair, settings, choice.reading, choice.allowances)[cause]


def _scales(pair: Pair, settings: Settings) -> dict[str, list[CurvedProblem]]:
    """Return both directions on the columns' own scale, and on the log scale if that differs."""
    found = {name: curved_problems(pair, settings, name) for name in _SCALES.values()}
    return found if found[LOG_CURVE][0].warps != (Warp(), Warp()) else {CURVE: found[CURVE]}


CURVED = CurvedFamily()
