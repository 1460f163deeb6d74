"""Whether a result replicates: the whole fit again, in each group of a column."""

import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..data import frames
from ..data.columns import Column
from ..data.errors import DataError
from ..data.labels import label_column, level_notes
from ..data.pair import Pair
from ..data.selection import require_noise
from ..families.options import cause_of, coefficient_name
from ..present.pair_wording import arrow
from ..records.pair import PairRecord
from ..records.rates import NotedTable
from ..runtime.progress import Workers
from ..runtime.text import quoted
from ..verdict.reliability import NAMING_STRENGTH
from .procedure import require_instruments, run_fit

_LISTED = 5  # groups that a note names


def over_groups(
    result: PairRecord, by: Any, cores: int | None, progressbar: bool | None
) -> pd.DataFrame:
    """Fit each group by itself, with the result's options and seed."""
    require_instruments(result)
    labels = _labels(result.pair, by)
    members = labels.groupby(labels, observed=True).indices
    fewest = result.settings.traits.min_rows
    if sum(len(rows) >= fewest for rows in members.values()) < 2:
        raise DataError(
            f"{labels.name!r} has no two groups of {fewest} fitted rows. Give a column of labels; "
            "pandas.qcut makes one from a measurement."
        )

    def fitted(group: str) -> dict[str, Any]:
        about = {"group": group, "n": len(members[group])}
        try:
            pair = _part(result.pair, members[group], fewest)
            return about | _findings(run_fit(pair, result.settings, 1, False))
        except DataError as error:
            return about | {"note": f"not fitted: {error}"}

    with (
        warnings.catch_warnings(action="ignore"),
        Workers("Fitting each group", cores, progressbar) as workers,
    ):
        rows = workers.map(fitted, [name for name in labels.cat.categories if name in members])
    table = NotedTable(rows, columns=["group", "n", *_findings(result)])
    notes = [_agreement(result, table), *_slope_signs(result, table), *_left_out(table, labels)]
    notes.append(f"The groups are those of {labels.name!r}, and M1 is {arrow(result, 'M1')}.")
    table.attrs["notes"] = (*notes, *level_notes(labels))
    return table


def _labels(pair: Pair, by: Any) -> pd.Series:
    """Return each fitted row's group."""
    if frames.dimensions(by) == 0 or isinstance(by, tuple):
        if pair.table is None or pair.table.columns.empty:
            raise DataError(
                f"A saved result does not keep the table's other columns. Pass the labels "
                f"themselves, as in by=frame[{by!r}]."
            )
        column = Column.find(pair.table, by)
    else:
        given = frames.from_columns([by], [getattr(by, "name", None) or "by"])
        if len(given) != (rows := len(pair.recorded) + pair.n_dropped + pair.n_unsampled):
            raise DataError(
                f"by has {len(given):,} labels. Give one for each of the table's {rows:,} rows, "
                "in their order, or the name of a column."
            )
        table = pair.table
        if isinstance(by, pd.Series) and table is not None and not by.index.equals(table.index):
            raise DataError("by has another index than the table. Give the name of a column.")
        column = Column.at(given, 0)
    return label_column(column).iloc[pair.positions]


def _part(pair: Pair, rows: np.ndarray, fewest: int) -> Pair:
    if len(rows) < fewest:
        raise DataError(f"It has under {fewest} rows.")
    if (part := pair.subset(rows)) is None:
        raise DataError("A column has under three values, or the two are collinear.")
    require_noise(part)
    return part


def _findings(result: PairRecord) -> dict[str, Any]:
    slopes = {
        f"{coefficient_name(cause_of(direction))}_{part}": value
        for direction, interval in result.coefficients.items()
        for part, value in asdict(interval).items()
    }
    return {
        "cause": result.cause,
        "leaning": result.leaning,
        "strength": result.strength,
        "calibrated_probability": result.calibrated_probability,
        **slopes,
        "note": "; ".join(check.name for check in result.checks if not check.passed),
    }


def _agreement(result: PairRecord, table: pd.DataFrame) -> str:
    """Say what the groups show together, from a contradiction down to nothing."""

    def sides(chosen: pd.DataFrame, verb: str) -> str:
        return ", and ".join(
            f"{arrow(result, direction)} {verb} {quoted(own['group'], _LISTED)}"
            for direction, own in chosen.groupby("leaning")
        )

    named, fitted = table[table["cause"].notna()], table["leaning"].count()
    clear = table[table["cause"].notna() | (table["strength"] >= NAMING_STRENGTH)]
    if named["leaning"].nunique() > 1:
        return f"The groups contradict each other: {sides(named, 'is named in')}. Trust neither."
    if clear["leaning"].nunique() > 1:
        return f"The groups disagree: {sides(clear, 'leads clearly in')}. Trust neither."
    if clear.empty:
        return "No group points clearly either way, so they confirm no direction."
    side = clear["leaning"].iloc[0]
    found = (
        f"{len(clear)} of {fitted} lean clearly to {arrow(result, side)}, and none clearly the "
        f"other way. The cause is named in {len(named) or 'none'}."
    )
    if side != result.leaning:
        return f"The groups disagree with the whole table's lean: {found}"
    return f"The groups do not disagree: {found}"


def _slope_signs(result: PairRecord, table: pd.DataFrame) -> list[str]:
    name = coefficient_name(cause_of(result.leaning))
    above, below = (
        table["group"][table[f"{name}_low"] > 0],
        table["group"][table[f"{name}_high"] < 0],
    )
    if above.empty or below.empty:
        return []
    return [
        f"They disagree on the sign of {name}: it is positive in {quoted(above, _LISTED)}, and "
        f"negative in {quoted(below, _LISTED)}."
    ]


def _left_out(table: pd.DataFrame, labels: pd.Series) -> list[str]:
    notes = []
    if len(unfitted := table["group"][table["leaning"].isna()]):
        notes.append(f"Not fitted, for the reason in the table: {quoted(unfitted, _LISTED)}.")
    if missing := labels.isna().sum():
        notes.append(f"Rows without a label, which are in no group: {missing:,}.")
    return notes
