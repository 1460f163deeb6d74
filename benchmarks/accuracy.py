"""Accuracy on simulated pairs: small samples, other designs, null cases and real tables."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from scipy import signal, special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng
from pymc_mixedlingam.verdict.reliability import track_record

type Trial = tuple[pd.DataFrame, ml.Simulation | None, dict[str, Any]]


def simulated(
    n: int, confounders: int, rng: np.random.Generator, priors: str = "unit-free", **design: Any
) -> Trial:
    truth = ml.simulate(n, confounders, random_seed=rng, **design)
    return truth.data, truth, {"priors": priors}


def gaussian(change: Callable[[pd.Series], pd.Series], rng: np.random.Generator) -> Trial:
    data = ml.simulate(200, design="gaussian", random_seed=rng).data.apply(stats.zscore)
    return data.assign(x2=change(data["x2"])), None, {}


def through_equations(truth: ml.Simulation, extra: np.ndarray) -> np.ndarray:
    """Return what terms added to each column's equation do to the columns."""
    total = extra.copy()
    if truth.cause is not None:
        cause = ("x1", "x2").index(truth.cause)
        total[..., 1 - cause] += truth.coefficient * extra[..., cause]
    return total


def with_covariates(edge: bool, rng: np.random.Generator) -> Trial:
    """Add five measured common causes, two of them binary, to the paper's design."""
    truth = ml.simulate(300, edge=edge, random_seed=rng)
    measured = np.column_stack([rng.exponential(size=(300, 3)), rng.integers(2, size=(300, 2))])
    loadings = rng.uniform(0.5, 1.5, (5, 2)) * rng.choice([-1, 1], (5, 2))
    data = truth.data + through_equations(truth, measured @ loadings)
    return (
        data.join(pd.DataFrame(measured, columns=list("abcde"))),
        truth,
        {"covariates": list("abcde")},
    )


def with_past(rng: np.random.Generator) -> Trial:
    """Let each column depend on both columns' last values."""
    truth = ml.simulate(301, random_seed=rng)
    past = through_equations(truth, rng.uniform(-0.5, 0.5, (2, 2)) + 0.5 * np.eye(2))
    past *= min(1, 0.9 / abs(np.linalg.eigvals(past)).max())
    rows = truth.data.to_numpy(copy=True)
    for t in range(1, len(rows)):
        rows[t] += rows[t - 1] @ past
    return pd.DataFrame(rows, columns=["x1", "x2"]), truth, {"lags": 1}


def skewed_curve(n: int, multiplicative: bool, rng: np.random.Generator) -> Trial:
    """Let a lognormal cause act through a rising curve, with even or proportional noise."""
    x, noise = rng.lognormal(0, rng.uniform(0.5, 1), n), rng.uniform(0.2, 0.6) * rng.normal(size=n)
    mean = [x ** rng.uniform(0.3, 1.7), np.log1p(x), x / (1 + x)][rng.integers(3)]
    y = mean * np.exp(noise - noise.var() / 2) if multiplicative else mean + mean.std() * noise
    data = pd.DataFrame({"x1": x, "x2": y})
    return (
        data,
        ml.Simulation(data, "x1", "x2", np.polyfit(x, mean, 1)[0], (), np.empty((2, 0))),
        {},
    )


def piled(kind: str, n: int, rng: np.random.Generator) -> Trial:
    """Let the effect have a part that stays put, while its share falls with the cause."""
    x, (noise, other) = rng.gamma(6, size=n), rng.normal(size=(2, n))
    stays = rng.random(n) < special.expit(0.5 * (5 - x))
    y = {
        "a pile near zero": np.where(stays, 0.5 * noise, np.exp(0.25 * x + noise)),
        "a pile in the middle": np.where(stays, 6 + 0.2 * noise, x + 2 * noise),
        "three lumps": 3 * np.digitize(x + 2.5 * other, [4, 7]) + 0.5 * noise,
        "a soft floor": np.logaddexp(0, 1.6 * (x - 6) + 4 * other) / 4 + 0.05 * noise,
    }[kind]
    data = pd.DataFrame({"x1": x, "x2": y})
    return data, ml.Simulation(data, "x1", "x2", np.nan, (), np.empty((2, 0))), {}


def unrelated_trends(rng: np.random.Generator) -> Trial:
    walk, total = rng.normal(size=100).cumsum(), rng.exponential(size=100).cumsum()
    return pd.DataFrame({"x1": walk, "x2": total}), None, {}


def unrelated_series(memory: float, rng: np.random.Generator) -> Trial:
    rows = signal.lfilter([1], [1, -memory], rng.laplace(size=(100, 2)), axis=0)
    return pd.DataFrame(rows, columns=["x1", "x2"]), None, {}


# Each design has a share of --trials.
DESIGNS: dict[str, tuple[float, Callable[..., Trial]]] = {
    "paper, 50 rows, 0 confounders": (0.3, partial(simulated, 50, 0)),
    "paper, 50 rows, 1 confounder": (0.3, partial(simulated, 50, 1)),
    "curved, 200 rows, 0 confounders": (0.3, partial(simulated, 200, 0, design="curved")),
    "shared units, 200 rows, 1 confounder": (
        1,
        partial(simulated, 200, 1, priors="shared-units"),
    ),
    "skewed cause, 200 rows": (1, partial(skewed_curve, 200, False)),
    "skewed cause, 2000 rows": (1, partial(skewed_curve, 2000, False)),
    "skewed cause, 200 rows, proportional noise": (1, partial(skewed_curve, 200, True)),
    "Gaussian": (0.3, partial(gaussian, lambda x: x)),
    "Gaussian, one column exponentiated": (0.3, partial(gaussian, np.exp)),
    "no edge, a linear confounder": (0.3, partial(simulated, 200, 1, edge=False)),
    "no edge, a curved confounder": (2, partial(simulated, 200, 1, design="curved", edge=False)),
    "300 rows, plain": (0.3, partial(simulated, 300, 0)),
    "300 rows, five covariates": (0.3, partial(with_covariates, True)),
    "300 rows, five covariates, no edge": (0.3, partial(with_covariates, False)),
    "300 rows, one lag": (0.3, with_past),
    "unrelated random walks": (0.3, partial(unrelated_series, 1.0)),
    "a random walk and a running total": (0.5, unrelated_trends),
    "unrelated AR(0.9) series": (0.3, partial(unrelated_series, 0.9)),
    **{
        f"{kind}, {n} rows": (2 if kind == "a pile near zero" else 0.5, partial(piled, kind, n))
        for kind in ("a pile near zero", "a pile in the middle", "three lumps", "a soft floor")
        for n in (500, 4000)
    },
}


def score(task: tuple[str, int]) -> dict[str, Any]:
    design, trial = task
    # The designs of 300 rows share their pairs, so that they differ only in what is added.
    rng = named_rng(FRESH_SEED, "300 rows" if design.startswith("300 rows") else design, trial)
    data, truth, options = DESIGNS[design][1](rng)
    result = ml.fit(data, "x1", "x2", random_seed=rng, cores=1, **options)
    row = {"design": design, "named": result.decided, "strength": round(result.strength, 2)}
    row |= {"converged": result.converged, "kind": result.verdict.kind}
    if truth is not None and truth.cause is not None:
        direction = "M1" if truth.cause == "x1" else "M2"
        interval = result.coefficients[direction]
        row["right"] = result.leaning == direction
        row["covered"] = bool(interval.low <= truth.coefficient <= interval.high)
        row["width"] = round(interval.high - interval.low, 4)
    return row


def stated(fit: pd.Series) -> float:
    """Return the leaning direction's probability, under today's record."""
    return (
        track_record(fit["kind"]).probability(fit["strength"]) if pd.notna(fit["kind"]) else np.nan
    )


def rates(fits: pd.DataFrame) -> pd.Series:
    right = fits["right"].astype(float)
    shares = {
        "right lean": right.mean(),
        "named": fits["named"].mean(),
        "named wrongly": (fits["named"] & right.ne(1)).mean(),
        "over 70% wrong": (right.eq(0) & (fits.apply(stated, axis=1) > 0.7)).mean(),
        "covered": fits["covered"].astype(float).mean(),
        "converged": fits["converged"].mean(),
        "width": fits["width"].median() / 100,
    }
    return pd.Series({"trials": len(fits)} | {name: 100 * share for name, share in shares.items()})


if __name__ == "__main__":
    options = arguments(__doc__, trials=50).parse_args()
    # All designs advance together, so that a run that is cut short covers each.
    progress = {
        (design, trial): trial / share
        for design, (share, _) in DESIGNS.items()
        for trial in range(round(share * options.trials))
    }
    fits = run_resumably(options, "accuracy", score, sorted(progress, key=progress.get))
    print(fits.groupby("design", sort=False).apply(rates).round(2).to_string())
