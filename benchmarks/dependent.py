"""`estimate_effect` on rows that depend on each other: real outcomes, and a cause with no effect.

FOLDER holds panel-*.csv (unit, year, outcome), schools-*.csv (unit, outcome) and series.csv
(series, value). The last designs are simulated.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng


@cache
def tables(folder: Path, kind: str) -> list[pd.DataFrame]:
    return [pd.read_csv(path) for path in sorted(folder.glob(f"{kind}*.csv"))]


def units(kind: str, treated: int, folder: Path, rng: np.random.Generator) -> pd.DataFrame:
    """Treat some of 20 schools; or some of 30 states, after the median year."""
    table = tables(folder, kind)[rng.integers(len(tables(folder, kind)))]
    drawn = rng.choice(table["unit"].unique(), 30 if kind == "panel" else 20, replace=False)
    table = table[table["unit"].isin(drawn)]
    late = table["year"] > table["year"].median() if kind == "panel" else True
    return table.assign(cause=1 * (table["unit"].isin(drawn[:treated]) & late))


def series(folder: Path, rng: np.random.Generator) -> pd.DataFrame:
    found = [own.to_numpy() for _, own in tables(folder, "series")[0].groupby("series")["value"]]
    both = (found[i] for i in rng.choice(len(found), 2, replace=False))
    cause, outcome = (own[rng.integers(len(own) - 99) :][:100] for own in both)
    return pd.DataFrame({"cause": cause, "outcome": outcome})


def one_treated(_: Path, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({"cause": np.arange(100) == 50, "outcome": rng.normal(size=100)})


def one_row_level(_: Path, rng: np.random.Generator) -> pd.DataFrame:
    level, (hidden, own, noise) = np.append(2, rng.integers(2, size=199)), rng.normal(size=(3, 200))
    columns = {"cause": level + hidden + own, "outcome": hidden + noise}
    return pd.DataFrame(columns | {"z": pd.Categorical(level)})


def judges(_: Path, rng: np.random.Generator) -> pd.DataFrame:
    judge, (hidden, own, noise) = rng.integers(60, size=1500), rng.normal(size=(3, 1500))
    columns = {"cause": rng.normal(0, 0.5, 60)[judge] + hidden + own, "outcome": hidden + noise}
    return pd.DataFrame(columns | {"z": pd.Categorical(judge), "court": judge // 4})


TWO_WAY = {"groups": ["unit", "year"]}
DESIGNS: dict[str, tuple[Callable[..., pd.DataFrame], dict[str, Any]]] = {
    "20 schools, 10 treated": (partial(units, "schools", 10), {"clusters": "unit"}),
    "20 schools, 3 treated": (partial(units, "schools", 3), {"clusters": "unit"}),
    "20 schools, 10 treated, no clusters": (partial(units, "schools", 10), {}),
    "30 states, a law in 15": (partial(units, "panel", 15), TWO_WAY),
    "30 states, a law in one": (partial(units, "panel", 1), TWO_WAY),
    "two series, two lags": (series, {"lags": 2}),
    "two series, no lags": (series, {}),
    "one treated row in 100": (one_treated, {}),
    "an instrument with a one-row level": (one_row_level, {"instruments": ["z"]}),
    "60 judges in 15 courts": (judges, {"instruments": ["z"], "groups": "court"}),
}


def score(folder: Path, seed: int, task: tuple[str, int]) -> dict[str, Any]:
    make, options = DESIGNS[task[0]]
    table = make(folder, named_rng(seed, *task))
    effect = ml.estimate_effect(table, "cause", "outcome", shape=False, **options)
    holds = effect.coefficient.low <= 0 <= effect.coefficient.high
    caution = effect.estimates.loc[effect.assumption, "caution"]
    return {"holds": holds, "caution": bool(caution), "wrong without one": not (holds or caution)}


if __name__ == "__main__":
    parser = arguments(__doc__, trials=400)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=FRESH_SEED)
    options = parser.parse_args()
    tasks = [(design, trial) for trial in range(options.trials) for design in DESIGNS]
    fits = run_resumably(options, "dependent", partial(score, options.folder, options.seed), tasks)
    print(fits.groupby(fits.pop("task").str[0], sort=False).mean().round(3).to_string())
