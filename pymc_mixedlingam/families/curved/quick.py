"""Readings that need no sampling: least squares, Laplace's method, and mixtures fitted by EM."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ...data.pair import Pair
from ...runtime.progress import Workers
from ..readings import (
    INDEPENDENCE,
    LINE,
    LOG_INDEPENDENCE,
    RANKS,
    Piles,
    Reading,
    RoughLook,
    discount,
    row_error,
)
from ..rough_shapes import shape_gain
from ..scales import Warp, normal_scores
from ..shapes import ERROR_COMPONENTS
from .basis import LEVELS
from .factors import factor_data
from .independence import independence_strength
from .least_squares import RoughFit, rough_fits
from .model import CAUSE_COMPONENTS, finest_sd
from .piles import piled_log_evidence
from .problem import scales_of

_CORRELATIONS = np.tanh(np.linspace(-12, 12, 24_001))


class ScaleReading(NamedTuple):
    """What one scale shows. Log evidences are of the pair's sample, and in the data's units."""

    curve: Reading
    line: Reading  # without hidden causes
    independence: float  # a strength
    bends: np.ndarray  # by cause, the log odds of a bend or uneven noise
    margins: np.ndarray  # the log evidence of each column alone
    gaussian: float  # the log evidence of a Gaussian pair
    rows: np.ndarray  # the sample on this scale
    shifts: np.ndarray  # what takes each column's log density to the data's units


class QuickLook(NamedTuple):
    """The quick readings, what else they show, and the name of the curve that fits better."""

    readings: tuple[Reading, ...]
    rough: RoughLook
    best_curve: str


def quick_look(pair: Pair, workers: Workers) -> QuickLook:
    """Read the pair on each of its scales, and by its ranks."""
    scales = workers.map(lambda scale: read_scale(pair, *scale), list(scales_of(pair).items()))
    tests = zip((INDEPENDENCE, LOG_INDEPENDENCE), scales, strict=False)
    readings = (
        scales[0].line,
        *(scale.curve for scale in scales),
        read_ranks(pair),
        *(Reading(name, scale.independence) for name, scale in tests),
    )
    best = max((scale.curve for scale in scales), key=lambda curve: curve.log_evidence)
    bends, gaussian = scales[0].bends.tolist(), gaussian_log_evidence(pair, scales)
    best_bend = bends[scales[0].curve.log_bayes_factor < 0]
    rough = RoughLook(min(bends), best.log_evidence, gaussian, best_bend, read_piles(pair, scales))
    return QuickLook(readings, rough, best.name)


def read_scale(pair: Pair, name: str, warps: Sequence[Warp]) -> ScaleReading:
    """Fit the curve each way to the columns on this scale."""
    z, scale, weight = _sample(pair), pair.left_by_design, pair.sample_independence
    rows = weight * len(z)
    warped = np.column_stack([warp.forward(c) for warp, c in zip(warps, z.T, strict=True)])
    margins, curves, lines, residuals, bends, gaussians = [], [], [], [], [], []
    for cause in (0, 1):
        data = factor_data(warped[:, [cause, 1 - cause]])
        x, ranked = warped[:, cause], rough_fits(data, weight)
        blur = finest_sd(data["knots"])
        gain, by_row = shape_gain(x, CAUSE_COMPONENTS, blur, weight)
        # Its mean and sd cost log n, by Schwarz's criterion.
        margins.append(gain - weight * (x @ x) / 2 - np.log(rows))
        plain = next(fit for fit in ranked if fit.bend_level == fit.fan_level == LEVELS[0])
        curve, line = (
            (margins[-1] + total, by_row - x**2 / 2 + given_cause)
            for total, given_cause in (_with_shape(fit, weight) for fit in (ranked[0], plain))
        )
        # Outliers look like uneven noise to Gaussian errors, so the plain line may be the better.
        curves.append(max(curve, line, key=lambda fit: fit[0]))
        lines.append(line)
        gaussians.append(margins[-1] - gain + plain.log_evidence)
        residuals.append((x, ranked[0].residuals))
        bends.append(ranked[0].log_evidence - plain.log_evidence)

    # What takes each column's log density from the standard scale to the data's units.
    shifts = [warp.log_slope(c).sum() for warp, c in zip(warps, z.T, strict=True)]
    shifts -= len(z) * np.log(np.sqrt(2 * np.pi) * abs(pair.form.scale))
    shifts = weight * np.array(shifts)

    def reading(name: str, fits: list[tuple[float, np.ndarray]]) -> Reading:
        (first, rows_first), (second, rows_second) = fits
        difference, fit = scale * (first - second), scale * (max(first, second) + np.sum(shifts))
        strength = difference / row_error(rows_first - rows_second, rows)
        return Reading(name, float(strength), 0, float(difference), log_evidence=float(fit))

    return ScaleReading(
        reading(name, curves),
        reading(LINE, lines),
        independence_strength(residuals, weight),
        np.array(bends) * discount(rows) ** 2,
        scale * np.add(margins, shifts),
        scale * (max(gaussians) + np.sum(shifts)),
        warped,
        shifts,
    )


def read_piles(pair: Pair, scales: Sequence[ScaleReading]) -> Piles:
    """Set the best curve against the reverse direction, whose effect may come in piles.

    Each factor takes the scale that suits it. Otherwise a straight line would have to describe a
    skewed cause on its own scale, and lose to piles for that alone.
    """

    def given_cause(scale: ScaleReading) -> np.ndarray:
        odds = scale.curve.log_bayes_factor
        return scale.curve.log_evidence - scale.margins + np.minimum([odds, -odds], 0)

    margins = np.max([scale.margins for scale in scales], axis=0)
    fits = margins + np.max([given_cause(scale) for scale in scales], axis=0)
    cause = int(fits.argmax())

    def piled(scale: ScaleReading) -> float:
        columns = scale.rows[:, 1 - cause], scale.rows[:, cause]
        return piled_log_evidence(*columns, pair.sample_independence) + scale.shifts[cause]

    reverse = margins[1 - cause] + pair.left_by_design * max(map(piled, scales))
    return Piles(cause, float(np.ptp(fits)), float(fits[cause] - reverse))


def read_ranks(pair: Pair) -> Reading:
    """Compare curves with even, Gaussian noise between the columns' normal scores.

    The cause is standard normal either way, so the better direction is the one whose curve leaves
    less unexplained.
    """
    scores, totals, densities = normal_scores(_sample(pair)), [], []
    weight = pair.sample_independence
    for ordered in (scores, scores[:, ::-1]):
        ranked = rough_fits(factor_data(ordered), weight, fans=[1e-6])
        totals.append(logsumexp([fit.log_evidence for fit in ranked]))
        densities.append(-(ordered[:, 0] ** 2 + ranked[0].residuals ** 2) / 2)
    difference = float(pair.left_by_design * (totals[0] - totals[1]))
    return Reading(RANKS, difference / row_error(densities[0] - densities[1], weight * len(scores)))


def gaussian_log_evidence(pair: Pair, scales: Sequence[ScaleReading]) -> float:
    """Return the log evidence of a Gaussian pair, with each column distorted or as it is.

    The ranks' noise blurs a strong correlation, so the copula alone would undersell such a pair.
    """
    first, second = normal_scores(_sample(pair)).T
    rho, mean_product = _CORRELATIONS, np.mean(first * second)
    per_row = -np.log1p(-(rho**2)) / 2 - (rho**2 - rho * mean_product) / (1 - rho**2)
    copula = logsumexp(pair.sample_weight * len(first) * per_row, b=np.gradient(rho) / 2)
    margins = np.max([scale.margins for scale in scales], axis=0).sum()
    return float(max(copula + margins, *(scale.gaussian for scale in scales)))


def _sample(pair: Pair) -> np.ndarray:
    return pair.form.z[pair.sample]


def _with_shape(fit: RoughFit, weight: float) -> tuple[float, np.ndarray]:
    """Give a fit's errors a flexible shape; return its log evidence, and each row's log density."""
    gain, by_row = shape_gain(fit.residuals, ERROR_COMPONENTS, weight=weight)
    return fit.log_evidence + gain, by_row - fit.residuals**2 / 2 - fit.log_sd
