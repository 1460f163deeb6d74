"""Finds where a table's rows begin, and what its columns are called."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from ..errors import DataError
from ..numbers import Cell, is_missing, looks_like_data, parse
from .text import Rows, line_list

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°$€£²³].*|-|[kMGcmµμunpdh]?(m|g|s|[lL]|t|V|A|W|Wh|J|N|K|Pa|Hz|mol|bar|cal)[23]?"
    r"|mmHg|min|sec|h|hrs?|hours?|days?|weeks?|months?|y|yrs?|years?|in|ft|lbs?|oz|mph|pp[mbt]|bpm"
    r"|[dD]eg.?[CF]?|USD|EUR|GBP|[pP]ercent|pct|count|units?|points|index|TS|RN"
)
# How a data logger summed up each interval, which it writes under the units.
_LOGGED = re.compile(r"|avg|average|mean|smp|sample|min|max|tot|total|sum|std|wvc|tm[nx]", re.I)
_PLAIN_NAME = re.compile(r"[\w.]*")  # as programs write names, unlike descriptions
_YEARS = range(1500, 2200)
_LOOK_AHEAD = 10  # lines within which a header may follow a title that holds a number
_NAMES_OPTION = "set header=False (--no-header) if it is data"


def label(cell: Cell) -> str:
    """Return a cell as a column's name."""
    text = cell if isinstance(cell, str) else f"{cell:.15g}"
    return " ".join(text.replace("\u200b", "").split())


def filled(cells: Sequence[Cell]) -> int:
    """Count the cells that are not empty."""
    return len(cells) - cells.count("")


def kinds(cells: Sequence[Cell], numeric: list[int]) -> set[bool]:
    """Tell what a row has in the numeric columns: True for data, and False for words."""
    return {
        looks_like_data(cells[i]) for i in numeric if i < len(cells) and not is_missing(cells[i])
    }


def shown(rows: Rows) -> str:
    """Quote lines for a message."""
    quotes = [f"line {line}, {' | '.join(map(label, cells))[:70]!r}" for line, cells in rows[:6]]
    return "; ".join(quotes) + ("; …" if len(rows) > 6 else "")


def is_comment(cells: Sequence[Cell], numeric: list[int]) -> bool:
    """Tell a comment from a row whose first cell is a label such as "#1"."""
    marked = isinstance(cells[0], str) and cells[0].startswith("#") and not is_missing(cells[0])
    if not marked or 0 in numeric or cells[0] == "#":
        return marked
    found = kinds(cells, numeric)
    return False in found or (not found and (" " in str(cells[0]) or len(cells) <= numeric[-1]))


def split_header(
    rows: Rows, numeric: list[int], width: int, header: bool | None, blanks: bool, notes: list[str]
) -> tuple[list[str] | None, Rows, list[int]]:
    """Return the names, the rows below them, and the numbers of the other lines above.

    `blanks` says that blanks separate the cells, so that any sentence splits into some.
    """
    rows, fields = _without_fields(rows, numeric)
    start = _first_data_row(rows, numeric, width)
    above = {
        i: names for i in range(start) if (names := _names_in(rows[i][1], numeric, width, blanks))
    }
    used = [max(above)] if above else []
    labels = above[used[0]] if above else None
    guess = start < len(rows) and header is not False
    if guess and _is_header(rows[start:], numeric, header, labels, notes):
        labels, used, start = [label(cell) for cell in rows[start][1]], [start], start + 1
    elif labels is not None and header is False:
        labels, used, start = None, [], used[0]
    elif labels is not None:
        labels, used = _unstack(rows, above, numeric, header, notes)
    while start and start - 1 not in {*used, *above} and _may_be_data(rows[start - 1][1], numeric):
        if len(rows[start - 1][1]) != width or not (used or len(numeric) == width):
            break
        start -= 1
    return labels, rows[start:], fields + [rows[i][0] for i in range(start) if i not in used]


def without_survey_headers(rows: Rows, notes: list[str]) -> Rows | None:
    """Leave out the questions and codes that Qualtrics puts under the names; None if it did not."""
    starts = [label(cells[0]) for _, cells in rows[:3]]
    extra = [i for i, first in enumerate(starts) if re.match(r"""\{["']ImportId""", first)]
    if not extra and starts[:2] in (["StartDate", "Start Date"], ["V1", "ResponseID"]):
        extra = [1]
    if not extra or not extra[0]:
        return None
    lines = line_list([line for line, _ in rows[1 : extra[0] + 1]])
    notes.append(f"Lines left out as a survey export's further headers: {lines}.")
    return rows[:1] + rows[extra[0] + 1 :]


def _may_be_data(cells: list[Cell], numeric: list[int]) -> bool:
    """Tell a first row that lacks its numbers from a remark, or from a line of units."""
    own = [label(cells[i]) for i in numeric if i < len(cells) and cells[i] != ""]
    units = [cell for cell in own if _UNIT.fullmatch(cell) and not (cell == "-" and cells[0])]
    return not units and not is_comment(cells, numeric)


def _without_fields(rows: Rows, numeric: list[int]) -> tuple[Rows, list[int]]:
    """Set aside the lines above the data that describe the columns, as "Unit:" does."""
    fields = []
    for line, cells in rows[:-1]:
        if len(first := label(cells[0])) > 1 and first[-1] == ":" and label(cells[-1])[-1:] != ":":
            fields.append(line)
        elif True in kinds(cells, numeric):
            break
    if 2 * len(fields) > len(rows) or (fields and fields[-1] == rows[-2][0]):  # mere row labels
        return rows, []
    return [row for row in rows if row[0] not in fields], fields


def _first_data_row(rows: Rows, numeric: list[int], width: int) -> int:
    def is_data(cells: list[Cell]) -> bool:
        found = kinds(cells, numeric)
        return (
            True in found
            and (len(cells) >= width or found == {True})
            and not is_comment(cells, numeric)
        )

    start = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), len(rows))
    if any(len(cells) == filled(cells) == width > 1 for _, cells in rows[:start]):
        return start
    # A title can contain a number, but the table's own header then follows it.
    for i in range(start + 1, min(start + _LOOK_AHEAD, len(rows))):
        if any(kinds(cells, numeric) == {True} for _, cells in rows[start:i]):
            break
        if kinds(rows[i][1], numeric) == {False} and len(rows[i][1]) == width:
            start = i + 1
    return start


def _names_in(cells: list[Cell], numeric: list[int], width: int, blanks: bool) -> list[str] | None:
    """Return a line's cells if they could name the columns; a comment must have just enough."""
    names = [label(cell) for cell in cells]
    if is_comment(cells, numeric) and (blanks or names[0] != "#"):  # as NumPy writes a header
        names = [first, *names[1:]] if (first := names[0].lstrip("# ")) else names[1:]
        return names if len(names) == width else None
    enough = filled(cells) >= (max(2, len(numeric) - 1) if width > 1 else 1)
    words = sum(i < len(cells) and not is_missing(cells[i]) for i in numeric)
    return names if enough and 2 * words >= min(len(numeric), len(cells)) else None


def _is_header(
    rows: Rows, numeric: list[int], header: bool | None, above: list[str] | None, notes: list[str]
) -> bool:
    """Tell whether the first row with numbers holds names."""
    line, cells = rows[0]
    if _are_years(cells, numeric) and not any(_are_years(row, numeric) for _, row in rows[1:4]):
        if above and len({above[i] for i in numeric if i < len(above)} - {""}) == len(numeric):
            notes.append(f"Line {line} counts years, and was kept as data; skip_lines drops it.")
            return False
        notes.append(f"Line {line} was taken for names, as it counts years; {_NAMES_OPTION}.")
        return True
    if above:
        return False
    first = [label(cell) for cell in cells]
    counted = [str(i) for i in range(len(cells))]  # the names that pandas writes by default
    by_pandas = first == ["", *counted[:-1]] or (
        first == counted and any("." in label(c) for c in rows[-1][1])
    )
    if not (header or by_pandas or False in kinds(cells, numeric)):
        notes.append("No header was found; set header=True (--header) if the first row has names.")
        return False
    return True


def _are_years(cells: list[Cell], numeric: list[int]) -> bool:
    """Tell whether a row's numbers are two or more years, in order and close together."""
    numbers = [parse(cells[i], ".") for i in numeric if i < len(cells)]
    years = [number for number in numbers if number is not None]
    steps = [later - earlier for earlier, later in pairwise(years)]
    ordered = all(0 < step <= 50 for step in steps) or all(-50 <= step < 0 for step in steps)
    return (
        len(years) > 1 and ordered and all(year % 1 == 0 and int(year) in _YEARS for year in years)
    )


def _unstack(
    rows: Rows,
    above: dict[int, list[str]],
    numeric: list[int],
    header: bool | None,
    notes: list[str],
) -> tuple[list[str], list[int]]:
    """Choose among, or join, the lines of names that stand directly on top of each other."""
    lowest = max(above)
    lower, line = above[lowest], rows[lowest][0]
    if not lowest or rows[lowest - 1][0] != line - 1:
        return lower, [lowest]
    upper = [label(cell) for cell in rows[lowest - 1][1]]
    short = len(lower) < len(upper) == len(rows[-1][1])  # blanks cannot hold an empty cell
    if len(upper) != len(lower) and not short:
        return lower, [lowest]
    own = lower if short else [lower[i] for i in numeric if i < len(lower)]
    units = sum(not name or bool(_UNIT.fullmatch(name)) for name in own)
    logged = all(_LOGGED.fullmatch(name) for name in own) and lowest - 2 in above
    if lowest - 1 in above and (logged or 2 * units > len(own)):
        kind = "a logger's statistics" if logged else "units"
        notes.append(f"Line {line} was taken for {kind}, and left out.")
        del above[lowest]
        names, used = _unstack(rows, above, numeric, header, notes)
        return names, [*used, lowest]
    if len(set(own)) < len(own) and not short:
        # A heading over several columns stands only above the first of them.
        headings = accumulate(upper, _own_or_left)
        notes.append(f"The names in lines {line - 1} and {line} were joined.")
        joined = [f"{a} {b}".strip() for a, b in zip(headings, lower, strict=True)]
        return joined, [lowest - 1, lowest]
    stack = [lowest]
    while stack[0] - 1 in above and rows[stack[0] - 1][0] == rows[stack[0]][0] - 1:
        stack.insert(0, stack[0] - 1)
    stack = [i for i in stack if filled(above[i]) >= filled(lower)]
    plain = [i for i in stack if all(_PLAIN_NAME.fullmatch(name) for name in above[i])]
    if len(stack) > 1 and len(plain) != 1 and not header:
        raise DataError(
            f"Any of these lines could hold the names: {shown([rows[i] for i in stack])}. Leave "
            "out the others with skip_lines=[…] (--skip-line), or take the first with header=True."
        )
    chosen = plain[0] if len(plain) == 1 and not header else stack[0]
    return above[chosen], [chosen]


def _own_or_left(left: str, own: str) -> str:
    return own or left
