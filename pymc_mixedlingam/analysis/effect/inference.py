"""An effect's third step: the posterior under each assumption, its cautions, and its draws."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size
from xarray import Dataset

from ...effects.estimate import Estimate
from ...effects.instruments import ReducedForm
from ...effects.models import default_prior
from ...effects.posteriors import (
    instrument_posterior,
    instruments_without_effect,
    slope_posterior,
    slope_without_effect,
)
from ...evidence.compiled import NUMPY_MODE, building
from ...evidence.priors import Prior
from ...evidence.quadrature import Quadrature
from ...records.effect import (
    INSTRUMENT,
    LIMITED,
    PLAIN,
    EffectSettings,
    Inference,
    Measurement,
    Row,
    leading,
    variable_name,
)
from ...records.interval import Interval, quantiles
from ...runtime.streams import named_rng
from . import cautions
from .adjustment import Adjustment
from .limits import Limit, yardstick_cautions

SAMPLE = {"chain": 4, "draw": 500}


def infer(
    adjustment: Adjustment,
    measured: Measurement,
    along_lines: Measurement | None,
    limit: Limit,
    own_prior: Prior | None,
    settings: EffectSettings,
    doubts: list[str],
) -> Inference:
    """Join the prior to what was measured; `along_lines` is shown beside an answer from curves.

    `doubts` are cautions that have been found already.
    """
    with building():
        prior = default_prior(measured.unit) if own_prior is None else own_prior
    posteriors, level = Posteriors.of(measured, prior), settings.ci_prob
    samples = posteriors.draws(measured.unit, settings.random_seed)
    doubts, rows = doubts + cautions.design_cautions(adjustment, measured, settings), {}
    for name in posteriors.found:
        own = yardstick_cautions(limit, adjustment.plain) if name == LIMITED else []
        if name == INSTRUMENT and measured.reduced_form is not None:
            own = cautions.instrument_cautions(measured.reduced_form, adjustment.plain.pair.names)
        if own_prior is not None:
            centre, freedom = float(samples["prior"]["b"].median()), measured.slopes.freedom
            own += cautions.prior_cautions(prior, centre, posteriors.estimates(name), freedom)
        rows[name] = Row(posteriors.interval(name, level), (*doubts, *own))
    straight, first = along_lines and Posteriors.of(along_lines, prior), leading(rows)
    linear = straight.interval(first, level) if straight and first in straight.found else None
    return Inference(
        known_rows=rows,
        linear_coefficient=linear,
        samples=samples,
        log_bayes_factor=posteriors.log_bayes_factor(first),
    )


@dataclass(frozen=True, eq=False)
class Posteriors:
    """The posteriors that follow from one measurement, by assumption."""

    slopes: Estimate
    form: ReducedForm | None
    prior: Prior
    found: dict[str, Quadrature]

    @classmethod
    def of(cls, measured: Measurement, prior: Prior) -> Self:
        """Integrate each assumption's model."""
        slopes, form = measured.slopes, measured.reduced_form
        found = {PLAIN: slope_posterior(slopes, 0, prior)}
        if measured.hidden_shares is not None:
            lowest, highest = (slope_posterior(slopes, i, prior) for i in (1, 2))
            found[LIMITED] = lowest.mixed_with(highest)
        if form is not None:
            found[INSTRUMENT] = instrument_posterior(form, prior)
        if not all(np.isfinite(own.log_evidence) for own in found.values()):
            raise ValueError(
                f"The prior rules out every possible effect; those lie within ±{slopes.bound:g}."
            )
        return cls(slopes, form, prior, found)

    def interval(self, name: str, ci_prob: float) -> Interval:
        """Return a row's median and interval."""
        median, low, high = self.found[name].quantile(quantiles(ci_prob)).tolist()
        # Every value between two separate worst cases is a median; the unbiased one is shown.
        median = self.interval(PLAIN, ci_prob).median if name == LIMITED else median
        return Interval(median, low, high, ci_prob)

    def log_bayes_factor(self, name: str) -> float:
        """Return the log odds of the prior for b against b = 0.

        A limited hidden cause may be whichever is least favourable to an effect: either worst case,
        or one between them that leaves no slope.
        """
        if name == INSTRUMENT and self.form is not None:
            return self.found[name].log_evidence - instruments_without_effect(self.form)
        if name == PLAIN:
            return self.found[name].log_evidence - slope_without_effect(self.slopes, 0)
        slopes, (_, lowest, highest) = self.slopes, self.slopes.values
        slopes = replace(slopes, values=np.array([np.clip(0, lowest, highest), lowest, highest]))
        return min(
            slope_posterior(slopes, i, self.prior).log_evidence - slope_without_effect(slopes, i)
            for i in ((0, 1, 2) if lowest < 0 < highest else (1, 2))
        )

    def estimates(self, name: str) -> tuple[tuple[float, float], tuple[float, float]]:
        """Return the lowest and the highest value that the data alone give, with their errors."""
        if name == INSTRUMENT and self.form is not None:
            return self.form.two_stage, self.form.two_stage
        plain, lowest, highest = zip(self.slopes.values, self.slopes.errors, strict=True)
        return (lowest, highest) if name == LIMITED else (plain, plain)

    def draws(self, unit: float, seed: int) -> dict[str, Dataset]:
        """Return ArviZ's groups. The rows are separate models, so their densities multiply."""
        first, size = leading(self.found), tuple(SAMPLE.values())
        found = {variable_name(name, first): name for name in (first, *self.found)}
        posterior = np.array([
            self.found[name].quantile(named_rng(seed, name).random(size)) for name in found.values()
        ])  # fmt: skip
        with building():
            many = change_dist_size(self.prior, posterior.shape)
            prior = pm.draw(many, random_seed=named_rng(seed, "prior"), mode=NUMPY_MODE)
            log_prior = pm.logp(self.prior, posterior).eval(mode=NUMPY_MODE)
        log_joint = map(lambda name, b: self.found[name].log_joint(b), found.values(), posterior)
        groups = {
            "posterior": [*posterior, posterior[0] / unit],
            "prior": [*prior, prior[0] / unit],
            "log_prior": log_prior,
            "log_likelihood": np.array(list(log_joint)) - log_prior,
        }
        names, coords = [*found, "standardized_b"], {k: np.arange(n) for k, n in SAMPLE.items()}
        return {
            group: Dataset({names[i]: (tuple(SAMPLE), v) for i, v in enumerate(values)}, coords)
            for group, values in groups.items()
        }
