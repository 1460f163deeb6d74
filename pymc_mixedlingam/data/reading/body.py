"""Finds the lines below the header that the file marks as no rows: remarks, another table."""

import re

from ..numbers import Cell, is_missing, looks_like_data
from .header import filled, is_comment, kinds
from .text import Rows

_FOOTNOTE = re.compile(r"(data )?(sources?|notes?|quelle)\b|[*©]", re.IGNORECASE)


def without_remarks(
    body: Rows, labels: list[str] | None, numeric: list[int], skipped: list[int], notes: list[str]
) -> Rows:
    """Drop comments, repeats of the header, a footer, and any second table."""
    kept: Rows = []
    for index, (line, cells) in enumerate(body):
        first = cells[numeric[0]] if numeric[0] < len(cells) else ""
        if not str(first)[:1].isdigit() or str(cells[0]).startswith("#"):  # most rows stop here
            if kept and _starts_another_table(body, index, numeric):
                notes.append(
                    f"A second table starts at line {line}, and was left out; skip_lines reads it."
                )
                break
            if cells == labels or is_comment(cells, numeric):
                skipped.append(line)
                continue
        kept.append((line, cells))
    end = len(kept)
    while end > 1 and _has_only_words(kept[end - 1][1]):
        end -= 1
    end = next((i for i in range(end, len(kept)) if _starts_a_footer(kept, i, numeric)), len(kept))
    skipped += [line for line, _ in kept[end:]]
    return kept[:end]


def _starts_another_table(body: Rows, index: int, numeric: list[int]) -> bool:
    """Tell whether a title or an empty line comes before new names, and those before numbers."""
    line, cells = body[index]
    titled = filled(cells) == 1 and _has_only_words(cells)
    following = [row for _, row in body[index + titled : index + titled + 2]]
    apart = titled or body[index - 1][0] < line - 1
    if not apart or len(following) < 2 or is_comment(cells, numeric):
        return False
    names, row = following
    return filled(names) > 1 and kinds(names, numeric) == {False} and any(map(looks_like_data, row))


def _has_only_words(cells: list[Cell]) -> bool:
    return not any(map(looks_like_data, cells)) and not all(map(is_missing, cells))


def _starts_a_footer(rows: Rows, index: int, numeric: list[int]) -> bool:
    """Tell a remark from a last row that has its label and no values."""
    (line, cells), (last_line, last) = rows[index], rows[index - 1]
    alone = filled(cells) == 1 and cells[0] != ""
    marked = 0 in numeric or last_line < line - 1 or _FOOTNOTE.match(str(cells[0]))
    dated = re.match(r"\d", str(last[0])) and not re.match(r"\d", str(cells[0]))
    return len(cells) != len(last) or bool(alone and (marked or dated))
