"""Columns of labels, which keep their identity however much they look like numbers."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..runtime.text import quoted
from .calendars import as_numbers, holds_dates
from .columns import Column, plain
from .errors import DataError
from .numbers import is_missing


def label_column(column: Column) -> pd.Series:
    """Return a column as categories with text for names; only empty cells are missing."""
    name = column.name
    try:
        labels = column.cells.astype("category")
    except TypeError:
        raise DataError(f"Column {name!r} must hold one label a cell.") from None
    names, meanings = [label_text(value) for value in labels.cat.categories], value_labels(column)
    if len(set(meanings.values())) == len(meanings):  # else codes would merge
        names = [meanings.get(code, code) for code in names]
    categories = pd.Index([text for text in dict.fromkeys(names) if text])
    codes = np.append(categories.get_indexer(names), -1)[labels.cat.codes]
    return pd.Series(pd.Categorical.from_codes(codes, categories), name=name)


def as_factor(labels: pd.Series, cells: pd.Series) -> pd.Categorical:
    """Return the levels in use; numbers, dates and ordered categories among `cells` are ordered."""
    factor = labels.array.remove_unused_categories()
    if factor.categories.str.isdecimal().all() and not getattr(cells.dtype, "ordered", False):
        return factor.reorder_categories(sorted(factor.categories, key=int), ordered=True)
    if holds_dates(names := pd.Series(factor.categories)) and not getattr(
        cells.dtype, "ordered", False
    ):
        with suppress(DataError):
            times = as_numbers(names, np.zeros(len(names)))
            return factor.reorder_categories(factor.categories[times.argsort()], ordered=True)
    kinds = "integer floating mixed-integer-float datetime64 datetime date period timedelta64"
    return factor.set_ordered(getattr(cells.dtype, "ordered", infer_dtype(cells) in kinds.split()))


def value_labels(column: Column) -> dict[str, str]:
    """Return what a Stata or SPSS file says that a column's codes mean."""
    return {label_text(code): text for code, text in column.recorded("value_labels", ())}


def holds_labelled_codes(column: Column) -> bool:
    """Tell whether every value has a label; a measurement has labels on a few at most."""
    meanings = value_labels(column)
    return bool(meanings) and all(label_text(v) in meanings for v in column.cells.dropna().unique())


def level_notes(labels: pd.Series) -> list[str]:
    """Point out levels that could be a missing value, or another spelling of one level."""
    if not isinstance(labels.dtype, pd.CategoricalDtype):
        return []
    levels, notes = labels.cat.remove_unused_categories().cat.categories, []
    if doubtful := [level for level in levels if is_missing(level) or level == "None"]:
        notes.append(
            f"Column {labels.name!r} has {quoted(doubtful)} in {labels.isin(doubtful).sum():,} "
            "rows, which was kept as a level. If it means a missing value, empty those cells, or "
            "declare it (missing=, --missing)."
        )
    folded = levels.map(lambda level: plain(level).replace(" ", "").casefold())
    if len(alike := levels[folded.duplicated(keep=False)]):
        notes.append(
            f"Column {labels.name!r} has labels that differ only in case, spacing or Unicode form: "
            f"{quoted(alike, 6)}. They were kept apart; spell them alike if they are one."
        )
    return notes


def label_text(value: Any) -> str:
    """Return a cell as a label, in which 1.0 is 1."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()
