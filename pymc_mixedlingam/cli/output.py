"""What the command prints and writes."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.text import inert, printable, spreadsheet_safe
from ..runtime.writing import atomic_path, writable_path

_FIGURE_FORMATS = (".png", ".pdf", ".svg")


def check_outputs(source: str, figures: list[str | None], others: list[str | None]) -> None:
    """Refuse bad destinations before the work, not after it."""
    for path in filter(None, figures):
        if Path(path).suffix.lower() not in _FIGURE_FORMATS:
            raise ValueError(f"A figure's name must end in .png, .pdf or .svg, unlike {path!r}.")
    targets = [writable_path(path) for path in filter(None, figures + others)]
    if len({*targets, Path(source).expanduser().resolve()}) <= len(targets):
        raise ValueError("The input and each output must be different files.")


def write_figure(figure: Any, path: str) -> None:
    """Write a figure in the format of its name."""
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=130)


def write_text(text: str, path: str) -> None:
    """Write text as UTF-8."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, "utf-8")


def write_csv(table: pd.DataFrame, path: str) -> None:
    """Write a table whose text no spreadsheet will run."""
    with atomic_path(path) as temporary:
        inert(table).map(spreadsheet_safe).to_csv(temporary, index=False)


def print_json(content: Any) -> None:
    """Print strict JSON, in which anything missing or infinite is null."""
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def print_table(table: pd.DataFrame, digits: int = 2) -> None:
    """Print a table without its index; a column of small numbers gets more decimals."""

    def show(value: Any, decimals: int) -> str:
        if pd.isna(value):
            return "-"
        return f"{value:.{decimals}f}" if isinstance(value, float) else printable(str(value))

    def shown(column: pd.Series) -> pd.Series:
        largest = column.abs().max() if column.dtype.kind == "f" else 0
        zeros = -math.ceil(math.log10(largest)) if 0 < largest < 1 else 0
        return column.astype(object).map(lambda value: show(value, digits + zeros))

    cells = pd.DataFrame({name: shown(column) for name, column in table.items()})
    widths = [max([len(str(name)), *cells[name].str.len()]) for name in cells]
    pads = [str.rjust if dtype.kind in "fi" else str.ljust for dtype in table.dtypes]
    for row in [list(cells.columns), *cells.to_numpy()]:
        columns = zip(pads, row, widths, strict=True)
        print("  ".join(pad(cell, width) for pad, cell, width in columns).rstrip())


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return (
        None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
    )
