"""How the verdict on the paper's design changes as rows are added to the same pairs.

`rows` fits each pair at several sizes, and draws docs/growth.png. `handover` fits pairs with the
most rows at which a sample of them is read, and with one row more, where the spectrum takes over.
"""

import time
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from matplotlib.figure import Figure

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.pair import SAMPLE_ROWS
from pymc_mixedlingam.runtime.streams import named_rng
from pymc_mixedlingam.verdict.reliability import track_record

SIZES, CONFOUNDERS = (200, 2000, 20_000, 100_000), (0, 1, 2, 6, 12)
NO_EDGE = "curved, no edge"


def score(task: tuple[str, str, int, int, int]) -> dict[str, Any]:
    mechanism, design, confounders, rows, trial = task
    rng = named_rng(FRESH_SEED, "growth", design, confounders, trial)
    options = {"design": "curved", "edge": False} if design == NO_EDGE else {}
    # The simulator puts the columns in random order. A curved design is standardised as a whole.
    truth = ml.simulate(rows if options else SIZES[-1], confounders, random_seed=rng, **options)
    start = time.process_time()
    result = ml.fit(truth.data.head(rows), mechanism=mechanism, random_seed=rng, cores=1)
    direction = "M2" if truth.cause == "x2" else "M1"
    sign, interval = 1 if result.leaning == direction else -1, result.coefficients[direction]
    return {
        "named": result.decided,
        "right": truth.cause is not None and result.leaning == direction,
        "strength": round(sign * result.strength, 3),
        "kind": result.verdict.kind,
        "log Bayes factor": round(result.log_bayes_factor * (1 if direction == "M1" else -1), 2),
        "model": result.model,
        "covered": bool(interval.low <= truth.coefficient <= interval.high),
        "converged": result.converged,
        "seconds": round(time.process_time() - start, 1),
    }


def run(options: Any, name: str, cells: list[tuple[str, str, int, int]]) -> pd.DataFrame:
    """Add the probability of the true direction, under today's calibration."""
    tasks = [(*cell, trial) for trial in range(options.trials) for cell in cells]
    fits = run_resumably(options, name, score, tasks)
    fits[["mechanism", "design", "confounders", "rows", "trial"]] = fits.pop("task").tolist()
    found = zip(map(track_record, fits["kind"]), fits["strength"], strict=True)
    return fits.assign(probability=[record.probability(strength) for record, strength in found])


def rates(fits: pd.DataFrame) -> pd.Series:
    shares = {
        "right lean": fits["right"],
        "named rightly": fits["named"] & fits["right"],
        "named wrongly": fits["named"] & ~fits["right"],
        "over 70% wrong": fits["probability"] < 0.3,
        "probability": fits["probability"],
        "covered": fits["covered"],
        "converged": fits["converged"],
    }
    found = {name: 100 * share.mean() for name, share in shares.items()}
    return pd.Series({"trials": len(fits), **found, "seconds": fits["seconds"].median()})


def draw(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, column in zip(panels, ("named rightly", "named wrongly"), strict=True):
        for count, marker in zip(CONFOUNDERS[:4], "osD^", strict=True):
            axes.plot(table.loc[count, column], marker=marker, label=count, clip_on=False)
        axes.set(xscale="log", ylim=(0, 100), xlabel="rows", title=f"Cause {column}")
        axes.set_xticks(SIZES, [f"{size:,}" for size in SIZES])
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("% of pairs")
    panels[1].legend(title="Hidden confounders", frameon=False)
    figure.savefig(path, dpi=110)


def changes(fits: pd.DataFrame) -> pd.Series:
    """Compare the same pairs on the two sides of the handover."""
    below, above = (own.set_index("trial") for _, own in fits.groupby("rows"))
    return pd.Series({
        "same lean": 100 * (below["right"] == above["right"]).mean(),
        "same verdict": 100 * (below["named"] == above["named"]).mean(),
        "change in probability": 100 * np.median(abs(below["probability"] - above["probability"])),
    })  # fmt: skip


if __name__ == "__main__":
    parser = arguments(__doc__, trials=40)
    parser.add_argument("part", choices=("rows", "handover"))
    parser.add_argument("--mechanisms", nargs="+", default=["any"])
    options = parser.parse_args()
    if options.part == "rows":
        cells = [*product(["any"], ["paper"], CONFOUNDERS, SIZES), ("any", NO_EDGE, 1, 20_000)]
        table = (
            run(options, "growth", cells).groupby(["design", "confounders", "rows"]).apply(rates)
        )
        print(table.round(1).to_string())
        draw(table.loc["paper"], Path(__file__).parents[1] / "docs" / "growth.png")
    else:
        sizes = SAMPLE_ROWS, SAMPLE_ROWS + 1
        cells = product(options.mechanisms, ["paper"], (0, 1), sizes)
        fits = run(options, "handover", list(cells))
        print(fits.groupby(["mechanism", "confounders", "rows"]).apply(rates).round(1).to_string())
        print(fits.groupby(["mechanism", "confounders"]).apply(changes).round(1).to_string())
