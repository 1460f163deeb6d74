"""Seconds for each documented call, in Python and by the command. Run it on an idle machine.

TABLE is a file with a cause, its effect and two covariates, in that order. It is taken whole, and
as a sample of 300 rows. Python's times leave out imports and compiling; a command's include the
imports, and the fit that it needs. The paper's priors get 300 rows of either.
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pymc as pm
from speed import SEED, timed

import pymc_mixedlingam as ml

type Call = tuple[Callable[[], Any], str | None]  # and the command's arguments, less the file

SMALL_ROWS = 300
METHODS = ["default", "direct-lingam", "pnl"]


def calls(table: pd.DataFrame, path: Path) -> dict[str, Call]:
    x, y, *others = table.columns
    fit = partial(ml.fit, table, x, y, random_seed=SEED)
    effect = partial(ml.estimate_effect, table, x, y, covariates=others, random_seed=SEED)
    result, saved = fit(), path.with_suffix(".nc")
    pair, given = f"{x} {y}", f"--covariates {' '.join(others)}"
    return {
        "read_table": (lambda: ml.read_table(path), None),
        "fit": (lambda: str(fit()), f"fit {pair}"),
        "fit, covariates": (lambda: str(fit(covariates=others)), f"fit {pair} {given}"),
        "fit, own prior": (
            lambda: str(fit(b21=pm.Normal.dist(0, table[y].std() / table[x].std()))),
            f"fit {pair} --b21 Normal(0,{table[y].std() / table[x].std()})",
        ),
        "fit, line alone": (lambda: str(fit(mechanism="linear")), f"fit {pair} --mechanism linear"),
        "fit, the paper's priors": (
            lambda: str(fit(priors="paper", max_rows=SMALL_ROWS)),
            f"fit {pair} --priors paper --max-rows {SMALL_ROWS}",
        ),
        "plot": (
            lambda: result.plot().savefig(path.with_suffix(".png")),
            f"fit {pair} --plot {path.with_suffix('.png')}",
        ),
        "summary": (result.summary, f"fit {pair} --summary"),
        "idata, after that": (lambda: result.idata, None),
        "save, after that": (lambda: result.save(saved), f"fit {pair} --save {saved}"),
        "load": (lambda: ml.load(saved), None),
        "evidence": (lambda: result.evidence, f"fit {pair} --json"),
        "sensitivity, priors alone": (lambda: result.sensitivity(reliabilities={}), None),
        "sensitivity": (result.sensitivity, f"fit {pair} --sensitivity"),
        "stability": (result.stability, f"fit {pair} --stability"),
        "power": (lambda: result.power([500]), f"fit {pair} --power 500"),
        "build_model": (lambda: result.build_model("M1"), None),
        "estimate_effect": (lambda: str(effect()), f"effect {pair} {given}"),
        "estimate_effect, shape": (
            lambda: str(effect(shape=True)),
            f"effect {pair} {given} --shape",
        ),
        "order": (lambda: str(ml.order(table, random_seed=SEED)), "order"),
        "compare_methods": (
            lambda: ml.compare_methods(table, x, y, methods=METHODS, random_seed=SEED),
            f"compare {pair} --methods {' '.join(METHODS)}",
        ),
    }


def by_command(arguments: str, path: Path) -> float:
    name, *rest = arguments.split()
    line = [sys.executable, "-m", "pymc_mixedlingam", name, str(path), *rest, "--seed", str(SEED)]
    return timed(partial(subprocess.run, line, check=True, capture_output=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--python-only", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    whole, found = pd.read_csv(options.table).dropna(), {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for rows in (SMALL_ROWS // 3, SMALL_ROWS, len(whole)):  # the first only warms up
            table = whole.sample(rows, random_state=SEED).sort_index()
            table.to_csv(path, index=False)
            for name, (work, arguments) in calls(table, path).items():
                found[name, "Python", rows] = timed(work)
                if arguments and rows >= SMALL_ROWS and not options.python_only:
                    found[name, "command", rows] = by_command(arguments, path)
                print(
                    f"{rows:,} rows, {name}: {found[name, 'Python', rows]:.1f} s", file=sys.stderr
                )
    seconds = pd.Series(found).drop(SMALL_ROWS // 3, level=2).unstack([1, 2], sort=False)
    print(seconds.round(2).to_string())
