"""Gaussian mixtures fitted by EM, as places to look for a shape's modes."""

from typing import NamedTuple

import numpy as np

from ..evidence.estimate import log_total
from ..kernel.univariate import membership_sums
from .shapes import Shape

_ITERATIONS = 15
PSEUDO_VARIANCE = 0.02  # each component also gets one row of this variance, so none can collapse
_SAME_FIT = 0.5  # nats


class RoughShape(NamedTuple):
    """A mixture's mean and log sd, and its standardised components."""

    centre: float
    log_sd: float
    shape: Shape


def rough_shapes(values: np.ndarray, components: int) -> list[RoughShape]:
    """Return distinct fits to standardised values, the best first."""
    share = first_shares(values, components)  # by start, component and row
    count, first, second = (share @ values**power for power in range(3))
    mean = np.zeros(count.shape)
    for _ in range(_ITERATIONS):
        shift = first / (count + 1e-9)
        mean, weight = mean + shift, (count + 1) / (len(values) + components)
        variance = (np.maximum(second - shift * first, 0) + PSEUDO_VARIANCE) / (count + 1)
        fit, count, first, second = membership_sums(values, weight, mean, variance)
    ranked = np.argsort(-fit)
    found = []
    for start in ranked[np.diff(fit[ranked], prepend=np.inf) < -_SAME_FIT]:
        order = np.argsort(mean[start])
        w, m, v = (part[start, order] for part in (weight, mean, variance))
        centre, sd = w @ m, np.sqrt(w @ (v + (m - w @ m) ** 2))
        found.append(RoughShape(centre, np.log(sd), Shape(w, (m - centre) / sd, v / sd**2)))
    return found


def shape_gain(
    values: np.ndarray, most: int, blur: float = 0.0, weight: float = 1.0
) -> tuple[float, np.ndarray]:
    """Return what the best mixture gains over a standard normal: less its price, and row by row.

    Each further component has three parameters. Schwarz's criterion prices them, given a prior
    that is worth ten rows. No component is narrower than `blur`. Each row counts by `weight`.
    """
    best = 0.0, np.zeros(len(values))
    for components in {2, 3, most}:
        centre, log_sd, shape = rough_shapes(values, components)[0]
        variance = shape.variance * np.exp(2 * log_sd) + blur**2
        squares = (values - centre - np.exp(log_sd) * shape.mean[:, None]) ** 2 / variance[:, None]
        by_row = log_total(np.log(shape.weight / variance**0.5)[:, None] - squares / 2)
        by_row += values**2 / 2
        price = 1.5 * (components - 1) * np.log(max(weight * len(values) / 10, 2))
        gain = weight * by_row.sum() - price
        best = max(best, (gain, by_row), key=lambda fit: fit[0])
    return best


def first_shares(values: np.ndarray, components: int) -> np.ndarray:
    """Cut the rows into classes by rank, by value, at the widest gaps, and about a pile."""
    ordered, levels = np.sort(values), np.arange(1, components) / components
    gaps, span = np.diff(ordered), max(2, len(values) // 10)
    densest = (ordered[span:] - ordered[:-span]).argmin()
    pile = ordered[[densest, densest + span]]
    distance = abs(values - pile.mean())

    def cuts(own: np.ndarray, shares: np.ndarray) -> np.ndarray:  # quicker than `np.quantile`
        return np.interp(shares * (len(own) - 1), np.arange(len(own)), own)

    labels = [
        np.searchsorted(cuts(ordered, levels), values),
        np.searchsorted(cuts(ordered, (1 - np.cos(np.pi * levels)) / 2), values),
        np.searchsorted(ordered[0] + np.ptp(ordered) * levels, values),
        np.searchsorted(ordered[np.sort(np.argsort(gaps)[1 - components :])], values),
        np.searchsorted(cuts(np.sort(distance), 1 - (1 - levels) ** 2), distance),
        np.where(
            distance <= np.ptp(pile) / 2,
            0,
            1 + np.searchsorted(cuts(ordered, levels[:-1] / levels[-1]), values),
        ),
    ]
    return 1e-4 + (np.array(labels)[:, None] == np.arange(components)[:, None])
