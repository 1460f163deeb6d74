"""Success rates of a study."""

import os
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..data.errors import DataError
from ..records.rates import NotedTable
from .journal import COLUMNS, NO_EDGE, read_results
from .versions import of_latest_methods


def summarize_study(
    results: pd.DataFrame | str | os.PathLike[str],
    by: Sequence[str] = ("design", "scaling", "method"),
) -> pd.DataFrame:
    """Summarise a study's fits, in percent of the pairs' weight.

    Parameters
    ----------
    results : DataFrame or path
        What `run_study` returned or wrote.
    by : sequence of str
        Columns to group by; add "confounders" and "n" for the paper's table.

    Returns
    -------
    pandas.DataFrame
        For each group: trials; success, the share leaning the true way, with its standard error
        success_se; named_right and named_wrong, where a cause was named; abstained and failed,
        which are never successes; and the median seconds. Skipped pairs are left out. Without an
        edge, nothing is a success and every named cause is wrong. Where the true b is known,
        b_error is the median absolute error, and covered the share of 89% intervals that hold it.
        A note and a warning say if the fits are from several releases.
    """
    groups = (fits := scored_fits(results)).groupby(list(by), sort=False, dropna=False)
    summary = groups[["edge", "weight", "score", "status", "seconds", "b_error", "covered"]].apply(
        _rates
    )
    summary = summary.astype({"trials": int}) if len(summary) else summary
    if notes := fits.attrs["notes"]:
        summary = NotedTable(summary)
        summary.attrs["notes"] = notes
    return summary


def scored_fits(results: pd.DataFrame | str | os.PathLike[str]) -> pd.DataFrame:
    """Return a study's fits that were not skipped, with whether each pair has an "edge"."""
    table = results if isinstance(results, pd.DataFrame) else read_results(results)
    if not {"weight", "score", "status"} <= set(table):
        raise DataError(
            "This needs pairs whose directions are known, which compare_methods does not have. Get "
            "them from run_study: it simulates them, or takes table= with directions=."
        )
    table = table.assign(**{name: np.nan for name in COLUMNS if name not in table})
    table, notes = of_latest_methods(table)
    table.attrs["notes"] = tuple(notes)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    edge = ~table["design"].astype(str).str.endswith(NO_EDGE)
    return table.assign(edge=edge)[table["status"] != "skipped"]


def _rates(fits: pd.DataFrame) -> pd.Series:
    weight = fits["weight"] / fits["weight"].sum()
    named, right = fits["status"] == "decided", (fits["score"] > 0) & fits["edge"]
    success = min(weight @ right, 1.0) if fits["edge"].any() else np.nan
    shares = {
        "success": success,
        "success_se": np.sqrt(success * (1 - success) * (weight @ weight)),
        "named_right": weight @ (named & right),
        "named_wrong": weight @ (named & ~right),
        "abstained": weight @ (fits["status"] == "abstained"),
        "failed": weight @ (fits["status"] == "failed"),
    }
    percentages = {name: 100 * share for name, share in shares.items()}
    return pd.Series({
        "trials": len(fits),
        **percentages,
        "seconds": fits["seconds"].median(),
        "b_error": fits["b_error"].abs().dropna().median(),
        "covered": 100 * fits["covered"].astype(float).mean(),
    })  # fmt: skip
