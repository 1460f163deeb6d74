"""A file's cells as text, before anything is known of its table."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

type Rows = list[tuple[int, list[str]]]  # each with its line

LETTERS = b"A"


@dataclass(frozen=True)
class Grid:
    """The rows of the usual width as `columns`, then the `others`; and the `lines` of them all.

    `empty` marks the usual rows that stand for a line with nothing in it.
    """

    columns: list[pa.Array]
    others: list[list[str]]
    lines: np.ndarray
    empty: np.ndarray

    @cached_property
    def filled(self) -> np.ndarray:
        """The places of the rows that hold something, in the file's order."""
        found = np.flatnonzero(np.r_[self._sizes, list(map(any, self.others))])
        return found[np.argsort(self.lines[found], kind="stable")]

    @cached_property
    def gaps(self) -> np.ndarray:
        """Those of the rows that have separators alone."""
        return np.flatnonzero((self._sizes == 0) & ~self.empty)

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.asarray(sum(pc.binary_length(column).to_numpy() for column in self.columns))

    def column(self, position: int, places: np.ndarray) -> pa.Array:
        """Return the cells of some rows in one column; a row that is too short has ""."""
        usual = self.columns[position : position + 1] or [pa.repeat("", len(self.empty))]
        if len(places) and places[-1] < len(self.empty) and (np.diff(places) == 1).all():
            return usual[0][places[0] : places[-1] + 1]
        others = ["".join(row[position : position + 1]) for row in self.others]
        return pa.concat_arrays([*usual, pa.array(others, pa.string())]).take(places)

    def rows(self, places: np.ndarray) -> Rows:
        """Return some rows whole."""
        count = len(self.empty)
        usual = zip(
            *(c.take(places[places < count]).to_pylist() for c in self.columns), strict=True
        )
        cells = (list(next(usual)) if i < count else self.others[i - count] for i in places)
        return list(zip(self.lines[places].tolist(), cells, strict=True))


def matches(cells: pa.Array, pattern: str, needs: bytes | None = None) -> np.ndarray:
    """Mark the cells in which a regular expression is found.

    Most cells are plain numbers, so it is quicker to try only those with a byte that it `needs`.
    """
    if needs is None:
        return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)
    found, tried = np.zeros(len(cells), bool), holding(cells, needs)
    found[tried] = matches(cells.take(tried), pattern)
    return found


def holding(cells: pa.Array, wanted: bytes) -> np.ndarray:
    """Return places that include all the cells with one of these bytes, or with any `LETTERS`."""
    ends = np.frombuffer(cells.buffers()[1], np.int32)[cells.offset :][: len(cells) + 1]
    data = np.frombuffer(cells.buffers()[2] or b"", np.uint8)[ends[0] : ends[-1]]
    hits = data >= ord("A") if wanted == LETTERS else np.any([data == byte for byte in wanted], 0)
    if np.count_nonzero(hits) > len(cells) / 20:
        return np.arange(len(cells))
    return np.unique(
        ends.searchsorted(ends[0] + np.flatnonzero(hits).astype(np.int32), "right") - 1
    )


def line_list(lines: Collection[int]) -> str:
    """List line numbers, with each run as a range."""
    runs = np.split(ordered := np.sort(list(lines)), np.flatnonzero(np.diff(ordered) > 1) + 1)
    texts = [f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs]
    return ", ".join(texts[:30]) + (", …" if texts[30:] else "")


def shown(rows: Rows) -> str:
    """Quote lines for a message."""
    return "; ".join(f"line {line}, {' | '.join(cells)[:70]!r}" for line, cells in rows[:6])
