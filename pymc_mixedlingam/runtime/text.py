"""Users' text in messages, terminals and spreadsheets."""

import difflib
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from math import floor, log10
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_STEERING = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def quoted(names: Iterable[object], limit: int = 20) -> str:
    """List names for a message; `repr` keeps control characters out of the terminal."""
    shown = [repr(name) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit} more" if shown[limit:] else "")


def listed(names: Sequence[str], word: str = "and") -> str:
    """List names in a sentence: "a, b and c"."""
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]


def joined(notes: Iterable[str]) -> str:
    """Run notes together; a sentence that several share, such as their advice, comes once, last."""
    sentences = [part for note in notes for part in re.split(r"(?<=\.) (?=[A-Z])", note)]
    return " ".join(reversed(dict.fromkeys(reversed(sentences))))


def counted(count: int, noun: str) -> str:
    """Write "1 row" or "1,520 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def number(value: float, digits: int = 3, size: float | None = None) -> str:
    """Write a number as people do: 1,520. The digits are counted in `size`, or else in itself."""
    size = abs(value) if size is None else size
    if not 1e-6 <= size < 1e15:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - floor(log10(size))
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}"


def p_value(value: float) -> str:
    """Write "p = 0.03" or "p < 0.001"."""
    return "p < 0.001" if value < 1e-3 else f"p = {value:.{1 if value < 0.1 else 2}g}"


def unknown_name(kind: str, name: str, known: Collection[str]) -> str:
    """Say that `name` is unknown, and suggest the near ones."""
    folded = {candidate.casefold(): candidate for candidate in known}
    near = [folded[match] for match in difflib.get_close_matches(name.casefold(), folded)]
    hint = f"Did you mean {quoted(near)}?" if near else f"Choose from {quoted(known)}."
    return f"There is no {kind} {name!r}. {hint}"


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def inert(table: "pd.DataFrame") -> "pd.DataFrame":
    """Spell out what could steer a terminal in a table's cells and labels.

    Tabs and line breaks stay, as names may hold them and pandas shows them safely.
    """

    def spelt(value: Any) -> Any:
        return (
            _STEERING.sub(lambda found: printable(found[0]), value)
            if isinstance(value, str)
            else value
        )

    table = table.rename(index=spelt, columns=spelt)
    for place in (i for i, dtype in enumerate(table.dtypes) if dtype.kind == "O"):
        column = table.iloc[:, place]
        if any(spelt(cell) != cell for cell in column if isinstance(cell, str)):
            table.isetitem(place, column.map(spelt))
    return table


def for_console(text: str) -> str:
    """Spell out the characters that standard output cannot encode, as on an old Windows console."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for symbol, spelling in {
        "→": "->",
        "↔": "<->",
        "±": "+/-",
        "–": "-",
        "…": "...",
        "×": "x",
    }.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def spreadsheet_safe(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if formula else value
