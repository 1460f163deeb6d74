"""Which row comes a period before which."""

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .calendars import as_numbers
from .columns import Column
from .errors import DataError

_OFF_STEP = 0.1  # of a step; allows for times such as 2001.083 in monthly data


def periods_of(
    frame: pd.DataFrame, time: Column | None, groups: pd.Series | None, lags: int, notes: list[str]
) -> np.ndarray | None:
    """Count the periods to each row, or give NaN if its time is missing; None if time is not used.

    Without `time`, dates in the index serve. Failing those, each row follows the one before it in
    its group.
    """
    group = np.zeros(len(frame)) if groups is None else groups.cat.codes.to_numpy()
    if time is not None:
        return _count_periods(time.cells, group)
    order = np.arange(len(frame), dtype=float)
    if (dates := _index_dates(frame)) is not None:
        try:
            return _count_periods(dates, group)
        except DataError:
            # The user has not named these dates, so they must not stop a fit.
            distinct = not pd.DataFrame({"date": dates, "group": group}).duplicated().any()
            if by_date := distinct and dates.dtype.kind == "M":
                order = dates.rank().to_numpy()
            how = "consecutive, in the order of their dates" if by_date else "they stand"
            reason = "The index's dates repeat or are not evenly spaced"
            if lags:
                notes.append(f"{reason}, so the rows were taken as {how}.")
    return pd.Series(order).groupby(group).rank().to_numpy() if lags else None


def _index_dates(frame: pd.DataFrame) -> pd.Series | None:
    """Return the one level of the index that holds dates, or a file's unnamed column of them."""
    columns = [Column.at(frame, i).cells for i in range(-frame.index.nlevels, 0)]
    dated = [
        c if c.dtype != object else pd.to_datetime(c, errors="coerce")
        for c in columns
        if infer_dtype(c) in ("datetime64", "datetime", "date", "period")
    ]
    if not dated and (name := frame.attrs.get("index_dates")) in frame.columns:
        dated = [Column.find(frame, name).cells]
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
        past += [pd.Series(earlier[:, i], name=f"{names[i]}[t-{lag}]") for i in (0, 1)]
    return past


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
