"""Ordinary calls of `estimate_effect` and `fit` that are easy to get wrong.

Each design returns a table, the call's options and the right answer.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from scipy.special import expit

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng

type Case = tuple[dict[str, Any], dict[str, Any], float]
TWO_WAY = {"groups": ["unit", "year"]}


def newest_first(rng: np.random.Generator) -> Case:
    x, noise = rng.normal(size=(2, 2001))
    for day in range(1, 2001):
        x[day] += 0.7 * x[day - 1]
    columns = {"x": x[1:], "y": 2 * x[:-1] + noise[1:], "day": pd.date_range("2001", periods=2000)}
    return {name: own[::-1] for name, own in columns.items()}, {"lags": 1}, 0


def coded(binary: bool, rng: np.random.Generator) -> Case:
    x, slope = (rng.integers(2, size=500), 2) if binary else (rng.normal(size=500), 0.5)
    y = slope * x + rng.normal(size=500)
    x[: 20 if binary else 10] = 9 if binary else -999
    return {"x": x, "y": y}, {}, slope


def in_words(rng: np.random.Generator) -> Case:
    z, noise = rng.normal(size=(2, 1000))
    x = rng.random(1000) < expit(z)
    table = {"x": np.where(x, "treated", "untreated"), "y": (1 + 2 * z) * x + z + noise, "z": z}
    return table, {"covariates": "z", "among": "treated"}, 1 + 2 * z[x].mean()


def unlike_groups(rng: np.random.Generator) -> Case:
    group = np.arange(4000) // 100
    x = rng.random(4000) < np.where(group < 10, 0.5, 0.05)
    y = np.where(group < 10, -2, 1.5) * x + rng.normal(size=40)[group] + rng.normal(size=4000)
    return {"x": x, "y": y, "group": group}, {"groups": "group"}, 0.625


def shared_trend(rng: np.random.Generator) -> Case:
    unit, year = np.divmod(np.arange(400), 10)
    table = {"x": (unit < 20) & (year >= 5), "y": year / 2 + rng.normal(0, 0.5, 400)}
    return table | {"unit": unit, "year": year}, {"groups": "unit", "time": "year"}, 0


def uneven_years(rng: np.random.Generator) -> Case:
    unit, year = np.arange(240) // 6, np.tile([0, 1, 2, 3, 10, 20], 40)
    y = 0.2 * year * (unit < 20) + rng.normal(0, 0.1, 240)
    return {"x": (unit < 20) & (year >= 10), "y": y, "unit": unit, "year": year}, TWO_WAY, 0


def doses(rng: np.random.Generator) -> Case:
    unit, year = np.divmod(np.arange(400), 10)
    since = year - (1 + unit % 8) + 1
    dose = (since > 0) * rng.uniform(1, 3, 40)[unit]
    table = {"x": dose, "y": dose * since + rng.normal(size=400), "unit": unit, "year": year}
    return table, TWO_WAY, np.average(since, weights=dose * (year < 8))


def rare(risk: float, rng: np.random.Generator) -> Case:
    x, y = np.arange(330) < 30, np.zeros(330, bool)
    while not y.any():  # a constant outcome is refused
        y = rng.random(330) < np.where(x, risk, 0.01)
    return {"x": x, "y": y}, {}, risk - 0.01


def steep_risk(rng: np.random.Generator) -> Case:
    z = rng.normal(size=400)
    x, risks = rng.random(400) < expit(1.5 * z - 1), expit(1.5 * z - [[3.5], [4.5]])
    table = {"x": x, "y": rng.random(400) < np.where(x, risks[1], risks[0]), "z": z}
    return table, {"covariates": "z"}, np.diff(risks.mean(axis=1))[0]


def waves(own: float, later: float, lags: int, rng: np.random.Generator) -> Case:
    """In 400 units and 5 waves, x acts on y by 0.5 at once, and by `later` a wave later."""
    x, y, (of_x, of_y) = [np.zeros(400)], [np.zeros(400)], rng.normal(size=(2, 400))
    for _ in range(25):
        x.append(0.3 * x[-1] + of_x + rng.exponential(size=400))
        y.append(own * y[-1] + x[-1] / 2 + later * x[-2] + of_x + of_y + rng.exponential(size=400))
    year, unit = np.divmod(np.arange(2000), 400)
    table = {"x": np.ravel(x[-5:]), "y": np.ravel(y[-5:]), "unit": unit, "year": year}
    return table, {"groups": "unit", "time": "year", "lags": lags}, 0.5


DESIGNS: dict[str, Callable[[np.random.Generator], Case]] = {
    "newest first": newest_first,
    "9 in a binary cause": partial(coded, True),
    "-999 in the cause": partial(coded, False),
    "treated and untreated": in_words,
    "unlike groups": unlike_groups,
    "a time without lags": shared_trend,
    "uneven years, less trend_bias": uneven_years,
    "doses in turn": doses,
    "30 treated without risk": partial(rare, 0),
    "30 treated at the same risk": partial(rare, 0.01),
    "a steep risk": steep_risk,
    "5 waves": partial(waves, 0.3, 0, 2),
    "5 waves, long memory": partial(waves, 0.8, 0.5, 1),
    "fit: 5 waves, x[t-1] on y": partial(waves, 0.3, 0, 2),
}


def score(seed: int, task: tuple[str, int]) -> dict[str, Any]:
    name, rng = task[0], named_rng(seed, *task)
    table, options, truth = DESIGNS[name](rng)
    if name.startswith("fit"):
        terms = ml.fit(table, "x", "y", random_seed=rng, cores=1, **options).covariate_effects
        [row] = terms.query(
            "direction == 'M1' and term == 'x[t-1]' and equation == 'y'"
        ).itertuples()
        return {"holds": bool(row.low <= 0 <= row.high), "error": row.median}
    try:
        effect = ml.estimate_effect(table, "x", "y", shape=False, **options)
    except ml.DataError:
        return {"stops": True}
    b = effect.coefficient
    if name.endswith("trend_bias"):  # it has no interval
        return {"error": b.median - effect.panel.trend_bias}
    found = {"impossible": min(effect.means) < 0} if effect.means else {}
    return found | {"holds": bool(b.low <= truth <= b.high), "error": b.median - truth}


if __name__ == "__main__":
    parser = arguments(__doc__, trials=200)
    parser.add_argument("--seed", type=int, default=FRESH_SEED)
    options = parser.parse_args()
    tasks = [(design, trial) for trial in range(options.trials) for design in DESIGNS]
    fits = run_resumably(options, "pitfalls", partial(score, options.seed), tasks)
    designs = fits.pop("task").str[0]
    fits["stops"] = fits["stops"].notna()
    print(fits.astype(float).groupby(designs, sort=False).mean().round(3).to_string())
