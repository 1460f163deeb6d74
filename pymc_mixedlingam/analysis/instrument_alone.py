"""The direction of a pair with a binary column, which only an instrument can tell."""

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd
from scipy.special import expit, logit
from xarray import DataTree

from ..data.errors import DataError
from ..data.missing_codes import with_codes_emptied
from ..data.roles import Roles
from ..effects.regression import Regression
from ..evidence.estimate import Evidence
from ..evidence.odds import THRESHOLD
from ..families.options import DIRECTIONS, coefficient_name
from ..families.readings import INSTRUMENT
from ..families.settings import Settings
from ..records.pair import PairRecord, Sampled
from ..runtime.text import printable, quoted
from ..verdict.check import Check
from ..verdict.dependence import dependence_of_a_slope
from ..verdict.rule import DEPENDENT_ROWS, Verdict
from .choosing import choose_settings

_OF_SHAPE = "priors mechanism errors effects tolerance max_rows own_priors reliabilities"


def binary_pair(frame: pd.DataFrame, x1: Any, x2: Any, **context: Any) -> tuple[str, str] | None:
    """Return the pair's names if either column has just two values."""
    frame, groups = with_codes_emptied(frame, context["missing"], []), context["groups"]
    given = context["covariates"], [] if groups is None else [groups], context["instruments"]
    roles = Roles.find(frame, x1, x2, *given, None, context["clusters"], context["time"])
    return roles.names if any(own.is_binary() for own in roles.pair) else None


def by_instrument(
    frame: pd.DataFrame,
    names: tuple[str, str],
    settings: Settings,
    treated: Any,
    context: dict[str, Any],
) -> PairRecord:
    """Take the instruments' odds of an edge, and the slope that they give `estimate_effect`."""
    from ..verdict.instruments import read_instruments
    from .effect.estimating import estimate_effect  # most fits do without these

    usual = choose_settings()
    if idle := [name for name in _OF_SHAPE.split() if vars(settings)[name] != vars(usual)[name]]:
        raise ValueError(f"With a binary column no shape is read, so leave out {quoted(idle)}.")
    movers = {name: own for name, own in context["instruments"].items() if own}
    if len(movers) != 1:
        raise DataError("With a binary column, give the instruments of one column at a time.")
    [(name, instruments)] = movers.items()
    cause = names.index(name)
    shared = {"ci_prob": settings.ci_prob, "random_seed": settings.random_seed}
    options: dict[str, Any] = context | shared | {"instruments": instruments, "treated": treated}
    effect = estimate_effect(frame, name, names[1 - cause], shape=False, **options)
    pair = effect.pair
    assert pair is not None
    found = read_instruments(pair)
    for warning in found.warnings:
        warnings.warn(printable(warning), stacklevel=3)
    dependence = pair.clusters is None and dependence_of_a_slope(pair, Regression(pair).columns)
    remedy = "For a time series, set lags; if the rows come in clusters, set clusters."
    checks = (Check(DEPENDENT_ROWS, False, 1.0, dependence, remedy),) if dependence else ()

    sign, lead = 1 - 2 * cause, found.reading.log_bayes_factor
    odds = {
        "shape": 0.0,
        "instrument": sign * lead,
        "prior": float(logit(settings.prior_probability)),
    }
    total = sum(odds.values())
    named = lead > 0 and sign * total >= THRESHOLD and not checks
    leaning = DIRECTIONS[total < 0 if total else cause]
    chance = None if checks else float(expit(total))
    coding = [
        f"{column} counts as 1 for {own[1]!r} and 0 for {own[0]!r}."
        for column, own in zip(pair.names, pair.levels, strict=True)
        if own
    ]
    (first, second), (of_first, of_second) = pair.names[::sign], pair.instruments[::sign]
    b, draws = {"b": coefficient_name(cause)}, effect.samples
    tree = DataTree.from_dict({group: own[["b"]].rename(b) for group, own in draws.items()})
    return PairRecord(
        pair=replace(
            pair,
            names=(first, second),
            recorded=pair.recorded[:, ::sign],
            instruments=(of_first, of_second),
            notes=(*coding, *effect.notes),
        ),
        model=INSTRUMENT,
        estimated={own: Evidence(lead * (i == cause), 0.0) for i, own in enumerate(DIRECTIONS)},
        log_bayes_factor=sign * lead,
        points={},
        summaries={DIRECTIONS[cause]: {"b": effect._even_draws}},
        settings=settings,
        verdict=Verdict(leaning, INSTRUMENT if named else None, 0.0, odds, chance, None, None),
        checks=checks,
        all_readings=(
            replace(
                found.reading, strength=sign * found.reading.strength, log_bayes_factor=sign * lead
            ),
        ),
        instrument_finding=found.message,
        sources=None,
        posteriors={DIRECTIONS[cause]: Sampled(tree)},
        saved_as_confounded=False,
        cautions=effect.known_rows[effect.assumption].cautions,
    )
