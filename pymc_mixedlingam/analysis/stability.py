"""How far a result moves with its rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from ..data.pair import Pair
from ..records.pair import PairRecord
from ..runtime.arguments import check_count
from ..runtime.progress import Workers
from .candidates import candidate_of


def stability(
    result: PairRecord, resamples: int, fraction: float, cores: int | None, progressbar: bool | None
) -> pd.DataFrame:
    """Refit on random subsets; one that leaves a column without spread gives NaN."""
    check_count("resamples", resamples, 1)
    settings = result.settings.as_usual()
    model = candidate_of(result, settings)
    fewest, size = settings.traits.min_rows, round(fraction * result.n_rows)
    if not fewest <= size < result.n_rows:
        raise ValueError(f"fraction must be below 1 and leave {fewest} rows, not {fraction!r}.")
    rows = []
    with Workers("Resampling", cores, progressbar) as workers:
        for resample in range(resamples):
            stream = settings.stream("stability", resample)
            pair = result.pair.subset(random_order(result.pair, stream.rng("rows"))[:size])
            found = pair and replace(model, pair=pair, stream=stream).weigh(workers)
            rows.append(found or (np.nan, np.nan))
    index = pd.RangeIndex(resamples, name="resample")
    return odds_table(result._usual_log_bayes_factor, np.array(rows), index)


def random_order(pair: Pair, rng: np.random.Generator) -> np.ndarray:
    """Return the rows in a random order that keeps any clusters together."""
    if pair.clusters is None:
        return rng.permutation(len(pair.recorded))
    return np.argsort(rng.permutation(pair.n_clusters)[pair.clusters], kind="stable")


def odds_table(log_bayes_factor: float, rows: np.ndarray, index: pd.Index) -> pd.DataFrame:
    """Set other log Bayes factors, each with its error, beside the fit's own."""
    table = pd.DataFrame(rows, index=index, columns=["log_bayes_factor", "mcse"])
    table["probability"] = expit(table["log_bayes_factor"])
    table["same_leaning"] = table["log_bayes_factor"] * log_bayes_factor > 0
    return table
