"""Whether the rows are as independent as the models assume."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.polynomial import legendre
from scipy.special import chdtri

from ..data.clusters import slope_effects, slope_inflation
from ..data.columns import has_two_values
from ..data.pair import Pair
from ..data.ranks import ranks
from .check import Check
from .few_rows import MIN_ROWS

# Autocorrelations with the product r multiply a slope's variance by (1 + r) / (1 - r). At this
# limit, its standard error is half as large again as independent rows imply.
_MAX_INFLATION = 1.5**2
_MAX_PRODUCT = (_MAX_INFLATION - 1) / (_MAX_INFLATION + 1)
_MAX_REPEATED = 0.25  # a bootstrap sample repeats 37% of its rows; chance alone, under 15%
_MAX_WIDENING = 1.2  # an 89% interval that is too narrow by this factor holds in 82%
_MAX_MEMORY = 0.25  # a sum of squared autocorrelations, which can add half to a variance
_MAX_PERSISTENCE = 0.9  # a lag-1 autocorrelation that leaves one row in twenty as news
_STRETCHES, _STRETCH_ROWS = 100, 1000  # enough to measure an autocorrelation to 0.003
_LONG_STRETCHES = (
    4  # so few that even a trend's are nearly independent (Ibragimov and Müller, 2010)
)
_DEGREE = 5
_CLEAR = 2.6  # standard errors; two such tests mistake independent rows in 1% of tables


def dependent_rows_check(
    pair: Pair, cause: int, lags: int, rows: np.ndarray | None = None
) -> Check:
    """Check for repeated rows, and for adjusted `rows` that resemble the one before."""
    return _failure_by_copies(pair) or _succession_check(pair, cause, lags, rows)


def dependent_rows_checks(pair: Pair, lags: int) -> list[Check]:
    """Return `dependent_rows_check` for each column as the cause; close trends fail too.

    Rows may depend on each other within a cluster, so only the first of each is examined.
    """
    if pair.clusters is not None:
        if pair.n_clusters < MIN_ROWS:
            return [Check("dependent rows", True, 0.0, "The clusters are too few to tell.")] * 2
        first = np.sort(np.unique(pair.clusters, return_index=True)[1])
        pair = Pair(pair.names, pair.values[first], pair.positions[first])
    copies = _failure_by_copies(pair)
    checks = [copies or _succession_check(pair, cause, lags, None) for cause in (0, 1)]
    trends = _failure_by_trends(pair) if any(check.passed for check in checks) else None
    return [trends or check for check in checks]


def _failure_by_copies(pair: Pair) -> Check | None:
    # A column of mostly distinct values rules them out far more quickly.
    if len(np.unique(pair.recorded[:, 0])) >= (1 - _MAX_REPEATED) * len(pair.recorded):
        return None
    if (share := repeated_share(pair.recorded)) <= _MAX_REPEATED:
        return None
    message = f"{share:.0%} of the rows repeat another in both columns, beyond what ties explain."
    remedy = "If a join has copied rows, keep one for each individual, or set clusters."
    return Check("dependent rows", False, share, message, remedy)


def _failure_by_trends(pair: Pair) -> Check | None:
    """Fail columns that drift together so closely that their ranks hide the dependence."""
    rows = pair.values - pair.values.mean(axis=0)
    persistence = float(min(column[1:] @ column[:-1] / (column @ column) for column in rows.T))
    if persistence <= _MAX_PERSISTENCE or not _come_in_runs(pair, rows):
        return None
    message = "The rows are not independent. Both columns drift slowly, as any two trends do."
    return Check(
        "dependent rows", False, persistence, message, "Fit the differences from row to row."
    )


def _succession_check(pair: Pair, cause: int, lags: int, rows: np.ndarray | None) -> Check:
    # Sorting by a column makes it follow itself, but only a series makes the other's residuals do.
    steps = np.diff(pair.recorded, axis=0)
    monotone = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
    if monotone.all():
        message = "Both columns only rise or only fall down the table, as any two trends do."
        return Check("dependent rows", False, 1.0, message, "Fit the differences from row to row.")
    rows = pair.values if rows is None else rows
    if monotone.any():  # and its ties may have been sorted by the other column
        cause = int(monotone.argmax())
        level = np.append(0, steps[:, cause] != 0).cumsum()
        rows = rows[np.lexsort((np.random.default_rng(0).random(len(rows)), level))]
    own, residual = autocorrelations(rows[:, [cause, 1 - cause]])
    message = (
        f"From one row to the next, {pair.names[cause]!r} correlates at {own:.2f} and the "
        f"residuals at {residual:.2f}"
    )
    if own * residual < _MAX_PRODUCT:
        return Check("dependent rows", True, own * residual, f"{message}, too little to matter.")
    remedy = f"Try more lags than {lags}, or differences."
    if not lags:
        remedy = "For a time series, set lags; if the rows come in clusters, set clusters."
    message = f"The rows are not independent. {message}."
    return Check("dependent rows", False, own * residual, message, remedy)


def dependence_of_a_slope(pair: Pair, residuals: np.ndarray) -> str | None:
    """Say how rows depend on each other enough to narrow a slope's interval, if they do."""
    if _is_tabulated(pair) and not has_copies(pair):
        return None
    if not (check := dependent_rows_check(pair, 0, 0, residuals)).passed:
        return check.message
    if _come_in_runs(pair, residuals):
        return "The rows come in runs. Unless that is only from sorting, they are not independent."
    return None


def _is_tabulated(pair: Pair) -> bool:
    """Tell whether the rows were written out from counts: each of a few kinds in one block."""
    for parts in ([pair.recorded], [pair.recorded, *([pair.design.matrix] if pair.design else [])]):
        rows = np.hstack(parts)
        firsts = rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))]
        if 2 * len(firsts) >= len(rows):
            return False
        if not pd.DataFrame(firsts).duplicated().any():
            return True
    return False


def has_copies(pair: Pair) -> bool:
    """Tell whether many rows repeat another."""
    return _failure_by_copies(pair) is not None


def _come_in_runs(pair: Pair, residuals: np.ndarray) -> bool:
    """Add up the autocorrelations' products over many lags (Bartlett, 1946).

    Seasons, and pupils of one school, are alike only faintly from row to row, but over long runs.
    """
    (x, y), rows = residuals.T, len(residuals)
    spectra = abs(np.fft.rfft([x, y, y - x * (x @ y) / (x @ x)], 2 << rows.bit_length())) ** 2
    sums = np.fft.irfft(spectra)[:, : 1 + max(rows // 20, min(rows // 5, 20))]
    cause, outcome, noise = sums[:, 1:] / sums[:, :1]
    # The slope itself soaks up seasons and trends that the columns share, so the outcome counts.
    inflation = 1 + 2 * max(cause @ noise, cause @ outcome)
    clear = max(noise[0], cause @ noise / np.linalg.norm(cause)) * rows**0.5 > _CLEAR
    # Seasons can cancel in that sum by luck; Box and Pierce's statistic shows them in each column.
    memory = min(cause @ cause, noise @ noise)
    lasting = memory > max(_MAX_MEMORY, chdtri(len(cause), 0.01) / rows)
    # Sorting makes runs too, except by a column of two values, as a law that comes in does.
    others = [pair.recorded[:, 0], *(pair.design.matrix.T if pair.design else ())]
    keys = [pair.recorded[:, 1], *(c for c in others if not has_two_values(c))]
    sorted_by = [_is_sorted(key) for key in keys]
    trends = len(keys) > 1 and all(sorted_by) and len(np.unique(pair.recorded[:, 0])) > rows / 2
    found = lasting or (inflation > _MAX_INFLATION and clear)
    return bool(found and (trends or not any(sorted_by)))


def undeclared_inflation(pair: Pair, dependent: Sequence[bool]) -> tuple[float, ...]:
    """Return each cause's design effect from dependence that no clusters were named for.

    A slope may differ between groups. Rows that are `dependent` count in long stretches, or with
    their copies.
    """
    found, order = np.ones(2), pair.form.rows
    group = pair.design.group if pair.design and pair.clusters is None else None
    if group is not None and (freedom := group.max()):
        by_chance = max(chdtri(freedom, 0.05) / freedom, _MAX_WIDENING**2)
        differs = slope_inflation(pair.form.z, group[order]) > by_chance
        found = np.where(differs, slope_effects(pair.form.z, group[order]), 1)
    if any(dependent):
        copies = pd.DataFrame(pair.recorded[order]).groupby([0, 1]).ngroup().to_numpy()
        units = order * _LONG_STRETCHES // len(order), copies
        worst = np.max([found, *(slope_effects(pair.form.z, unit) for unit in units)], axis=0)
        found = np.where(dependent, worst, found)
    return tuple(found.tolist())


def _is_sorted(column: np.ndarray) -> bool:
    """Allow for a few fresh starts, as when it is sorted within the levels of another."""
    steps = np.diff(column)
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= np.count_nonzero(steps) / 20)


def autocorrelations(rows: np.ndarray) -> tuple[float, float]:
    """Return the lag-1 autocorrelations of the cause's ranks and of the effect's residual ranks."""
    if len(rows) > _STRETCHES * _STRETCH_ROWS:
        rows = np.vstack([part[:_STRETCH_ROWS] for part in np.array_split(rows, _STRETCHES)])
    cause, effect = (2 * ranks(rows) / (len(rows) + 1) - 1).T
    terms = legendre.legvander(cause, min(_DEGREE, len(rows) // 5))
    residual = effect - terms @ np.linalg.lstsq(terms, effect)[0]
    first, second = (float(v[1:] @ v[:-1] / (v @ v + 1e-12)) for v in (cause, residual))
    return first, second


def repeated_share(values: np.ndarray) -> float:
    """Return the share of rows by which points of the scatter plot outnumber all their neighbours.

    Rounding fills neighbouring points alike, whereas copies pile up on some. Popular values, such
    as the means of a few ratings, pile up too; but they still do when a column is shuffled.
    """
    first, second = ranks(values, "dense").T.astype(np.int64)
    width = second.max() + 2
    cells, counts = np.unique(first * width + second, return_counts=True)
    busiest = np.ones(len(cells))
    steps = np.array([1, width - 1, width, width + 1])
    for neighbour in cells + np.append(steps, -steps)[:, None]:
        at = np.searchsorted(cells, neighbour).clip(max=len(cells) - 1)
        busiest = np.maximum(busiest, np.where(cells[at] == neighbour, counts[at], 0))
    excess = np.maximum(counts - busiest, 0)
    shuffled = np.sort(first) * width + np.random.default_rng(0).permutation(np.sort(second))
    piled = excess.sum() - excess.max()  # one pile is a matter of ties
    return float(min(piled, len(np.unique(shuffled)) - len(cells)) / len(values))
