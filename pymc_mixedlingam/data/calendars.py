"""Times as numbers, on a scale on which months, weeks and working days are evenly spaced."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .columns import Column
from .errors import DataError
from .numbers import is_missing

_OFFSET = r"(?<=\d:\d\d)((?::\d\d)?(?:\.\d+)?)\s*(?:Z|[+-]\d\d(?::?\d\d)?)$"
# Whole numbers that may be dates: their digits, how to complete them, and how to read that.
_PACKED = (8, "", "%Y%m%d"), (6, "", "%Y%m"), (6, "1", "%G%V%u")
# Dates in another order than ISO's, once their parts are set off by blanks.
_WRITTEN = (
    *("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%m %Y"),
    *("%d %b %Y", "%b %d %Y", "%d %b %y", "%b %Y", "%Y %b"),
)
_CLOCKS = "", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"
_MONTH = r"(?i)\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEARS = 1500, 2200


def holds_dates(cells: pd.Series) -> bool:
    """Tell whether a column has dates for its type, or text of which the first few are dates."""
    some = pd.Series(np.asarray(cells.dropna().iloc[:20]))
    if (kind := infer_dtype(some)) != "string":
        return kind in ("datetime64", "datetime", "date", "period")
    if not some.str.contains(r"\d\D|\D\d").all() or Column.at(some.to_frame(), 0).holds_numbers():
        return False
    text = some.str.strip()
    return bool(_written(text)) or bool(text.str.match(r"\d{4}([-/]\d\d?\b|[ -]?[QqMm]\d)").all())


def could_be_dates(cells: pd.Series) -> bool:
    """Tell whether it `holds_dates`, or has numbers such as 2001 or 20010131."""
    if cells.dtype.kind not in "iuf":
        return holds_dates(cells)
    numbers = cells.dropna().astype(float)
    return not numbers.empty and (numbers.between(*_YEARS).all() or _unpack(numbers) is not None)


def as_numbers(column: pd.Series, group: np.ndarray) -> np.ndarray:
    """Return the times of a column with a plain index; `group` tells its series apart."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column), name=column.name)
    if isinstance(column.dtype, pd.PeriodDtype):
        return np.where(column.isna(), np.nan, column.array.asi8)
    if column.dtype.kind == "m":
        return column.dt.total_seconds().to_numpy(copy=True)
    if column.dtype.kind == "M":
        return _count(column.dt.tz_localize(None), column, group)
    own = Column.at(column.to_frame(), 0)
    if column.dtype.kind == "b" or not own.mostly_numbers():
        return _count(*_parse(column, group), group)
    numbers = own.numbers().copy()
    dates = _unpack(pd.Series(numbers))
    return numbers if dates is None else _count(dates, dates, group)


def _count(local: pd.Series, instants: pd.Series, group: np.ndarray) -> np.ndarray:
    """Count in the largest unit that the times allow: months, working days, days or seconds."""
    dates = local.dt.normalize()
    present, hours = dates.dropna().dt, (local - dates) / pd.Timedelta(hours=1)
    once_a_day = not pd.DataFrame({"date": dates, "group": group}).dropna().duplicated().any()
    if hours.max() - hours.min() >= (12 if once_a_day else 1e-9):
        return (instants - instants.min()).dt.total_seconds().to_numpy(copy=True)
    months = 12 * dates.dt.year + dates.dt.month
    # A month's first or last working day moves by up to three days.
    slack = min(np.ptp(present.day), np.ptp(present.days_in_month - present.day))
    if slack <= 3 and months.nunique() == dates.nunique():
        return months.to_numpy(float, copy=True)
    days = (dates - pd.Timestamp("2001-01-01")).dt.days  # a Monday
    weekdays_only = (present.day_of_week < 5).all()
    return (days - 2 * (days // 7) if weekdays_only else days).to_numpy(float, copy=True)


def _unpack(numbers: pd.Series) -> pd.Series | None:
    """Read 20200131, 202001, week 202053 or quarter 20204 as dates, if all are of one such kind."""
    present = numbers.dropna()
    if present.empty or (present % 1).any() or not present.between(1e4, 1e8).all():
        return None
    text = present.astype("int64").astype(str)
    if not text.str.match("1[5-9]|2[01]").all():
        return None
    if text.str.fullmatch(r"\d{4}[1-4]").all():
        return _quarters(present // 10, present % 10).reindex(numbers.index)
    for digits, ending, form in _PACKED:
        if text.str.len().eq(digits).all():
            dates = pd.to_datetime(text + ending, format=form, errors="coerce")
            if dates.notna().all():
                return dates.reindex(numbers.index)
    return None


def _parse(column: pd.Series, group: np.ndarray) -> tuple[pd.Series, pd.Series]:
    """Return written times as their own clocks show them, and as instants."""
    text = column.astype("string").str.strip()
    text = text.mask(text.map(is_missing, "ignore").eq(True))
    if text.isna().all():
        raise DataError(f"{str(column.name)!r} holds no times. Choose another column.")
    quarters = text.str.extract(r"^(\d{4})[ -]?[Qq]([1-4])$").astype(float)
    if quarters[0].notna().equals(text.notna()):
        return (dates := _quarters(quarters[0], quarters[1])), dates
    text = text.str.replace(r"^(\d{4})[Mm](\d\d?)$", r"\1-\2", regex=True)
    if readings := _written(text):
        return (dates := _settled(readings, group)), dates
    instants = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if (unread := instants.isna() & text.notna()).any():
        raise DataError(
            f"Cannot read {text[unread].iloc[0][:40]!r} in {str(column.name)!r} as a time. Write "
            "times as numbers, as 2001Q1 or as 2001-03-31, or convert them with pandas.to_datetime."
        )
    local = text.astype(object).str.replace(_OFFSET, r"\1", regex=True)
    return pd.to_datetime(local, format="ISO8601", utc=True).dt.tz_localize(None), instants


def _written(text: pd.Series) -> list[pd.Series]:
    """Return each reading that makes dates of all the cells, such as 31.01.2001 or Jan 2001."""

    def spaced(cells: pd.Series) -> pd.Series:
        return cells.str.replace(_MONTH, r"\1", regex=True).str.replace(
            r"[-/., ]+", " ", regex=True
        )

    def read(cells: pd.Series, form: str) -> pd.Series:
        return pd.to_datetime(cells, format=form, errors="coerce")

    first = spaced(text.dropna().iloc[:1])
    if re.match(r"\d{4} ?\d", first.iloc[0]):
        return []
    forms = (day + clock for day in _WRITTEN for clock in _CLOCKS)
    readings = (read(spaced(text), form) for form in forms if read(first, form).notna().all())
    return [dates for dates in readings if dates.notna().equals(text.notna())]


def _settled(readings: list[pd.Series], group: np.ndarray) -> pd.Series:
    """Choose between day first and month first: they agree, or just one runs without gaps."""
    if all(dates.equals(readings[0]) for dates in readings):
        return readings[0]
    steps = (np.diff(np.unique(_count(d, d, group)[d.notna()])) for d in readings)
    even = [dates for dates, own in zip(readings, steps, strict=True) if len(set(own)) < 2]
    if even and all(dates.rank().equals(even[0].rank()) for dates in even):
        return even[0]
    raise DataError(
        f"The dates in {str(readings[0].name)!r} could have the day or the month first. Write them "
        "as 2001-03-31, or convert them with pandas.to_datetime."
    )


def _quarters(year: pd.Series, quarter: pd.Series) -> pd.Series:
    return pd.to_datetime({"year": year, "month": 3 * quarter, "day": 1})
