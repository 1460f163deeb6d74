"""`estimate_effect`, and instruments in `fit`: on known effects, published studies and simulations.

FOLDER holds known-effects (rows.csv and truth.csv) and instrument-studies (index.csv and a table
for each study). linearmodels is the independent estimator.
"""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from linearmodels.iv import IV2SLS

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.runtime.streams import named_rng
from pymc_mixedlingam.verdict.instruments import read_instruments

# Rows, and the instruments' number and joint effect on the cause, by the trait that is tested.
DESIGNS = {
    "weak instrument": (300, 1, 0.12),
    "irrelevant instrument": (300, 1, 0.0),
    "ten weak instruments": (300, 10, 0.35),
    "uneven noise": (300, 1, 0.7),
    "15 clusters": (450, 1, 0.7),
    "binary cause": (500, 1, 0.7),
    "weights": (500, 1, 0.7),
}


def two_stage(
    table: pd.DataFrame, cause: str, outcome: str, instruments: Any, covariates: Any = ()
) -> tuple[float, float]:
    given = table[list(covariates)].assign(constant=1)
    fit = IV2SLS(table[outcome], given, table[cause], table[instruments]).fit()
    return fit.params[cause], fit.std_errors[cause]


def scores(name: str, median: float, low: float, high: float, truth: float) -> dict[str, Any]:
    return {f"{name}: error": abs(median / truth - 1), f"{name}: holds": bool(low <= truth <= high)}


def known_effect(folder: Path, task: tuple[int]) -> dict[str, Any]:
    table = pd.read_csv(folder / "rows.csv").query(f"table == {task[0]}")
    truth = pd.read_csv(folder / "truth.csv", index_col="table").loc[task[0], "slope"]
    precision = np.linalg.inv(table[["hidden", "effect", "cause"]].corr())
    on_outcome = precision[0, 1] ** 2 / precision[0, 0] / precision[1, 1]
    hidden, row = max(table["hidden"].corr(table["cause"]) ** 2, on_outcome), {}
    options = {"instruments": ["instrument"], "hidden": hidden, "random_seed": FRESH_SEED}
    for name, found in ml.estimate_effect(table, "cause", "effect", **options).estimates.iterrows():
        row |= scores(name, *found[["median", "low", "high"]], truth)
    slope, error = two_stage(table, "cause", "effect", ["instrument"])
    row |= scores("two-stage", slope, slope - 1.598 * error, slope + 1.598 * error, truth)
    with warnings.catch_warnings(action="ignore"):
        movers = {"cause": ["instrument"]}
        result = ml.fit(
            table, "cause", "effect", instruments=movers, random_seed=FRESH_SEED, cores=1
        )
    # Instruments leave `fit`'s coefficients as they are.
    row |= scores("fit", *vars(result.coefficients["M1"]).values(), truth)
    return row | {
        "named rightly": result.cause == "cause",
        "named wrongly": result.cause == "effect",
    }


def simulated(task: tuple[str, int]) -> dict[str, Any]:
    """The effect is 1 on average, and a hidden cause drives both columns."""
    design, rng = task[0], named_rng(FRESH_SEED, "effect", *task)
    n, count, strength = DESIGNS[design]
    z, (hidden, own, noise), slope = (
        rng.normal(size=(n, count)),
        rng.normal(size=(3, n)),
        np.ones(n),
    )
    table, options = pd.DataFrame(z).add_prefix("z"), {}
    x = strength * z.sum(axis=1) / count**0.5 + hidden + 0.5 * own
    if design == "uneven noise":
        noise *= np.exp(0.7 * z[:, 0])
    elif design == "binary cause":
        x = 1.0 * (x > 0.5)
    elif design == "15 clusters":  # of unequal sizes, each with its own slope
        table["site"], options = rng.choice(15, n, p=rng.dirichlet([3] * 15)), {"groups": "site"}
        slope += rng.normal(0, 0.5, 15)[table["site"]]
    elif design == "weights":  # one half of the population is sampled at a fifth of the rate
        rare, options = rng.random(n) < 1 / 6, {"weights": "weight"}
        table["weight"], slope = np.where(rare, 5, 1), np.where(rare, 1.8, 0.2)
    options["instruments"] = table.columns[:count]
    table = table.assign(x=x, y=slope * x + 1.5 * hidden + noise)
    found = ml.estimate_effect(table, "x", "y", shape=False, **options).coefficient
    row = {"design": design, "holds": found.low <= 1 <= found.high, "width": found.high - found.low}
    if design == "irrelevant instrument":
        pair = make_pair(table, "x", "y", instruments={"x": ["z0"]})
        row["counts in fit"] = read_instruments(pair).reading.log_bayes_factor != 0
    return row


def study(folder: Path, about: pd.Series) -> pd.Series:
    table = pd.read_csv(folder / f"{about.name}.csv")
    columns = about["cause"], about["outcome"]
    roles = {role: about[role].split() for role in ("instruments", "covariates")}
    effect = ml.estimate_effect(table, *columns, shape=False, **roles)
    slope, error = two_stage(table.dropna(), *columns, **roles)
    return pd.Series({
        "F": effect.instrument_strength,
        "gap in standard errors": (effect.coefficient.median - slope) / error,
        "ratio of widths": (effect.coefficient.high - effect.coefficient.low) / (3.196 * error),
    })  # fmt: skip


if __name__ == "__main__":
    parser = arguments(__doc__, trials=200)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    known, studies = (options.folder / name for name in ("known-effects", "instrument-studies"))
    tables = [(table,) for table in pd.read_csv(known / "truth.csv")["table"].tolist()]
    fits = run_resumably(options, "known-effects", partial(known_effect, known), tables)
    print(fits.drop(columns="task").astype(float).agg(["count", "median", "mean"]).T.round(3))
    print(
        pd.read_csv(studies / "index.csv", index_col="name").apply(partial(study, studies), axis=1)
    )
    tasks = [(design, trial) for trial in range(options.trials) for design in DESIGNS]
    fits = run_resumably(options, "effects", simulated, tasks).drop(columns="task")
    print(fits.set_index("design").astype(float).groupby("design", sort=False).mean().round(3))
