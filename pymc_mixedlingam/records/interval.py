"""A summary of draws."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from ..runtime.text import number

INTERVAL_PROBABILITY = 0.89  # ArviZ's default
_LEAST_STEP = 10  # between fewer draws, a gap is mere chance
QUANTILES = 0.5 + np.array([0, -0.5, 0.5]) * INTERVAL_PROBABILITY  # median, low, high


@dataclass(frozen=True)
class Interval:
    """A posterior median and its 89% equal-tailed interval.

    Attributes
    ----------
    median, low, high : float
        In the data's units.
    """

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: np.ndarray) -> "Interval":
        """Summarise draws."""
        return cls(*np.quantile(draws, QUANTILES).tolist())

    @classmethod
    def of_set(cls, draws: np.ndarray) -> "Interval":
        """Span all the modes, with the likeliest one's median; their joint one may lie between."""
        likeliest = max(modes_of(draws, sharp=True), key=lambda mode: mode[1])[0]
        return replace(cls.of(draws), median=likeliest.median)

    def __str__(self) -> str:
        # Enough digits to show the interval's width to two of them.
        width, size = self.high - self.low, max(abs(self.low), abs(self.high))
        digits = int(np.clip(np.log10(size / width) + 2.5, 3, 12)) if 0 < width < np.inf else 3
        median, low, high = (number(value, digits, size) for value in astuple(self))
        return f"{median} (89% interval {low} to {high})"


def modes_of(draws: np.ndarray, sharp: bool = False) -> list[tuple[Interval, float]]:
    """Return each separate mode with its share of the draws, from the lowest up.

    There are one or two, or more if many rows have made them `sharp`. Copies of one draw are no
    peak, so the cuts go by the distinct ones.
    """
    distinct = np.unique(draws)
    step = max(len(distinct) // 20, _LEAST_STEP)
    parts = _split(distinct, step)
    if sharp:
        parts = [piece for part in parts for piece in _split(part, step)]
    parts = [draws[(part[0] <= draws) & (draws <= part[-1])] for part in parts]
    return [(Interval.of(part), len(part) / len(draws)) for part in parts]


def count_of_slopes(modes: list[tuple[Interval, float]]) -> str:
    """Return "two slopes" or the like, for several modes."""
    return f"{('two', 'three', 'four')[len(modes) - 2]} slopes"


def _split(ordered: np.ndarray, step: int) -> list[np.ndarray]:
    """Cut where `step` draws lie four times as thinly as at the densest place on either side."""
    if len(ordered) <= 3 * step:
        return [ordered]
    widths = ordered[step:] - ordered[:-step]
    left, right = np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1]
    depth = widths[step:-step] / (np.maximum(left[: -2 * step], right[2 * step :]) + 1e-300)
    if depth.max() < 4:
        return [ordered]
    start = step + int(depth.argmax())
    return np.split(ordered, [start + 1 + int(np.diff(ordered[start : start + step + 1]).argmax())])
