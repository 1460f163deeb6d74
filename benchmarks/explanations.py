"""`Result.compare` on pairs from the line's own prior, and on real pairs with and without an edge.

FOLDER holds the collections of real_pairs.py.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from real_pairs import cases

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.explanations import MODELS
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.families.linear.model import LinearStructure, Variant
from pymc_mixedlingam.families.linear.problem import LinearProblem, compiled_model
from pymc_mixedlingam.runtime.streams import named_rng

COLLECTIONS = "applied", "real", "applied-no-edge", "real-no-edge"
PRIOR, _ROWS = "the line's prior", 100
STRUCTURE = LinearStructure("mixture", "mixture", 6.0, False)


def from_the_prior(edge: bool, rng: np.random.Generator) -> np.ndarray:
    """Draw rows with the cause first. A fit sees only their shapes and their correlation."""
    problem = LinearProblem(
        STRUCTURE, make_pair(rng.normal(size=(_ROWS, 2))), 0, variant=Variant(edge)
    )
    compiled = compiled_model(STRUCTURE)
    point, r = rng.normal(size=compiled.size), rng.uniform(-1, 1)
    for name, value in {
        "cause_variance": 0,
        "residual_variance": np.log(1 - r**2),
        "slope": r,
    }.items():
        point[compiled.slices[name]] = value
    return next(problem.replicates(point[None], rng))


def score(root: Path, task: tuple[str, Any]) -> dict[str, Any]:
    rng = named_rng(FRESH_SEED, "explanations", *task)
    if task[0] == PRIOR:
        truth, weight, options = task[1] % 3, 1.0, {"mechanism": "linear", "tolerance": 0.5}
        rows = from_the_prior(truth < 2, rng)[:, :: -1 if task[1] % 6 in (1, 4, 5) else 1]
    else:
        case, options = cases(root / task[0])[task[1]], {}
        truth, weight, rows = 2 if "no-edge" in task[0] else case.cause, case.weight, case.values
    table = ml.fit(rows, missing=[], random_seed=rng, cores=1, **options).compare()
    chances = table.loc[list(MODELS), "probability"].round(4).tolist()
    return {"truth": truth, "weight": weight, "chances": chances}


def rates(fits: pd.DataFrame) -> pd.Series:
    chances, truth = np.array(fits["chances"].tolist()), fits["truth"].to_numpy()
    right, top, weight = chances.argmax(axis=1) == truth, chances.max(axis=1), fits["weight"]
    sure = weight * (top > 0.9)
    found = {
        "first is right": weight @ right,
        "its probability": weight @ top,
        "M3 is first": weight @ (chances.argmax(axis=1) == 2),
        "over 90%": sure.sum(),
    }
    shares = {name: total / weight.sum() for name, total in found.items()}
    return pd.Series(shares | {"those right": sure @ right / sure.sum(), "pairs": len(fits)})


if __name__ == "__main__":
    parser = arguments(__doc__, trials=150)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    tasks: list[tuple] = [(PRIOR, trial) for trial in range(options.trials)]
    tasks += [(name, pair) for name in COLLECTIONS for pair in cases(options.folder / name)]
    fits = run_resumably(options, "explanations", partial(score, options.folder), tasks)
    real = fits["task"].str[0] != PRIOR
    kinds = np.where(real, np.where(fits["truth"] == 2, "real, no edge", "real, an edge"), PRIOR)
    print(fits.groupby(kinds).apply(rates).round(3).to_string())
    stated = np.array(fits["chances"][~real].tolist()).ravel()
    held = pd.DataFrame({"stated": stated, "true": np.eye(3)[fits["truth"][~real]].ravel()})
    bins = held.groupby(pd.cut(stated, [-1, 0.1, 0.3, 0.5, 0.7, 0.9, 1]))
    print(bins.mean().assign(count=bins.size()).round(3))
