"""From the posterior under one prior to that under another, and the ratio of their evidences.

The draws in hand are weighted by the ratio of the priors. Where too few of them then count, they
are tempered from the one posterior to the other instead.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..compiled import Gradient, LogDensity
from ..estimate import Evidence
from .particles import Target
from .resampling import systematic
from .schedule import effective_share, largest_increment
from .sweep import Sweep

_MAX_PARETO_K = 0.7  # Vehtari and others (2024)
_FEWEST = 0.05  # the share of the draws that must count, for k to be measured at all
_BATCHES = 20  # of neighbouring draws, so that relatives count as one
_EFFECTIVE_SHARE, _MAX_STAGES, _STEPS = 0.6, 100, 2


class Ratio(NamedTuple):
    """The log of a new prior's density over the old one's; a sharp one needs its `gradient`."""

    value: LogDensity
    gradient: Gradient | None = None


class Reweighted(NamedTuple):
    """The change in the log evidence, and equally weighted points under the new prior.

    `distance` is the share of the posterior that moved, and the error is that of these draws alone.
    The defaults are for a prior that has not changed.
    """

    points: np.ndarray
    change: Evidence = Evidence(0.0, 0.0)
    distance: float = 0.0
    pareto_k: float = -np.inf
    tempered: bool = False


def tilted(target: Target, ratio: Ratio | None, power: float = 1.0) -> Target:
    """Return the target times a power of the ratio.

    Without the ratio's own gradient, Hamiltonian moves are accepted less often, but stay exact.
    """
    if ratio is None:
        return target

    def density(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.fmax(target.density(points) + power * ratio.value(points), -np.inf)

    def gradient(points: np.ndarray) -> list[np.ndarray]:
        assert target.gradient is not None
        value, slope = target.gradient(points)
        with np.errstate(all="ignore"):
            extra, force = ratio.gradient(points) if ratio.gradient else (ratio.value(points), 0.0)
            force = np.where(np.isfinite(force), force, 0)
            return [np.fmax(value + power * extra, -np.inf), slope + power * force]

    return replace(target, density=density, gradient=target.gradient and gradient)


def reweight(
    points: np.ndarray,
    ratio: Ratio,
    target: Callable[[], Target],
    rng: np.random.Generator,
    walkers: int,
    always_move: bool = False,
) -> Reweighted:
    """Take posterior points, with relatives side by side, to the new prior.

    `target` gives their posterior with a start that covers them, and is called only if they have to
    move; then so many `walkers` do. Weights alone leave copies among the points.
    """
    log_ratio = np.fmax(ratio.value(points), -np.inf)
    if not np.isfinite(log_ratio).any():
        raise ValueError("A prior has a gap just where the data point. Give one without it.")
    batch, k = np.arange(len(points)) * _BATCHES // len(points), _pareto_k(log_ratio)
    weights = softmax(log_ratio)
    distance = float(abs(weights - 1 / len(points)).sum() / 2)
    if k <= _MAX_PARETO_K and not always_move:
        change = Evidence(float(logsumexp(log_ratio, b=1 / len(points))), _error(batch, weights))
        return Reweighted(points[systematic(weights, len(points), rng)], change, distance, k)

    old, power, total = target(), 0.0, 0.0
    for stage in range(1, _MAX_STAGES + 1):
        step = remaining = 1 - power
        if stage < _MAX_STAGES:
            step = largest_increment(log_ratio, remaining, _EFFECTIVE_SHARE)
        weights, power = softmax(step * log_ratio), power + step
        total += logsumexp(step * log_ratio, b=1 / len(points))
        error, ancestors = _error(batch, weights), systematic(weights, walkers, rng)
        points, batch = points[ancestors], batch[ancestors]
        if step < remaining or always_move:
            old = replace(old, start=old.start.drawn_to(points, 40).decoupled(list(old.switches)))
            points = _moved(tilted(old, ratio, power), points, rng)
            log_ratio = np.fmax(ratio.value(points), -np.inf)
        if step == remaining:
            break
    problems = ("Tempering to your prior was cut short.",) if stage == _MAX_STAGES else ()
    return Reweighted(points, Evidence(float(total), error, problems), distance, k, True)


def _moved(target: Target, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    particles = target.particles(points)
    moves = Sweep(target, leapfrogs=3, walks=1 if target.gradient else 6)
    guides = particles.points.copy()
    list(islice(moves.steps(particles, guides, 1.0, rng), _STEPS))
    return particles.points.reshape(points.shape)


def _error(batch: np.ndarray, weights: np.ndarray) -> float:
    """Return the sd of a log mean weight, from the shares of each batch's descendants."""
    unevenness = (_BATCHES * (np.bincount(batch, weights) ** 2).sum() - 1) / (_BATCHES - 1)
    return float(np.sqrt(-np.log1p(-np.clip(unevenness, 0, 1 - 1e-9))))


def _pareto_k(log_ratio: np.ndarray) -> float:
    """Return the shape of the weights' upper tail; from 0.7 on, their mean is unreliable."""
    from arviz_stats.base import array_stats  # slow to import

    if effective_share(log_ratio) < _FEWEST:
        return np.inf
    ordered = np.sort(log_ratio)
    if ordered[-1] - ordered[-len(ordered) // 100] < 1e-9:  # many draws share the largest weight
        return 0.0
    with np.errstate(all="ignore"):
        return float(
            np.nan_to_num(array_stats.psislw(-np.maximum(log_ratio, ordered[-1] - 600))[1])
        )
