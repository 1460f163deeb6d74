"""A few rows that move a slope by more than its error, or that double that error."""

import numpy as np

from ..data.least_squares import least_squares
from ..data.pair import Pair
from ..runtime.text import listed
from ..verdict.few_rows import outlyingness

type Sized = tuple[float, float]  # an estimate and its error

_FEW = 3, 10  # rows; between these, a hundredth of all
# Where third moments are finite, the largest value is so many times the next in under 4% of tables.
_APART = 3


def suspects(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return rows that `matter` to the least-squares slope of y on x, or none.

    The furthest rows of any table can be picked to move its slope, above all with heavy tails. So
    these must lie several times as far out as any other row.
    """
    rows, most = np.column_stack([x, y]), min(int(np.clip(len(x) // 100, *_FEW)), len(x) // 10)
    distance = outlyingness(rows, most)
    ranked = np.argsort(-distance)[: most + 1]
    apart = np.flatnonzero(distance[ranked[:-1]] > _APART**2 * distance[ranked[1:]])
    found = np.sort(ranked[: apart.max(initial=-1) + 1])
    rest = np.delete(rows, found, axis=0)
    sway = len(found) and np.ptp(rest[:, 0]) and matter(least_squares(rows), least_squares(rest))
    return found if sway else found[:0]


def matter(found: Sized, without: Sized) -> bool:
    """Tell whether rows move an estimate by more than its error, or double that error."""
    return abs(found[0] - without[0]) > found[1] or found[1] > 2 * without[1]


def sized(draws: np.ndarray) -> Sized:
    """Return the median of draws, and an sd that their far tails do not sway."""
    low, median, high = np.quantile(draws, [0.16, 0.5, 0.84]).tolist()
    return median, (high - low) / 2


def influence_caution(pair: Pair, rows: np.ndarray, without: str) -> str:
    """Name the rows, and say what is found `without` them."""
    if len(rows) == 1:
        opening, them = f"Row {pair.labels(rows)[0]} has", "it"
    else:
        opening, them = f"Rows {listed(list(map(str, pair.labels(rows))))} have", "them"
    return (
        f"{opening} a large influence. Without {them}, {without}. Nothing was dropped; check "
        f"{them} for mistakes."
    )
