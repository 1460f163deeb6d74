"""From a checked pair and checked settings to the record of their fit."""

import warnings
from functools import partial
from typing import Any

from ..data.pair import Pair
from ..families.covariates import draw_direct_effects
from ..families.options import DIRECTIONS
from ..families.problem import Draws
from ..families.protocol import Weighing
from ..families.settings import Settings
from ..records.pair import PairRecord
from ..runtime.progress import Workers
from ..runtime.text import printable
from ..runtime.threads import one_blas_thread
from ..verdict.judging import judge
from ..verdict.own_priors import conflicts, reconsider
from .choosing import family_of
from .reweighing import allowing_for_unseen, weigh_with_own_priors


def record_fit(
    pair: Pair, settings: Settings, cores: int | None, progressbar: bool | None
) -> PairRecord:
    """Fit checked data with checked settings."""
    family = family_of(settings)
    title = "Weighing the directions (the first fit compiles)"
    found = None
    if any(pair.instruments):
        from ..verdict.instruments import read_instruments  # most fits do without its imports

        found = read_instruments(pair)
    for warning in found.warnings if found else ():
        warnings.warn(printable(warning), stacklevel=4)
    instrument = found.reading.log_bayes_factor if found else 0.0
    of_own_priors: dict[str, Any] = {}
    with one_blas_thread, Workers(title, cores, progressbar) as workers:
        seen = judge(family, pair, settings.as_usual(), instrument, workers)
        allowing = allowing_for_unseen(family, seen.weighing, settings.as_usual())
        usual = seen._replace(weighing=allowing)
        weighing, checks, verdict = usual
        if settings.own_priors:
            own = weigh_with_own_priors(family, usual.weighing, settings, workers)
            doubts = conflicts(usual.weighing, own)
            weighing, checks, verdict = reconsider(
                family.traits, usual, own, any(doubts[verdict.leaning])
            )
            of_own_priors = {
                "usual_evidence": {name: usual.weighing.evidence[name] for name in DIRECTIONS},
                "usual_points": dict(zip(DIRECTIONS, usual.weighing.points, strict=True)),
                "cautions": (*doubts["M1"], *doubts["M2"]),
            }
        summaries = workers.map(partial(_summary, weighing, settings), (0, 1))
    return PairRecord(
        settings=settings,
        verdict=verdict,
        estimated=weighing.evidence,
        log_bayes_factor=weighing.log_bayes_factor,
        checks=checks,
        grid=weighing.grid,
        model=weighing.reported,
        all_readings=(*weighing.readings, *([found.reading] if found else [])),
        instrument_finding=found.message if found else None,
        rounding_error=weighing.rounding_error,
        sources=weighing.sources,
        likelihood=weighing.likelihood,
        allowances=weighing.allowances,
        pair=weighing.problems[0].pair,
        points=dict(zip(DIRECTIONS, weighing.points, strict=True)),
        summaries=dict(zip(DIRECTIONS, summaries, strict=True)),
        **of_own_priors,
    )


def require_instruments(result: PairRecord) -> None:
    """Refuse to repeat a fit without the instruments that it used, which older files lack."""
    if result.instrument_finding is not None and not any(result.pair.instruments):
        raise ValueError("An earlier release saved this result without its instruments; fit again.")


def _summary(weighing: Weighing, settings: Settings, cause: int) -> Draws:
    draws, rng = weighing.summaries[cause], settings.stream("covariates").rng()
    terms = draw_direct_effects(weighing.problems[cause].pair, draws["b"], cause, rng)
    return draws | {key: terms[key] for key in terms.keys() & {"covariate_effect"}}
