"""How a result moves with the columns' reliabilities, stated or not."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.pair import Pair
from ..families.linear.line import Line, LineOnSpectrum
from ..families.linear.sources import takes_spectrum
from ..families.model_fit import ModelFit
from ..families.options import cause_of
from ..families.paper.paper import Paper
from ..families.readings import LINE
from ..records.pair import PairRecord
from ..runtime.progress import Workers
from ..runtime.text import listed
from .reliabilities import is_possible, read_reliabilities, require_columns, with_errors
from .reweighing import allowing_for_unseen, under_own_priors

_USUAL = 0.9, 0.8, 0.7  # customarily excellent, good and acceptable
_STEP = 0.1


def with_other_reliabilities(
    result: PairRecord, given: Mapping[str, Any] | None, workers: Workers
) -> tuple[dict[str, ModelFit], list[str]]:
    """Fit the line with one reliability changed at a time; return those fits by name, and notes."""
    pair, fits = result.pair, dict[str, ModelFit]()
    if given is None and not pair.lags:
        given = {name: _around(own.mean) for name, own in zip(pair.names, pair.errors, strict=True)}
    require_columns(given or {}, pair.names, "the two columns")
    findings, limits, sign = [], [], 1 - 2 * cause_of(result.leaning)
    for name, values in (given or {}).items():
        reversing, impossible, column = [], [], pair.names.index(name)
        for value in values if isinstance(values, Sequence | np.ndarray) else [values]:
            errors = list(pair.errors)
            own = with_errors(pair, read_reliabilities({name: value})).errors[column]
            errors[column] = own
            other = replace(pair, errors=(errors[0], errors[1]))
            if own.variance and not is_possible(other, column, 0):
                impossible.append(own.text)
                continue
            fit = fits[f"{name}'s reliability {own.text}"] = _refit(result, other, workers)
            reversing += [own.text] * (sign * fit.log_bayes_factor < -fit.mcse)
        if reversing:
            findings.append(
                f"The lean reverses if {name}'s reliability is {listed(reversing, 'or')}."
            )
        if impossible:
            limits.append(
                f"The rows rule out a reliability of {listed(impossible, 'or')} for {name}."
            )
    if fits and not findings:
        findings.append("None of these reliabilities reverses the lean beyond its error.")
    if fits and result.model != LINE:
        limits.append("Those rows are of a straight line, as curves cannot allow for errors.")
    return fits, findings + limits


def _around(stated: float) -> Sequence[float]:
    if stated == 1:
        return _USUAL
    near = (round(stated + sign * _STEP, 2) for sign in (1, -1))
    return [1.0, *(value for value in near if 0 < value < 1)]


def _refit(result: PairRecord, pair: Pair, workers: Workers) -> ModelFit:
    settings, stream = result.settings.as_usual(), result.settings.stream("reliabilities")
    if result.hyperparameters:
        settings = replace(
            result.settings, grid=tuple(dict.fromkeys(result.hyperparameters.values()))
        )
        return Paper(pair, settings, stream).report(workers).fit
    line = (LineOnSpectrum if takes_spectrum(pair, settings) else Line)(pair, settings, stream)
    line.weigh(workers)
    fit = allowing_for_unseen(line.report(workers).fit, result.sources, settings)
    return under_own_priors(fit, result.settings, workers) if result.settings.own_priors else fit
