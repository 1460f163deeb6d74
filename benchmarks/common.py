"""What the benchmarks share: their options, and result files from which they resume."""

import argparse
import gzip
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_mixedlingam.runtime.executors import run_tasks
from pymc_mixedlingam.runtime.processes import process_pool
from pymc_mixedlingam.verdict import reliability

SEED = 20261220  # of the method comparison
FRESH_SEED = 20270101  # never used in development


def arguments(description: str | None, trials: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results")
    return parser


@contextmanager
def results_file(options: argparse.Namespace, name: str, suffix: str = ".csv") -> Iterator[Path]:
    """Yield a plain file to append to; between runs it is kept compressed."""
    options.results.mkdir(exist_ok=True)
    plain, packed = (options.results / f"{name}{suffix}{ending}" for ending in ("", ".gz"))
    if packed.exists() and not plain.exists():
        plain.write_bytes(gzip.decompress(packed.read_bytes()))
    yield plain
    packed.write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
    plain.unlink()


def run_resumably(
    options: argparse.Namespace,
    name: str,
    function: Callable[[tuple], dict[str, Any]],
    tasks: Sequence[tuple],
) -> pd.DataFrame:
    """Return a row for each task, running only those that the results lack."""
    with results_file(options, name, ".jsonl") as path:
        path.touch()
        rows = [json.loads(line) for line in path.read_text().splitlines() if line.endswith("}")]
        done = {tuple(row["task"]): row for row in rows}
        with process_pool(options.jobs) as pool, path.open("a") as file:
            for task, row in run_tasks(function, [t for t in tasks if t not in done], pool):
                if isinstance(row, Exception):
                    row.add_note(f"In the task {task}.")
                    raise row
                done[task] = {"task": task, **row}
                print(json.dumps(done[task]), file=file, flush=True)
    return pd.DataFrame([done[task] for task in tasks])


def stored(options: argparse.Namespace, name: str) -> pd.DataFrame:
    """Return the rows of a finished `run_resumably`."""
    lines = gzip.decompress((options.results / f"{name}.jsonl.gz").read_bytes()).splitlines()
    return pd.DataFrame(map(json.loads, lines))


def write_records(records: dict[str, Any]) -> None:
    """Replace some of the package's track records."""
    path = Path(reliability.__file__).with_name("track_records.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | records, indent=2) + "\n")
