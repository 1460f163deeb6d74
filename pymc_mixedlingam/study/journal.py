"""A study's CSV file, written a row at a time so that the study can resume."""

import csv
import io
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from ..data.errors import DataError
from ..runtime.text import printable, spreadsheet_safe
from ..runtime.writing import atomic_path, writable_path

KEY = ("design", "n", "confounders", "trial", "scaling", "method")
REAL_DESIGNS, NO_EDGE = ("folder", "table"), ", no edge"
COLUMNS = (
    *KEY,
    *("status", "score", "probability", "covered", "seconds", "weight", "seed", "data", "note"),
    *("b_error", "version"),
)
# Older files lack the last columns, and keep their layout. Their version follows "data" and "@".
_LAYOUTS = COLUMNS, COLUMNS[:-1], COLUMNS[:-2]
_HEADERS = tuple(f"{','.join(own)}\n".encode() for own in _LAYOUTS)
_HEADER = _HEADERS[0]

type Row = dict[str, Any]


def cell(value: Any) -> str:
    """Return a value as it is written: on one line, and never as a formula."""
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, str):
        return str(spreadsheet_safe(printable(value)))
    return "" if value is None else str(value)


def key_of(row: Row) -> tuple[str, ...]:
    """Return what identifies a fit. A real pair is the same pair whatever its sample's size."""
    simulated = row["design"] not in REAL_DESIGNS
    return tuple(cell(row[name]) for name in KEY if simulated or name != "n")


class Journal:
    """The finished fits; with no path, they are kept in memory."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._path = None if path is None else writable_path(path)
        content = _HEADER if self._path is None else self._recover(self._path)
        rows = csv.DictReader(io.StringIO(content.decode()))
        self._columns = list(rows.fieldnames or ())
        self._lacking = {"b_error"} - set(self._columns)
        self.rows = {key_of(row): _with_version(row) for row in rows}

    @staticmethod
    def _recover(path: Path) -> bytes:
        content = path.read_bytes() if path.exists() else b""
        if _HEADER.startswith(content):
            path.write_bytes(_HEADER)
            return _HEADER
        if not content.startswith(_HEADERS):
            raise DataError(f"{path.name!r} exists and is not a study's file; choose another name.")
        # A kill can leave half a line, whose fit is then simply run again.
        content = content[: content.rindex(b"\n") + 1]
        os.truncate(path, len(content))
        return content

    def add(self, row: Row) -> None:
        """Record one fit."""
        written = {name: cell(row.get(name)) for name in COLUMNS}
        self.rows[key_of(row)] = written
        if self._path is None:
            return
        if any(written[name] for name in self._lacking):
            self._lacking = set()  # once is enough
            message = "This older study file has no column for b_error; a new file would keep it."
            warnings.warn(message, stacklevel=4)
        with self._path.open("a", encoding="utf-8", newline="") as file:
            self._write(file, [written])

    def forget(self, keys: list[tuple[str, ...]]) -> None:
        """Take out fits that are to be run again."""
        for key in keys:
            del self.rows[key]
        if keys and self._path is not None:
            with (
                atomic_path(self._path) as new,
                new.open("w", encoding="utf-8", newline="") as file,
            ):
                file.write(f"{','.join(self._columns)}\n")
                self._write(file, self.rows.values())

    def _write(self, file: TextIO, rows: Iterable[Row]) -> None:
        for row in rows:
            if "version" not in self._columns and row["version"]:
                row = row | {"data": f"{row['data']}@{row['version']}"}
            csv.writer(file, lineterminator="\n").writerow(map(row.get, self._columns))

    def table(self, keys: list[tuple[str, ...]]) -> pd.DataFrame:
        """Return the rows of these fits, in this order."""
        text = pd.DataFrame([self.rows[key] for key in keys], columns=COLUMNS).to_csv(index=False)
        return read_results(io.StringIO(text))


def _with_version(row: Row) -> Row:
    data, _, version = row["data"].partition("@")
    return {"version": version} | row | {"data": data}


def read_results(source: Any) -> pd.DataFrame:
    """Read a study's file, which may be compressed."""
    types = {
        "design": str,
        "trial": str,
        "confounders": "Int64",
        "covered": "boolean",
        "seed": str,
        "method": str,
        "data": str,
        "version": str,
    }
    table = pd.read_csv(source, dtype=types, keep_default_na=False, na_values=[""])
    if tuple(table.columns) not in _LAYOUTS:
        raise DataError("This is not a study's file: its columns differ.")
    if "version" not in table:
        table["version"] = table["data"].str.extract("@(.*)", expand=False)
        table["data"] = table["data"].str.replace("@.*", "", regex=True)
    return table.reindex(columns=COLUMNS).drop_duplicates(list(KEY), ignore_index=True)
