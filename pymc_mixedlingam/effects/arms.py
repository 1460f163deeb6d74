"""A binary cause's two adjusted risks or rates, and intervals that keep them possible.

Each arm has Wilson's (1927) score interval. Those of a difference or a ratio are recovered from the
two (Newcombe, 1998; Donner and Zou, 2012).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from .regression import Regression

_UNSEEN_EVENTS = 2  # the weight of the belief that events come singly
_SLIVER = 0.01  # of an event; it keeps an arm without any from being a point mass


@dataclass(frozen=True)
class Arms:
    """The mean number of events without and with the treatment, and how sure each is.

    Attributes
    ----------
    means, inverse_sizes : (float, float)
        An arm's variance is its inverse size times that of one row.
    ceiling : float
        1 for a risk, and infinity for a count.
    scale : float
        The slope for a difference of one event.
    """

    means: tuple[float, float]
    inverse_sizes: tuple[float, float]
    ceiling: float
    scale: float

    @property
    def slope(self) -> float:
        """The difference, in the data's units."""
        return self.scale * (self.means[1] - self.means[0])

    def reach(self, errors: Any, ratio: float = 1.0) -> np.ndarray:
        """Return how far the treated mean, less `ratio` times the other, is so many errors off."""
        without, given = self._shift(0, -errors), self._shift(1, errors)
        inwards = (self._inner(1) - self.means[1]) - ratio * (self._inner(0) - self.means[0])
        return inwards + np.sign(errors) * np.hypot(given, ratio * without)

    def matched(self, variance: float, ratio: float = 1.0) -> "Arms":
        """Rescale the sizes to that contrast's observed variance, as far as the events show it."""
        means, parts = np.array(self.means), np.array(self.inverse_sizes) * [ratio**2, 1]
        unseen = _UNSEEN_EVENTS * (np.array(self.inverse_sizes) * [ratio, 1]).min() ** 2
        expected = parts @ (means * (1 - means / self.ceiling))
        first, second = np.array(self.inverse_sizes) * (variance + unseen) / (expected + unseen)
        return replace(self, inverse_sizes=(float(first), float(second)))

    def _inner(self, arm: int) -> float:
        sliver = _SLIVER * min(self.inverse_sizes[arm], 1)
        return float(np.clip(self.means[arm], sliver, self.ceiling - sliver))

    def _shift(self, arm: int, errors: Any) -> np.ndarray:
        mean, pull = self._inner(arm), errors**2 * self.inverse_sizes[arm]
        half = np.sqrt(pull * mean * (1 - mean / self.ceiling) + pull**2 / 4)
        return (mean + pull / 2 + np.sign(errors) * half) / (1 + pull / self.ceiling) - mean


def arms_of(
    regression: Regression,
    events: np.ndarray,
    upper: np.ndarray,
    target: np.ndarray,
    scale: float,
    ceiling: float,
    shift: float,
    ci_prob: float,
) -> tuple[Arms, tuple[float, float]]:
    """Split the slope into its two sides, and return the ends of their ratio's interval too.

    The effect is for rows with the weights `target`, and `upper` marks those at the cause's upper
    level. `shift` is what the slope's own weights miss of the mean on their side.
    """
    slope, contrast = regression.slope, regression.contrast
    # The side that holds the target's rows is a plain mean, and the other is what the slope leaves.
    side = 1 if target[upper].any() else 0
    own = (upper == side) & (target > 0)
    contrast = contrast / contrast[own].sum()
    mean = contrast[own] @ events[own]
    of_own = np.bincount(regression.cluster, own * contrast * (events - mean))
    sign = 2 * side - 1
    difference, of_difference = slope.value / scale, slope.changes[: len(of_own)] / scale
    sides = [
        (mean + shift - sign * difference, of_own - sign * of_difference),
        (mean + shift, of_own),
    ]
    means, changes = zip(*sides[::sign], strict=True)

    # A model can predict risks that the rows' own events rule out.
    seen = [target * (upper == arm) / target.sum() for arm in (0, 1)]
    least = [weights @ events for weights in seen]
    most = [
        low + 1 - w.sum() if ceiling == 1 else np.inf for low, w in zip(least, seen, strict=True)
    ]
    first, second = np.clip(means, least, most).clip(0, ceiling).tolist()
    sizes = [float((contrast[rows] ** 2).sum()) for rows in (~own, own)][::sign]
    arms = Arms((first, second), (sizes[0], sizes[1]), ceiling, scale)

    def matched(ratio: float) -> Arms:
        return arms.matched(float(((changes[1] - ratio * changes[0]) ** 2).sum()), ratio)

    return matched(1), _ratio_ends(matched, stdtrit(slope.freedom, (1 + ci_prob) / 2))


def _ratio_ends(matched: Callable[[float], Arms], errors: float) -> tuple[float, float]:
    """Return the ratios at which the treated mean, less that times the other, just reaches 0.

    So the interval leaves out 1 just when the difference's leaves out 0.
    """
    without, given = matched(1).means

    def end(errors: float) -> float:
        def gap(log_ratio: float) -> float:
            ratio = np.exp(log_ratio)
            return float(given - ratio * without + matched(ratio).reach(errors, ratio))

        return 0.0 if gap(-20) <= 0 else np.inf if gap(20) >= 0 else np.exp(brentq(gap, -20, 20))

    return float(end(-errors)) if given else 0.0, float(end(errors))
