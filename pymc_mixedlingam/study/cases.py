"""Pairs with a known direction, from the simulator, a folder or a table."""

import itertools
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..data.errors import DataError
from ..data.frames import as_frame
from ..data.reading.files import read_table
from ..data.selection import make_pair
from ..runtime.streams import named_rng
from .designs import Design
from .journal import NO_EDGE


@dataclass(frozen=True, eq=False)
class Case:
    """Two columns in random order, and the truth. `problem` says why there are no values."""

    design: str
    trial: str
    values: np.ndarray
    cause: int | None
    confounders: int | None = None
    coefficient: float | None = None
    weight: float = 1.0
    problem: str = ""

    @property
    def fingerprint(self) -> str:
        """A checksum, by which a resumed study knows that it has the same data."""
        content = self.values.astype("<f4").tobytes() + f"{self.cause}{self.weight}".encode()
        return f"x{zlib.crc32(content):08x}"


def simulated_cases(
    designs: Sequence[Design],
    sizes: Sequence[int],
    confounders: Sequence[int],
    trials: int,
    seed: int,
    edge: bool = True,
) -> Iterator[Case]:
    """Yield trial after trial, so that a study that is cut short covers every cell evenly."""
    for trial, design, n in itertools.product(range(trials), designs, sizes):
        for count in confounders if design.takes_confounders else [None]:
            rng = named_rng(seed, design.name if edge else design.name + NO_EDGE, n, count, trial)
            values, cause, coefficient = design.draw(n, count, rng, edge)
            name = design.name + NO_EDGE if cause is None else design.name
            yield Case(name, str(trial), values, cause, count, coefficient)


def folder_cases(folder: str | os.PathLike[str], max_rows: int | None, seed: int) -> Iterator[Case]:
    """Yield the pairs of a folder in the Tübingen layout: pairmeta.txt and pairNNNN.txt."""
    meta = Path(folder) / "pairmeta.txt"
    if not meta.is_file():
        raise DataError(
            f"{str(folder)!r} has no pairmeta.txt, so it is not in the Tübingen layout."
        )
    for number, line in enumerate(meta.read_text("utf-8-sig").splitlines(), 1):
        if not line.strip():
            continue
        try:
            name, *columns, share = line.split()
            cause, last_cause, effect, last_effect = (int(column) - 1 for column in columns)
            weight, name = float(share), f"pair{int(name):04d}"
        except ValueError:
            raise DataError(
                f"Line {number} of pairmeta.txt must be: pair number, first and last cause column, "
                "first and last effect column, weight."
            ) from None
        try:
            if (cause, effect) != (last_cause, last_effect):
                raise DataError("The cause or the effect has several columns.")
            table = read_table(meta.with_name(f"{name}.txt"))
            yield _real_case("folder", name, table, (cause, effect), weight, max_rows, seed)
        except DataError as error:
            yield Case("folder", name, np.empty((0, 2)), None, weight=weight, problem=str(error))


def table_cases(
    table: Any, directions: Iterable[Sequence[str]], max_rows: int | None, seed: int
) -> Iterator[Case]:
    """Yield a table's pairs of columns, each given as (cause, effect)."""
    frame = as_frame(table)
    for direction in directions:
        if isinstance(direction, str) or len(direction) != 2:
            raise ValueError(f"directions must list (cause, effect) pairs; it has {direction!r}.")
        name = f"{direction[0]} → {direction[1]}"
        yield _real_case("table", name, frame, direction, 1.0, max_rows, seed)


def _real_case(
    design: str,
    name: str,
    frame: Any,
    columns: Sequence[Any],
    weight: float,
    max_rows: int | None,
    seed: int,
) -> Case:
    rng = named_rng(seed, design, name)
    cause, sample_seed = int(rng.integers(2)), int(rng.integers(2**32))
    values = make_pair(
        frame, *columns, missing=[], min_rows=10, max_rows=max_rows, seed=sample_seed
    ).values
    return Case(design, name, values[:, ::-1] if cause else values, cause, weight=weight)
