"""`estimate_effect` where every common cause is measured: along lines, and by the default rule.

FOLDER holds index.csv (name, among, truth) and a table of each name, with the columns cause and
outcome and the covariates. Simulations then score the rule from straight to clearly curved, and a
limit on a hidden cause that is exactly as strong as its yardstick.
"""

import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from scipy.special import expit, ndtri

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng

# Whether the cause is binary, and the size of the bend that it shares with the outcome.
BENDS = [(binary, bend) for binary in (False, True) for bend in (0, 0.15, 0.3, 0.8)]
SHAPES = {
    "squares": lambda a, b: a**2 + a / 2 + b**2 / 2,
    "kinks": lambda a, b: abs(a) + (a > 0) / 2 + abs(b) / 2,
    "product": lambda a, b: np.minimum(a**2, 4) + np.tanh(a * b) + b / 2,
}


def scores(table: pd.DataFrame, truth: float, **options: Any) -> dict[str, Any]:
    covariates, start = table.columns.drop(["cause", "outcome"]), time.process_time()
    effect = ml.estimate_effect(
        table, "cause", "outcome", covariates=covariates, shape=False, **options
    )
    found, row = effect.coefficient, {"curved": bool(effect.curved)}
    for name, own in (("lines", effect.linear_coefficient or found), ("default", found)):
        row[f"{name}: error"] = round(abs(own.median - truth), 4)
        row[f"{name}: holds"] = bool(own.low <= truth <= own.high)
    row["caution"] = bool(effect.estimates.loc[effect.assumption, "caution"])
    return row | {"estimate": str(found), "seconds": round(time.process_time() - start, 1)}


def measured(folder: Path, task: tuple[str]) -> dict[str, Any]:
    about = pd.read_csv(folder / "index.csv", index_col="name").loc[task[0]]
    return scores(pd.read_csv(folder / f"{task[0]}.csv.gz"), about["truth"], among=about["among"])


def rebent(folder: Path, seed: int, task: tuple[str, str, int]) -> dict[str, Any]:
    """Give a bent table's real outcome a fresh cause, which follows two covariates along curves."""
    rng, table = named_rng(seed, *task), pd.read_csv(folder / f"bent-{task[2] % 15}.csv.gz")
    covariates = table.drop(columns=["cause", "outcome"]).iloc[:, :2]
    a, b = ndtri(covariates.rank() / (len(table) + 1)).to_numpy().T
    shared = SHAPES[task[1]](a, b)
    cause = 1.15 * shared / shared.std() + rng.laplace(0, 0.5**0.5, len(table))
    outcome = table["outcome"] + 0.2 * (cause - table["cause"])
    return scores(table.assign(cause=cause, outcome=outcome), 0.2)


def simulated(seed: int, task: tuple[str, bool, float, int]) -> dict[str, Any]:
    """The effect is 1, in 500 rows with three covariates."""
    kind, binary, bend, _ = task
    rng = named_rng(seed, *task)
    a, b, c, hidden, own, noise = rng.normal(size=(6, 500))
    shared = 0.5 * a + bend * (np.abs(b) + a * c / 2) + 0.5 * hidden * (kind == "yardstick")
    cause = 1.0 * (rng.random(500) < expit(shared - bend)) if binary else shared + own
    table = pd.DataFrame(
        {"cause": cause, "outcome": cause + shared + noise, "a": a, "b": b, "c": c}
    )
    return scores(table, 1, **({"hidden": "a", "adjust": "linear"} if kind == "yardstick" else {}))


if __name__ == "__main__":
    parser = arguments(__doc__, trials=100)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=FRESH_SEED)
    options = parser.parse_args()
    tasks: list[tuple] = [(name,) for name in pd.read_csv(options.folder / "index.csv")["name"]]
    fits = run_resumably(options, "measured-causes", partial(measured, options.folder), tasks)
    kinds = fits.pop("task").str[0].str.replace(r"-\d+", "", regex=True)
    print(fits.groupby(kinds).mean(numeric_only=True).round(3).to_string())
    print(fits["estimate"].set_axis(kinds)[~kinds.duplicated(keep=False).to_numpy()].to_string())
    tasks = [("bent", shape, trial) for trial in range(2 * options.trials) for shape in SHAPES]
    fits = run_resumably(options, "bent", partial(rebent, options.folder, options.seed), tasks)
    print(fits.groupby(fits.pop("task").str[1]).mean(numeric_only=True).round(3).to_string())
    tasks = [("bend", *design, trial) for trial in range(options.trials) for design in BENDS]
    tasks += [("yardstick", False, 0, trial) for trial in range(4 * options.trials)]
    fits = run_resumably(options, "adjusting", partial(simulated, options.seed), tasks)
    designs = fits.pop("task").str[:3].map(tuple)
    print(fits.groupby(designs).mean(numeric_only=True).round(3).to_string())
