"""The sampling that a rule asks for. Each step returns new findings, and leaves the old ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit

from ..families.model_fit import ModelFit, confounding_probability
from ..families.options import DIRECTIONS, SPECTRUM
from ..families.problem import Problem, evenly
from ..families.readings import LINE
from ..runtime.progress import Workers
from ..verdict.check import Check
from ..verdict.few_rows import MIN_ROWS, outlier_check, outlying_rows
from ..verdict.findings import (
    CLOSER_LOOK,
    GLANCE,
    GLANCE_ERROR,
    REPLICATES,
    WITHOUT_OUTLIERS,
    Findings,
    Need,
)
from ..verdict.line_checks import line_checks
from ..verdict.row_checks import RowChecks
from .candidates import Chosen, candidate_of, rival_of

_LINE_ROWS = 10_000  # enough to measure a bend or uneven noise that matters
_REPLICATES = 100
_OUTLIER_TOLERANCE = 1.0  # outliers that matter move the log odds by much more


def first_findings(chosen: Chosen, rows: RowChecks, workers: Workers) -> Findings:
    """Draw from the reported model, and set its reading among the others."""
    fit, reading = chosen.reported.report(workers)
    readings = {own.name: own for own in (*chosen.readings, reading)}
    return Findings(
        settings=chosen.reported.settings,
        rows=rows,
        fit=replace(fit, choice_error=chosen.choice_error),
        readings=tuple(readings.values()),
        rough=chosen.rough,
        sources=chosen.tested.sources if chosen.tested else None,
        confounding=_confounding(fit),
    )


def refine(chosen: Chosen, need: Need, findings: Findings, workers: Workers) -> Findings:
    """Return the findings with the estimate that is needed."""
    fit, cause = findings.fit, int(findings.fit.log_bayes_factor < 0)
    points = fit.points[DIRECTIONS[cause]]
    if need.what == CLOSER_LOOK:
        return _closer_look(chosen, findings, workers)
    if need.what == REPLICATES:
        problem = candidate_of(fit, findings.settings).problems[cause]
        checks = check_line(problem, points, findings.settings.stream("checks").rng())
        return replace(findings, of_draws={**findings.of_draws, REPLICATES: tuple(checks)})
    if need.what == WITHOUT_OUTLIERS:
        check = _without_outliers(findings, workers)
        return replace(findings, of_draws={**findings.of_draws, WITHOUT_OUTLIERS: (check,)})
    found = rival_of(chosen.reported, need.what, cause, points, need.effort, workers)
    if need.effort == GLANCE:
        found = replace(found, mcse=GLANCE_ERROR)
    return replace(
        findings,
        fit=replace(fit, estimated=fit.estimated | {need.what: found}),
        efforts={**findings.efforts, need.what: need.effort},
    )


def without_glances(findings: Findings) -> ModelFit:
    """Return the fit less the rivals that were only glanced at, which a result fits when asked."""
    estimated = findings.fit.estimated
    kept = {name: own for name, own in estimated.items() if findings.efforts.get(name) != GLANCE}
    return replace(findings.fit, estimated=kept)


def check_line(problem: Problem, points: np.ndarray, rng: np.random.Generator) -> list[Check]:
    """Check a line's posterior for curvature and uneven noise."""
    form, names, cause = problem.pair.form, problem.pair.names, problem.cause
    count = int(np.clip(problem.pair.effective_rows, MIN_ROWS, _LINE_ROWS))
    z = form.z if len(form.z) <= count else rng.choice(form.z, count, replace=False)

    def replicates() -> Iterator[np.ndarray]:
        for rows in problem.replicates(evenly(points, _REPLICATES), rng, len(z)):
            yield problem.ordered((rows - form.centre) / form.scale)

    ordered = names[cause], names[1 - cause]
    return line_checks(
        problem.ordered(z),
        ordered,
        replicates,
        problem.pair.is_noisy,
        problem.likelihood == SPECTRUM,
    )


def _closer_look(chosen: Chosen, old: Findings, workers: Workers) -> Findings:
    if not chosen.reported.sharpen(workers):
        return replace(old, spent=True)
    new = first_findings(chosen, old.rows, workers)
    fit = replace(new.fit, estimated=old.fit.estimated | new.fit.estimated)
    return replace(new, fit=fit, instrument=old.instrument, efforts=old.efforts)


def _without_outliers(findings: Findings, workers: Workers) -> Check:
    """Refit without any outliers: the fit bends to them, so nothing less shows their worth."""
    fit, pair = findings.fit, findings.fit.pair
    outliers, left = pair.form.rows[outlying_rows(pair.form.z)], 0.0
    if not len(outliers):
        left = abs(fit.log_bayes_factor)
    elif rest := pair.subset(np.delete(np.arange(len(pair.values)), outliers)):
        grid = tuple(fit.hyperparameters.values()) if fit.hyperparameters else None
        rough = replace(findings.settings, tolerance=_OUTLIER_TOLERANCE, grid=grid)
        model = replace(candidate_of(fit, rough), pair=rest, stream=rough.stream("few rows"))
        left = float(model.weigh(workers)[0] * np.sign(fit.log_bayes_factor))
    return outlier_check(pair, outliers, left)


def _confounding(fit: ModelFit) -> float:
    """Return a line's probability of hidden causes, taking both directions together."""
    if fit.model != LINE or fit.grid is not None:
        return 0.0
    chances = [confounding_probability(own["confounded_share"]) for own in fit.summaries.values()]
    return min(float(expit([fit.log_bayes_factor, -fit.log_bayes_factor]) @ chances), 1.0)
