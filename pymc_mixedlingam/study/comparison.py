"""`compare_methods`: every method on one pair."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.canonical import standardize
from ..data.selection import make_pair
from ..runtime.executors import run_tasks
from ..runtime.progress import Progress
from ..runtime.streams import Seed, as_seed, named_rng
from ..runtime.text import inert
from .methods.interface import Method, Outcome
from .methods.registry import MethodChoice, choose_methods


def compare_methods(
    data: Any,
    x1: Any = None,
    x2: Any = None,
    *,
    methods: MethodChoice | None = None,
    missing: Any = None,
    max_rows: int | None = None,
    random_seed: Seed = None,
    executor: Any = None,
    progressbar: bool | None = None,
) -> pd.DataFrame:
    """Run this package's estimators and their rivals on one pair.

    Each method runs twice with the same seed: on the columns as given, and standardised.

    Parameters
    ----------
    data, x1, x2
        As for `fit`.
    methods : list or dict, optional
        Names from docs/comparison.md, and your own functions (see `Answer`); a dict gives them
        names. By default all built-in methods, which takes a minute or two.
    missing, max_rows, random_seed, progressbar
        As for `fit`.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the methods. It does not change their answers.

    Returns
    -------
    pandas.DataFrame
        A row for each method, with the columns method, cause, effect, status ("decided",
        "undecided", "abstained" or "failed"), score (positive for x1 → x2, on the method's own
        scale), seconds (of processor time), survives_standardising, assumptions and note. Its
        ``attrs`` has the seed and the counts of rows.

    Examples
    --------
    >>> def more_skewed(x1, x2):
    ...     return abs(scipy.stats.skew(x1)) - abs(scipy.stats.skew(x2))
    >>> table = compare_methods(load_example("engel"), methods=["pairwise-lingam", more_skewed])
    """
    chosen, seed = choose_methods(methods), as_seed(random_seed)
    pair = make_pair(data, x1, x2, missing=missing, min_rows=10, max_rows=max_rows, seed=seed)
    outcomes = {}
    with Progress("Comparing methods", progressbar, len(chosen)) as progress:
        for method, found in run_tasks(partial(_run, pair.values, seed), chosen, executor):
            if isinstance(found, Exception):  # the executor's; a method's own are its status
                raise found
            outcomes[method.name] = found
            progress.advance()
    rows = []
    for method in chosen:
        standard, raw = outcomes[method.name]
        cause = _cause(raw)
        rows.append({
            "method": method.name,
            "cause": None if cause is None else pair.names[cause],
            "effect": None if cause is None else pair.names[1 - cause],
            "status": raw.status,
            "score": np.nan if raw.answer.score is None else float(raw.answer.score),
            "seconds": raw.seconds,
            "survives_standardising": _survives(raw, standard),
            "assumptions": method.assumptions,
            "note": raw.answer.note,
        })  # fmt: skip
    table = inert(pd.DataFrame(rows).astype({"survives_standardising": "boolean"}))
    table.attrs.update(
        names=pair.names,
        n_rows=len(pair.values),
        n_dropped=pair.n_dropped,
        n_unsampled=pair.n_unsampled,
        notes=pair.notes,
        random_seed=seed,
    )
    return table


def _run(values: np.ndarray, seed: int, method: Method) -> list[Outcome]:
    """Run it standardised first, so that any compiling stays out of the reported time."""
    return [
        method.run(own, named_rng(seed, method.name)) for own in (standardize(values)[0], values)
    ]


def _cause(outcome: Outcome) -> int | None:
    return int((outcome.answer.score or 0) < 0) if outcome.status == "decided" else None


def _survives(raw: Outcome, standard: Outcome) -> bool | None:
    if not raw.answer.score or standard.status == "failed":
        return None
    return raw.status == standard.status and raw.answer.score * (standard.answer.score or 0) > 0
