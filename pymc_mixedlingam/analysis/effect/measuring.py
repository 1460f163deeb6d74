"""An effect's second step: the slope, and how far the allowed hidden causes could move it."""

from dataclasses import replace

import numpy as np

from ...data.columns import has_two_values
from ...data.errors import DataError
from ...effects.adjusted import Adjusted
from ...effects.arms import Arms, arms_of
from ...effects.hidden import Shares, benchmarks, worst_cases
from ...effects.regression import Slope
from ...effects.trends import examine
from ...records.effect import EffectSettings, Measurement
from ...runtime.text import listed, quoted
from .adjustment import Adjustment
from .limits import Limit


def measure(
    adjustment: Adjustment, limit: Limit, settings: EffectSettings
) -> tuple[Measurement, Measurement | None]:
    """Measure in the chosen way; if that is along curves, then along lines too."""
    measured = _measure(adjustment, adjustment.chosen, limit, settings)
    if isinstance(limit, tuple) and measured.hidden_shares is None:
        raise DataError(
            f"No hidden cause can be as strong as {quoted(limit)}, which explains more of the "
            "cause than is left to explain. Name a weaker covariate, or give a share such as 0.1."
        )
    if not measured.curved:
        return measured, None
    return measured, _measure(adjustment, adjustment.lines, limit, settings)


def _measure(
    adjustment: Adjustment, way: Adjusted, limit: Limit, settings: EffectSettings
) -> Measurement:
    plain, slope, curved = adjustment.plain, way.regression.slope, way is adjustment.curves
    arms, means, ratio_ends = _arms(adjustment, way, settings)
    slope = slope if arms is None else slope._replace(value=arms.slope)
    sensitivity, shares, slopes = worst_cases(slope, _strength(adjustment, curved, limit))
    if not (possible := shares[0] < 1):
        slopes = worst_cases(slope, (0, 0))[2]
    bound, form = np.inf if arms is None else arms.scale * arms.ceiling, way.form
    imputation, panel = adjustment.adjuster.imputation, adjustment.panel
    testable = not (settings.lags or settings.instruments)
    is_plain = not (curved or imputation or settings.reliabilities) and settings.among == "all"
    yardsticks = benchmarks(plain) if is_plain else {}
    return Measurement(
        slopes=replace(slopes, values=slopes.values.clip(-bound, bound), bound=bound, arms=arms),
        sensitivity=sensitivity,
        hidden_shares=shares if possible and limit is not None else None,
        covariate_shares=yardsticks | ({listed(limit): shares} if isinstance(limit, tuple) else {}),
        reduced_form=form and replace(form, slopes=replace(form.slopes, bound=bound)),
        unit=float(plain.sds[1] / plain.sds[0]),
        curved=None if adjustment.curves is None else curved,
        overlap=adjustment.overlap,
        own_slopes=way.own_slopes,
        panel=None if panel is None else examine(panel, adjustment.adjuster, way, testable),
        means=None if form else means,
        ratio_ends=None if form else ratio_ends,
    )


def _arms(
    adjustment: Adjustment, way: Adjusted, settings: EffectSettings
) -> tuple[Arms | None, tuple[float, float] | None, tuple[float, float] | None]:
    """Return a binary cause's arms, their means in the outcome's units, and their ratio's ends."""
    pair, imputation = adjustment.plain.pair, adjustment.adjuster.imputation
    cause, outcome = pair.recorded.T
    if not (pair.event_size and has_two_values(cause)):
        return None, None, None
    floor, ceiling = (outcome.min(), 1.0) if has_two_values(outcome) else (0, np.inf)
    size, upper = pair.event_size, cause == cause.max()
    target = imputation.compared if imputation else upper | (settings.among == "all")
    arms, ends = arms_of(
        way.regression,
        (outcome - floor) / size,
        upper,
        target * adjustment.plain.weights,
        float(size / np.ptp(cause)),
        ceiling,
        way.shift / size,
        settings.ci_prob,
    )
    without, given = (float(floor + size * mean) for mean in arms.means)
    return arms, (without, given), ends if without > 0 == floor else None


def _strength(adjustment: Adjustment, curved: bool, limit: Limit) -> Shares | Slope:
    """A yardstick's strength is what is lost without it, when the rest is adjusted for alike."""
    if not isinstance(limit, tuple):
        return limit or 0, limit or 0
    without = adjustment.adjuster.without(set(limit))
    return (without.curves() if curved else without.lines()).regression.slope
