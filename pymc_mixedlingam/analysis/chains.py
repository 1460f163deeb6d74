"""Chains that set out from posterior particles, and their diagnostics.

Every draw is the end of a short Markov chain from one particle. Relatives stay side by side, and
each chain for ArviZ takes its own stretch of the family trees. So whatever the moves leave of a
shared ancestry shows as autocorrelation, and a disagreement between independent runs in R-hat.
"""

from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy.stats import ks_2samp

from ..evidence.smc.mixing import mix
from ..evidence.smc.reweighting import tilted
from ..evidence.smc.runs import Aim, begin, cost, refine
from ..evidence.smc.strata import Strata
from ..families.model_fit import Draws
from ..families.problem import SUMMARY_DRAWS, Problem, evenly
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .reweighing import to_own_priors

_MAX_RHAT = 1.01
_MIN_ESS_SHARE = 0.2  # 400 of the default 2,000 draws
_WANTED_ESS_SHARE = 0.4  # with less, chance alone often takes some R-hat past its limit
_MAX_GAP = 0.2  # between the card's distribution function and the chains'
# Chains seldom change the kind of confounding, so the runs must weigh the kinds to about a tenth.
_DRAWS_PER_EFFORT, _ERROR_GOAL = 500, 0.2
_BUDGET = 3  # times the first runs' cost; the chains then do more for the draws than runs would
_MAX_SHARE_ERROR = 0.15
_ROUNDS = 6  # most real pairs need one to three
_CHECKED_POINTS = 9  # of a curve, whose neighbouring points mix alike


class Chains(NamedTuple):
    """The draws of all chains in a row, and a description of each quantity that has not mixed."""

    points: np.ndarray
    statistics: Draws
    summary: Draws
    unconverged: dict[str, str]


def posterior_particles(
    problem: Problem, of_fit: np.ndarray | None, draws: int, stream: Stream, workers: Workers
) -> tuple[np.ndarray, dict[str, str]]:
    """Return particles for so many draws, and any doubt that R-hat could not show.

    Older files lack those `of_fit`.
    """
    runs = problem.posterior_runs(stream)
    if runs is None and of_fit is not None:
        return of_fit, {}
    runs = runs or problem.runs(stream)
    parts = [part for own in runs for part in (own.parts if isinstance(own, Strata) else [own])]
    effort = float(np.clip(draws / _DRAWS_PER_EFFORT, 1, 8))
    begin(parts, effort / len(parts), workers)
    refine(runs, Aim(_ERROR_GOAL / effort**0.5, _BUDGET * cost(runs)), workers)
    drawn = np.hstack(workers.map(lambda own: own.draw(SUMMARY_DRAWS, moved=True), runs))
    drawn = to_own_priors(problem, problem.completed(drawn, stream.rng("unseen")), stream)[1]
    # Every chain gets the same mix of strata.
    error = max(own.share_error if isinstance(own, Strata) else 0 for own in runs)
    doubt = {"the kinds of confounding": f"probabilities ± {error:.2f}"}
    return drawn, doubt if error > _MAX_SHARE_ERROR else {}


def run_chains(
    problem: Problem,
    particles: np.ndarray,
    shape: tuple[int, int],
    stream: Stream,
    workers: Workers,
    rounds: int = _ROUNDS,
) -> Chains:
    """Move chains × draws points until they have mixed, for at most these rounds."""
    particles = problem.of_targets(particles, stream.rng("of targets"))
    factors = zip(
        problem.targets(stream.rng("targets")),
        problem.by_factor(particles),
        problem.own_change(),
        strict=True,
    )
    progress = [
        mix(tilted(target, ratio), evenly(points, prod(shape)), stream.child(i), workers)
        for i, (target, points, ratio) in enumerate(factors)
    ]
    for walkers in islice(zip(*progress, strict=True), rounds):
        points = problem.refreshed(np.hstack([w.points for w in walkers]), stream.rng("refresh"))
        summary = problem.summarize(points)
        mixing = _mixing(summary, shape)
        if not _unconverged(mixing, shape, _WANTED_ESS_SHARE):
            break
    statistics = {
        "lp": np.sum([w.log_density for w in walkers], axis=0),
        "acceptance_rate": np.mean([w.acceptance_rate for w in walkers], axis=0),
    }
    return Chains(points, statistics, summary, _unconverged(mixing, shape, _MIN_ESS_SHARE))


def _mixing(summary: Draws, shape: tuple[int, int]) -> dict[str, tuple[float, float]]:
    """Return the worst R-hat and effective sample size of each reported quantity that varies."""
    found = {}
    for name, values in summary.items():
        values = values.reshape(*shape, -1).astype(float)
        checked = np.linspace(0, values.shape[-1] - 1, _CHECKED_POINTS).round().astype(int)
        values = values[..., np.unique(checked)]
        values = values[..., np.ptp(values, axis=(0, 1)) > 0]
        if values.size:
            with np.errstate(all="ignore"):  # a chain may hold one value of a count
                rhat = array_stats.rhat(values, chain_axis=0, draw_axis=1) if shape[0] > 1 else 1
                ess = array_stats.ess(values, chain_axis=0, draw_axis=1)
            found[name] = np.max(rhat), np.min(ess)
    return found


def _unconverged(
    mixing: dict[str, tuple[float, float]], shape: tuple[int, int], share: float
) -> dict[str, str]:
    """Describe each quantity that falls short."""
    # With few draws R-hat is noisy by itself, which no effort cures.
    return {
        name: f"R-hat {rhat:.2f}, ESS {ess:.0f}"
        for name, (rhat, ess) in mixing.items()
        if rhat > max(_MAX_RHAT, 1 + 5 / shape[1]) or ess < share * shape[0] * shape[1]
    }


def convergence_warning(chains: Chains, card: Draws) -> str | None:
    """Name each quantity that has not mixed, or that has left the card's draws."""
    summary, sentences = chains.summary, []
    if chains.unconverged:
        found = "; ".join(f"{name} ({problem})" for name, problem in chains.unconverged.items())
        sentences.append(
            f"The chains have not converged for: {found}. The posterior probably has separate "
            "modes, whose weights are unsure. Fit again with a lower tolerance, or take more draws."
        )
    gaps = {
        name: np.max(ks_2samp(summary[name], card[name], method="asymp").statistic)
        for name in sorted(summary.keys() & card.keys() - chains.unconverged.keys())
    }
    if moved := [
        name for name, gap in gaps.items() if gap > _MAX_GAP + 1.5 / len(chains.points) ** 0.5
    ]:
        sentences.append(
            f"The chains have moved away from the card's draws for: {', '.join(moved)}. The card "
            "rests on shorter runs, so prefer the chains, or fit again with a lower tolerance."
        )
    return " ".join(sentences) or None
