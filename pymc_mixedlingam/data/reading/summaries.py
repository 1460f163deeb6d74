"""Totals, means and the like. A line is left out only if its label says so and it adds up."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ..errors import DataError
from ..numbers import DATE, is_missing, is_number
from .grid import LETTERS, Grid, line_list, matches, shown

_TOTAL = r"(?i)\b((sub)?totals?|sums?|mean|average|summe|gesamt|insgesamt|mittelwert|moyenne)\b"
_STATISTIC = (
    r"(?i)(avg|median|min(imum)?|max(imum)?|count|variance|s\.?[de]\.?m?"
    r"|st(an)?d(ard)?\.? ?((dev|err)\w*)?)[.:]?$"
)
_EDGE_LINES, _LABEL_WORDS = 12, 5
_ROUNDING = 5e-3  # the share by which rounded parts may miss their total


def summaries(
    grid: Grid, body: np.ndarray, columns: dict[int, np.ndarray], settled: bool, notes: list[str]
) -> np.ndarray:
    """Mark the lines that sum others up, and point out those that only seem to.

    A word among dates that sums up nothing stops the reading, unless the caller has `settled` it.
    """
    totals = _total_labels(grid, body, set(range(len(grid.columns))) - set(columns) | {0})
    edges, strange = _edges(grid, body, totals, 0 not in columns)
    dropped, doubtful = np.zeros(len(body), bool), list[int]()
    if 0 < len(rows := sorted({*totals, *edges})) < len(body):
        adds_up = pd.Series(_adding_up(grid, body, rows, columns, totals, edges), rows)
        # A label whose lines mostly do not add up is a category, and the others do so by chance.
        by_label = adds_up.groupby(lambda row: totals.get(row, str(row)))
        dropped[rows] = adds_up & (by_label.transform("mean") > 0.5)
        doubtful = adds_up.index[~dropped[rows] & (by_label.transform("size") < 3)].tolist()
    lines, odd = grid.lines[body], [row for row in doubtful if row in strange]
    if odd and not settled:
        raise DataError(
            f"These lines do not look like the other rows: {shown(grid.rows(body[odd]))}. If they "
            f"are not data, set skip_lines={lines[odd].tolist()} (--skip-line for each); if they "
            "are, set header=True (--header)."
        )
    halves = Counter(_half_of_the_sum(own, dropped) for own in columns.values())
    unlabelled = [row for row, count in halves.items() if row is not None and count > 1]
    kept = "were kept as data, though skip_lines (--skip-line) would leave them out"
    for what, own in (
        ("left out because they sum up others", lines[dropped]),
        (f"that look like summaries but do not add up {kept}", lines[doubtful]),
        (f"that equal the sum of the others {kept}", lines[unlabelled]),
    ):
        notes += [f"Lines {what}: {line_list(own)}."] if len(own) else []
    return dropped


def _total_labels(grid: Grid, body: np.ndarray, positions: set[int]) -> dict[int, str]:
    """Return the rows whose labels call them a total or a mean, unless most have that label."""
    names: dict[int, str] = {}
    for cells in (grid.column(position, body) for position in positions):
        found = np.flatnonzero(matches(cells, _TOTAL, LETTERS))
        for row, cell in zip(found.tolist(), cells.take(found).to_pylist(), strict=True):
            if cell.count(" ") < _LABEL_WORDS:
                names[row] = names.get(row, "") + cell
    counts = Counter(names.values())
    return {row: name for row, name in names.items() if counts[name] <= len(body) / 2}


def _edges(
    grid: Grid, body: np.ndarray, totals: dict[int, str], labelled: bool
) -> tuple[set[int], set[int]]:
    """Return the first and last lines that may be summaries, then those unlike the rest."""
    sample = grid.column(0, body[:: 1 + len(body) // 200])
    coded = len(body) > 3 and matches(sample, r"\d").mean() >= 0.5
    dated = coded and matches(sample, rf"^({DATE.pattern}|\d{{4}})").mean() >= 0.5
    first = [cell.strip("()") for cell in grid.rows(body[:1])[0][1]]
    counts = any(first == [str(i + base) for i in range(len(first))] for base in (0, 1))
    found = {0} if counts and len(first) > 3 and labelled else set()  # it numbers the columns
    strange, steps = set(found), np.arange(min(len(body), _EDGE_LINES))
    for edge in (steps.tolist(), (len(body) - 1 - steps).tolist()):
        for count, (_, cells) in enumerate(grid.rows(body[edge]), 1):
            known = edge[count - 1] in totals or re.match(_STATISTIC, cells[0])
            word = coded and not (re.search(r"\d", cells[0]) or is_missing(cells[0]))
            if not (known or word):
                break
            if known or dated:  # among other labels, "Blank" or "Control" is one more
                found.update(edge[:count])
                strange.update(edge[:count] if word and any(map(is_number, cells)) else ())
    return found, strange


def _adding_up(
    grid: Grid,
    body: np.ndarray,
    rows: list[int],
    columns: dict[int, np.ndarray],
    totals: dict[int, str],
    edges: set[int],
) -> list[bool]:
    """Compare each with all other rows, and a total also with the runs above and below it."""
    values, found = np.column_stack([*columns.values()] or [np.zeros(len(body))]), []
    whole, bounds = _statistics(np.delete(values, rows, 0)), [-1, *rows, len(body)]
    for i, (_, cells) in enumerate(grid.rows(body[rows])):
        before, row, after = bounds[i : i + 3]
        runs = [values[before + 1 : row], values[row + 1 : after]] if row in totals else []
        tried = [whole[: None if row in edges else 3], *(_statistics(r, 3) for r in runs if len(r))]
        texts = ["".join(cells[place : place + 1]) for place in columns] or [""]
        found.append(any(_agrees(texts, values[row], own) for own in tried))
    return found


def _half_of_the_sum(values: np.ndarray, dropped: np.ndarray) -> int | None:
    """Return the row that equals the sum of several others, if the largest does."""
    values = np.where(np.isfinite(values) & ~dropped, values, 0)
    row, total = int(values.argmax()), values.sum()
    is_half = abs(2 * values[row] - total) <= 5e-4 * total and np.count_nonzero(values) > 4
    return row if is_half else None


def _statistics(values: np.ndarray, count: int | None = None) -> np.ndarray:
    """Return each column's largest size; then its sum, its mean and its other statistics."""
    rows = np.ma.masked_invalid(values)
    found = [abs(rows).max(0), rows.sum(0), rows.mean(0)]
    if count is None:
        size, sd = rows.count(axis=0), rows.std(axis=0, ddof=1)
        found += [np.ma.median(rows, 0), size, rows.min(0), rows.max(0), rows.std(0), rows.var(0)]
        found += [sd, sd**2, sd / np.ma.sqrt(size)]
    return np.ma.stack(found).filled(np.nan)


def _agrees(texts: list[str], values: np.ndarray, found: np.ndarray) -> bool:
    """Tell whether most numbers are one statistic, as far as printed, or any is a telling sum."""
    digits = np.array([len(re.sub(r"^.*\D|^\d+$", "", text)) for text in texts])
    gaps, size = abs(found[1:] - values), abs(values)  # by statistic and column
    agree = gaps < np.minimum(0.51 / 10.0**digits + 1e-9 * size, size / 20)
    telling = (gaps[0] < _ROUNDING * size) & (size > (1 + 2 * _ROUNDING) * found[0])
    return bool(2 * agree.sum(axis=1).max() > np.isfinite(values).sum() or telling.any())
