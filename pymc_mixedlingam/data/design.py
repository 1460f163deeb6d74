"""Covariates and groups: from a table's columns to the terms of a regression."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.api import types

from ..runtime.text import quoted
from .canonical import standardize
from .columns import Column
from .errors import DataError
from .labels import holds_labelled_codes, label_column

MAX_LEVELS = 20  # with more, labels are a set of intercepts and not a term for each
MAX_TERMS, _MAX_INSTRUMENT_LEVELS = 200, 1000
ROWS_PER_TERM = 5
# Shares of a column's sd that other columns leave. A term is dropped only at the level of rounding
# in double precision. Anything less than the second is no basis for a slope.
COLLINEAR, DETERMINED = 1e-11, 1e-6


@dataclass(frozen=True, eq=False)
class Design:
    """Named terms, a column of `matrix` each; and each row's index into `group_names`, if any.

    `owners` names the column that each term comes from.
    """

    terms: tuple[str, ...]
    matrix: np.ndarray
    group_names: tuple[str, ...] = ()
    group: np.ndarray | None = None
    owners: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Sums round by the layout in memory, and a loaded design must give the same numbers.
        object.__setattr__(self, "matrix", np.asfortranarray(self.matrix))

    def subset(self, rows: np.ndarray) -> "Design":
        """Return the design of some rows, without the terms and groups that they leave idle."""
        group = None if self.group is None else self.group[rows]
        return replace(self, matrix=self.matrix[rows], group=group).pruned()

    def without(self, owners: Container[str]) -> "Design":
        """Return the design without the terms of these columns."""
        return self.with_terms([i for i, owner in enumerate(self.owners) if owner not in owners])

    def pruned(self) -> "Design":
        """Return the design without collinear terms and empty groups."""
        design = self.with_terms(independent_terms(self.matrix))
        if self.group is None:
            return design
        present, group = np.unique(self.group, return_inverse=True)
        return replace(design, group_names=tuple(self.group_names[i] for i in present), group=group)

    def with_terms(self, kept: list[int]) -> "Design":
        """Return the design with these terms alone."""
        if len(kept) == len(self.terms):
            return self
        terms, owners = (
            tuple(name for i, name in enumerate(names) if i in kept)
            for names in (self.terms, self.owners)
        )
        return replace(self, terms=terms, matrix=self.matrix[:, kept], owners=owners)


def covariate_column(column: Column, text_is_labels: bool = False) -> pd.Series:
    """Return a column as floats if it holds measurements, and otherwise as labels.

    With `text_is_labels`, so are whole numbers that are given as text and recur, such as years.
    """
    cells = column.cells
    if cells.dtype.kind in "mM":
        raise DataError(
            f"The covariate {column.name!r} holds dates. Convert it to numbers for a trend, "
            "or pass it as time."
        )
    labelled = isinstance(cells.dtype, pd.CategoricalDtype) or types.is_bool_dtype(cells)
    if text_is_labels and types.infer_dtype(cells) == "string":
        distinct = cells.dropna().drop_duplicates()
        labelled = distinct.str.strip().str.isdecimal().all() and len(distinct) <= len(cells) / 2
    if labelled or holds_labelled_codes(column) or not column.mostly_numbers():
        return label_column(column)
    return pd.Series(column.numbers(), name=column.name)


def make_design(
    covariates: Sequence[pd.Series], groups: pd.Series | None, rows: int
) -> tuple[Design, list[str]]:
    """Encode complete columns of the same length; return notes on the terms left out, too."""
    terms: list[tuple[str, np.ndarray]] = []
    owners, notes = [], []
    for column in covariates:
        own = terms_of(column)
        terms += own.items()
        owners += [str(column.name)] * len(own)
    if constant := [column.name for column in covariates if str(column.name) not in owners]:
        notes.append(f"Covariates left out as constant: {quoted(constant)}.")
    if len(terms) > min(MAX_TERMS, rows / ROWS_PER_TERM):
        raise DataError(
            f"The covariates and lags make {len(terms)} terms, too many for {rows:,} rows: each "
            f"needs {ROWS_PER_TERM} rows, and the limit is {MAX_TERMS}. Use fewer."
        )
    names = [name for name, _ in terms]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"Two covariates or lags are called {twice!r}; list each once.")
    matrix = np.array([values for _, values in terms]).reshape(len(terms), rows).T
    design = Design(tuple(names), matrix, owners=tuple(owners))
    if groups is not None:
        labels, codes = tuple(groups.cat.categories), groups.cat.codes.to_numpy()
        design = replace(design, group_names=labels, group=codes)
    design = design.pruned()
    if idle := [name for name in names if name not in design.terms]:
        notes.append(f"Left out as collinear with the covariates before them: {quoted(idle)}.")
    return design, notes


def make_instruments(columns: Sequence[pd.Series]) -> Design | None:
    """Encode complete columns as they are; whether they are of use depends on the covariates."""
    terms: dict[str, np.ndarray] = {}
    owners: tuple[str, ...] = ()
    for column in columns:
        if not (own := terms_of(column, _MAX_INSTRUMENT_LEVELS)):
            raise DataError(f"The instrument {column.name!r} is constant. Choose one that varies.")
        terms, owners = terms | own, owners + (str(column.name),) * len(own)
    if not terms:
        return None
    return Design(tuple(terms), np.column_stack(list(terms.values())), owners=owners)


def independent_terms(matrix: np.ndarray) -> list[int]:
    """Return the columns that neither a constant nor the columns before them determine."""
    varying = np.flatnonzero(np.ptp(matrix, axis=0))
    if not len(varying):
        return []
    triangle = np.linalg.qr(standardize(matrix[:, varying])[0], mode="r") / np.sqrt(len(matrix))
    return varying[spanning_columns(triangle)].tolist()


def spanning_columns(matrix: np.ndarray, least: float = COLLINEAR) -> list[int]:
    """Return the columns, each of length at most 1, that those before them do not determine."""
    basis, kept = np.empty(matrix.shape[::-1]), list[int]()
    for index, column in enumerate(matrix.T):
        known = basis[: len(kept)]
        rest = column - known @ column @ known
        rest -= known @ rest @ known  # once is not enough for nearly collinear columns
        if (size := np.linalg.norm(rest)) > least:
            basis[len(kept)] = rest / size
            kept.append(index)
    return kept


def terms_of(column: pd.Series, most_levels: int = MAX_LEVELS) -> dict[str, np.ndarray]:
    """Return a measurement as it is, and an indicator for each level of labels but the first."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return {str(column.name): column.to_numpy()} if column.min() < column.max() else {}
    levels = column.cat.remove_unused_categories().cat.categories
    if len(levels) > most_levels:
        raise DataError(
            f"Column {column.name!r} has {len(levels):,} levels, and the limit is {most_levels:,}. "
            "Merge its rare levels, or if it is a covariate, pass it as groups."
        )
    return {f"{column.name}[{level}]": (column == level).to_numpy(float) for level in levels[1:]}
