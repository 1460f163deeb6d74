"""`estimate_effect` and `fit` on scores with reliabilities of 0.7 to 0.9, which they are told.

FOLDER holds the large tables; see large_tables.py.
"""

import time
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng

_ROWS, _FEWEST_VALUES = 500, 8


def blurred(
    table: pd.DataFrame, stated: dict[str, float], rng: np.random.Generator
) -> pd.DataFrame:
    sds = {name: table[name].std() * (1 / own - 1) ** 0.5 for name, own in stated.items()}
    return table.assign(**{name: rng.normal(table[name], sd) for name, sd in sds.items()})


@cache
def real_table(folder: Path, place: int) -> tuple[pd.DataFrame, float]:
    """Return a table's pair and numeric covariates, with the slope in all its rows."""
    index = pd.read_csv(folder / "index.csv").fillna("")
    about = index.iloc[place % len(index)]
    table = pd.read_csv(folder / about["file"]).select_dtypes("number")
    covariates = [name for name in about["covariates"].split() if name in table]
    table = table[[about["cause"], about["effect"], *covariates]].dropna().astype(float)
    table.columns = ["x", "y", *(f"c{i}" for i in range(len(covariates)))]
    terms = table.drop(columns="y").assign(one=1.0)
    return table, np.linalg.lstsq(terms, table["y"])[0][0]


def effect(folder: Path, design: str, trial: int, rng: np.random.Generator) -> dict[str, Any]:
    if design == "effect, real tables":
        table, truth = real_table(folder, trial)
    else:
        c, own, noise = rng.normal(size=(3, 20 * _ROWS))
        table, truth = pd.DataFrame({"x": c + own, "y": (c + own) / 2 + c + noise, "c": c}), 0.5
    noisy = [name for name in table if name == "x" or table[name].nunique() >= _FEWEST_VALUES]
    stated = {name: rng.uniform(0.7, 0.9) for name in noisy}
    rows = blurred(table, stated, rng).sample(_ROWS, random_state=rng)
    options = {"covariates": table.columns[2:], "missing": [], "shape": False, "adjust": "linear"}
    plain = ml.estimate_effect(rows, "x", "y", **options).coefficient
    found = {"holds if not told": plain.low <= truth <= plain.high}
    try:
        b = ml.estimate_effect(rows, "x", "y", reliabilities=stated, **options).coefficient
    except ml.DataError:
        return {"stops": True, "holds": False} | {k: bool(v) for k, v in found.items()}
    return {
        k: bool(v) for k, v in (found | {"holds": b.low <= truth <= b.high, "stops": False}).items()
    }


def direction(design: str, trial: int, rng: np.random.Generator) -> dict[str, Any]:
    if design.startswith("skewed"):
        true = rng.exponential(size=2000)
        table = pd.DataFrame({"x": true, "y": 0.8 * true + rng.normal(0, 0.2, 2000)})
        stated, slope, edge = {"x": 0.7}, 0.8, True
    else:
        edge = "no edge" not in design
        options = {"design": "curved"} if "curved" in design else {}
        truth = ml.simulate(20_000, 1 - edge, edge=edge, random_seed=rng, **options)
        table = truth.data[[truth.cause, truth.effect] if edge else ["x1", "x2"]]
        table, slope = table.set_axis(["x", "y"], axis=1), truth.coefficient or 0
        stated = {name: rng.uniform(0.7, 0.9) for name in table}
    rows = blurred(table, stated, rng)
    if "off by" in design:
        stated = {name: own + rng.choice([-0.05, 0.05]) for name, own in stated.items()}
    options, start = {"random_seed": rng, "cores": 1, "missing": []}, time.process_time()
    try:
        result = ml.fit(rows, reliabilities=stated, **options)
    except ml.DataError:
        return {"stops": True, "named": False, "wrong": False}
    b, found = result.coefficients["M1"], {"seconds": time.process_time() - start, "stops": False}
    if design in TIMED and trial % 10 == 9:
        start = time.process_time()
        found["leans right if not told"] = ml.fit(rows, **options).leaning == "M1"
        found["times as long"] = found["seconds"] / (time.process_time() - start)
    return found | {
        "leans right": result.leaning == "M1",
        "named": result.decided,
        "wrong": result.decided and not (edge and result.cause == "x"),
        "holds": bool(b.low <= slope <= b.high),
    }


TIMED = "skewed, 2,000 rows", "paper, 20,000 rows"
# Each design's share of --trials.
DESIGNS = {"effect, simulated": 2, "effect, real tables": 2.64, **dict.fromkeys(TIMED, 1)}
DESIGNS |= {"paper, off by 0.05": 1, "skewed, off by 0.05": 0.3, "no edge": 0.3, "curved": 0.3}


def score(folder: Path, seed: int, task: tuple[str, int]) -> dict[str, Any]:
    rng = named_rng(seed, "scores", *task)
    return effect(folder, *task, rng) if task[0].startswith("effect") else direction(*task, rng)


if __name__ == "__main__":
    parser = arguments(__doc__, trials=100)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=FRESH_SEED)
    options = parser.parse_args()
    tasks = [
        (name, i) for name, share in DESIGNS.items() for i in range(round(share * options.trials))
    ]
    fits = run_resumably(options, "scores", partial(score, options.folder, options.seed), tasks)
    by_design = fits.drop(columns="task").astype(float).groupby(fits["task"].str[0], sort=False)
    medians = by_design.median().filter(["seconds", "times as long"])
    print(by_design.mean().assign(**medians).round(3).to_string())
