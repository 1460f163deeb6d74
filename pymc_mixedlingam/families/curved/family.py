"""The default family: a line or a curve, and readings that vote on the direction."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pymc as pm

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...evidence.odds import STRONG, THRESHOLD
from ...runtime.arguments import check_choice
from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..comparison import Comparison, first_effort
from ..linear.family import UNIT_FREE
from ..linear.sources import SpectralComparison, outgrows_sample
from ..options import DIRECTIONS, cause_of, refuse_options
from ..problem import Problem
from ..protocol import GLANCE, Choice, PriorChange, Weighing
from ..readings import (
    CURVE,
    INDEPENDENCE,
    LINE,
    LOG_CURVE,
    MAX_COUNTED_ROWS,
    Reading,
    Sources,
    mean_strength,
)
from ..scales import Warp
from ..settings import Settings
from . import quick
from .common_cause import common_cause_model
from .model import Widths
from .problem import CurvedProblem, curved_problems

_SCALES = {"own": CURVE, "log": LOG_CURVE}
# In nats a row: what a curve gains by explaining 13% of the variance, Cohen's (1988) medium share.
_LARGE_BEND = -np.log(1 - 0.13) / 2


class AnyMechanism:
    """See `Family` for the methods."""

    traits = replace(UNIT_FREE.traits, straight=False, track_record="any")

    def build(self, pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
        """Return the curved model, which holds the line as a special case, or its Model 3."""
        scale = options.pop("scale", "own")
        check_choice("scale", scale, _SCALES)
        check_choice("direction", direction, (*DIRECTIONS, "M3"))
        refuse_options(options)
        problems = curved_problems(pair, settings, _SCALES[scale])
        if direction == "M3":
            return common_cause_model(pair, problems[0].scales)
        return problems[cause_of(direction)].model_with_covariates(pair)

    def weigh(self, pair: Pair, settings: Settings, workers: Workers, moot: bool) -> Weighing:
        """Take the quick readings, and sample the one model that is to be reported.

        There are three equal voices: the curves, independence, and the ranks. Ranks and logarithms
        only bend a relation that is straight, so there the line speaks in their place, if it fits.
        """
        warps = [(name, both[0].warps) for name, both in _scales(pair, settings).items()]
        scales = workers.map(lambda scale: quick.read_scale(pair, *scale), warps)
        line, reported, tested = _choose_model(pair, settings, scales, workers, moot)
        reported.refine(settings.tolerance, workers, voting=True)

        sources = tested.sources if tested else None
        straight = scales[0].bend < STRONG and reported is line
        voting = scales[:1] if straight else scales
        independence = mean_strength([(scale.independence, 1 / len(voting)) for scale in voting])
        curves = [reported.reading() if s.curve.name == reported.name else s.curve for s in scales]
        weights = [1 / 3 / len(voting) * (i < len(voting)) for i in range(len(scales))]
        unsampled = Reading(LINE, 0.0) if tested else scales[0].line  # one that fails has no odds
        readings = [
            unsampled if line is None else line.reading(straight / 3),
            *(replace(curve, weight=w) for curve, w in zip(curves, weights, strict=True)),
            replace(quick.read_ranks(pair), weight=(not straight) / 3),
            Reading(INDEPENDENCE, independence, 1 / 3),
        ]
        weighing = reported.weighing(readings, workers)
        best = max(scale.curve.log_evidence for scale in scales)
        # The Gaussian evidence is too rough to set against a line that finds no direction either.
        if reported is line and abs(line.contrast()[0]) >= THRESHOLD and not weighing.spectral:
            best = max(best, line.best_log_evidence)
        lead = best - quick.gaussian_log_evidence(pair, scales)
        if sources and sources.decisive:
            lead = max(lead, sources.lead())  # Gaussian pairs are among its rivals
        return replace(weighing, lead_over_gaussian=lead, sources=sources)

    def sources(self, pair: Pair, settings: Settings, workers: Workers) -> Sources | None:
        """Test the line's fit."""
        return UNIT_FREE.sources(pair, settings, workers)

    def rival(
        self,
        name: str,
        pair: Pair,
        settings: Settings,
        choice: Choice,
        points: np.ndarray | None,
        cause: int,
        workers: Workers,
    ) -> Evidence:
        """Return the line's rivals, or for a curve a hidden cause that acts through curves."""
        if name not in ("M3", GLANCE) or choice.reading == LINE or settings.effects == "none":
            return UNIT_FREE.rival(name, pair, settings, choice, points, cause, workers)
        assert points is not None
        scales = {key: both[cause] for key, both in _scales(pair, settings).items()}
        found = workers.map(
            lambda key: scales[key].without_edge(
                scales[choice.reading], points, settings.stream(key), 0.3 if name == "M3" else 0.02
            ),
            list(scales),
        )
        return max(found, key=lambda evidence: evidence.log_evidence)

    def contrast(
        self,
        pair: Pair,
        settings: Settings,
        choice: Choice,
        change: PriorChange,
        stream: Stream,
        workers: Workers,
    ) -> tuple[float, float]:
        """Weigh the chosen model's directions alone; for a curve, `change` has `Widths`."""
        if choice.reading == LINE:
            return UNIT_FREE.contrast(pair, settings, choice, change, stream, workers)
        problems = curved_problems(pair, settings, choice.reading, widths=Widths(**change))
        comparison = Comparison(choice.reading, problems, stream).begin(1, workers)
        return comparison.refine(settings.tolerance, workers).contrast()

    def prior_changes(self, settings: Settings, choice: Choice) -> dict[str, PriorChange]:
        """Halve and double each prior of the chosen model."""
        if choice.reading == LINE:
            return UNIT_FREE.prior_changes(settings, choice)
        return {
            "curves half as large": {"bend_width": 0.5},
            "curves twice as large": {"bend_width": 2.0},
            "noise half as uneven": {"fan_width": 0.5},
            "noise twice as uneven": {"fan_width": 2.0},
            "shapes nearer the Gaussian": {"shape_width": 0.5},
            "shapes further from the Gaussian": {"shape_width": 2.0},
        }

    def problem(self, pair: Pair, cause: int, settings: Settings, choice: Choice) -> Problem:
        """Return one direction of the chosen model."""
        if choice.reading == LINE:
            return UNIT_FREE.problem(pair, cause, settings, choice)
        return curved_problems(pair, settings, choice.reading)[cause]


def _scales(pair: Pair, settings: Settings) -> dict[str, list[CurvedProblem]]:
    """Return both directions on the columns' own scale, and on the log scale if that differs."""
    found = {name: curved_problems(pair, settings, name) for name in _SCALES.values()}
    return found if found[LOG_CURVE][0].warps != (Warp(), Warp()) else {CURVE: found[CURVE]}


def _choose_model(
    pair: Pair, settings: Settings, scales: list[quick.ScaleReading], workers: Workers, moot: bool
) -> tuple[Comparison | None, Comparison, SpectralComparison | None]:
    """Return the line, the model to report, and the line's test of fit.

    Only the line's b allows for hidden causes, so it is reported unless a curve fits better or it
    fails that test. A hidden cause can bend the scatter plot of a straight relation. A large bend
    is not put down to that, because hidden causes can imitate a curve.
    """
    effort, bend = first_effort(settings.tolerance, 0.6), scales[0].bend

    @cache
    def curve() -> Comparison:
        name = max(scales, key=lambda scale: scale.curve.log_evidence).curve.name
        problems = curved_problems(pair, settings, name)
        return Comparison(name, problems, settings.stream("fit")).begin(effort, workers)

    if bend > max(STRONG, _LARGE_BEND * min(len(pair.values), MAX_COUNTED_ROWS)):
        return None, curve(), None
    line = UNIT_FREE.comparison(pair, settings)
    if bend >= STRONG:
        # A first look falls short of the line's evidence, though rarely by this many nats.
        behind = curve().best_log_evidence - line.glance(effort / 4, workers).best_log_evidence
        if behind < 8 and (behind > 0 or moot or not outgrows_sample(pair)):
            line.begin(effort, workers)
        if line.best_log_evidence <= curve().best_log_evidence:
            return line, curve(), None
    tested = None if moot else UNIT_FREE.test(pair, settings, workers)
    if tested and tested.sources.rejected:
        return None, curve(), tested
    if tested and tested.takes_over:
        return tested, tested, tested
    return line, line if bend >= STRONG else line.begin(effort, workers), tested


ANY_MECHANISM = AnyMechanism()
