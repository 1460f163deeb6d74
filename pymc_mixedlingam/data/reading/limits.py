"""The largest files that are read. Each limit is checked before the slow work."""

from ..errors import DataError

MAX_BYTES = 50 * 10**6
MAX_UNPACKED_BYTES = 100 * 10**6  # of a workbook's XML; five times this for Parquet
MAX_LINES = 1_100_000  # a full Excel sheet fits
MAX_COLUMNS = 5000
MAX_CELLS = 20 * 10**6
MAX_LINE = 500_000


def require_at_most(found: int, limit: int, what: str) -> None:
    """Refuse a file that has more of something than its limit."""
    if found > limit:
        raise DataError(
            f"The file is larger than the limit of {limit:,} {what}. Save just the columns and "
            "rows that you need, or pass a DataFrame."
        )


def require_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    require_at_most(columns, MAX_COLUMNS, "columns")
    require_at_most(rows, MAX_LINES, "rows")
    require_at_most(rows * columns, MAX_CELLS, "cells")
