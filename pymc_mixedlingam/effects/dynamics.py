"""Takes the bias of lags beside each series' intercept out of the slopes."""

from dataclasses import replace

import numpy as np

from ..data.design import DETERMINED
from ..data.short_panels import Unbiased, stays_on, unbiased, widening
from .instruments import ReducedForm
from .regression import Regression, Slope


class Dynamics:
    """The correction for least squares with lags. It serves any other adjustment of those rows."""

    def __init__(self, plain: Regression, series: np.ndarray) -> None:
        pair, places = plain.pair, plain.pair.lag_places
        others = [i for i in range(len(plain.design.terms)) if i not in places]
        self._series, self._places = series, {i: places[i] for i in plain.terms if i in places}
        self._rest = Regression(replace(pair, design=plain.design.with_terms(others)))
        self._lags = plain.design.matrix[:, list(self._places)]

    @classmethod
    def of(cls, plain: Regression) -> "Dynamics | None":
        """Return it if there is a bias.

        A treatment that stays on follows no autoregression, and leaves next to none in its slope.
        """
        pair, lagged = plain.pair, plain.pair.lag_places.keys() & plain.terms
        series = pair.clusters if plain.design.group is None else plain.design.group
        if series is None or not lagged or stays_on(pair.recorded[:, 0], series):
            return None
        means = np.bincount(series, np.sqrt(plain.weights) * plain.columns[:, 1])
        return cls(plain, series) if abs(means).max() < DETERMINED**1.5 else None

    def slope(self, slope: Slope) -> Slope:
        """Return the slope less its bias, with the error that this leaves."""
        found = self._solve(self._lags[:, :0])
        value = slope.value + found.slopes[0, 0] - found.plain_slopes[0, 0]
        wider = widening(found.slopes, found.plain_slopes)[0]
        return slope._replace(value=float(value), changes=wider * slope.changes)

    def form(self, form: ReducedForm) -> ReducedForm:
        """Return the same of the instruments' slopes."""
        instruments, count = self._rest.pair.instruments[0], len(form.terms)
        assert instruments is not None
        found = self._solve(instruments.matrix)
        new, old = (c[:, -count:] for c in (found.coefficients, found.plain_coefficients))
        ratio, plain = (
            c.prod(axis=2).sum(axis=1) / (c[..., 0] ** 2).sum(axis=1) for c in (new, old)
        )
        (value, error), slopes = form.two_stage, form.slopes
        gaps = (c[..., 1] - value * c[..., 0] for c in (new, old))
        wider = float(widening(*gaps).max())
        slopes = replace(
            slopes,
            values=slopes.values + (new[0] - old[0]).T.ravel(),
            covariance=wider**2 * slopes.covariance,
        )
        two_stage = float(value + ratio[0] - plain[0]), wider * error
        return replace(form, slopes=slopes, two_stage=two_stage, strength=form.strength / wider**2)

    def _solve(self, more: np.ndarray) -> Unbiased:
        pair = self._rest.pair
        rest, sds, _ = self._rest.residuals(np.hstack([pair.recorded, self._lags, more]))
        columns, terms = np.hsplit(rest * sds, [2])
        assert pair.periods is not None
        places = [*self._places.values(), *[None] * more.shape[1]]
        return unbiased(columns, terms, places, self._series, pair.periods)
