"""The default on labelled pairs, and the record behind `calibrated_probability`.

FOLDER holds the `COLLECTIONS` in the Tübingen layout, and `large`; see large_tables.py. Each pair
is sampled down to 500 rows, in their own order, and the default also gets all of them. With
--record, the package's track record is written anew. Without FOLDER, everything comes from the
stored readings. calibration.py scores them.
"""

import argparse
import time
from functools import cache, partial
from pathlib import Path
from typing import Any

import calibration
import large_tables
import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably, stored, write_records
from large_tables import LARGE

import pymc_mixedlingam as ml
from pymc_mixedlingam.families.options import DIRECTIONS
from pymc_mixedlingam.study.cases import Case, folder_cases
from pymc_mixedlingam.study.methods.registry import METHODS

LABELLED = ("applied", "real", "tuebingen", "tuebingen-later")
COLLECTIONS = (*LABELLED, "applied-no-edge", "real-no-edge")
# The line alone is slow to fit, so it is scored on the first two.
ALL_ROWS = "any, all rows"
SCORED_ON = {"any": COLLECTIONS, ALL_ROWS: COLLECTIONS, "linear": LABELLED[:2]}
RIVALS = ("loci", "qccd", "pnl", "pairwise-lingam", "direct-lingam", "rcd", "fewer-values")
# The first pair of each run of Tübingen pairs from one data set (Mooij et al., 2016).
TUEBINGEN = {
    **{1: "weather", 5: "abalone", 12: "census", 13: "cars", 17: "census", 18: "urine"},
    **{19: "geyser", 20: "weather", 22: "arrhythmia", 25: "concrete", 33: "liver", 38: "diabetes"},
    **{42: "temperature", 43: "reanalysis", 47: "traffic", 48: "room", 49: "ozone"},
    **{56: "countries", 65: "stocks", 68: "server", 69: "house", 70: "faces", 72: "sunspots"},
    **{73: "countries", 76: "food", 77: "sunlight", 78: "forest", 81: "flux", 84: "jobs"},
    **{85: "milk", 86: "flats", 87: "snow", 88: "bone", 89: "soil", 93: "runoff", 94: "load"},
    **{97: "ball", 99: "pupils", 100: "computers", 101: "screen", 102: "ball", 106: "cooking"},
    **{107: "contrast", 108: "engine"},
}


@cache
def cases(folder: Path, rows: int | None = 500) -> dict[str, Case]:
    return {case.trial: case for case in folder_cases(folder, rows, FRESH_SEED) if not case.problem}


def source_of(folder: Path, name: str) -> str:
    number = int(name.removeprefix("pair"))
    if (folder / "index.csv").exists():
        return pd.read_csv(folder / "index.csv", index_col="number").loc[number, "source"]
    if folder.name.startswith("tuebingen"):
        return TUEBINGEN[max(first for first in TUEBINGEN if first <= number)]
    return name


def score(root: Path, task: tuple[str, str, str]) -> dict[str, Any]:
    """Run one method on one pair; a positive score is the true direction."""
    method, collection, name = task
    row = {"method": method, "collection": collection}
    if collection == LARGE:
        table, options, about = large_tables.case(root / LARGE, name, method == ALL_ROWS)
        return row | about | readings(table, 0, **options)
    case = cases(root / collection, None if method == ALL_ROWS else 500)[name]
    row |= {"weight": case.weight, "source": source_of(root / collection, name)}
    if method not in RIVALS:
        mechanism = "any" if method == ALL_ROWS else method
        row["edge"] = collection in LABELLED
        return row | readings(case.values, case.cause, mechanism=mechanism)
    answer = METHODS[method].run(case.values, np.random.default_rng(FRESH_SEED)).answer
    return row | {
        "score": (1 - 2 * case.cause) * (answer.score or 0),
        "decided": bool(answer.score),
    }


def readings(table: Any, cause: int, **options: Any) -> dict[str, Any]:
    start, sign = time.process_time(), 1 - 2 * cause
    result = ml.fit(table, missing=[], random_seed=FRESH_SEED, cores=1, **options)
    failed = [check for check in result.checks if not check.passed]
    return {
        "score": round(result.strength * (1 if result.leaning == DIRECTIONS[cause] else -1), 4),
        "log Bayes factor": round(sign * result.log_bayes_factor, 3),
        "mcse": round(result.mcse, 3),
        "decided": result.decided,
        "kind": result.verdict.kind,
        "model": result.model,
        "rows": result.n_rows,
        "failed": {check.name: round(check.value, 2) for check in failed},
        "readings": {r.name: round(sign * r.strength, 2) for r in result.all_readings},
        "seconds": round(time.process_time() - start, 2),
    }


def rates(fits: pd.DataFrame) -> pd.Series:
    """Give weighted percentages, and counts. A named pair without an edge is wrong."""
    weight, named = fits["weight"], fits["decided"].astype(bool)
    right, edge = (fits["score"] > 0) & fits["edge"], weight * fits["edge"]
    scored = edge * fits["probability"].notna()
    stated = (fits["probability"] - 0.5).abs() + 0.5
    return pd.Series({
        "pairs": len(fits),
        "right lean": 100 * (weight @ right) / (edge.sum() or np.nan),
        "named": 100 * np.average(named, weights=weight),
        "named rightly": 100 * (weight @ (right & named)) / (weight @ named or np.nan),
        "named pairs": named.sum(),
        "wrong pairs": (named & ~right).sum(),
        "surest wrong": 100 * stated[named & ~right].max(),
        "Brier": (scored * (1 - fits["probability"]) ** 2).sum() / (scored.sum() or np.nan),
    })  # fmt: skip


def fitted(options: argparse.Namespace) -> pd.DataFrame:
    """Return a row for each method and pair, fitting those that the results lack."""
    tasks = [
        (method, collection, name)
        for method in dict.fromkeys(["any", *options.methods])
        for collection in options.collections
        if collection in SCORED_ON.get(method, LABELLED)
        for name, whole in cases(options.folder / collection, None).items()
        if name in cases(options.folder / collection)
        and (method != ALL_ROWS or len(whole.values) > 500)
    ]
    if (options.folder / LARGE).is_dir():
        tasks += [
            (method, LARGE, name)
            for method in ("any", ALL_ROWS)
            for name in large_tables.names(options.folder / LARGE, method == ALL_ROWS)
        ]
    return run_resumably(options, "real-pairs", partial(score, options.folder), tasks)


def main() -> None:
    parser = arguments(__doc__, trials=0)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--collections", nargs="+", default=COLLECTIONS)
    parser.add_argument("--methods", nargs="+", default=("any", ALL_ROWS, "linear", *RIVALS))
    parser.add_argument("--record", action="store_true")
    options = parser.parse_args()
    fits = fitted(options) if options.folder else stored(options, "real-pairs")
    # A pair of up to 500 rows has all of them already.
    pair, is_whole = fits["task"].map(lambda task: tuple(task[1:])), fits["method"] == ALL_ROWS
    small = fits[(fits["method"] == "any") & ~pair.isin(set(pair[is_whole])) & is_whole.any()]
    fits = pd.concat([fits, small.assign(method=ALL_ROWS)], ignore_index=True)
    fits = large_tables.with_weights(fits)
    fits["edge"] = fits["edge"].fillna(True).astype(bool)  # the rivals get no other pairs
    records, fits = calibration.records(fits), calibration.with_sources_left_out(fits)

    def show(table: pd.DataFrame) -> None:
        print(table.round(3).to_string(), end="\n\n")

    labelled, large = fits[fits["collection"].isin(LABELLED)], fits[fits["collection"] == LARGE]
    show(fits.groupby(["method", "collection"], sort=False).apply(rates))
    show(labelled.groupby("method", sort=False).apply(rates))
    if len(whole := large[large["method"] == ALL_ROWS]):
        show(whole.groupby("variant", sort=False).apply(rates))
        show(large_tables.contradictions(whole))
    show(pd.DataFrame(records).T)
    scored = fits[fits["edge"] & fits["probability"].notna() & (fits["method"] != "linear")]
    show(scored.groupby("method").apply(calibration.stated_and_observed))
    if options.record:
        write_records({"kinds": records})


if __name__ == "__main__":
    main()
