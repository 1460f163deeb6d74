"""One column of a table: found once by its name, and read as numbers."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..runtime.text import unknown_name
from .errors import DataError
from .frames import dimensions
from .numbers import is_missing, parse

_NOT_CONTINUOUS = "Direction is read from the shape of a continuous distribution"


@dataclass(frozen=True, eq=False)
class Column:
    """The `cells` are numbered from 0; a level of the `frame`'s index has a negative position."""

    frame: pd.DataFrame
    position: int
    cells: pd.Series

    @classmethod
    def at(cls, frame: pd.DataFrame, position: int) -> "Column":
        """Take a column, with pandas' own type for Arrow's."""
        found = frame.index.get_level_values(position) if position < 0 else frame.iloc[:, position]
        cells = pd.Series(found.array, dtype=found.dtype)
        if isinstance(cells.dtype, pd.ArrowDtype):
            import pyarrow

            # As floats, long whole numbers beside a gap would merge.
            cells = pyarrow.array(cells).to_pandas(date_as_object=False, integer_object_nulls=True)
        return cls(frame, position, cells.rename(str(found.name)))

    @classmethod
    def find(cls, frame: pd.DataFrame, key: object) -> "Column":
        """Find a column by its label, as a level of the index, or else by its position."""
        if dimensions(key) > 0 and not isinstance(key, tuple):
            raise DataError(
                "Give each column by its own name, as in fit(frame, 'a', 'b'); put any values in "
                "the table first."
            )
        labels = list(frame.columns)
        matches = [i for i, label in enumerate(labels) if _same(label, key)]
        if not matches and isinstance(key, str) and key in frame.index.names:
            matches = [frame.index.names.index(key) - frame.index.nlevels]
        if not matches and isinstance(key, Integral) and 0 <= int(key) < len(labels):
            matches = [int(key)]
        matches = matches or [i for i, label in enumerate(labels) if plain(label) == plain(key)]
        if not matches:
            raise DataError(unknown_name("column", str(key), [str(label) for label in labels]))
        if len(matches) > 1:
            raise DataError(f"{len(matches)} columns are named {key!r}; give each its own name.")
        return cls.at(frame, matches[0])

    @property
    def name(self) -> str:
        """The label, as text."""
        return str(self.cells.name)

    def recorded(self, kind: str, default: Any = None) -> Any:
        """Return what `read_table` recorded of this column under that key of the frame's attrs."""
        return self.frame.attrs.get(kind, {}).get(self.name, default)

    @property
    def notes(self) -> list[str]:
        """The reader's note on this column, if there is one."""
        return [note] if (note := self.recorded("column_notes")) else []

    def holds_numbers(self) -> bool:
        """Tell measurements, however dirty, from columns of labels or dates."""
        return types.is_numeric_dtype(self.cells) or self._numbers_and_words()[0] > 0

    def mostly_numbers(self) -> bool:
        """Tell a column of numbers with some stray text from one of labels such as "1", "2a"."""
        if types.is_numeric_dtype(self.cells):
            return True
        numbers, words = self._numbers_and_words()
        return numbers > 4 * words

    def is_binary(self) -> bool:
        """Tell whether it has just two values."""
        cells = self.cells.dropna()
        return (cells.astype(str) if cells.dtype == object else cells).nunique() == 2

    def numbers(self) -> np.ndarray:
        """Return the cells as floats, with NaN for missing values."""
        cells, name = self.cells, self.name
        labelled = isinstance(cells.dtype, pd.CategoricalDtype) or types.is_bool_dtype(cells)
        if (labelled or not self.holds_numbers()) and self.is_binary():
            raise _binary(name)
        if labelled:
            raise DataError(
                f"Column {name!r} is categorical. {_NOT_CONTINUOUS}; if its values are "
                "measurements, convert them to numbers."
            )
        if cells.dtype.kind in "mMc":
            raise DataError(f"Column {name!r} has type {cells.dtype}; convert it to real numbers.")
        if types.is_numeric_dtype(cells):
            values = cells.to_numpy(dtype=float, na_value=np.nan)
        else:
            parsed = [_number(value) for value in cells]
            if None in parsed:
                raise DataError(self._why_no_number(parsed.index(None)))
            values = np.array(parsed, dtype=float)
        if np.isinf(values).any():
            where = self.first_row(np.isinf(values))
            raise DataError(f"Column {name!r} is infinite in {where}. Mend it, or make it missing.")
        return values

    def first_row(self, where: np.ndarray) -> str:
        """Name the first of these rows as the user's frame does."""
        return f"row {self.frame.index[where.argmax()]}"

    def _numbers_and_words(self) -> tuple[int, int]:
        found = [_number(value) for value in self.cells.dropna().iloc[:1000]]
        return sum(n is not None and not np.isnan(n) for n in found), found.count(None)

    def _why_no_number(self, row: int) -> str:
        cell, name, where = self.cells.iloc[row], self.name, f"row {self.frame.index[row]}"
        if isinstance(cell, list | tuple | dict | set | np.ndarray):
            return (
                f"Column {name!r} holds several values in {where}. Give each value a row or a "
                "column of its own."
            )
        if str(cell).startswith("="):
            return (
                f"Column {name!r} has formulas without saved values, such as {cell[:40]!r}. "
                "Open the file in a spreadsheet and save it, so that they are calculated."
            )
        known, line = self.recorded("text_lines", (None, None))
        return (
            f"Column {name!r} has the text {str(cell)[:60]!r} in "
            f"{f'line {line}' if known == cell else where}. Mend or empty that cell, declare it "
            "with missing= (--missing), or choose a numeric column: categories have no direction "
            "to read."
        )


def logarithms(frame: pd.DataFrame, keys: Sequence[Any], others: Sequence[Any]) -> pd.DataFrame:
    """Return the natural logarithms of these columns, or of all numeric ones, named "log …".

    The `others` follow as they are.
    """
    kept = list(dict.fromkeys(Column.find(frame, key).position for key in others))
    rest = (Column.at(frame, i) for i in range(frame.shape[1]) if i not in kept)
    columns = [Column.find(frame, key) for key in keys] or [c for c in rest if c.holds_numbers()]
    table = frame.iloc[:, [position for position in kept if position >= 0]].copy()
    for place, column in enumerate(columns):  # by position, as an index may repeat
        if ((values := column.numbers()) <= 0).any():
            raise DataError(
                f"Column {column.name!r} is not positive in {column.first_row(values <= 0)}; do "
                "without logarithms."
            )
        table.insert(place, f"log {column.name}", np.log(values), allow_duplicates=True)
    table.attrs["notes"] = notes_on(frame, columns)
    return table


def notes_on(frame: pd.DataFrame, columns: Sequence[Column]) -> list[str]:
    """Return the reader's notes on the whole file, and on these columns alone."""
    others = set(frame.attrs.get("column_notes", {}).values())
    general = [note for note in frame.attrs.get("notes", ()) if note not in others]
    return list(dict.fromkeys([*general, *(note for column in columns for note in column.notes)]))


def has_two_values(values: np.ndarray) -> bool:
    """Tell whether a column has at most two values; it is quicker than counting them."""
    return bool(((values == values.min()) | (values == values.max())).all())


def require_spread(values: np.ndarray, name: str, allow_binary: bool = False) -> None:
    """Refuse a constant column, and by default a binary one."""
    if not len(values):
        raise DataError(f"Column {name!r} is empty. Choose a column with values.")
    if values.min() == values.max():
        raise DataError(f"Column {name!r} is constant. Choose a column that varies.")
    if has_two_values(values) and not allow_binary:
        raise _binary(name)


def _binary(name: str) -> DataError:
    return DataError(
        f"Column {name!r} is binary. {_NOT_CONTINUOUS}, which two values do not have. Use the "
        "underlying measurement, or give fit a column that moves only this one (instruments=). If "
        "you know the direction, estimate_effect takes binary columns."
    )


def _same(label: object, key: object) -> bool:
    # NumPy's numbers would compare with a tuple item by item.
    return isinstance(label, tuple) == isinstance(key, tuple) and bool(label == key)


def plain(label: object) -> str:
    """Return a name without its differences of spacing and Unicode form."""
    return unicodedata.normalize("NFC", " ".join(str(label).split()))


def _number(value: object) -> float | None:
    if isinstance(value, str):
        text = value.strip()
        # Commas and units have been settled already in a file; elsewhere they would be a guess.
        plain = not text.strip("0123456789+-.eE")
        return np.nan if is_missing(text) else parse(text, ".") if plain else None
    if isinstance(value, Real | Decimal):
        return float(value)
    return np.nan if value is None or value is pd.NA else None
