"""The shape row: mixed-LiNGAM's slope for a direction that is given."""

from dataclasses import replace
from math import hypot

import numpy as np
import pymc as pm

from ...data.pair import Pair
from ...evidence.odds import TRUSTED_ERROR
from ...evidence.smc.runs import Aim, refine
from ...families.linear.line import Line, LineOnSpectrum
from ...families.linear.sources import takes_spectrum, tested_line
from ...families.problem import SUMMARY_DRAWS
from ...families.readings import LINE, Sources
from ...families.settings import Settings
from ...families.unseen import allowances
from ...records.effect import EffectSettings, Row
from ...records.interval import Interval, count_of_slopes, slope_modes
from ...runtime.progress import Workers
from ...runtime.streams import named_rng
from ...runtime.text import number
from ...verdict.data_checks import is_coarse, ties_check
from ...verdict.evidence_checks import non_gaussian_check
from ...verdict.few_rows import MIN_ROWS
from ..choosing import choose_settings
from ..refining import check_line

_MAX_ROWS = 100_000  # they are saved with the effect
_BUDGET = 3  # times the first runs' cost; their evidence only serves the cautions


def shape_rows(pair: Pair, adjusted: Pair, settings: EffectSettings) -> Pair | None:
    """Return the rows whose shape is to be read, less any curves; None if the line cannot."""
    rows = len(pair.recorded)
    groups = len(pair.design.group_names) if pair.design else 0
    beyond = settings.weights or settings.clusters or len(pair.intercepts) > bool(groups)
    if beyond or rows < MIN_ROWS or groups > rows * 2 / 3:
        return None
    chosen = np.sort(named_rng(settings.random_seed, "rows").permutation(rows)[:_MAX_ROWS])
    recorded = pair.subset(chosen)
    if recorded is None or is_coarse(recorded.recorded_form).any():
        return None
    return replace(recorded, recorded=adjusted.recorded[chosen], clusters=None)


def shape_row(
    pair: Pair, size: tuple[int, int], options: EffectSettings, progressbar: bool | None
) -> tuple[Row, np.ndarray]:
    """Return the line's b with its hidden causes, why it might tell nothing, and its draws."""
    from ..chains import run_chains  # its diagnostics take two seconds to import

    settings = choose_settings(mechanism="linear", random_seed=options.random_seed)
    stream = settings.stream("shape")
    with Workers("Reading the shape (the first fit compiles)", None, progressbar) as workers:
        line, sources = _line_of(pair, settings, workers)
        problem, sharp = line.problems[0], isinstance(line, LineOnSpectrum)
        [runs] = problem.runs(stream)
        workers.map(runs.begin, [1])
        refine([runs], Aim(2 * settings.tolerance, _BUDGET * runs.evaluations), workers)
        particles = problem.completed(runs.draw(SUMMARY_DRAWS), stream.rng("unseen"))
        found = run_chains(problem, particles, size, stream, workers, rounds=2)
        gaussian = line.rival("gaussian-M1", 0, None, 1, workers)
    own = problem.in_units(runs.evidence())
    lead = own.log_evidence - gaussian.log_evidence
    b, cautions = found.summary["b"], []
    if not non_gaussian_check(settings, lead, hypot(own.mcse, gaussian.mcse)).passed:
        cautions.append(
            "The errors are too near Gaussian to tell anything: this is mostly the prior."
        )
    if sources and sources.rejected:
        cautions.append("No few independent sources explain the pair, so this tells nothing.")
    curvature, noise = check_line(problem, found.points, stream.rng("checks"))
    if not curvature.passed:
        cautions.append(f"The relation is too curved to tell anything. {curvature.message}")
    others = noise, ties_check(pair.recorded, pair.recorded_form, pair.names)
    faults = [check.message for check in others if not check.passed]
    if not own.converged or own.mcse > TRUSTED_ERROR or "b" in found.unconverged:
        faults.append("The sampler has not converged.")
    cautions += ["Do not rely on it.", *faults] if faults else []
    modes = slope_modes(found.summary, options.ci_prob, sharp)
    if len(modes) > 1 and not cautions:
        both = " or ".join(f"{number(mode.median)} ({share:.0%})" for mode, share in modes)
        cautions.append(f"{count_of_slopes(modes).capitalize()} fit alike: {both}.")
    interval = (Interval.of_set if sharp else Interval.of)(b, options.ci_prob)
    return Row(interval, tuple(cautions)), b.reshape(size)


def shape_model(pair: Pair, options: EffectSettings) -> pm.Model:
    """Return the line's model of these rows, from which any covariates have been taken out."""
    settings = choose_settings(mechanism="linear", random_seed=options.random_seed)
    with Workers("Testing the line", None, False) as workers:
        line, _ = _line_of(pair, settings, workers)
    return line.problems[0].model()


def _line_of(
    pair: Pair, settings: Settings, workers: Workers
) -> tuple[Line | LineOnSpectrum, Sources | None]:
    """Return the line, with its test of fit."""
    sources = tested.sources if (tested := tested_line(pair, settings, workers)) else None
    kind = LineOnSpectrum if takes_spectrum(pair, settings) else Line
    return kind(
        pair, settings, settings.stream("fit"), allowances(settings, LINE, sources)
    ), sources
