"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Container
from itertools import islice

import charset_normalizer
import numpy as np

from ..errors import DataError
from ..numbers import Cell, is_missing, is_number
from . import limits

type Rows = list[tuple[int, list[Cell]]]  # each with its line number

WHITESPACE = " "
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    "JSON": r'\A\s*(\[\s*)*\{\s*"[^"\n]*"\s*:|\A\s*\[\s*\[',
    "ARFF": r"(\A|\n)@(relation|attribute)\s",
    "XML or HTML": r"\A\s*<(\?xml|!doctype|html|table)\b",
}
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 50_000


def line_list(lines: Collection[int]) -> str:
    """List line numbers, with each run as a range."""
    runs = np.split(ordered := np.sort(list(lines)), np.flatnonzero(np.diff(ordered) > 1) + 1)
    texts = [f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs]
    return ", ".join(texts[:30]) + (", …" if texts[30:] else "")


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a file; a guess at a legacy encoding is added to `notes`."""
    encoding = encoding or _detect_encoding(raw, notes)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise DataError(f"{encoding!r} is not an encoding; try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        raise DataError(f"The file is not valid {encoding} ({error}); set the encoding.") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise DataError("The file is not text. Save it as CSV or xlsx.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(raw: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4000]
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        # Digits say nothing of the encoding, and would drown the few words that do.
        words = re.findall(rb"[^\s,;|]*[\x80-\xff][^\s,;|]*", raw)[:500]
        sample = b" ".join(words)
        mostly_ascii = sum(byte > 127 for byte in sample) <= 0.4 * len(sample) + 1
        western = mostly_ascii and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw)
        best = None if western else charset_normalizer.from_bytes(sample).best()
        guess = "cp1252" if western else best.encoding if best else "latin-1"
        notes.append(f"The file was read as {guess}; set the encoding if its names look wrong.")
        return guess
    return "utf-8"


def lines_of(text: str, separator: str | None, skipped: Container[int]) -> tuple[list[str], str]:
    """Split text into lines, and find the separator unless it is given or declared."""
    limits.require_at_most(text.count("\n"), limits.MAX_LINES, "rows")
    for name, mark in _OTHER_FORMATS.items():
        if re.search(mark, text[:_SAMPLE_CHARACTERS], re.IGNORECASE):
            raise DataError(
                f"The file is {name}, which is not read. Save it as CSV, or pass a DataFrame."
            )
    lines = text.split("\n")
    limits.require_at_most(max(map(len, lines)), limits.MAX_LINE_LENGTH, "characters a line")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        separator, lines[0] = separator or declared[1], ""
    if skipped or declared:  # emptied, so that the other lines keep their numbers
        lines = ["" if number in skipped else line for number, line in enumerate(lines, 1)]
    if separator is None:
        sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
        sample = sample[: max(3, _SAMPLE_CHARACTERS // max(map(len, sample), default=1))]
        separator = _find_separator("\n".join(sample))
    if len(separator) != 1 or separator in '"\n\r':
        raise DataError(f"The separator must be one character, such as ';', not {separator!r}.")
    middle = lines[len(lines) // 2]
    cells = text.count(separator) + text.count("\n") - middle.count(separator) - 1  # less the names
    cells = len(middle.split()) * (len(lines) - 2) if separator == WHITESPACE else cells
    limits.require_at_most(cells, limits.MAX_CELLS, "cells")
    return lines, separator


def _find_separator(sample: str) -> str:
    best = max(_SEPARATORS, key=lambda candidate: _score(sample, candidate))
    if best == "\t":
        # Tabs that are only blanks split the lines unevenly, where all blanks split them alike.
        tabs, blanks = (split(sample, mark, strict=False) for mark in (best, WHITESPACE))
        tab_widths, blank_widths = ({len(cells) for _, cells in rows} for rows in (tabs, blanks))
        tab_numbers, blank_numbers = (
            sum(is_number(c) for _, cells in rows for c in cells) for rows in (tabs, blanks)
        )
        if len(tab_widths) > 1 == len(blank_widths) and blank_numbers > tab_numbers:
            return WHITESPACE
    return best


def split(text: str, separator: str, strict: bool = True) -> Rows:
    """Split text into rows; unless `strict`, stop quietly where that cannot be done."""
    if separator == WHITESPACE:
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    elif '" ' in text:
        text = re.sub(rf'(?m)" +(?={re.escape(separator)}|$)', '"', text)
    source = io.StringIO(text)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)
    rows: Rows = []
    line = 1
    while True:
        try:
            cells = next(reader)
        except StopIteration:
            return rows
        except csv.Error as error:
            if not strict:
                return rows
            message = f"Line {line} cannot be split ({error}); check its quotation marks."
            raise DataError(message) from None
        if strict and len(cells) > limits.MAX_COLUMNS:
            limits.require_shape(0, len(cells))
        rows.append((line, [cell.strip() for cell in cells]))
        line = reader.line_num + 1


def _score(sample: str, separator: str) -> float:
    """Rate a separator by how many lines it splits alike, and into how many numbers."""
    rows = [cells for _, cells in split(sample, separator, strict=False)]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0.0
    width, alike = widths.most_common(1)[0]
    cells = [cell for row in rows if len(row) == width for cell in row if not is_missing(cell)]
    numeric = sum(map(is_number, cells)) / max(len(cells), 1)
    # Commas and spaces also occur inside cells, so they must do clearly better than the others.
    handicap = {",": 0.5, WHITESPACE: 0.45}.get(separator, 1.0)
    return handicap * alike / len(rows) * (0.05 + numeric)
