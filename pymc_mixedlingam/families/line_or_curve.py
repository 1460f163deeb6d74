"""The default: quick readings, and then the line or a curve, whichever describes the pair."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pymc as pm

from ..data.pair import Pair
from ..evidence.estimate import Evidence
from ..evidence.odds import MEDIUM_GAIN, STRONG
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .comparison import Comparison, first_effort
from .curved.family import CURVED, CurvedFamily
from .linear.family import UNIT_FREE, LinearFamily
from .linear.sources import SpectralComparison, outgrows_sample
from .problem import Problem
from .protocol import Choice, RoughLook, Weighing
from .readings import LINE, MAX_COUNTED_ROWS, Reading
from .settings import Settings

_GLANCE_SHORTFALL = 8  # nats; a first look falls short of the line's evidence, rarely by more


class LineOrCurve:
    """See `Family` for the methods."""

    traits = replace(UNIT_FREE.traits, straight=False)

    def build(self, pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
        """Return the curved model, which holds the line as a special case."""
        return CURVED.build(pair, direction, settings, **options)

    def weigh(
        self, pair: Pair, settings: Settings, workers: Workers, moot: bool
    ) -> Iterator[Weighing]:
        """Take the quick readings, and sample the one model that is to be reported."""
        quick, rough, best_curve = CURVED.read(pair, settings, workers)
        line, reported, tested = _choose(pair, settings, rough, best_curve, workers, moot)
        reported.refine(settings.tolerance, workers, voting=True)
        readings = {reading.name: reading for reading in quick}
        if tested and line is None:  # a line that fails its test has no odds
            readings[LINE] = Reading(LINE, 0.0)
        elif line is not None and line is not reported:
            readings[LINE] = line.reading()
        while True:
            readings[reported.name] = reported.reading()
            weighing = reported.weighing(list(readings.values()), workers)
            yield replace(weighing, rough=rough, sources=tested.sources if tested else None)
            if not reported.sharpen(settings.tolerance, workers):
                return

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
        """Return the line's rivals, or for a curve a hidden cause that acts through curves."""
        if name != "M3" or choice.reading == LINE or settings.effects == "none":
            return UNIT_FREE.rival(name, pair, settings, choice, points, cause, workers, effort)
        assert points is not None
        return CURVED.without_edge(pair, settings, choice, points, cause, workers, effort)

    def contrast(
        self, pair: Pair, settings: Settings, choice: Choice, stream: Stream, workers: Workers
    ) -> tuple[float, float]:
        """Weigh the chosen model's directions alone."""
        return _family_of(choice).contrast(pair, settings, choice, stream, workers)

    def problem(self, pair: Pair, cause: int, settings: Settings, choice: Choice) -> Problem:
        """Return one direction of the chosen model."""
        return _family_of(choice).problem(pair, cause, settings, choice)


def _family_of(choice: Choice) -> LinearFamily | CurvedFamily:
    return UNIT_FREE if choice.reading == LINE else CURVED


def _choose(
    pair: Pair, settings: Settings, rough: RoughLook, best_curve: str, workers: Workers, moot: bool
) -> tuple[Comparison | None, Comparison, SpectralComparison | None]:
    """Return the line, the model to report, and the line's test of fit.

    Only the line can see hidden causes, so it is reported unless a curve fits better or it
    fails that test. A hidden cause can bend the scatter plot of a straight relation. A large bend
    is not put down to that, because hidden causes can imitate a curve.
    """
    effort = first_effort(settings.tolerance, 0.6)

    @cache
    def curve() -> Comparison:
        return CURVED.comparison(pair, settings, best_curve).begin(effort, workers)

    large = max(STRONG, MEDIUM_GAIN * min(pair.effective_rows, MAX_COUNTED_ROWS))
    if rough.best_bend > large:
        return None, curve(), None
    line = UNIT_FREE.comparison(pair, settings)
    if rough.bend >= STRONG:
        behind = curve().lead_over(line.glance(effort / 4, workers))
        if behind < _GLANCE_SHORTFALL and (behind > 0 or moot or not outgrows_sample(pair)):
            line.begin(effort, workers).set_apart(curve(), workers)
        if line.lead_over(curve()) <= 0:
            return line, curve(), None
    tested = None if moot else UNIT_FREE.test(pair, settings, workers)
    if tested and tested.sources.rejected:
        return None, curve(), tested
    if tested and tested.takes_over:
        return tested, tested, tested
    return line, line if rough.bend >= STRONG else line.begin(effort, workers), tested


ANY_MECHANISM = LineOrCurve()
