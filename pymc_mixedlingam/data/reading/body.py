"""Finds the lines below the header that the file marks as no rows: remarks, another table."""

import re

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from ..errors import DataError
from ..numbers import GAPS, is_missing, looks_like_data
from .grid import LETTERS, Grid, Rows, matches
from .header import filled, is_comment, kinds

_FOOTNOTE = re.compile(r"(data )?(sources?|notes?|quelle)\b|[*©]", re.IGNORECASE)
_FOOTER = 200  # lines at most


def without_remarks(
    grid: Grid, head: Rows, labels: list[str], numeric: list[int], notes: list[str]
) -> tuple[np.ndarray, list[int]]:
    """Drop comments, repeats of the `head`, a footer, and any second table; return their lines."""
    body = grid.filled[len(head) :]
    # A line of numbers alone could equal a row by chance.
    head = [row for row in head if any(map(str.isalpha, "".join(row[1])))]
    known, names = [_folded(cells) for _, cells in head], _folded(labels)
    odd, kept, end = _worded(grid, body, head, numeric), np.ones(len(body), bool), len(body)
    for i, (line, cells) in zip(odd.tolist(), grid.rows(body[odd]), strict=True):
        comment, folded = is_comment(cells, numeric), _folded(cells)
        kept[i] = not (comment or folded in known)
        if comment or not i or kinds(cells, numeric) != {False}:
            continue
        if folded != names and sorted(folded) == sorted(names):
            raise DataError(f"Line {line} has the names in another order. Give all rows one order.")
        start = _other_table(grid.rows(body[i - 1 : i + 2]), kept[i - 1], kept[i])
        if start is not None:
            line = grid.lines[body[end := i + start]]
            notes.append(f"A second table starts at line {line}, and was left out.")
            break
    tail = np.flatnonzero(kept[:end])[-_FOOTER:]
    rows, last = grid.rows(body[tail]), len(tail)
    while last > 1 and _has_only_words(rows[last - 1][1]):
        last -= 1
    footer = (i for i in range(last, len(rows)) if _starts_a_footer(rows, i, numeric))
    kept[tail[next(footer, len(rows)) :]] = False
    return body[:end][kept[:end]], grid.lines[body[:end][~kept[:end]]].tolist()


def _worded(grid: Grid, body: np.ndarray, head: Rows, numeric: list[int]) -> np.ndarray:
    """Find the few rows that need a closer look: with words for numbers, or a start as above."""
    found = matches(firsts := grid.column(0, body), "^#", b"#")
    for cells in (grid.column(position, body) for position in {numeric[0], numeric[-1]}):
        words = np.flatnonzero(matches(cells, r"^\D*\pL", LETTERS))
        found[words] |= ~pc.is_in(cells.take(words), pa.array(GAPS)).to_numpy(False)
    for _, own in head:
        if False not in kinds(own, numeric) and (start := re.split(r"\d", own[0])[0]):
            found |= pc.starts_with(firsts, start).to_numpy(False)
    return np.flatnonzero(found)


def _folded(cells: list[str]) -> list[str]:
    """Exports that were joined may differ in case, and in the dates of their titles."""
    text = [" ".join(cell.casefold().split()) for cell in cells if cell]
    return [re.sub(r"\d+", "", text[0])] if len(text) == 1 and _has_only_words(text) else text


def _other_table(rows: Rows, after_new: bool, is_new: bool) -> int | None:
    """Tell where one starts, if a new title or an empty line comes before names and numbers."""
    if len(rows) < 3 or not any(map(looks_like_data, rows[2][1])):
        return None
    (before, title), (line, names), (after, _) = rows
    if not 1 < filled(names) == len(set(names) - {""}):
        return None
    if after_new and filled(title) == 1 and _has_only_words(title):
        return -1
    return 0 if is_new and line - before > after - line else None


def _has_only_words(cells: list[str]) -> bool:
    return not any(map(looks_like_data, cells)) and not all(map(is_missing, cells))


def _starts_a_footer(rows: Rows, index: int, numeric: list[int]) -> bool:
    """Tell a remark from a last row that has its label and no values."""
    (line, cells), (last_line, last) = rows[index], rows[index - 1]
    marked = 0 in numeric or last_line < line - 1 or _FOOTNOTE.match(cells[0])
    dated = last[0][:1].isdigit() and not cells[0][:1].isdigit()
    return len(cells) != len(last) or bool(filled(cells) == 1 and cells[0] and (marked or dated))
