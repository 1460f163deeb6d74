"""A form of a pair that does not depend on its units, signs, column order or row order."""

import itertools
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Canonical:
    """Standardised rows, with the map back: values[rows] = centre + scale × z, column by column.

    `z` keeps the pair's column order. `first` is the column that comes first canonically; work
    that is scheduled in that order gives mirrored results for swapped columns.
    """

    z: np.ndarray
    rows: np.ndarray
    centre: np.ndarray
    scale: np.ndarray  # negative where the column is flipped
    resolution: np.ndarray  # in sds; 0 for a column without ties
    first: int
    recorded: np.ndarray  # `z` before ties were spread

    def restore(self, z: np.ndarray) -> np.ndarray:
        """Return rows of this form in the data's units and order."""
        return (self.centre + self.scale * z)[np.argsort(self.rows)]

    def respread(self, rng: np.random.Generator) -> np.ndarray:
        """Return `z` with its ties spread in another way."""
        return _spread(self.recorded, self.resolution, self.first, rng)

    @property
    def log_jacobian(self) -> float:
        """The term that takes a log density of `z` to the data's units."""
        return -len(self.z) * float(np.log(abs(self.scale)).sum())


def canonical(values: np.ndarray) -> Canonical:
    """Standardise, orient and sort the rows, and spread rounded values over their intervals.

    A continuous model could earn any likelihood by putting spikes on tied values. Spread evenly
    over its rounding interval, a column has no spikes to find. The spreading is the same at every
    call, so a result depends on the data alone.
    """
    z, centre, scale = standardize(values)
    # Rounding removes the last bits, which differ between units and would derail a seeded run.
    z = _rounded(z)

    def arranged(choice: tuple[int, int, int]) -> np.ndarray:
        first, *signs = choice
        return (z * signs)[:, [first, 1 - first]]

    def row_order(choice: tuple[int, int, int]) -> np.ndarray:
        return _sort_order(*arranged(choice).T)

    # The choice whose sorted rows come first. Nearly always its lowest value settles that.
    choices = itertools.product((0, 1), (1, -1), (1, -1))
    lowest = {c: (z[:, c[0]] * c[1 + c[0]]).min() for c in choices}
    orders = {c: row_order(c) for c, value in lowest.items() if value == min(lowest.values())}
    choice = min(orders, key=lambda c: _sortable(arranged(c)[orders[c]]))
    first, *signs = choice
    rows = orders[choice]
    z = (z * signs)[rows]

    resolution = np.array([_resolution(column) for column in z.T])
    spread = _spread(z, resolution, first, np.random.default_rng(0))
    return Canonical(spread, rows, centre, scale * signs, resolution, first, z)


def standardize(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return standardised columns, their means and their sds, even where squares overflow."""
    size = 2.0 ** np.floor(np.log2(abs(values).max(axis=0)))
    scaled = values / size
    mean, sd = scaled.mean(axis=0), scaled.std(axis=0)
    return (scaled - mean) / sd, mean * size, sd * size


def _spread(
    z: np.ndarray, resolution: np.ndarray, first: int, rng: np.random.Generator
) -> np.ndarray:
    """Space each group of ties evenly over its rounding interval, in random order."""
    spread = z.copy()
    for column in (first, 1 - first):
        order = _sort_order(z[:, column], rng.random(len(z)))
        starts = np.flatnonzero(np.diff(z[order, column], prepend=-np.inf))
        counts = np.diff(starts, append=len(z))
        rank = np.arange(len(z)) - np.repeat(starts, counts)
        # One random phase for each group keeps the values off a lattice.
        offset = (rank + np.repeat(rng.random(len(counts)), counts)) / np.repeat(counts, counts)
        spread[order, column] += resolution[column] * (offset - 0.5)
    return spread


def _sort_order(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return a stable order by two keys; the slow sort by both is left to the first's ties."""
    order = np.argsort(first)
    same = np.diff(first[order]) == 0
    tied = np.r_[same, False] | np.r_[False, same]
    rows = np.sort(order[tied])
    order[tied] = rows[np.lexsort((second[rows], first[rows]))]
    return order


def _sortable(z: np.ndarray) -> bytes:
    """Return bytes that compare as the rounded values do, one after another."""
    return (z * 2**22 + 2.0**52).astype(">u8").tobytes()


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.round(values * 2**22) / 2**22


def _resolution(column: np.ndarray) -> float:
    """Return the typical step from a value to its nearest neighbour, if any values are tied."""
    distinct, counts = np.unique(column, return_counts=True)
    if counts.max() == 1 or len(distinct) == 1:
        return 0.0
    gaps = np.diff(distinct)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    return float(np.median(np.repeat(nearest, counts)))
