"""A summary of draws."""

from dataclasses import InitVar, astuple, dataclass
from typing import Any

import numpy as np

from ..families.model_fit import Draws, confounding_probability
from ..runtime.text import number

_LEAST_STEP = 10  # between fewer draws, a gap is mere chance


class _Level:
    """A slot, so that an interval still unpacks to three numbers with `astuple` or `vars`."""

    __slots__ = ("_ci_prob",)
    _ci_prob: float


@dataclass(frozen=True)
class Interval(_Level):
    """A posterior median, and the equal-tailed interval at the result's ``ci_prob``.

    Attributes
    ----------
    median, low, high : float
        In the data's units.
    """

    median: float
    low: float
    high: float
    level: InitVar[float] = 0.89

    def __post_init__(self, level: float) -> None:
        object.__setattr__(self, "_ci_prob", level)

    def __reduce__(self) -> tuple[Any, ...]:
        return Interval, (*astuple(self), self._ci_prob)

    @classmethod
    def of(cls, draws: np.ndarray, ci_prob: float) -> "Interval":
        """Summarise draws."""
        median, low, high = np.quantile(draws, quantiles(ci_prob)).tolist()
        return cls(median, low, high, ci_prob)

    @classmethod
    def of_set(cls, draws: np.ndarray, ci_prob: float) -> "Interval":
        """Span all the modes, with the likeliest one's median; their joint one may lie between."""
        likeliest = max(modes_of(draws, ci_prob, sharp=True), key=lambda mode: mode[1])[0]
        whole = cls.of(draws, ci_prob)
        return cls(likeliest.median, whole.low, whole.high, ci_prob)

    def __str__(self) -> str:
        return self._written(f"{interval_name(self._ci_prob)} ")

    def brief(self) -> str:
        """Write the three numbers, without the interval's probability."""
        return self._written("")

    def _written(self, name: str) -> str:
        # Enough digits to show the interval's width to two of them.
        width, size = self.high - self.low, max(abs(self.low), abs(self.high))
        digits = int(np.clip(np.log10(size / width) + 2.5, 3, 12)) if 0 < width < np.inf else 3
        median, low, high = (number(value, digits, size) for value in astuple(self))
        return f"{median} ({name}{low} to {high})"


def quantiles(ci_prob: float) -> np.ndarray:
    """Return the probabilities of the median, and of an interval's low and high ends."""
    return 0.5 + np.array([0, -0.5, 0.5]) * ci_prob


def interval_name(ci_prob: float) -> str:
    """Return "89% interval" or the like."""
    return f"{100 * ci_prob:.6g}% interval"


def modes_of(
    draws: np.ndarray, ci_prob: float, sharp: bool = False
) -> list[tuple[Interval, float]]:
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
    return [(Interval.of(part, ci_prob), len(part) / len(draws)) for part in parts]


def slope_modes(draws: Draws, ci_prob: float, sharp: bool) -> list[tuple[Interval, float]]:
    """Return the modes of "b" if the model has them, and otherwise the whole as one.

    They come from hidden causes that may be present or not, or may pass for the cause's own noise.
    So all draws beyond the likeliest mode must have some; other gaps are the sampler's.
    """
    modes, hidden = modes_of(draws["b"], ci_prob, sharp), 0.0
    if "diffuse_confounding" in draws:
        hidden = confounding_probability(draws["confounded_share"])
    if hidden < 1 - max(share for _, share in modes) - 1e-9:
        return [(Interval.of(draws["b"], ci_prob), 1.0)]
    return modes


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
