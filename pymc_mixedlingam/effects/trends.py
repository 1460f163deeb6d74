"""Whether a panel's units moved in parallel before their treatment, and its course afterwards."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr

from ..data.design import DETERMINED
from ..data.errors import DataError
from .adjusted import Adjusted, Adjuster
from .imputation import Imputation
from .panel import Panel

#: Earlier trends are said to differ at this p-value.
UNLIKE_TRENDS = 0.05
_WINDOW = 15  # periods on either side of the start


@dataclass(frozen=True)
class PanelFindings:
    """What is known of a panel, beside its effect.

    Attributes
    ----------
    unit, period : str
        The columns' names.
    compared : int
        The treated rows that an imputed effect is for; 0 if the effect is not imputed.
    treated_level : int
        Which of the cause's two levels those rows have, from 0.
    trend_p : float or None
        The p-value of parallel trends in the untreated rows; None if they were not tested.
    trend_bias : float or None
        What the difference in those trends would add to the estimate, if it went on.
    course : tuple
        For each time since the start, in the shortest steps between periods: that time, the mean
        gap, and its rough error.
    """

    unit: str
    period: str
    compared: int = 0
    treated_level: int = 1
    trend_p: float | None = None
    trend_bias: float | None = None
    course: tuple[tuple[float, ...], ...] = ()


def examine(panel: Panel, adjuster: Adjuster, way: Adjusted, testable: bool) -> PanelFindings:
    """Test whether, while untreated, the more exposed units drift away from the others."""
    found, imputation, plain = PanelFindings(*panel.names), adjuster.imputation, adjuster.plain
    if imputation:
        compared, level = int(imputation.compared.sum()), int(panel.dose.max() > 0)
        found = replace(found, compared=compared, treated_level=level)
    if not (testable and panel.has_starts) or panel.clock is None:
        return found
    imputation = imputation or Imputation(plain, panel.dose)  # without controls, for the test alone
    gaps = imputation.gaps(plain.pair.recorded[:, 1]) if way.gaps is None else way.gaps
    if imputation.compared.any():
        found = replace(found, course=_course(panel, imputation, gaps))
    drift, untreated = imputation.gaps(panel.exposure * panel.clock), ~panel.treated
    if abs(drift[untreated]).max() < DETERMINED * panel.clock.max():
        return found  # one earlier period shows no trend
    try:
        slope = imputation.on(drift * untreated, gaps * untreated).slope
    except DataError:  # the untreated rows have no noise to judge a trend by
        return found
    p_value = 2 * stdtr(slope.freedom, -abs(slope.value) / slope.error)
    bias = slope.value * way.regression.contrast @ drift
    return replace(found, trend_p=float(p_value), trend_bias=float(bias))


def _course(
    panel: Panel, imputation: Imputation, gaps: np.ndarray
) -> tuple[tuple[float, ...], ...]:
    """The errors count the clusters' own rows, and the untreated rows of the same periods."""
    plain, untreated, since = imputation.plain, ~panel.treated, panel.since_start
    usable = np.where(since < 0, untreated, imputation.compared)
    steps = np.unique(since[usable])
    others = plain.weights * untreated
    others /= np.maximum(np.bincount(panel.period, others), 1e-300)[panel.period]
    found = []
    for step in np.append(steps[steps < 0][-_WINDOW:], steps[steps >= 0][: _WINDOW + 1]).tolist():
        own = plain.weights * (usable & (since == step))
        own /= own.sum()
        mean, count = own @ gaps, np.count_nonzero(np.bincount(plain.cluster, own))
        scores = own * (gaps - mean) - others * np.bincount(panel.period, own)[panel.period] * gaps
        error = np.linalg.norm(np.bincount(plain.cluster, scores))
        found.append(
            (
                step,
                float(mean),
                float(error * (count / (count - 1)) ** 0.5) if count > 1 else np.nan,
            )
        )
    return tuple(found)
