"""`sensitivity` over seeds, `fit` on dependent rows, and how often clean tables have suspects."""

import time
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from scipy import signal, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.influence import suspects
from pymc_mixedlingam.runtime.streams import named_rng

EXAMPLES = {
    "auto-mpg": ("displacement", "mpg"),
    "engel": (),
    "penguins": ("bill_length", "bill_depth"),
    "wages": ("IQ", "log_wage"),
}
# The number of clusters, their size, and whether the sources are Gaussian.
CLUSTERED = {"families": (200, 4, False), "schools": (30, 30, False), "Gaussian": (30, 30, True)}
MEMORIES = {"AR(0.9) series": 0.9, "random walks": 1.0}
DEPENDENT = (*MEMORIES, "copies", "slopes by group", "8 clusters")
SOURCES = {
    "normal": stats.norm(),
    "Laplace": stats.laplace(),
    "exponential": stats.expon(),
    "t, 3": stats.t(3),
    "lognormal": stats.lognorm(1),
}


def varied(task: tuple[str, float | None, int]) -> dict[str, Any]:
    name, tolerance, trial = task
    table, options = ml.load_example(name), {"cores": 1, "progressbar": False}
    ml.fit(table, *EXAMPLES[name], tolerance=3, random_seed=0, **options).sensitivity(
        reliabilities={}, **options
    )
    start = time.process_time()
    result = ml.fit(table, *EXAMPLES[name], random_seed=FRESH_SEED + trial, **options)
    fitted = time.process_time()
    found = result.sensitivity(reliabilities={}, tolerance=tolerance, **options)[1:]
    return {
        "fit": fitted - start,
        "seconds": time.process_time() - fitted,
        "change": found["change"].to_dict(),
        "error": found["change_mcse"].median(),
    }


def clustered(task: tuple[str, bool, int]) -> dict[str, Any]:
    """Give each column noise of which a cluster shares half; the slope is 1."""
    (count, size, gaussian), rng = CLUSTERED[task[0]], named_rng(FRESH_SEED, task[0], task[2])
    label, draw = np.repeat(np.arange(count), size), rng.normal if gaussian else rng.exponential
    x, noise = draw(size=(2, count))[:, label] + draw(size=(2, count * size))
    table = pd.DataFrame({"x": x, "y": x + noise, "label": label}).sample(frac=1, random_state=rng)
    clusters = "label" if task[1] else None
    result = ml.fit(table, "x", "y", clusters=clusters, random_seed=rng, cores=1, progressbar=False)
    b = result.coefficients["M1"]
    return {"right": result.cause == "x", "wrong": result.cause == "y", "holds": b.low < 1 < b.high}


def dependent(task: tuple[str, int]) -> dict[str, Any]:
    """Fit dependent rows with a slope of 1. Hidden causes are ruled out, so as not to widen b."""
    design, rng = task[0], named_rng(FRESH_SEED, "dependent", *task)
    label, (x, noise) = np.repeat(np.arange(40), 10), rng.normal(size=(2, 400))
    options = {}
    if design in MEMORIES:
        x, noise = signal.lfilter([1], [1, -MEMORIES[design]], [x, noise])
    elif design == "copies":
        x, noise = rng.permutation(np.repeat([x[:100], noise[:100]], 4, axis=1), axis=1)
    elif design == "slopes by group":
        noise, options = noise + rng.normal(0, 0.5, 40)[label] * x, {"groups": "label"}
    else:
        label, options = label // 5, {"clusters": "label"}
        noise = noise + rng.normal(size=8)[label]
    table = pd.DataFrame({"x": x, "y": x + noise, "label": label})
    b = ml.fit(table, "x", "y", effects="none", random_seed=rng, cores=1, **options).coefficients[
        "M1"
    ]
    found = {"holds": b.low < 1 < b.high}
    if options:
        robust = ml.estimate_effect(table, "x", "y", shape=False, **options).coefficient
        found["width over estimate_effect's"] = (b.high - b.low) / (robust.high - robust.low)
    return found


def with_suspects(source: str, rows: int) -> float:
    """Return the share of tables that have any in either direction, which bounds the cautions."""
    tables = SOURCES[source].rvs((1000, 2, rows), named_rng(FRESH_SEED, source, rows))
    both = ([*suspects(x, x / 2 + e), *suspects(x / 2 + e, x)] for x, e in tables)
    return float(np.mean([len(found) > 0 for found in both]))


def over_seeds(fits: pd.DataFrame) -> pd.Series:
    spread = pd.DataFrame(list(fits["change"])).std().median()
    return pd.concat([fits[["fit", "seconds", "error"]].median(), pd.Series({"sd": spread})])


if __name__ == "__main__":
    options = arguments(__doc__, trials=40).parse_args()
    tasks: list[tuple] = [(name, None, trial) for name in EXAMPLES for trial in range(8)]
    tasks += [(name, 0.15, trial) for name in EXAMPLES for trial in range(3)]
    fits = run_resumably(options, "sensitivity", varied, tasks)
    print(fits.groupby(fits["task"].map(lambda t: f"{t[1]} {t[0]}")).apply(over_seeds).round(2))
    trials = range(options.trials)
    tasks = [
        (name, named, trial) for name in CLUSTERED for named in (True, False) for trial in trials
    ]
    fits = run_resumably(options, "clusters", clustered, tasks)
    print(fits.groupby(fits.pop("task").map(lambda task: tuple(task[:2]))).mean())
    tasks = [(design, trial) for design in DEPENDENT for trial in range(3 * options.trials)]
    fits = run_resumably(options, "widening", dependent, tasks)
    print(fits.groupby(fits.pop("task").str[0]).mean().round(2))
    print(pd.DataFrame({n: {s: with_suspects(s, n) for s in SOURCES} for n in (20, 50, 200, 1000)}))
