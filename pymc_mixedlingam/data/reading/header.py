"""Finds where a table's rows begin, and what its columns are called."""

import re
from itertools import accumulate

import numpy as np

from ..errors import DataError
from ..numbers import is_missing, looks_like_data, parse
from .grid import Rows, shown

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°$€£²³].*|-|[kMGcmµμunpdh]?(m|g|s|[lL]|t|V|A|W|Wh|J|N|K|Pa|Hz|mol|bar|cal)[23]?"
    r"|mmHg|min|sec|h|hrs?|hours?|days?|weeks?|months?|y|yrs?|years?|in|ft|lbs?|oz|mph|pp[mbt]|bpm"
    r"|[dD]eg.?[CF]?|USD|EUR|GBP|[pP]ercent|pct|count|units?|points|index|TS|RN|"
)
# How a data logger summed up each interval, which it writes under the units.
_LOGGED = re.compile(r"|avg|average|mean|smp|sample|min|max|tot|total|sum|std|wvc|tm[nx]", re.I)
_LOOK_AHEAD = 10  # lines within which a header may follow a title that holds a number


def filled(cells: list[str]) -> int:
    """Count the cells that are not empty."""
    return len(cells) - cells.count("")


def kinds(cells: list[str], numeric: list[int]) -> set[bool]:
    """Tell what a row has in the numeric columns: True for data, and False for words."""
    return {looks_like_data(cell) for cell in _own(cells, numeric) if not is_missing(cell)}


def is_comment(cells: list[str], numeric: list[int]) -> bool:
    """Tell a comment from a row whose first cell is a label such as "#1"."""
    marked = cells[0].startswith("#") and not is_missing(cells[0])
    if not marked or 0 in numeric or cells[0] == "#":
        return marked
    found = kinds(cells, numeric)
    return False in found or (not found and (" " in cells[0] or len(cells) <= numeric[-1]))


def split_header(
    rows: Rows, numeric: list[int], width: int, header: bool | None, blanks: bool, notes: list[str]
) -> tuple[list[str] | None, int, list[int]]:
    """Return the names, the number of rows above the data, and the lines of the titles among them.

    `blanks` says that blanks separate the cells, so that any sentence splits into some.
    """
    firsts = [cells[0] for _, cells in rows[:3]]
    survey = [i for i, first in enumerate(firsts) if re.match(r"""\{["']ImportId""", first)]
    for last in survey or [1] * (firsts[:2] in (["StartDate", "Start Date"], ["V1", "ResponseID"])):
        return rows[0][1], last + 1, [line for line, _ in rows[1 : last + 1]]  # as Qualtrics writes
    fields = _fields(rows, numeric)
    start = _first_data_row(rows, fields, numeric, width)
    names = (
        None if i in fields else _names_in(rows[i][1], numeric, width, blanks) for i in range(start)
    )
    above = {i: own for i, own in enumerate(names) if own}
    labels, used = above[max(above)] if above else None, list(above)[-1:]
    if (
        start < len(rows)
        and header is not False
        and _is_header(rows[start:], numeric, header, labels, notes)
    ):
        labels, used, start = rows[start][1], [start], start + 1
    elif labels and header is False:
        labels, used, start = None, [], used[0]
    elif labels:
        labels, used = _unstack(rows, above, numeric, header, notes)
    # First rows that lack their numbers are data, unlike a remark or a line of units.
    while start and start - 1 not in {*used, *above, *fields} and (used or len(numeric) == width):
        cells = rows[start - 1][1]
        units = (own for own in _own(cells, numeric) if not (own == "-" and cells[0]))
        if (
            len(cells) != width
            or is_comment(cells, numeric)
            or any(map(_UNIT.fullmatch, filter(None, units)))
        ):
            break
        start -= 1
    return labels, start, [rows[i][0] for i in range(start) if i not in used]


def _own(cells: list[str], numeric: list[int]) -> list[str]:
    return [cells[i] for i in numeric if i < len(cells)]


def _fields(rows: Rows, numeric: list[int]) -> list[int]:
    """Return the rows above the data that describe the columns, as "Unit:" does."""
    fields = []
    for i, (_, cells) in enumerate(rows[:-1]):
        if len(cells[0]) > 1 and cells[0][-1] == ":" and cells[-1][-1:] != ":":
            fields.append(i)
        elif True in kinds(cells, numeric):
            break
    return [] if 2 * len(fields) > len(rows) or len(rows) - 2 in fields else fields  # row labels


def _first_data_row(rows: Rows, fields: list[int], numeric: list[int], width: int) -> int:
    found = [
        set() if i in fields or is_comment(c, numeric) else kinds(c, numeric)
        for i, (_, c) in enumerate(rows)
    ]
    data = (
        i
        for i, own in enumerate(found)
        if own == {True} or (True in own and len(rows[i][1]) >= width)
    )
    start = next(data, len(rows))
    if any(len(cells) == filled(cells) == width > 1 for _, cells in rows[:start]):
        return start
    # A title can contain a number, but the table's own header then follows it.
    for i in range(start + 1, min(start + _LOOK_AHEAD, len(rows))):
        if found[i] == {False} and len(rows[i][1]) == width and {True} not in found[start:i]:
            start = i + 1
    return start


def _names_in(cells: list[str], numeric: list[int], width: int, blanks: bool) -> list[str] | None:
    """Return a line's cells if they could name the columns; a comment must have just enough."""
    if is_comment(cells, numeric) and (blanks or cells[0] != "#"):  # as NumPy writes a header
        names = [first, *cells[1:]] if (first := cells[0].lstrip("# ")) else cells[1:]
        return names if len(names) == width else None
    enough = filled(cells) >= (max(2, len(numeric) - 1) if width > 1 else 1)
    words = sum(not is_missing(cell) for cell in _own(cells, numeric))
    return cells if enough and 2 * words >= min(len(numeric), len(cells)) else None


def _is_header(
    rows: Rows, numeric: list[int], header: bool | None, above: list[str] | None, notes: list[str]
) -> bool:
    """Tell whether the first row with numbers holds names."""
    line, cells = rows[0]
    if _are_years(cells, numeric) and not any(_are_years(row, numeric) for _, row in rows[1:4]):
        named = above is not None and len(set(_own(above, numeric)) - {""}) == len(numeric)
        taken = (
            "kept as data; skip_lines drops it"
            if named
            else "taken for names; set header=False (--no-header) if it is data"
        )
        notes.append(f"Line {line} counts years, and was {taken}.")
        return not named
    counted = list(map(str, range(len(cells))))  # the names that pandas writes by default
    by_pandas = cells == ["", *counted[:-1]] or (
        cells == counted and not "".join(rows[-1][1]).isdigit()
    )
    found = not above and (header or by_pandas or False in kinds(cells, numeric))
    if not (found or above):
        notes.append("No header was found; set header=True (--header) if the first row has names.")
    return found


def _are_years(cells: list[str], numeric: list[int]) -> bool:
    years = [year for cell in _own(cells, numeric) if (year := parse(cell, ".")) is not None]
    if len(years) < 2 or not all(1500 <= year < 2200 and year % 1 == 0 for year in years):
        return False
    steps = np.diff(years) * np.sign(years[1] - years[0])
    return bool(0 < steps.min() <= steps.max() <= 50)


def _unstack(
    rows: Rows,
    above: dict[int, list[str]],
    numeric: list[int],
    header: bool | None,
    notes: list[str],
) -> tuple[list[str], list[int]]:
    """Choose among, or join, the lines of names that stand directly on top of each other."""
    lower, line = above[lowest := max(above)], rows[lowest][0]
    upper = rows[lowest - 1][1] if lowest and rows[lowest - 1][0] == line - 1 else []
    short = len(lower) < len(upper) == len(rows[-1][1])  # blanks cannot hold an empty cell
    if len(upper) != len(lower) and not short:
        return lower, [lowest]
    own = lower if short else _own(lower, numeric)
    logged = all(map(_LOGGED.fullmatch, own)) and lowest - 2 in above
    if lowest - 1 in above and (logged or 2 * sum(map(bool, map(_UNIT.fullmatch, own))) > len(own)):
        notes.append(
            f"Line {line} was taken for {'statistics' if logged else 'units'}, and left out."
        )
        names, used = _unstack(rows, dict(list(above.items())[:-1]), numeric, header, notes)
        return names, [*used, lowest]
    # A heading over several columns stands above the first of them, or is repeated.
    if len(set(own)) < len(own) and not short and len(set(_own(upper, numeric)) - {""}) < len(own):
        notes.append(f"The names in lines {line - 1} and {line} were joined.")
        _, *headings = accumulate(upper, lambda left, own: own or left, initial="")
        return [f"{a} {b}".strip() for a, b in zip(headings, lower, strict=True)], [
            lowest - 1,
            lowest,
        ]
    stack = [
        i for i in above if rows[i][0] - i == line - lowest and filled(above[i]) >= filled(lower)
    ]
    # Programs write plain names, unlike descriptions; and names differ, unlike a row's words.
    plain = [i for i in stack if re.fullmatch(r"[\w.]*", "".join(above[i]))]
    if len(stack) > 1 and (len(plain) != 1 or len(set(own)) < len(own)) and not header:
        raise DataError(
            f"Any of these lines could hold the names: {shown([rows[i] for i in stack])}. Leave "
            "out the others with skip_lines=[…] (--skip-line), or take the first with header=True."
        )
    chosen = plain[0] if len(plain) == 1 and not header else stack[0]
    return above[chosen], [chosen]
