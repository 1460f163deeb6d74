"""The verdict at other numbers of rows: on pairs from the posterior, or on subsets of the rows."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from math import nan

import numpy as np
import pandas as pd
from scipy.special import expit

from ..data.pair import SAMPLE_ROWS, Pair
from ..families.options import DIRECTIONS
from ..families.problem import evenly
from ..families.readings import LINE
from ..families.settings import Settings
from ..records.pair import PairRecord
from ..records.rates import NotedTable, rates
from ..runtime.arguments import check_count
from ..runtime.progress import Workers
from ..runtime.streams import as_seed
from ..runtime.text import listed
from ..verdict.rule import Verdict
from .candidates import candidate_of
from .procedure import require_instruments, run_fit
from .stability import random_order

_ENOUGH, _HOPELESS = 80, 10  # percent; the first is the customary power of a study
# Simulated rows are continuous and independent, so they cannot show these.
_NOT_CURED = {"ties": "heavy ties", "dependent rows": "rows that depend on each other"}


def forecast(
    result: PairRecord,
    sizes: Sequence[int],
    trials: int,
    cores: int | None,
    progressbar: bool | None,
) -> pd.DataFrame:
    """Fit pairs from each direction's posterior; "either" weighs them by their probabilities."""
    check_count("trials", trials, 2)
    sizes = _checked(sizes, result.settings, result.settings.traits.max_rows, "the limit")
    problems = candidate_of(result, result.settings).problems
    if not result.points:
        raise ValueError("An earlier release saved this result without its draws; fit it again.")
    truth, stream = np.arange(trials) % 2, result.settings.stream("power")
    # The flexible models come close to a Gaussian pair but never reach it, as the truth may.
    gaussian = (np.arange(trials) + 0.5) / trials < _gaussian_probability(result)
    gaussian = stream.rng("gaussian").permutation(gaussian)
    points = [evenly(result.points[name], trials) for name in DIRECTIONS]

    def pair(size: int, trial: int) -> Pair:
        rng, values, cause = stream.rng(size, trial), result.pair.values, truth[trial]
        rows = max(round(size * result.pair.independence), result.settings.traits.min_rows)
        if gaussian[trial]:
            z = rng.multivariate_normal([0, 0], np.corrcoef(values.T), rows)
            drawn = values.mean(axis=0) + values.std(axis=0) * z
        else:
            [drawn] = problems[cause].replicates(points[cause][[trial]], rng, rows)
        return Pair(result.names, drawn, np.arange(rows), errors=result.pair.errors)

    verdicts = _verdicts(pair, result.settings, sizes, trials, cores, progressbar)
    chances = np.array([result.probability, 1 - result.probability]) / np.bincount(truth)
    weights = {"M1": 1.0 * (truth == 0), "M2": 1.0 * (truth == 1), "either": chances[truth] + 1e-12}
    rows = []
    for (name, weight), size in product(weights.items(), sizes):
        named = np.array([_named(verdict) for verdict in verdicts[size]])
        outcomes = {
            "named_right": named == truth,
            "named_wrong": named == 1 - truth,
            "undecided": named < 0,
        }
        own = {key: values[weight > 0] for key, values in outcomes.items()}
        rows.append(
            {"truth": name, "n": size} | rates(own, weight[weight > 0], result.settings.ci_prob)
        )
    table = NotedTable(rows)
    table.attrs["notes"] = (
        _finding(result, table[table["truth"] == "either"]),
        *_assumptions(result),
        *_large_tables(result, sizes),
    )
    return table


def over_subsamples(
    result: PairRecord,
    sizes: Sequence[int],
    resamples: int,
    cores: int | None,
    progressbar: bool | None,
) -> pd.DataFrame:
    """Fit ever longer stretches of each of several random orders of the rows."""
    check_count("resamples", resamples, 1)
    require_instruments(result)
    sizes = _checked(sizes, result.settings, result.n_rows, "the rows that were fitted")

    def pair(size: int, resample: int) -> Pair | None:
        order = random_order(result.pair, result.settings.stream("subsamples", resample).rng())
        return result.pair.subset(np.sort(order[:size]))

    fewer = [size for size in sizes if size < result.n_rows]
    verdicts = _verdicts(pair, result.settings, fewer, resamples, cores, progressbar)
    rows = []
    for size in sizes:
        found = verdicts.get(size, [result.verdict])
        named = np.array([_named(verdict) for verdict in found])
        outcomes = {"named_M1": named == 0, "named_M2": named == 1, "undecided": named < 0}
        chances = pd.Series(
            [own.calibrated_probability if own else nan for own in found], dtype=float
        )
        shares = rates(outcomes, np.ones(len(found)), result.settings.ci_prob)
        if size == result.n_rows:  # there is no other subset to be unsure of
            shares |= {f"{key}_{end}": shares[key] for key in outcomes for end in ("low", "high")}
        rows.append({"n": size} | shares | {"calibrated_probability": chances.mean()})
    table = NotedTable(rows)
    table.attrs["notes"] = (
        "M1 is {} → {}. The subsets share rows, so they agree more than new samples would.".format(
            *result.names
        ),
        *_large_tables(result, sizes),
    )
    return table


def _checked(sizes: Sequence[int], settings: Settings, most: int | None, limit: str) -> list[int]:
    if not np.size(sizes) or np.ndim(sizes) != 1:
        raise ValueError(f"sizes must list numbers of rows, such as [500, 2000], not {sizes!r}.")
    for size in sizes:
        check_count("Each of sizes", size, settings.traits.min_rows)
        if most is not None and size > most:
            raise ValueError(f"sizes has {size:,}, and can go up to {most:,}: {limit}.")
    return sorted(set(map(int, sizes)))


def _verdicts(
    draw: Callable[[int, int], Pair | None],
    settings: Settings,
    sizes: list[int],
    trials: int,
    cores: int | None,
    progressbar: bool | None,
) -> dict[int, list[Verdict | None]]:
    """Fit each size's pairs side by side; one that cannot be fitted has no verdict."""

    def verdict(task: tuple[int, int]) -> Verdict | None:
        own = replace(settings, random_seed=as_seed(settings.stream("refit", *task).rng()))
        pair = draw(*task)
        return None if pair is None else run_fit(pair, own, 1, False).verdict

    with (
        warnings.catch_warnings(action="ignore"),
        Workers("Fitting", cores, progressbar) as workers,
    ):
        found = workers.map(verdict, list(product(sizes, range(trials))))
    return {size: found[i * trials : (i + 1) * trials] for i, size in enumerate(sizes)}


def _named(verdict: Verdict | None) -> int:
    """Return the column that is named as the cause, or -1."""
    return DIRECTIONS.index(verdict.leaning) if verdict and verdict.basis else -1


def _gaussian_probability(result: PairRecord) -> float:
    if result.settings.traits.reads_scale:  # the variances then carry the direction
        return 0.0
    return float(sum(expit(-c.value) for c in result.checks if c.name == "near-Gaussian"))


def _finding(result: PairRecord, either: pd.DataFrame) -> str:
    failed = [check.name for check in result.checks if not check.passed]
    if faults := [words for name, words in _NOT_CURED.items() if name in failed]:
        return (
            f"No number of rows like these will do, as they have {listed(faults)}. The table is "
            "for rows without that fault."
        )
    if "near-Gaussian" in failed:
        return (
            "These rows cannot be told from Gaussian ones, and for those no number of rows will "
            f"do; an instrument would. {_gaussian_probability(result):.0%} of the table's samples "
            "are Gaussian, and the rest have shapes that the rows merely do not rule out."
        )
    if len(enough := either[either["named_right"] >= _ENOUGH]):
        return f"With {enough['n'].iloc[0]:,} rows, at least four samples in five name the cause."
    best, high, size = either.loc[
        either["named_right_high"].idxmax(), ["named_right", "named_right_high", "n"]
    ]
    if high >= _ENOUGH:
        return (
            f"{size:,.0f} rows may be enough: {best:.0f}% of samples named the cause, and the "
            f"interval reaches {high:.0f}%. More trials would tell."
        )
    if best <= _HOPELESS:
        return "None of these sizes will do. An instrument, or measured common causes, may."
    return f"None of these sizes is enough: at best, {best:.0f}% of samples name the cause."


def _large_tables(result: PairRecord, sizes: list[int]) -> list[str]:
    if result.settings.mechanism == "linear" or max(*sizes, result.n_rows) <= SAMPLE_ROWS:
        return []
    return [
        f"Beyond {SAMPLE_ROWS:,} rows only a decisive line names a cause, as other shapes were no "
        "guide in real tables of that size. Fitting fewer of such rows does not make them one."
    ]


def _assumptions(result: PairRecord) -> list[str]:
    kind = (
        "line and its hidden causes"
        if result.model == LINE
        else "curve, which has no hidden cause,"
    )
    notes = [
        f"This assumes that the fitted {kind} made the rows; real pairs seldom follow a model so "
        'closely. M1 is {} → {}, and "either" weighs M1 and M2 by the model\'s odds.'.format(
            *result.names
        ),
        "It is rough even where the model holds, as few rows leave the shapes in doubt.",
    ]
    if result.pair.design is not None or result.settings.instruments:
        notes.append("The pairs are drawn free of any covariates, and without instruments.")
    if result.n_clusters:
        notes.append("The sizes count rows in clusters like yours.")
    return notes
