"""Checks of the samplers: honest errors, an independent estimate, and calibration.

`honesty FOLDER` fits ten clumped and ten smooth real pairs under several seeds. `long FOLDER`
compares those fits with far longer runs from the prior, which use no search and no gradient.
`seeds FOLDER` counts the pairs whose verdict changes with the seed.
"""

import time
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from itertools import product as product_of
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED, arguments, run_resumably
from real_pairs import cases
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.chains import posterior_particles, run_chains
from pymc_mixedlingam.data.canonical import Canonical
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.evidence.gaussian_mixture import GaussianMixture
from pymc_mixedlingam.evidence.smc.random_walk import RandomWalk
from pymc_mixedlingam.evidence.smc.tempering import temper
from pymc_mixedlingam.families.curved import basis, factors
from pymc_mixedlingam.families.curved.problem import CurvedProblem
from pymc_mixedlingam.families.linear.model import LinearStructure
from pymc_mixedlingam.families.linear.problem import LinearProblem, compiled_model
from pymc_mixedlingam.families.options import Structure
from pymc_mixedlingam.families.rough_shapes import shape_gain
from pymc_mixedlingam.families.scales import Warp
from pymc_mixedlingam.runtime.progress import Workers
from pymc_mixedlingam.runtime.streams import Stream, named_rng
from pymc_mixedlingam.verdict.data_checks import is_coarse

STRUCTURE = LinearStructure("mixture", "mixture", 6.0, shared_units=False)
ROWS, DRAWS, BINS = 40, 100, 5


@cache
def real_pairs(folder: Path, part: int) -> dict[str, np.ndarray]:
    """Return clumped pairs, then smooth ones; part 0 is for reporting, and 1 for development.

    A pair's clumpiness is what a mixture gains over a Gaussian, a row, in its clumpier column after
    any logarithm. The parts take turns among the top pairs, and among the bottom half.
    """
    found = {
        f"{collection}/{name}": case.values
        for collection in ("applied", "real")
        for name, case in cases(folder / collection).items()
        if len(case.values) >= 100 and not is_coarse(make_pair(case.values, missing=[]).form).any()
    }

    def clumpiness(name: str) -> float:
        columns = make_pair(found[name], missing=[]).form.z.T
        return max(shape_gain(Warp.unskewing(z).forward(z), 5)[0] / len(z) for z in columns)

    ranked = sorted(found, key=clumpiness, reverse=True)
    hard = {
        name: pd.read_csv(folder / "hard-pairs" / f"{name}.csv").to_numpy()
        for name in ("quakes", "faithful")
    }
    clumped, smooth = ranked[part::2][:8], ranked[len(ranked) // 2 + part :: 2][::2][:10]
    return hard | {name: found[name] for name in clumped + smooth}


def fit_once(folder: Path, part: int, task: tuple[str, str, int]) -> dict[str, Any]:
    mechanism, name, seed = task
    rows, start = real_pairs(folder, part)[name], time.process_time()
    result = ml.fit(rows, missing=[], mechanism=mechanism, random_seed=FRESH_SEED + seed, cores=1)
    row = {"mechanism": mechanism, "pair": name, "model": result.model}
    for direction in ("M1", "M2"):
        found = result.estimated[direction]
        row |= {direction: round(found.log_evidence, 2), f"{direction} error": round(found.mcse, 2)}
    return row | {"converged": result.converged, "seconds": round(time.process_time() - start, 1)}


def verdict_once(folder: Path, task: tuple[str, int, int]) -> dict[str, Any]:
    """Fit a simulated pair of 200 rows, a third of them with a confounder, or a real pair."""
    kind, number, seed = task
    if kind == "simulated":
        rng = named_rng(FRESH_SEED, "seeds", number)
        rows = ml.simulate(200, int(number % 3 == 2), random_seed=rng).data.to_numpy()
    else:
        rows = list(cases(folder / "real").values())[6 * number].values
    result = ml.fit(rows, missing=[], random_seed=FRESH_SEED + seed, cores=1)
    return {"kind": kind, "pair": number, "cause": result.cause or "", "model": result.model}


def long_run(folder: Path, task: tuple[str]) -> dict[str, Any]:
    problem = LinearProblem(STRUCTURE, make_pair(real_pairs(folder, 0)[task[0]], missing=[]), 0)
    [target] = problem.targets(rng := named_rng(FRESH_SEED, *task))
    prior = GaussianMixture.single(target.start.means[0], target.start.roots[0])
    target = replace(target, start=prior)
    run = temper(target, RandomWalk(target), 60, 900, rng)
    value = run.log_evidence + problem.log_jacobian
    return {"pair": task[0], "long": round(value, 2), "long error": round(run.variance**0.5, 2)}


def agreement(fits: pd.DataFrame) -> pd.Series:
    """Give the widest gap between converged fits of one model, less 0.3, in joint errors."""
    gaps = [
        (abs(one[name] - other[name]) - 0.3) / np.hypot(*(f[f"{name} error"] for f in (one, other)))
        for one, other in combinations(fits[fits["converged"]].to_dict("records"), 2)
        for name in ("M1", "M2")
        if one["model"] == other["model"]
    ]
    return pd.Series({
        "converged": fits["converged"].sum(),
        "widest gap": max(gaps, default=np.nan),
        "models": fits["model"].nunique(),
        "error": fits[["M1 error", "M2 error"]].stack().median(),
        "seconds": fits["seconds"].mean(),
    })  # fmt: skip


class Unstandardised:
    """A direction on rows as they are: calibration needs a prior that does not look at them."""

    @property
    def form(self) -> Canonical:
        """The rows themselves."""
        rows = self.pair.values
        return Canonical(rows, np.arange(len(rows)), np.zeros(2), np.ones(2), np.zeros(2), 0, rows)


class Curve(Unstandardised, CurvedProblem):
    """The curve, on the knots of a standard normal cause."""

    @property
    def data(self) -> dict[str, np.ndarray]:
        """The factors' data."""
        knots = basis.knots_of(stats.norm.ppf(np.arange(0.0005, 1, 0.001)))
        return factors.factor_data(self.form.z) | {"knots": knots}

    def prior_point(self, rng: np.random.Generator) -> np.ndarray:
        """Draw from the prior as docs/method.md states it, without the model's help."""
        layout = factors.compiled_mechanism(self.structure)
        point = rng.normal(size=layout.size)
        point[layout.slices["log_noise"]] *= basis.SPREAD.sd
        for name in ("bends", "fans"):
            point[layout.slices[name]] *= rng.choice(basis.LEVELS)
        point = np.append(rng.normal(size=factors.compiled_cause().size), point)
        return self.refreshed(point[None], rng)


class Line(Unstandardised, LinearProblem):
    """The line."""

    def seen_targets(self, rng: np.random.Generator) -> list[Any]:
        """Start as near to the rows' moments as a fit does to standard ones."""
        [target], rows = super().seen_targets(rng), self.ordered(self.form.z)
        slices = compiled_model(STRUCTURE).slices
        centre, sd = target.start.means[0].copy(), np.diag(target.start.roots[0]).copy()
        (mean1, mean2), (sd1, sd2) = rows.mean(axis=0), rows.std(axis=0)
        centre[slices["cause_variance"]] += 2 * np.log(sd1)
        centre[slices["residual_variance"]] += 2 * np.log(sd2)
        centre[slices["slope"]] *= sd2 / sd1
        sd[slices["slope"]] *= sd2 / sd1
        [slope], [log_residual] = centre[slices["slope"]], centre[slices["residual_variance"]]
        mean_z = np.array([mean1 / sd1, (mean2 - slope * mean1) / np.exp(log_residual / 2)])
        centre[slices["mean_z"]] = mean_z
        sd[slices["mean_z"]] *= np.sqrt(1 + mean_z @ mean_z)
        return [replace(target, start=GaussianMixture.single(centre, np.diag(sd)))]

    def prior_point(self, rng: np.random.Generator) -> np.ndarray:
        """Draw from the prior as docs/method.md states it, without the model's help."""
        layout = compiled_model(STRUCTURE)
        point = rng.normal(size=layout.size)
        covariance = stats.wishart(3, np.eye(2) / 3).rvs(random_state=rng)
        variance, slope = covariance[0, 0], covariance[0, 1] / covariance[0, 0]
        point[layout.slices["cause_variance"]] = np.log(variance)
        point[layout.slices["residual_variance"]] = np.log(covariance[1, 1] - slope**2 * variance)
        point[layout.slices["slope"]] = slope
        return point[None]


MODELS = {
    "line": partial(Line, STRUCTURE),
    "curve": partial(Curve, Structure("mixture", "none", 6.0)),
}


def rank_once(task: tuple[str, int]) -> dict[str, int]:
    """Rank true values among posterior draws; a right sampler makes the ranks uniform."""
    stream = Stream(FRESH_SEED, ("calibration", *task))
    rng, model = stream.rng(), MODELS[task[0]]
    template = model(make_pair(rng.normal(size=(ROWS, 2))), 0)
    truth = template.prior_point(rng)
    problem = model(make_pair(next(template.replicates(truth, rng))), 0)
    with Workers("", 1, False) as workers:
        particles = posterior_particles(problem, None, 2000, stream, workers)[0]
        draws = run_chains(problem, particles, (2, DRAWS // 2), stream, workers).points
    points = np.vstack([truth, draws[1:]])
    summary = problem.summarize(points)
    quantities = {
        "b": summary["b"] if task[0] == "line" else summary["curve"][:, [10, 30]] @ [-1, 1],
        "share or noise": summary["confounded_share"][:, 1]
        if task[0] == "line"
        else summary["noise"][:, 20],
        "skewness": summary["error_skewness"][:, 0],
        "kurtosis": summary["error_kurtosis"][:, 1],
        "log likelihood": problem.log_likelihood(points).sum(axis=1),
    }
    # The noise breaks ties, such as a share of exactly 0, at random.
    noisy = {name: values + 1e-9 * rng.random(DRAWS) for name, values in quantities.items()}
    return {name: int((values[1:] < values[0]).sum()) for name, values in noisy.items()}


if __name__ == "__main__":
    parser = arguments(__doc__, trials=5)
    parser.add_argument("part", choices=("honesty", "long", "seeds", "calibration"))
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--models", nargs="+", default=MODELS)
    parser.add_argument("--mechanisms", nargs="+", default=["linear"])
    options = parser.parse_args()
    if options.part == "seeds":
        tasks = list(product_of(("simulated", "real"), range(15), range(options.trials)))
        fits = run_resumably(options, "seeds", partial(verdict_once, options.folder), tasks)
        pairs = fits.groupby(["kind", "pair"])
        changed = (pairs[["cause", "model"]].nunique() > 1).assign(named=pairs["cause"].max() != "")
        print(changed.groupby("kind").sum())
    elif options.part != "calibration":
        names, seeds = real_pairs(options.folder, options.development), range(options.trials)
        tasks = list(product_of(options.mechanisms, names, seeds))
        function = partial(fit_once, options.folder, options.development)
        fits = run_resumably(options, "honesty", function, tasks)
        print(fits.groupby(["mechanism", "pair"], sort=False).apply(agreement).round(2).to_string())
        if options.part == "long":
            tasks = [(name,) for name in names]
            long = run_resumably(options, "long", partial(long_run, options.folder), tasks)
            ours = fits.query("mechanism == 'linear' and converged").groupby("pair")
            table = long.join(ours[["M1", "M1 error"]].median(), on="pair").drop(columns="task")
            print(table.eval("gap = M1 - long").to_string())
    else:
        tasks = [(model, trial) for trial in range(options.trials) for model in options.models]
        ranks = run_resumably(options, "calibration", rank_once, tasks)
        for model, own in ranks.groupby(ranks.pop("task").str[0]):
            for name, column in own.items():
                counts, inside = np.bincount(column * BINS // DRAWS), column.between(5, 94).mean()
                p = stats.chisquare(counts).pvalue
                print(
                    f"{model}, {name}: ranks by fifth {counts}, p = {p:.3f}, 90% holds {inside:.0%}"
                )
