"""The paper's own model on the paper's design, raw and standardised; and the default.

Only the direction is scored, so the grid is searched for each direction's best point alone.
"""

from functools import partial

import numpy as np
from common import SEED, arguments, results_file

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.choosing import choose_settings
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.families.paper.paper import Paper
from pymc_mixedlingam.runtime.processes import process_pool
from pymc_mixedlingam.runtime.progress import Workers
from pymc_mixedlingam.study.journal import read_results

TOLERANCE = 0.1


def log_bayes_factor(
    x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator, effects: str
) -> float:
    settings = choose_settings(
        priors="paper", effects=effects, tolerance=TOLERANCE, random_seed=rng
    )
    pair, stream = make_pair(x1, x2), settings.stream("fit")
    with Workers("", 1, False) as workers:
        return Paper(pair, settings, stream).weigh(workers)[0]


if __name__ == "__main__":
    options = arguments(__doc__, trials=30).parse_args()
    methods = {f"paper-{e}": partial(log_bayes_factor, effects=e) for e in ("t", "gaussian")}
    with process_pool(options.jobs) as pool, results_file(options, "paper-table") as path:
        ml.run_study(path, methods=methods, trials=options.trials, random_seed=SEED, executor=pool)
        # The default gives the same answer on either scale.
        common = {"scalings": ["standardised"], "random_seed": SEED, "executor": pool}
        ml.run_study(path, methods=["default"], trials=options.trials, **common)
        fits = read_results(path)
    print(ml.summarize_study(fits, ["scaling", "method"]).round(1).to_string())
