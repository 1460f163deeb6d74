"""From the bytes of a text file to its cells: a sniffer looks at its ends, and Arrow parses it."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

import charset_normalizer
import numpy as np
import pyarrow as pa
from pyarrow import compute as pc
from pyarrow import csv as arrow

from ..errors import DataError
from ..numbers import is_missing, is_number
from . import limits
from .grid import Grid

WHITESPACE = " "
# Commas and blanks also occur inside cells, so they must do clearly better than the others.
_SEPARATORS = {"\t": 1, ";": 1, "|": 1, ",": 0.5, WHITESPACE: 0.45}
# Left free, the library mistakes most Western headers above numbers for another script.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", "cp1252"]
_OTHER_FORMATS = {
    "JSON": r'\A\s*(\[\s*)*\{\s*"[^"\n]*"\s*:|\A\s*\[\s*\[',
    "ARFF": r"(\A|\n)@(relation|attribute)\s",
    "XML or HTML": r"\A\s*<(\?xml|!doctype|html|table)\b",
}
_SNIFFED = 15_000  # characters at each end, up to the next line


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return a file's text, with plain line ends; a legacy encoding is added to `notes`."""
    matches = charset_normalizer.from_bytes(
        raw, threshold=np.inf, cp_isolation=[encoding] if encoding else _ENCODINGS
    )
    if (best := matches.best()) is None or "\0" in (text := str(best).rstrip("\x1a\0")):
        raise DataError(
            f"The file is not text in {encoding or 'UTF-8, UTF-16 or cp1252'}. Set its encoding, "
            "such as 'cp1251', or save it as CSV or xlsx."
        )
    if best.encoding == "cp1252" and not encoding:
        notes.append("The file was read as cp1252; set the encoding if its names look wrong.")
    text = text.replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def parse(text: str, separator: str | None, skipped: Collection[int]) -> tuple[Grid, str]:
    """Return the cells, and the separator: as given, as the file declares, or as sniffed."""
    for name, mark in _OTHER_FORMATS.items():
        if re.search(mark, text[:_SNIFFED], re.IGNORECASE):
            raise DataError(f"The file is {name}. Save it as CSV, or pass a DataFrame.")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, skipped = separator or declared[1], {1, *skipped}
    if skipped:  # emptied, so that the other lines keep their numbers
        parts = enumerate(text.split("\n", max(skipped)), 1)
        text = "\n".join("" if number in skipped else part for number, part in parts)
    starts = _line_starts(raw := text.encode())
    limits.require_at_most(len(starts) - 2, limits.MAX_LINES, "rows")
    limits.require_at_most(np.diff(starts).max(), limits.MAX_LINE, "characters a line")
    head = text.find("\n", _SNIFFED) + 1 or len(text)
    ends = text[:head], text[max(head, text.rfind("\n", 0, -_SNIFFED)) :]
    separator = separator or _separator(ends)
    if len(separator.encode()) != 1 or separator in '"\n\r':
        raise DataError(f"The separator must be one character, such as ';', not {separator!r}.")
    widths = Counter(len(cells) for cells in _sniffed(ends, separator) if any(cells))
    width = max(widths, key=lambda own: (widths[own], own), default=1)
    limits.require_shape(len(starts) - 2 - text.endswith("\n"), width)
    if (tidied := _tidied(raw, separator)) is not raw:
        starts = _line_starts(tidied)
    return _cells(tidied or b"\n", starts, separator, width), separator


def _line_starts(raw: bytes) -> np.ndarray:
    return np.r_[0, 1 + np.flatnonzero(np.frombuffer(raw, np.uint8) == ord("\n")), len(raw) + 1]


def _tidied(raw: bytes, separator: str) -> bytes:
    """Make each run of blanks one separator, or else take out those before quotation marks."""
    if separator == WHITESPACE:
        lines = pc.ascii_trim_whitespace(pc.split_pattern(pa.array([raw], pa.utf8()), "\n").values)
        lines = pc.binary_join(pc.ascii_split_whitespace(lines), " ")
        whole = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        return whole[0].as_buffer().to_pybytes()
    mark = re.escape(separator.encode())
    return re.sub(rb'(?m)(^|%s) +"' % mark, rb'\1"', raw) if b'"' in raw and b' "' in raw else raw


def _sniffed(ends: tuple[str, ...], separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    for end in ends:
        with suppress(csv.Error):
            lines = _tidied(end.encode(), separator).decode().split("\n")
            rows.extend([c.strip() for c in row] for row in csv.reader(lines, delimiter=separator))
    return [row for row in rows if row]


def _separator(ends: tuple[str, ...]) -> str:
    best = max(_SEPARATORS, key=lambda mark: _score(ends, mark))
    # Tabs that are only blanks split the lines unevenly, where all blanks split them alike.
    even = (len(set(map(len, _sniffed(ends, mark))) - {1}) == 1 for mark in (best, WHITESPACE))
    return WHITESPACE if best == "\t" and list(even) == [False, True] else best


def _score(ends: tuple[str, ...], separator: str) -> float:
    """Rate a separator by how many lines it splits alike, and into how many numbers."""
    rows = _sniffed(ends, separator)
    for width, alike in Counter(len(cells) for cells in rows if len(cells) > 1).most_common(1):
        cells = [cell for row in rows if len(row) == width for cell in row if not is_missing(cell)]
        numeric = np.mean([is_number(cell) for cell in cells[:: 1 + len(cells) // 101] or [""]])
        return float(_SEPARATORS[separator] * alike / len(rows) * (0.05 + numeric))
    return 0.0


def _cells(raw: bytes, starts: np.ndarray, separator: str, width: int) -> Grid:
    odd: dict[int, str] = {}  # the records of another width, by their place

    def set_aside(row: arrow.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = list(map(str, range(width)))
    table = arrow.read_csv(
        pa.py_buffer(raw),
        arrow.ReadOptions(use_threads=False, block_size=len(raw) + 1, column_names=names),
        arrow.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    spans = np.ones(len(table) + len(odd), int)  # the lines of each record
    usual = np.delete(np.arange(len(spans)), list(odd))
    spans[list(odd)] += np.array([text.count("\n") for text in odd.values()], int)
    for column in table.columns if b'"' in raw else ():
        spans[usual] += pc.count_substring(column, "\n").to_numpy()
    lines = spans.cumsum() - spans + 1

    def split(record: int) -> list[str]:
        """Arrow lets a stray quotation mark swallow lines, which this does not."""
        first, after = starts.take(lines[record] - 1 + np.array([0, spans[record]]), mode="clip")
        text, strict = raw[first:after].decode(), spans[record] > 1
        try:
            return [c.strip() for c in next(csv.reader([text], delimiter=separator, strict=strict))]
        except csv.Error as error:
            message = f"Line {lines[record]} cannot be split ({error}); check its quotation marks."
            raise DataError(message) from None

    others = {record: split(record) for record in {*odd, *np.flatnonzero(spans > 1).tolist()}}
    columns = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns]
    empty = np.diff(starts).take(lines[usual] - 1, mode="clip") == 1
    places = np.r_[usual, list(odd)].astype(int)
    return Grid(columns, [others[i] for i in odd], lines[places], empty)
