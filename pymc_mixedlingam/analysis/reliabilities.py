"""From the caller's `reliabilities` to the errors of a pair's columns."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size

from ..data.columns import has_two_values
from ..data.errors import DataError, too_unreliable
from ..data.pair import Pair
from ..data.score_errors import EXACT, ScoreError
from ..evidence.compiled import NUMPY_MODE, building
from ..evidence.priors import check_prior, describe_prior
from ..runtime.text import quoted

_DRAWS, _STRAY = 20_000, 0.005  # a normal prior such as 0.8 ± 0.05 has a few draws above 1
_LEEWAY = 2  # sds of a reliability, and errors of a correlation


def read_reliabilities(given: Mapping[Any, Any] | None) -> dict[str, ScoreError]:
    """Check each number or distribution; one of 1 says only that there is no error."""
    if not isinstance(given, Mapping | None):
        raise ValueError(f"reliabilities must be a dict by column, as {{'x': 0.8}}, not {given!r}.")
    return {
        str(name): _read(own, f"The reliability of {name!r}") for name, own in (given or {}).items()
    }


def _read(value: Any, name: str) -> ScoreError:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) <= 1:
        return EXACT if value == 1 else ScoreError.of_number(float(value))
    if hasattr(value, "owner"):
        check_prior(value, name)
        with building():
            draws = pm.draw(change_dist_size(value, (_DRAWS,)), random_seed=0, mode=NUMPY_MODE)
        if np.mean((draws <= 0) | (draws > 1)) < _STRAY:
            return ScoreError.of_draws(describe_prior(value), draws.clip(0, 1))
    raise ValueError(
        f"{name} must be a number above 0 and up to 1, such as Cronbach's alpha, or a distribution "
        f"of those, such as pm.Beta.dist(40, 10); not {value!r}."
    )


def require_columns(errors: Collection[str], usable: Collection[str], kinds: str) -> None:
    """Refuse a reliability that would do nothing."""
    for name in (name for name in errors if name not in usable):
        raise DataError(f"reliabilities has {name!r}, but takes only {kinds}: {quoted(usable)}.")


def with_errors(pair: Pair, errors: Mapping[str, ScoreError]) -> Pair:
    """Give the two columns theirs; a reliability is of the column as it was recorded."""
    if pair.lags and any(own is not EXACT for own in errors.values()):
        raise DataError("reliabilities cannot go with lags, which would have errors of their own.")
    variances = np.diag(np.cov(pair.recorded.T, aweights=pair.weights)).tolist()
    first, second = (
        own if (own := errors.get(name, EXACT)) is EXACT else replace(own, variance=variance)
        for name, variance in zip(pair.names, variances, strict=True)
    )
    return replace(pair, errors=(first, second))


def for_fit(pair: Pair, errors: Mapping[str, ScoreError]) -> Pair:
    """Return the pair with its errors, if its true scores can be as close as the rows show."""
    require_columns(
        errors, pair.names, "the two columns; a covariate's error counts as a hidden cause"
    )
    pair = with_errors(pair, errors)
    for column in sorted((0, 1), key=lambda column: pair.errors[column].mean):
        if pair.errors[column].variance and not is_possible(pair, column):
            name, stated = pair.names[column], pair.errors[column].text
            raise too_unreliable(name, stated, _least(pair, column, 0))
    return pair


def for_effect(pair: Pair, errors: Mapping[str, ScoreError], adjust: str) -> Pair:
    """Return the pair with its own errors and its covariates', if they can be corrected for."""
    design = pair.design
    terms = [term for term in design.terms if term in design.owners] if design else []
    require_columns(errors, [*pair.names, *terms], "the cause, the outcome and numeric covariates")
    noisy = {name: own for name, own in errors.items() if own is not EXACT}
    if noisy and adjust == "curved":
        raise DataError("reliabilities need straight lines, and cannot go with adjust='curved'.")
    columns = dict(zip(pair.names, pair.recorded.T, strict=True))
    columns |= dict(zip(design.terms, design.matrix.T, strict=True)) if design else {}
    for name in (
        name for name in (pair.names[0], *noisy) if noisy and has_two_values(columns[name])
    ):
        raise DataError(
            f"{name!r} is binary; reliabilities take neither a binary cause nor a binary column."
        )
    of_terms = {name: own for name, own in noisy.items() if name in terms}
    return replace(with_errors(pair, errors), term_errors=of_terms)


def is_possible(pair: Pair, column: int, leeway: float = _LEEWAY) -> bool:
    """Tell whether a column's reliability can leave its true score any variance of its own."""
    own = pair.errors[column]
    return own.mean + leeway * own.sd > _least(pair, column, leeway)


def _least(pair: Pair, column: int, leeway: float) -> float:
    """Return the reliability at which the adjusted true scores would be on one line."""
    own, other = pair.errors[column], pair.errors[1 - column]
    covariance = np.cov(pair.values[:, [column, 1 - column]].T)
    (first, both), (_, second) = covariance.tolist()
    true = second - other.variance * max(1 - other.mean - leeway * other.sd, 0)
    r = abs(both) / (first * second) ** 0.5
    shared = max(r - leeway * (1 - r**2) / pair.effective_rows**0.5, 0) ** 2 * first * second
    return 1 - (first - shared / max(true, 1e-9 * second)) / own.variance
