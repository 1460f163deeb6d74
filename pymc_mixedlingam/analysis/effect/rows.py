"""An effect's rows: the posterior under each assumption, and its draws."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size
from xarray import Dataset

from ...effects.hidden import Shares, worst_cases
from ...effects.instruments import ReducedForm
from ...effects.models import Prior
from ...effects.posteriors import instrument_posterior, slope_posterior
from ...effects.regression import Slope
from ...evidence.compiled import NUMPY_MODE, building
from ...records.effect import INSTRUMENT, LIMITED, PLAIN, leading, variable_name
from ...records.interval import QUANTILES, Interval
from ...runtime.streams import named_rng

SAMPLE = {"chain": 4, "draw": 500}


@dataclass(eq=False)
class Posteriors:
    """The posteriors that follow from one way of adjusting, by assumption."""

    slope: Slope
    form: ReducedForm | None
    limit: Shares | Slope | None
    prior: Prior

    def __post_init__(self) -> None:
        self.sensitivity, self.shares, self.slopes = worst_cases(self.slope, self.limit or (0, 0))
        if self.shares[0] >= 1:  # no hidden cause can be that strong, so there is no such row
            self.slopes, self.limit = worst_cases(self.slope, (0, 0))[2], None
        self.found = {PLAIN: slope_posterior(self.slopes, 0, self.prior)}
        if self.limit is not None:
            lowest, highest = (slope_posterior(self.slopes, i, self.prior) for i in (1, 2))
            self.found[LIMITED] = lowest.mixed_with(highest)
        if self.form is not None:
            self.found[INSTRUMENT] = instrument_posterior(self.form, self.prior)

    def interval(self, name: str) -> Interval:
        """Return a row's median and interval."""
        median, low, high = self.found[name].quantile(QUANTILES).tolist()
        # Every value between two separate worst cases is a median; the unbiased one is shown.
        return Interval(self.interval(PLAIN).median if name == LIMITED else median, low, high)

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
