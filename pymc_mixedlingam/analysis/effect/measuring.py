"""An effect's second step: the slope, and how far the allowed hidden causes could move it."""

from ...data.errors import DataError
from ...effects.adjusted import Adjusted
from ...effects.hidden import Shares, benchmarks, worst_cases
from ...effects.regression import Slope
from ...records.effect import Measurement
from ...runtime.text import listed, quoted
from .adjustment import Adjustment
from .limits import Limit


def measure(
    adjustment: Adjustment, limit: Limit, among: str
) -> tuple[Measurement, Measurement | None]:
    """Measure in the chosen way; if that is along curves, then along lines too."""
    measured = _measure(adjustment, adjustment.chosen, limit, among)
    if isinstance(limit, tuple) and measured.hidden_shares is None:
        raise DataError(
            f"No hidden cause can be as strong as {quoted(limit)}, which explains more of the "
            "cause than is left to explain. Name a weaker covariate, or give a share such as 0.1."
        )
    if not measured.curved:
        return measured, None
    return measured, _measure(adjustment, adjustment.lines, limit, among)


def _measure(adjustment: Adjustment, way: Adjusted, limit: Limit, among: str) -> Measurement:
    plain, slope, curved = adjustment.plain, way.regression.slope, way is adjustment.curves
    sensitivity, shares, slopes = worst_cases(slope, _strength(adjustment, curved, limit))
    possible = shares[0] < 1
    yardsticks = {} if curved or among != "all" else benchmarks(plain)
    return Measurement(
        slopes=slopes if possible else worst_cases(slope, (0, 0))[2],
        sensitivity=sensitivity,
        hidden_shares=shares if possible and limit is not None else None,
        covariate_shares=yardsticks | ({listed(limit): shares} if isinstance(limit, tuple) else {}),
        reduced_form=way.form,
        unit=float(plain.sds[1] / plain.sds[0]),
        curved=None if adjustment.curves is None else curved,
        overlap=adjustment.overlap,
    )


def _strength(adjustment: Adjustment, curved: bool, limit: Limit) -> Shares | Slope:
    """A yardstick's strength is what is lost without it, when the rest is adjusted for alike."""
    if not isinstance(limit, tuple):
        return limit or 0, limit or 0
    without = adjustment.adjuster.without(set(limit))
    return (without.curves() if curved else without.lines()).regression.slope
