"""The way from a checked pair to its record. All of a fit's sampling starts here, in its order."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..data.pair import Pair
from ..families.covariates import draw_direct_effects
from ..families.model_fit import Draws, ModelFit
from ..families.options import DIRECTIONS
from ..families.settings import Settings
from ..records.pair import PairRecord
from ..runtime.progress import Workers
from ..runtime.text import printable
from ..runtime.threads import one_blas_thread
from ..verdict.evidence_checks import convergence_check
from ..verdict.line_alone import LineAlone
from ..verdict.own_priors import reconsider
from ..verdict.row_checks import check_rows
from ..verdict.vote import Vote
from .candidates import choose
from .refining import first_findings, refine, without_glances
from .reweighing import allowing_for_unseen, conflicts, under_own_priors

if TYPE_CHECKING:
    from ..verdict.instruments import InstrumentFinding

RULES = {"any": Vote(), "linear": LineAlone()}  # by mechanism
_TITLE = "Weighing the directions (the first fit compiles)"
_ROUGH_TOLERANCE = 1.0  # for dependent rows, which get no odds


def run_fit(
    pair: Pair, settings: Settings, cores: int | None, progressbar: bool | None
) -> PairRecord:
    """Fit checked data with checked settings."""
    rule, instruments = RULES[settings.mechanism], _read_instruments(pair)
    with one_blas_thread, Workers(_TITLE, cores, progressbar) as workers:
        rows, usual = check_rows(pair, settings.lags), settings.as_usual()
        if rows.dependent:
            usual = replace(usual, tolerance=max(usual.tolerance, _ROUGH_TOLERANCE))
        chosen = choose(rows, usual, workers)
        findings = first_findings(chosen, rows, workers)
        if instruments:
            findings = replace(findings, instrument=instruments.reading.log_bayes_factor)
        while need := rule.doubt(findings):
            findings = refine(chosen, need, findings, workers)
        decision = rule.decide(findings)

        trusted = None if rows.moot else findings.sources
        fit = allowing_for_unseen(without_glances(findings), trusted, usual)
        of_own_priors: dict[str, Any] = {}
        if settings.own_priors:
            own = under_own_priors(fit, settings, workers)
            found = conflicts(fit, settings)
            sampler = convergence_check(settings, own)
            decision = reconsider(rule, decision, fit.log_bayes_factor, found, sampler)
            cautions = (conflict.caution for name in DIRECTIONS for conflict in found[name])
            of_own_priors = {
                "usual_evidence": {name: fit.estimated[name] for name in DIRECTIONS},
                "usual_points": fit.points,
                "cautions": tuple(dict.fromkeys(filter(None, cautions))),
            }
            fit = own
        fit = _with_covariate_effects(fit, settings, workers)

    return PairRecord(
        **vars(fit),
        **of_own_priors,
        settings=settings,
        verdict=decision.verdict,
        checks=decision.checks,
        sources=findings.sources,
        all_readings=decision.readings + ((instruments.reading,) if instruments else ()),
        instrument_finding=instruments.message if instruments else None,
    )


def require_instruments(result: PairRecord) -> None:
    """Refuse to repeat a fit without the instruments that it used, which older files lack."""
    if result.instrument_finding is not None and not any(result.pair.instruments):
        raise ValueError("An earlier release saved this result without its instruments; fit again.")


def _read_instruments(pair: Pair) -> "InstrumentFinding | None":
    if not any(pair.instruments):
        return None
    from ..verdict.instruments import read_instruments  # most fits do without its imports

    found = read_instruments(pair)
    for warning in found.warnings:
        warnings.warn(printable(warning), stacklevel=5)
    return found


def _with_covariate_effects(fit: ModelFit, settings: Settings, workers: Workers) -> ModelFit:
    def summary(cause: int) -> Draws:
        draws, rng = fit.summaries[DIRECTIONS[cause]], settings.stream("covariates").rng()
        terms = draw_direct_effects(fit.pair, draws["b"], cause, rng)
        return draws | {key: terms[key] for key in terms.keys() & {"covariate_effect"}}

    return replace(fit, summaries=dict(zip(DIRECTIONS, workers.map(summary, (0, 1)), strict=True)))
