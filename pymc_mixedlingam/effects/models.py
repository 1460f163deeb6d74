"""The PyMC models of an effect. Their data are regression slopes, with sandwich errors.

So they need no distribution for the rows, and serve binary columns, groups and weights alike.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import betaln, gammaln

from ..evidence.priors import Prior, register
from .estimate import Estimate
from .instruments import ReducedForm

# The instruments' signal-to-noise ratio g, as log(1 + g): every order of magnitude is as likely.
_LOG_SIGNAL = np.arange(0.125, 40, 0.25)
_ERRORS = np.sinh(np.linspace(-8, 8, 401))  # dense near 0, and out to 1,500


def default_prior(unit: float) -> Prior:
    """Return a heavy-tailed prior about 0, whose scale is one sd of the outcome for each sd."""
    return pm.StudentT.dist(nu=3, mu=0, sigma=np.float64(unit))


def slope_model(slopes: Estimate, index: int, prior: Prior, **options: Any) -> pm.Model:
    """Return the model in which one of the estimates measures b."""
    with pm.Model(model=None) as model:
        _observe_slope(register("b", prior, **options), "slope", slopes, index)
    return model


def bounds_model(slopes: Estimate, prior: Prior) -> pm.Model:
    """Return the model in which b is either worst case, at even odds that no data can change.

    Its equal-tailed interval is that of Imbens and Manski (2004), and so holds for every bias in
    between too.
    """
    with pm.Model(model=None) as model:
        lowest, highest = (register(f"b_{end}", prior) for end in ("lowest", "highest"))
        _observe_slope(lowest, "lowest_slope", slopes, 1)
        _observe_slope(highest, "highest_slope", slopes, 2)
        pm.Deterministic("b", pt.where(pm.Normal("side") < 0, lowest, highest))
    return model


def instrument_model(form: ReducedForm, prior: Prior, **options: Any) -> pm.Model:
    """Return the model in which the outcome's slopes are b times the cause's, plus `direct_path`.

    The cause's slopes have Zellner's g-prior, and are integrated out with g. That prior gives the
    signal the same size whatever b is, so instruments that move nothing leave b at its prior. Any
    fixed prior would instead pull b towards the confounded slope.
    """
    count, estimate = len(form.terms), form.slopes
    nu = max(estimate.freedom - count + 1, 1)  # Hotelling's correction, as in `agreement`
    covariance = estimate.covariance * estimate.freedom / nu
    sds = np.sqrt(np.diag(covariance))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance / np.outer(sds, sds))) / sds
    own, cross, other = (
        covariance[i:, j:][:count, :count] for i, j in ((0, 0), (0, count), (count, count))
    )
    with pm.Model(coords={"instrument": list(form.terms)}, model=None) as model:
        b = register("b", prior, **options)
        first, second, direct = (
            pm.Data(name, values, dims="instrument")
            for name, values in (
                ("cause_slopes", estimate.values[:count]),
                ("outcome_slopes", estimate.values[count:]),
                ("direct_path", np.zeros(count)),
            )
        )
        gap = second - direct - b * first
        spread = other - b * (cross + cross.T) + b**2 * own
        misfit = (gap * pt.linalg.solve(spread, gap)).sum()  # Anderson and Rubin's statistic
        total = ((whitening @ pt.concatenate([first, second - direct])) ** 2).sum()
        squares = misfit + pt.maximum(total - misfit, 0) * np.exp(-_LOG_SIGNAL)
        # The slopes' multivariate t density, for each g.
        terms = -count / 2 * _LOG_SIGNAL - (nu / 2 + count) * pt.log1p(squares / nu)
        constant = gammaln(nu / 2 + count) - gammaln(nu / 2) - count * np.log(nu * np.pi)
        constant += np.log(np.diag(whitening)).sum() - np.log(len(_LOG_SIGNAL))
        top = terms.max()
        density = constant + top + pt.log(pt.exp(terms - top).sum())
        if np.isfinite(estimate.bound):
            density = pt.where(pt.le(abs(b), estimate.bound), density, -np.inf)
        pm.Potential("slopes", density)
    return model


def _observe_slope(b: Any, name: str, slopes: Estimate, index: int) -> None:
    nu, value = np.float64(slopes.freedom), slopes.values[index]
    if slopes.arms is None:
        pm.StudentT(name, nu=nu, mu=b, sigma=slopes.errors[index], observed=value)
        return
    # The t density, carried to the values of b that are so many errors off.
    places = value + slopes.reach(_ERRORS, index)
    heights = -(nu + 1) / 2 * np.log1p(_ERRORS**2 / nu) - np.log(np.gradient(places, _ERRORS))
    heights -= betaln(nu / 2, 0.5) + np.log(nu) / 2
    rates = np.diff(heights) / np.diff(places)
    cell = pt.gt(b, places[1:-1]).sum()
    line = pt.constant(heights[:-1] - rates * places[:-1])[cell] + pt.constant(rates)[cell] * b
    inside = pt.ge(b, max(places[0], -slopes.bound)) & pt.le(b, min(places[-1], slopes.bound))
    pm.Potential(name, pt.where(inside, line, -np.inf))
