"""`run_study`: many methods on many pairs with a known direction."""

import inspect
import itertools
import os
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ..data.canonical import standardize
from ..data.errors import DataError
from ..runtime.arguments import check_choice, check_count
from ..runtime.executors import run_tasks
from ..runtime.progress import Progress
from ..runtime.streams import named_rng
from ..runtime.text import counted, quoted
from .cases import Case, folder_cases, simulated_cases, table_cases
from .designs import DesignChoice, choose_designs
from .journal import REAL_DESIGNS, Journal, Row, key_of
from .methods import causal_learn
from .methods.interface import Method
from .methods.registry import MethodChoice, choose_methods
from .versions import identity, version_of

SCALINGS = ("raw", "standardised")
_PRESETS: dict[str, dict[str, Any]] = {
    "paper": {
        "sizes": (50, 100, 200),
        "confounders": (0, 1, 6, 12),
        "trials": 100,
        "methods": None,
    },
    "quick": {
        "sizes": (100,),
        "confounders": (0, 1, 6),
        "trials": 4,
        "methods": (
            "default",
            "pairwise-lingam",
            "lingam-gc-uk",
            "pnl",
            "least-squares",
            "variance-rule",
            "coin",
        ),
    },
}


def run_study(
    output: str | os.PathLike[str] | None = None,
    *,
    preset: Literal["paper", "quick"] = "paper",
    methods: MethodChoice | None = None,
    sizes: Sequence[int] | None = None,
    confounders: Sequence[int] | None = None,
    trials: int | None = None,
    design: DesignChoice = "paper",
    folder: str | os.PathLike[str] | None = None,
    table: Any = None,
    directions: Iterable[Sequence[str]] | None = None,
    scalings: Sequence[str] = SCALINGS,
    max_rows: int | None = None,
    random_seed: int = 0,
    cores: int | None = None,
    executor: Any = None,
    progressbar: bool | None = None,
) -> pd.DataFrame:
    """Run methods on pairs whose direction is known.

    Every method gets the same data, with the columns in random order, and every fit its own seed.

    Parameters
    ----------
    output : str or path-like, optional
        A CSV file that gets each fit as it ends. Fits that are already in it are not run again,
        so a study can be resumed, or extended with more trials or methods. The exceptions are
        those that failed, and those of a method that you have edited; a warning counts them.
    preset : {"paper", "quick"}
        The defaults of the next four options. "paper" is n = 50, 100, 200 with 0, 1, 6 and 12
        confounders, 100 trials and all methods, and takes hours; "quick" takes about a minute.
    methods : list or dict, optional
        As for `compare_methods`.
    sizes, confounders : sequence of int, optional
        The cells of the simulation.
    trials : int, optional
        Data sets in each cell.
    design : {"paper", "varied", "gaussian", "curved"}, function or dict
        One of `simulate`'s; or your own ``design(n, confounders, rng)`` or ``design(n, rng)``,
        which returns two columns with the cause first, or a `Simulation`. A dict names several.
        ``design(n, **options)`` gets ``rng``, and ``confounders`` if you give those.
    folder : str or path-like, optional
        Instead of simulating, use a folder of labelled pairs in the Tübingen layout.
    table : DataFrame or path, optional
        Instead of simulating, use pairs of this table's columns.
    directions : sequence of (cause, effect), optional
        The known directions in `table`.
    scalings : sequence of {"raw", "standardised"}
        How the columns are given to the methods.
    max_rows : int, optional
        Sample this many rows from larger real pairs.
    random_seed : int
        Determines the data and every fit's seed.
    cores : int, optional
        Number of threads, each with a fit of its own. It does not change the scores. By default
        there is one, so that times can be compared.
    executor, progressbar
        As for `order`.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, for `summarize_study`. A positive score is the true direction.

    Raises
    ------
    DataError
        If your design fails. The pairs before that one are still fitted; their rows are in
        `output`, and in the error's attribute ``results``.
    """
    check_choice("preset", preset, _PRESETS)
    check_count("random_seed", random_seed, 0)
    if cores is not None:
        check_count("cores", cores, 1)
        if executor is not None:
            raise ValueError(
                "Give cores or an executor, not both: an executor has its own workers."
            )
    given: dict[str, Any] = {"sizes": sizes, "confounders": confounders, "trials": trials}
    if (table is None) != (directions is None) or (folder is not None and table is not None):
        raise ValueError("Give a folder, or a table together with its directions, or neither.")
    real = folder is not None or table is not None
    if real and (design != "paper" or any(value is not None for value in given.values())):
        raise ValueError("design, sizes, confounders and trials apply to simulations only.")
    if not real and max_rows is not None:
        raise ValueError("max_rows applies to real pairs only; for simulations, set sizes.")
    options = _PRESETS[preset] | {name: value for name, value in given.items() if value is not None}
    check_count("trials", options["trials"], 1)
    for size in options["sizes"]:
        check_count("Each of sizes", size, 10)

    if folder is not None:
        cases = folder_cases(folder, max_rows, random_seed)
    elif directions is not None:
        cases = table_cases(table, directions, max_rows, random_seed)
    else:
        cells = options["sizes"], options["confounders"], options["trials"]
        designs = choose_designs(design, confounders is not None)
        if confounders is not None and not any(own.takes_confounders for own in designs):
            raise ValueError("To vary confounders, write the design as f(n, confounders, rng).")
        cases = simulated_cases(designs, *cells, random_seed)
    chosen = choose_methods(options["methods"] if methods is None else methods)
    if any(inspect.getmodule(method.function) is causal_learn for method in chosen):
        causal_learn.load()  # fails now, and not in every fit
    with ThreadPoolExecutor(cores) if cores and cores > 1 else nullcontext(executor) as pool:
        return run_cases(cases, chosen, scalings, random_seed, output, pool, progressbar)


def run_cases(
    cases: Iterable[Case],
    methods: Sequence[Method],
    scalings: Sequence[str],
    seed: int,
    output: str | os.PathLike[str] | None,
    executor: Any,
    progressbar: bool | None,
) -> pd.DataFrame:
    """Run the fits that `output` lacks, and return all those asked for."""
    for scaling in scalings:
        check_choice("Each of scalings", scaling, SCALINGS)
    drawn: list[Case] = []
    failure: Any = None
    try:
        drawn.extend(cases)
    except DataError as error:
        if not drawn or drawn[0].design in REAL_DESIGNS:
            raise
        failure = error
    versions = {method.name: version_of(method) for method in methods}
    cells = itertools.product(drawn, scalings, methods)
    every = (_Fit(case, s, method, seed, versions[method.name]) for case, s, method in cells)
    fits = {key_of(fit.labels()): fit for fit in every}
    journal = Journal(output)
    for key, fit in fits.items():
        done = journal.rows.get(key)
        if done and (done["seed"], done["data"]) != (str(seed), fit.case.fingerprint):
            raise DataError(
                f"The output holds a study with another seed or other data, in the design "
                f"{fit.case.design!r}. Repeat its options to resume it, or choose a new file. A "
                "design of your own must be unchanged, and draw from its rng alone."
            )
    _forget_outdated(journal, fits)
    pending = [fit for key, fit in fits.items() if key not in journal.rows]
    with Progress("Running the study", progressbar, len(pending)) as progress:
        for _, row in run_tasks(_Fit.run, pending, executor):
            # A method's own errors are rows. This is the executor's, and no verdict on the method.
            if isinstance(row, Exception):
                raise row
            journal.add(row)
            progress.advance()
    table = journal.table(list(fits))
    if failure is not None:
        failure.results = table
        raise failure
    return table


def _forget_outdated(journal: Journal, fits: dict[tuple[str, ...], "_Fit"]) -> None:
    """Take out the fits that failed, and those of a method that is no longer the same."""
    done = {key: row for key in fits if (row := journal.rows.get(key))}
    changed = [
        k for k, row in done.items() if identity(row["version"]) != identity(fits[k].version)
    ]
    failed = [key for key, row in done.items() if row["status"] == "failed"]
    for keys, reason in (
        (changed, "the method has changed, or the file does not say that it is the same"),
        (set(failed) - set(changed), "they had failed"),
    ):
        if names := sorted({fits[key].method.name for key in keys}):
            message = f"Running {counted(len(keys), 'fit')} of {quoted(names)} again, as {reason}."
            warnings.warn(message, stacklevel=4)
    journal.forget(list({*changed, *failed}))


@dataclass(frozen=True)
class _Fit:
    case: Case
    scaling: str
    method: Method
    seed: int
    version: str

    def labels(self) -> Row:
        return {
            "design": self.case.design,
            "n": len(self.case.values),
            "confounders": self.case.confounders,
            "trial": self.case.trial,
            "scaling": self.scaling,
            "method": self.method.name,
        }

    def run(self) -> Row:
        case = self.case
        row = self.labels() | {"weight": case.weight, "seed": self.seed, "data": case.fingerprint}
        row["version"] = self.version
        if case.problem:
            return row | {"status": "skipped", "note": case.problem}
        values = case.values if self.scaling == "raw" else standardize(case.values)[0]
        outcome = self.method.run(values, named_rng(self.seed, *self.labels().values()))
        answer, cause = outcome.answer, case.cause or 0
        row |= {"status": outcome.status, "seconds": round(outcome.seconds, 4), "note": answer.note}
        if answer.score:
            row["score"] = float(answer.score) * (1 - 2 * cause)
        if answer.probability is not None:
            row["probability"] = float(1 - answer.probability if cause else answer.probability)
        if case.coefficient is None:
            return row
        sds = case.values.std(axis=0) / values.std(axis=0)
        unit = sds[1 - cause] / sds[cause]  # takes a slope back to the design's units
        if answer.intervals:
            low, high = answer.intervals[cause]
            row["covered"] = bool(low <= case.coefficient / unit <= high)
        if answer.estimates:
            row["b_error"] = float(unit * answer.estimates[cause] - case.coefficient)
        return row
