"""Tables of how often each outcome occurs, by the number of rows."""

from collections.abc import Mapping
from html import escape
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ..runtime.text import for_console, inert, printable
from .interval import quantiles


class NotedTable(pd.DataFrame):
    """A table that shows its ``attrs["notes"]`` below itself."""

    def __repr__(self) -> str:
        notes = (for_console(fill(printable(note), 100)) for note in self.attrs["notes"])
        return "\n".join([inert(self).to_string(line_width=100), *notes])  # with every column

    def _repr_html_(self) -> str:
        notes = (f"<p>{escape(printable(note))}</p>" for note in self.attrs["notes"])
        return "".join([super()._repr_html_() or "", *notes])


def share_interval(share: Any, count: Any, ci_prob: float) -> tuple[Any, Any]:
    """Return Jeffreys' interval for a share of so many trials, widened to hold the share itself."""
    shapes = count * share + 0.5, count * (1 - share) + 0.5
    _, low, high = (betaincinv(*shapes, level) for level in quantiles(ci_prob))
    return np.minimum(low, share), np.maximum(high, share)


def rates(
    outcomes: Mapping[str, np.ndarray], weights: np.ndarray, ci_prob: float
) -> dict[str, float]:
    """Return the percentage of the trials' weight that has each outcome, with its interval."""
    found, count = {"trials": len(weights)}, weights.sum() ** 2 / (weights @ weights)
    shares = {name: float(np.average(own, weights=weights)) for name, own in outcomes.items()}
    ends = {
        f"{name}_{end}": value
        for name, share in shares.items()
        for end, value in zip(("low", "high"), share_interval(share, count, ci_prob), strict=True)
    }
    return found | {name: round(100 * float(value), 1) for name, value in (shares | ends).items()}
