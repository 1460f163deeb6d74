"""Whether the default chains converge, and how near the card's interval for b is to theirs.

FOLDER is as for real_pairs.py. Three pairs in four are real, and the rest of the paper's design.
"""

import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import arviz_stats as az
import numpy as np
from common import FRESH_SEED, arguments, run_resumably
from real_pairs import cases

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng

SIZES, MAX_ROWS = (100, 300, 500, 5000), 500


def score(folder: Path, task: tuple[int]) -> dict[str, Any]:
    (turn, place), rng = divmod(task[0], 4), named_rng(FRESH_SEED, "posterior", *task)
    if place:
        pairs = list(cases(folder / "real").values())
        rows, most = pairs[3 * (3 * turn + place) % len(pairs)].values, MAX_ROWS
    else:
        rows, most = ml.simulate(SIZES[turn % 4], turn % 3, random_seed=rng).data, None
    result, start = (
        ml.fit(rows, missing=[], max_rows=most, random_seed=rng, cores=1),
        time.process_time(),
    )
    with warnings.catch_warnings(action="ignore"):
        posterior = result.posterior(log_likelihood=False, cores=1).posterior
    b, warning = (
        posterior["b21" if "b21" in posterior else "b12"],
        posterior.attrs.get("warning", ""),
    )
    card, (low, high) = result.coefficients[result.leaning], np.quantile(b, [0.055, 0.945])
    gap = max(abs(card.low - low), abs(card.high - high)) / (high - low)
    return {
        "model": result.model,
        "b has converged": bool(az.rhat(b.values) < 1.01 and az.ess(b.values) > 400),
        "all has converged": "chains have not converged" not in warning,
        "moved from the card": "moved away" in warning,
        "warns": bool(warning),
        "gap": round(gap, 3),
        "ends within a tenth": bool(gap <= 0.1),
        "seconds": round(time.process_time() - start, 1),
    }


if __name__ == "__main__":
    parser = arguments(__doc__, trials=40)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    tasks = [(trial,) for trial in range(options.trials)]
    fits = run_resumably(options, "posterior", partial(score, options.folder), tasks)
    kinds = fits.groupby(fits["model"] == "line")
    print(kinds.size(), kinds[list(fits.select_dtypes(bool))].sum().T, sep="\n")
    print(kinds[["gap", "seconds"]].agg(["median", "max"]))
