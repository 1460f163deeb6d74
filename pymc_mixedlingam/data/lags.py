"""Which row comes a period before which."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..runtime.text import quoted
from .calendars import as_numbers, could_be_dates, holds_dates
from .columns import Column
from .errors import DataError

_OFF_STEP = 0.1  # of a step; allows for times such as 2001.083 in monthly data


def periods_of(
    pair: Sequence[Column],
    time: Column | None,
    groups: pd.Series | None,
    lags: int,
    notes: list[str],
) -> np.ndarray | None:
    """Count the periods to each row, or give NaN if its time is missing; None if time is not used.

    Without `time`, dates in the index serve, and for lags then those in any other column. Failing
    those, each row follows the one before it in its group.
    """
    frame = pair[0].frame
    group = np.zeros(len(frame)) if groups is None else groups.cat.codes.to_numpy()
    if time is not None:
        return _count_periods(time.cells, group)
    if (index := _index_dates(frame)) is not None:
        with suppress(DataError):
            return _count_periods(index, group)
    if not lags:
        return None
    if index is not None:
        clocks = [_Clock(index.rename("the index"), group, vouched=True)]
    else:
        places = set(range(-frame.index.nlevels, frame.shape[1])) - {c.position for c in pair}
        columns = (Column.at(frame, place).cells for place in sorted(places))
        clocks = [_Clock(cells, group) for cells in columns if could_be_dates(cells)]
    return _by_clocks(clocks, group, notes)


class _Clock:
    """What a column that may hold dates says of the rows' order within each series."""

    def __init__(self, cells: pd.Series, group: np.ndarray, vouched: bool = False) -> None:
        self.name, times = str(cells.name), pd.Series(as_numbers(cells, group))
        self.ranks = times.groupby(group).rank().to_numpy()
        steps = times.dropna().groupby(group[times.notna()]).diff().dropna()
        rises, falls = (steps > 0).any(), (steps < 0).any()
        self.periods = None
        with suppress(DataError):
            periods = _count_periods(cells, group)
            if np.nanmax(periods) < 2 * len(periods):  # else most rows would lack their past
                self.periods = periods
        distinct = not pd.DataFrame({"time": times, "group": group}).dropna().duplicated().any()
        # Jumbled and uneven dates could be birthdays, and such numbers a measurement.
        counts = (abs(steps) == 1).mean() > 1 / 2
        telling = vouched or rises != falls or self.periods is not None
        self.orders = distinct and telling and (rises or falls)
        self.is_against = falls and (telling or counts or holds_dates(cells))
        self.repeats = rises and not distinct and telling


def _by_clocks(clocks: list[_Clock], group: np.ndarray, notes: list[str]) -> np.ndarray:
    """Follow the dates that settle the rows' order, and never run against any."""
    ordering = [clock for clock in clocks if clock.orders]
    if ordering and not any((abs(c.ranks - ordering[0].ranks) > 0).any() for c in ordering):
        first = ordering[0]
        if first.periods is not None:
            notes.append(f"The lags follow the dates in {first.name!r}.")
            return first.periods
        notes.append(
            f"The dates in {first.name!r} are not evenly spaced, so the rows were taken as "
            "consecutive, in their order."
        )
        return first.ranks
    if against := [clock.name for clock in clocks if clock.is_against]:
        raise DataError(
            f"The rows are not in the order of the dates in {quoted(against)}, so lags could run "
            "backwards. Name the column that orders them as time; and if there are several series, "
            "tell them apart with groups."
        )
    if repeating := [clock.name for clock in clocks if clock.repeats]:
        notes.append(
            f"The dates in {quoted(repeating)} repeat, so the rows were taken as they stand. If "
            "they are several series, tell them apart with groups."
        )
    return pd.Series(np.arange(len(group))).groupby(group).rank().to_numpy()


def _index_dates(frame: pd.DataFrame) -> pd.Series | None:
    """Return the one level of the index that holds dates, if there is one."""
    columns = [Column.at(frame, i).cells for i in range(-frame.index.nlevels, 0)]
    dated = [
        c if c.dtype != object else pd.to_datetime(c, errors="coerce")
        for c in columns
        if infer_dtype(c) in ("datetime64", "datetime", "date", "period")
    ]
    return dated[0] if len(dated) == 1 and dated[0].notna().all() else None


def _count_periods(column: pd.Series, group: np.ndarray) -> np.ndarray:
    """A period is the usual step between a group's times."""
    name, times = str(column.name), as_numbers(column, group)
    times[group < 0] = np.nan
    order = np.lexsort((times, group))
    order = order[~np.isnan(times[order])]
    steps = np.where(np.diff(group[order]) == 0, np.diff(times[order]), np.nan)
    if (steps == 0).any():
        repeated = column[order[(steps == 0).argmax()]]
        remedy = "Keep one row of each" if group.any() else "Pass groups to tell the series apart"
        raise DataError(f"The time {str(repeated)!r} occurs twice in {name!r}. {remedy}.")
    if np.isnan(steps).all():
        raise DataError(f"{name!r} has no two times in one series. Check time and groups.")
    counted = steps / np.nanquantile(steps, 0.25, method="lower")
    whole = np.round(counted)
    if (abs(counted - whole) > _OFF_STEP * whole).any():
        at = column[order[1 + (abs(counted - whole) > _OFF_STEP * whole).argmax()]]
        raise DataError(
            f"The times in {name!r} are not evenly spaced, as before {str(at)!r}. Resample the "
            "table to a regular period, or leave out time to take the rows as consecutive."
        )
    periods = np.full(len(column), np.nan)
    periods[order] = np.append(0, np.nan_to_num(whole, nan=1).cumsum())
    return periods


def past_columns(
    values: np.ndarray,
    names: tuple[str, str],
    periods: np.ndarray,
    groups: pd.Series | None,
    lags: int,
) -> list[pd.Series]:
    """Return both columns at each lag, with NaN where the past is unknown."""
    if lags >= len(values):
        raise DataError(f"There are only {len(values):,} rows, too few for {lags:,} lags.")
    padded, past = np.vstack([values, [np.nan, np.nan]]), []  # so that row -1 is missing
    for lag in range(1, lags + 1):
        earlier = padded[earlier_rows(periods, groups, lag)]
        past += [pd.Series(earlier[:, i], name=lag_name(names[i], lag)) for i in (0, 1)]
    return past


def lag_name(name: str, lag: int) -> str:
    """Name the term for a column's earlier value."""
    return f"{name}[t-{lag}]"


def require_whole_series(
    clusters: pd.Series, groups: pd.Series | None, time: Column | None
) -> None:
    """Refuse clusters that would part rows from their own past.

    Each group is a series. Without groups each cluster is one, unless no time occurs twice: then
    there is a single series, and each cluster must be one stretch of it.
    """
    if groups is not None:
        whole = clusters.groupby(groups, observed=True).nunique().max() == 1
    elif time is not None and time.cells.dropna().duplicated().any():
        whole = True
    else:
        order = np.argsort(as_numbers(time.cells, np.zeros(len(clusters)))) if time else slice(None)
        codes = clusters.cat.codes.to_numpy()[order]
        whole = np.count_nonzero(np.diff(codes[codes >= 0])) < clusters.nunique()
    if not whole:
        raise DataError(
            f"The clusters in {clusters.name!r} cut across the time order, so a row and its past "
            "would be in different ones. Cluster by whole series, and name their time; or leave "
            "out clusters."
        )


def earlier_rows(periods: np.ndarray, groups: pd.Series | None, lag: int) -> np.ndarray:
    """Return the position of the row that is `lag` periods before each, or -1 if there is none."""
    group = np.zeros(len(periods)) if groups is None else groups.cat.codes.to_numpy()
    known = np.flatnonzero(~np.isnan(periods))
    index = pd.MultiIndex.from_arrays([group[known], periods[known]])
    found = index.get_indexer(pd.MultiIndex.from_arrays([group, periods - lag]))
    return np.where(found < 0, -1, known[found])
