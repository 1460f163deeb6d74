"""Which candidate model a fit reports, and the way back from a fit to that candidate."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..evidence.estimate import Evidence
from ..evidence.odds import MEDIUM_GAIN, STRONG, THRESHOLD
from ..families.candidate import Candidate
from ..families.curved.curve import Curve
from ..families.curved.quick import QuickLook, quick_look
from ..families.linear.line import Line, LineOnSpectrum
from ..families.linear.sources import TestedLine, takes_spectrum, tested_line
from ..families.model_fit import NO_EDGE, ModelFit
from ..families.options import cause_of
from ..families.paper.paper import Paper
from ..families.problem import Problem
from ..families.readings import INSTRUMENT, LINE, MAX_COUNTED_ROWS, Reading, RoughLook
from ..families.settings import Settings
from ..families.tempered import Tempered, first_effort
from ..records.pair import PairRecord
from ..runtime.progress import Workers
from ..verdict.row_checks import RowChecks

_GLANCE_SHARE = 1 / 4  # of a vote's effort, for a line that is probably far behind
_GLANCE_SHORTFALL = 8  # nats; a glance falls short of the line's evidence, rarely by more


class Chosen(NamedTuple):
    """The candidate to report, sampled as far as its tolerance asks, and what else was found."""

    reported: Candidate
    readings: tuple[Reading, ...] = ()
    rough: RoughLook | None = None
    tested: TestedLine | None = None
    choice_error: float = 0.0  # as in `ModelFit`


def choose(rows: RowChecks, settings: Settings, workers: Workers) -> Chosen:
    """Sample the candidates that the settings allow, only as far as it takes to choose one."""
    if settings.traits.has_grid:
        return Chosen(Paper(rows.pair, settings, settings.stream("fit")))
    if settings.mechanism == "linear":
        return _line_alone(rows, settings, workers)
    return _line_or_curve(rows, quick_look(rows.pair, workers), settings, workers)


def _line_alone(rows: RowChecks, settings: Settings, workers: Workers) -> Chosen:
    line: Tempered = Line(rows.pair, settings, settings.stream("fit"))
    tested = _tested(rows, settings, workers)
    if tested and takes_spectrum(rows.pair, settings):
        line = tested.line
    else:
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
    pair, stream = rows.pair, settings.stream("fit")
    line: Tempered = Line(pair, settings, stream)
    curve = Curve(pair, settings, stream, name=quick.best_curve)
    readings, tested = {reading.name: reading for reading in quick.readings}, None
    large = max(STRONG, MEDIUM_GAIN * min(pair.effective_rows, MAX_COUNTED_ROWS))
    # The line must clear each hurdle in turn; these are its margins, in their Monte Carlo errors.
    margins = [-np.inf] if quick.rough.best_bend > large else []

    if not margins and quick.rough.bend >= STRONG:
        margins.append(_margin_over(curve, line, workers))
        readings[LINE] = line.reading()
    if min(margins, default=1) > 0 and (tested := _tested(rows, settings, workers)):
        sources, line = tested.sources, tested.line if takes_spectrum(pair, settings) else line
        margins.append((sources.log_odds + THRESHOLD) / max(sources.error, 1e-9))
        if sources.rejected:  # such a line has no odds
            readings[LINE] = Reading(LINE, 0.0)
    model, other = (line, curve) if min(margins, default=1) > 0 else (curve, line)
    if not model.sampled:
        model.begin(model.voting_effort, workers)
    model.refine(workers, voting=True)

    rough = next(own for own in quick.readings if own.name == other.name)
    gap = model.contrast()[0] - (other.contrast()[0] if other.sampled else rough.log_bayes_factor)
    chance = np.prod(ndtr(margins))  # that another seed would report the line
    error = float(abs(gap) * np.sqrt(chance * (1 - chance)))
    return Chosen(model, tuple(readings.values()), quick.rough, tested, error)


def _margin_over(curve: Curve, line: Tempered, workers: Workers) -> float:
    """Return the lead of the line on rows, in its errors, sampling it only as far as that takes."""
    curve.begin(curve.voting_effort, workers)
    lead, error = line.glance(line.voting_effort * _GLANCE_SHARE, workers).lead_over(curve)
    if takes_spectrum(line.pair, line.settings):  # a close call goes on to the test of fit
        return (lead + _GLANCE_SHORTFALL) / error
    if lead > -_GLANCE_SHORTFALL:
        line.begin(line.voting_effort, workers).set_apart(curve, workers)
        lead, error = line.lead_over(curve)
    return lead / error


def _tested(rows: RowChecks, settings: Settings, workers: Workers) -> TestedLine | None:
    """Test the line's fit, unless that could give neither a verdict nor the line to report."""
    return (
        None if rows.moot and not rows.pair.is_large else tested_line(rows.pair, settings, workers)
    )


def candidate_of(fit: ModelFit, settings: Settings) -> Candidate:
    """Return the model of a fit under these settings, with nothing sampled."""
    if fit.model == INSTRUMENT:
        raise ValueError(
            "With a binary column only the instrument was read, so there is no model of the rows. "
            "For the slope's model and its sensitivity, call estimate_effect."
        )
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
