"""Totals, means and the like. A line is left out only if its label says so and it adds up."""

import re

import numpy as np
import pandas as pd

from ..errors import DataError
from ..numbers import Cell, is_missing, is_number, parse
from .header import kinds, label, shown
from .text import Rows, line_list

TOTAL = r"\b((sub)?totals?|sums?|mean|average|summe|gesamt|insgesamt)\b"
_STATISTIC = re.compile(
    r"(avg|median|min(imum)?|max(imum)?|count|variance|s\.?[de]\.?m?"
    r"|st(an)?d(ard)?\.? ?(dev|err)\w*|stdev|std)[.:]?",
    re.IGNORECASE,
)
_EDGE_LINES, _LABEL_WORDS = 12, 5
_ROUNDING = 5e-3  # the share by which rounded parts may miss their total


def without_summaries(body: Rows, numeric: list[int], settled: bool, notes: list[str]) -> Rows:
    """Leave out the lines that sum others up, and point out those that only seem to.

    A word among dates or numbers that sums up nothing stops the reading, unless the caller's
    options have `settled` the layout.
    """
    names, strange = _total_labels(body, numeric), _strange_edges(body, numeric)
    marked, at_edge = (names != "") | strange, np.zeros(len(body), bool)
    for edge in (range(len(body)), range(len(body))[::-1]):
        for index in edge[:_EDGE_LINES]:
            if not (marked[index] or _STATISTIC.fullmatch(label(body[index][1][0]))):
                break
            marked[index] = at_edge[index] = True
    if marked.all() or not marked.any():
        return body
    values = np.array([[_numbers(cells, numeric, mark) for mark in ".,"] for _, cells in body])
    whole, bounds = _statistics(values[~marked]), np.r_[-1, np.flatnonzero(marked), len(body)]
    adds_up = np.zeros(len(body), bool)
    for before, row, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        spans = [values[before + 1 : row], values[row + 1 : after]] if names[row] else []
        found = [_statistics(span)[:3] for span in spans if len(span)]
        found.append(whole if at_edge[row] else whole[:3])
        adds_up[row] = any(_agrees(body[row][1], numeric, values[row], own) for own in found)
    # A label whose lines mostly do not add up is a category, and the others do so by chance.
    by_label = pd.Series(adds_up).groupby(np.where(names != "", names, np.arange(len(body))))
    adds_up &= by_label.transform("mean").to_numpy() > 0.5
    summaries = {body[row][0] for row in np.flatnonzero(adds_up)}
    doubtful = np.flatnonzero(marked & ~adds_up & (by_label.transform("size") < 3)).tolist()
    if (odd := [body[row] for row in doubtful if strange[row]]) and not settled:
        raise DataError(
            f"These lines do not look like the other rows: {shown(odd)}. If they are not data, set "
            f"skip_lines={[line for line, _ in odd]} (--skip-line for each); if they are, set "
            "header=True (--header)."
        )
    if summaries:
        notes.append(f"Lines left out because they sum up others: {line_list(summaries)}.")
    if doubtful:
        notes.append(
            "Lines that look like summaries but do not add up were kept as data: "
            f"{line_list([body[row][0] for row in doubtful])}. skip_lines (--skip-line) leaves "
            "them out."
        )
    return [row for row in body if row[0] not in summaries]


def _total_labels(body: Rows, numeric: list[int]) -> np.ndarray:
    """Return each line's label if that calls it a total or a mean, and otherwise ""."""
    names = np.full(len(body), "", object)
    for column in {0, *set(range(len(body[0][1]))) - set(numeric)}:
        cells = [cells[column] if column < len(cells) else "" for _, cells in body]
        short = (c for c in set(cells) if isinstance(c, str) and c.count(" ") < _LABEL_WORDS)
        if words := {cell for cell in short if re.search(TOTAL, cell, re.IGNORECASE)}:
            names += np.array([cell if cell in words else "" for cell in cells], object)
    return names


def _strange_edges(body: Rows, numeric: list[int]) -> np.ndarray:
    """Mark words that stand above or below a first column of dates, years or codes."""
    firsts = [label(cells[0]) for _, cells in body]
    coded = [i for i, first in enumerate(firsts) if re.search(r"\d", first)]
    strange = np.zeros(len(body), bool)
    if 2 * len(coded) >= len(body) > 3 and all(
        re.search(rf"\d|{TOTAL}", first, re.IGNORECASE) or is_missing(first)
        for first in firsts[coded[0] : coded[-1]]
    ):
        for i in (*range(coded[0]), *range(coded[-1] + 1, len(body))):
            word = not (is_missing(firsts[i]) or is_number(firsts[i]))
            strange[i] = word and True in kinds(body[i][1], numeric)
    numbered = [label(cell).strip("()") for cell in body[0][1]]  # as tables number their columns
    counts = any(numbered == [str(i + base) for i in range(len(numbered))] for base in (0, 1))
    strange[0] |= counts and len(numbered) > 3 and 0 not in numeric
    return strange


def _numbers(cells: list[Cell], numeric: list[int], mark: str) -> np.ndarray:
    return np.array([parse(cells[i], mark) if i < len(cells) else None for i in numeric], float)


def _statistics(values: np.ndarray) -> np.ndarray:
    """Return each column's largest size; then its sum, its mean and its other statistics."""
    rows = np.ma.masked_invalid(values)
    count, sd = rows.count(axis=0), rows.std(axis=0, ddof=1)
    found = [abs(rows).max(0), rows.sum(0), rows.mean(0), np.ma.median(rows, 0), count]
    found += [rows.min(0), rows.max(0), rows.std(0), rows.var(0), sd, sd**2, sd / np.ma.sqrt(count)]
    return np.ma.stack(found).filled(np.nan)


def _agrees(cells: list[Cell], numeric: list[int], values: np.ndarray, found: np.ndarray) -> bool:
    """Tell whether most numbers are one statistic, as far as printed, or any is a telling sum."""
    texts = [label(cells[i]) if i < len(cells) else "" for i in numeric]
    digits = np.array([len(re.sub(r"^.*[.,]|^\D*\d+$", "", text)) for text in texts])
    gaps, size = abs(found[1:] - values), abs(values)  # by statistic, decimal mark and column
    agree = gaps < np.minimum(0.51 / 10.0**digits + 1e-9 * size, size / 20)
    telling = (gaps[0] < _ROUNDING * size) & (size > (1 + 2 * _ROUNDING) * found[0])
    most = 2 * agree.any(axis=1).sum(axis=1).max() > np.isfinite(values).any(axis=0).sum()
    return bool(most or telling.any())
