"""Whether an effect rests on a few rows, and what it is without them."""

from typing import Any

from ...data.columns import has_two_values
from ...data.errors import DataError
from ...effects.models import default_prior
from ...evidence.compiled import building
from ...evidence.priors import Prior
from ...records.effect import EffectSettings, Measurement, leading
from ...runtime.progress import Workers
from ..influence import Sized, influence_caution, matter, suspects
from .adjustment import Adjustment, adjust_for_covariates
from .inference import Posteriors
from .limits import Limit
from .measuring import measure


def influence(
    adjustment: Adjustment,
    measured: Measurement,
    limit: Limit,
    prior: Prior | None,
    settings: EffectSettings,
    workers: Workers,
) -> tuple[list[Any], list[str]]:
    """Return any such rows' labels with a caution. A binary outcome's events are no outliers."""
    pair = adjustment.plain.pair
    if has_two_values(pair.recorded[:, 1]):
        return [], []
    if not len(rows := suspects(*adjustment.plain.columns.T)):
        return [], []
    try:
        fewer = adjust_for_covariates(pair.without_rows(rows), settings, workers)
        without = measure(fewer, limit, settings)[0]
    except DataError:  # nothing can be estimated without them, which has its own caution
        return [], []
    if not matter(_leading(measured), _leading(without)):
        return [], []
    with building():
        prior = default_prior(without.unit) if prior is None else prior
    posteriors = Posteriors.of(without, prior)
    found = posteriors.interval(leading(posteriors.found), settings.ci_prob)
    return pair.labels(rows), [influence_caution(pair, rows, f"the effect is {found}")]


def _leading(measured: Measurement) -> Sized:
    if measured.reduced_form is not None:
        return measured.reduced_form.two_stage
    return measured.slopes.values[0], measured.slopes.errors[0]
