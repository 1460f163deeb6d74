"""`Result.power` from 500 rows, against new samples of 5,000 from the same generator."""

from typing import Any

import numpy as np
from common import FRESH_SEED, arguments, run_resumably

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng

SEEN, WANTED, FORECASTS, SAMPLES = 500, 5000, 12, 8
CONFOUNDERS = 0, 1, 2


def score(task: tuple[int, int]) -> dict[str, Any]:
    rng, options = named_rng(FRESH_SEED, "power", *task), {"cores": 1, "progressbar": False}
    truth = ml.simulate(SEEN + SAMPLES * WANTED, task[0], random_seed=rng)
    first, *others = np.split(truth.data.to_numpy(), range(SEEN, len(truth.data), WANTED))
    table = ml.fit(first, random_seed=rng, **options).power([WANTED], FORECASTS, **options)
    causes = [ml.fit(rows, random_seed=rng, **options).cause for rows in others]
    return {
        "forecast": 100 - table["undecided"].iloc[-1],
        "named": 100 * np.mean([cause is not None for cause in causes]),
        "wrongly": 100 * np.mean([cause == truth.effect for cause in causes]),
    }


if __name__ == "__main__":
    options = arguments(__doc__, trials=10).parse_args()
    tasks = [(count, trial) for trial in range(options.trials) for count in CONFOUNDERS]
    fits = run_resumably(options, "power", score, tasks)
    fits["error"] = abs(fits["forecast"] - fits["named"])
    count = fits.pop("task").str[0]
    print(fits.groupby(count).mean().round(1), fits.mean().round(1), fits.corr().round(2), sep="\n")
