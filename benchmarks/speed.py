"""Seconds and memory. Run it on an idle machine.

With --baseline CHECKOUT, each part also runs on another version of the package.
"""

import argparse
import itertools
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pymc_mixedlingam as ml

SEED = 7000  # never used in development
EXAMPLE = ["fit", "example:auto-mpg", "displacement", "mpg", "--seed", "1"]


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def on_one_core(work: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    return timed(partial(work, *arguments, cores=1, **options), time.process_time)


def warm_up() -> None:
    ml.fit(ml.simulate(100, random_seed=0).data, random_seed=0)


def labelled(folder: Path) -> list[np.ndarray]:
    return [np.loadtxt(path)[:, :2] for path in sorted(folder.glob("pair0*.txt"))]


def large(folder: Path) -> list[pd.DataFrame]:
    index = pd.read_csv(folder / "index.csv").itertuples()
    return [pd.read_csv(folder / own.file)[[own.cause, own.effect]] for own in index]


TABLES: dict[str, Callable[[Path], list[Any]]] = {
    "small": lambda root: labelled(root / "applied")[3::4],
    "middling": lambda root: [
        own for name in ("applied", "real") for own in labelled(root / name) if len(own) >= 1000
    ],
    "large": lambda root: large(root / "large"),
    "hard": lambda root: [pd.read_csv(p).iloc[:, [0, -1]] for p in root.glob("hard-pairs/*.csv")],
}


def fits(name: str, folder: Path) -> str:
    """Time the default on one of the `TABLES`, on one core."""
    warm_up()
    ml.fit(ml.load_example("auto-mpg"), "displacement", "mpg", random_seed=0)
    seconds, converged, rows = [], 0, 500 if name == "small" else None
    for table in TABLES[name](folder):
        start = time.process_time()
        converged += ml.fit(table, missing=[], max_rows=rows, cores=1, random_seed=SEED).converged
        seconds.append(time.process_time() - start)
    median, tenth, worst = np.quantile(seconds, [0.5, 0.9, 1])
    return (
        f"median {median:.2f} s, 90% within {tenth:.1f} s, worst {worst:.1f} s; "
        f"{converged} of {len(seconds)} converge"
    )


def rows(count: int, _: Path) -> str:
    """Time the same five confounded pairs at each size, with the card."""
    ml.fit(ml.simulate(6000, random_seed=0).data, random_seed=0)
    seconds = []
    for trial in range(5):
        data = ml.simulate(10**6, 1, random_seed=SEED + trial).data.head(count).copy()
        seconds.append(timed(lambda data=data: str(ml.fit(data, random_seed=1))))
    return f"mean {np.mean(seconds):.1f} s, {peak_memory()}"


def order(_: Path) -> str:
    warm_up()
    table = ml.load_example("abalone").select_dtypes("number").sample(1000, random_state=SEED)
    rng = np.random.default_rng(SEED)
    while table.shape[1] < 6:
        table[f"made {table.shape[1]}"] = table.iloc[:, -1] / table.iloc[:, -1].std() + rng.laplace(
            size=1000
        )
    return f"{on_one_core(ml.order, table, random_seed=1):.1f} s"


def made_up(rows: int, covariates: int) -> tuple[pd.DataFrame, list[str]]:
    """Return x, y, an instrument z, and covariates of which one acts along a curve."""
    names = [f"c{i}" for i in range(covariates)]
    values = np.random.default_rng(SEED).laplace(size=(rows, covariates + 3))
    table = pd.DataFrame(values, columns=["x", "y", "z", *names])
    table[["x", "y"]] += table[["c0"]].abs().to_numpy()
    table["x"] += table["z"]
    return table, names


def curves(_: Path) -> str:
    seconds = []
    for count in (200, 2000, 10**6):
        table, names = made_up(count, 25)
        seconds.append(timed(partial(ml.estimate_effect, table, "x", "y", covariates=names)))
    return f"2,000 rows {seconds[1]:.1f} s; a million {seconds[2]:.0f} s, {peak_memory()}"


def panel(_: Path) -> str:
    found = []
    for count in (1000, 10**5, 10**6):
        table, rng = made_up(count, 1)[0], np.random.default_rng(SEED)
        table = table.assign(
            unit=rng.integers(3 * count // 100, size=count), year=rng.integers(30, size=count)
        )
        seconds = timed(partial(ml.estimate_effect, table, "x", "y", groups=["unit", "year"]))
        found.append(f"{count:,} rows {seconds:.1f} s")
    return f"{'; '.join(found[1:])}, {peak_memory()}"


def staggered(_: Path) -> str:
    (unit, year), rng = np.divmod(np.arange(10**6), 25), np.random.default_rng(SEED)
    x = year >= 3 + unit % 30
    table = {"x": x, "y": x + rng.normal(size=len(x)), "unit": unit, "year": year}
    seconds = timed(lambda: str(ml.estimate_effect(table, "x", "y", groups=["unit", "year"])))
    return f"a million rows {seconds:.1f} s, {peak_memory()}"


def power(_: Path) -> str:
    result = ml.fit(ml.simulate(500, 1, random_seed=SEED).data, random_seed=SEED)
    return f"{on_one_core(result.power):.0f} s"


def reading(_: Path) -> str:
    rng, found = np.random.default_rng(SEED), []
    tables = {
        "a million rows": made_up(10**6, 1)[0].round(8),
        "measurements": made_up(200_000, 17)[0].round(6),
        "ratings": pd.DataFrame(rng.integers(5, size=(190_000, 100))).add_prefix("q"),
        "with text": made_up(10**6, 1)[0].round(4).assign(id=[f"p{i}" for i in range(10**6)]),
    }
    with tempfile.TemporaryDirectory() as folder:
        for (name, table), titles in itertools.product(tables.items(), (0, 1)):
            path = Path(folder) / "table.csv"
            path.write_text("A title\n" * titles + table.to_csv(index=False))
            ours, theirs = (
                min(timed(partial(read, path)) for _ in range(3))
                for read in (ml.read_table, partial(pd.read_csv, skiprows=titles))
            )
            found.append(f"{name}{', titled' * titles} {ours:.2f} s, pandas {theirs:.2f} s")
    return "; ".join(found)


def plumbing(_: Path) -> str:
    """Time the command with and without its tuned garbage collector and its quick exit."""
    plain = ["-c", "from pymc_mixedlingam.cli.main import main; main()"]
    run = partial(subprocess.run, check=True, capture_output=True)
    tuned, without = (
        min(timed(partial(run, [sys.executable, "-P", *start, *EXAMPLE])) for _ in range(3))
        for start in (["-m", "pymc_mixedlingam"], plain)
    )
    return f"{tuned:.2f} s, and {without:.2f} s without"


def peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB"


def first_run(_: Path) -> str:
    with tempfile.TemporaryDirectory() as cache:
        empty = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        line = [sys.executable, "-P", "-m", "pymc_mixedlingam", *EXAMPLE]
        run = partial(subprocess.run, line, env=os.environ | empty, check=True, capture_output=True)
        return f"{timed(run):.0f} s, later {np.median([timed(run) for _ in range(5)]):.1f} s"


PARTS = {name: partial(fits, name) for name in TABLES}
PARTS |= {part.__name__: part for part in (order, power, first_run)}
PARTS |= {part.__name__: part for part in (curves, panel, staggered, reading, plumbing)}
PARTS |= {f"rows-{count}": partial(rows, count) for count in (500, 100_000, 10**6)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as for real_pairs.py, and with hard-pairs")
    parser.add_argument("parts", nargs="*", choices=PARTS)
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--here", action="store_true", help="run one part in this process")
    options = parser.parse_args()
    if options.here:
        print(PARTS[options.parts[0]](options.folder))
        sys.exit()
    versions = {"this version": {}} | (
        {"baseline": {"PYTHONPATH": str(options.baseline)}} if options.baseline else {}
    )
    for name in options.parts or PARTS:
        for version, environment in versions.items():
            print(f"{name}, {version}: ", end="", flush=True)
            line = [sys.executable, __file__, str(options.folder), name, "--here"]
            subprocess.run(line, env=os.environ | environment, check=True)
