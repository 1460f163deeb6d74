"""Which candidate model a fit reports, and the way back from a fit to that candidate."""

from typing import NamedTuple

import numpy as np

from ..evidence.estimate import Evidence
from ..evidence.odds import MEDIUM_GAIN, STRONG
from ..families.candidate import Candidate
from ..families.curved.curve import Curve
from ..families.curved.quick import QuickLook, quick_look
from ..families.linear.line import Line, LineOnSpectrum
from ..families.linear.sources import TestedLine, outgrows_sample, tested_line
from ..families.model_fit import NO_EDGE, ModelFit
from ..families.options import cause_of
from ..families.paper.paper import Paper
from ..families.problem import Problem
from ..families.readings import LINE, MAX_COUNTED_ROWS, Reading, RoughLook
from ..families.settings import Settings
from ..families.tempered import Tempered, first_effort
from ..records.pair import PairRecord
from ..runtime.progress import Workers
from ..verdict.row_checks import RowChecks

_VOTING_EFFORT = 0.6  # of the first runs; in a vote, the error over rows outweighs the sampler's
_GLANCE_SHARE = 1 / 4  # of that effort, for a line that is probably far behind
_GLANCE_SHORTFALL = 8  # nats; a glance falls short of the line's evidence, rarely by more


class Chosen(NamedTuple):
    """The candidate to report, sampled as far as its tolerance asks, and what else was found."""

    reported: Candidate
    readings: tuple[Reading, ...] = ()
    rough: RoughLook | None = None
    tested: TestedLine | None = None


def choose(rows: RowChecks, settings: Settings, workers: Workers) -> Chosen:
    """Sample the candidates that the settings allow, only as far as it takes to choose one."""
    if settings.traits.has_grid:
        return Chosen(Paper(rows.pair, settings, settings.stream("fit")))
    if settings.mechanism == "linear":
        return _line_alone(rows, settings, workers)
    return _line_or_curve(rows, quick_look(rows.pair, workers), settings, workers)


def _line_alone(rows: RowChecks, settings: Settings, workers: Workers) -> Chosen:
    tested = None if rows.moot else tested_line(rows.pair, settings, workers)
    if tested and tested.takes_over:
        line: Tempered = tested.line
    else:
        line = Line(rows.pair, settings, settings.stream("fit"))
        line.begin(first_effort(settings, Line.EFFORT), workers)
    # The odds of a line that does not fit will not be shown.
    line.refine(workers, voting=bool(tested and tested.sources.rejected))
    return Chosen(line, tested=tested)


def _line_or_curve(
    rows: RowChecks, quick: QuickLook, settings: Settings, workers: Workers
) -> Chosen:
    """Report the line, which alone can see hidden causes, unless a curve fits better or it fails.

    A hidden cause can bend the scatter plot of a straight relation. A large bend is not put down to
    that, because hidden causes can imitate a curve.
    """
    pair, stream, effort = rows.pair, settings.stream("fit"), first_effort(settings, _VOTING_EFFORT)
    line, curve = Line(pair, settings, stream), Curve(pair, settings, stream, name=quick.best_curve)

    def chosen(
        model: Tempered, of_line: Reading | None = None, tested: TestedLine | None = None
    ) -> Chosen:
        readings = tuple(of_line if of_line and r.name == LINE else r for r in quick.readings)
        return Chosen(model.refine(workers, voting=True), readings, quick.rough, tested)

    large = max(STRONG, MEDIUM_GAIN * min(pair.effective_rows, MAX_COUNTED_ROWS))
    if quick.rough.best_bend > large:
        return chosen(curve.begin(effort, workers))
    if bent := quick.rough.bend >= STRONG:
        curve.begin(effort, workers)
        behind = curve.lead_over(line.glance(effort * _GLANCE_SHARE, workers))
        if behind < _GLANCE_SHORTFALL and (behind > 0 or rows.moot or not outgrows_sample(pair)):
            line.begin(effort, workers).set_apart(curve, workers)
        if line.lead_over(curve) <= 0:
            return chosen(curve, line.reading())
    tested = None if rows.moot else tested_line(pair, settings, workers)
    if tested and tested.sources.rejected:  # such a line has no odds
        return chosen(curve if bent else curve.begin(effort, workers), Reading(LINE, 0.0), tested)
    if tested and tested.takes_over:
        return chosen(tested.line, tested=tested)
    return chosen(line if bent else line.begin(effort, workers), tested=tested)


def candidate_of(fit: ModelFit, settings: Settings) -> Candidate:
    """Return the model of a fit under these settings, with nothing sampled."""
    bound = fit.pair, settings, settings.stream("fit"), fit.allowances
    if fit.grid is not None:
        return Paper(*bound, chosen=fit.hyperparameters)
    if fit.model != LINE:
        return Curve(*bound, name=fit.model)
    return LineOnSpectrum(*bound) if fit.on_spectrum else Line(*bound)


def problem_of(result: PairRecord, direction: str) -> Problem:
    """Return one direction of a result's reported model."""
    return candidate_of(result, result.settings).problems[cause_of(direction)]


def rival_of(
    model: Candidate,
    name: str,
    cause: int,
    points: np.ndarray | None,
    effort: float,
    workers: Workers,
) -> Evidence:
    """Estimate a rival; a curve's are the line's, except for a hidden cause alone."""
    if isinstance(model, Curve) and (name != NO_EDGE or model.settings.effects == "none"):
        model = Line(model.pair, model.settings, model.stream)
    return model.rival(name, cause, points, effort, workers)
