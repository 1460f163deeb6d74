"""Waste-free sequential Monte Carlo (Dau and Chopin, 2022)."""

from dataclasses import dataclass

import numpy as np

from ..gaussian_mixture import GaussianMixture
from .particles import ISLANDS, Moves, Particles, Target
from .resampling import systematic
from .schedule import largest_increment

_MAX_STAGES = 150
_MAX_STATES = 24  # kept from each chain; more would be near copies
_GUIDES_PER_CHAIN = 4
_FIRST_DRAWS_PER_CHAIN = 12


@dataclass(frozen=True)
class Run:
    """The outcome of one run.

    Attributes
    ----------
    log_evidence : float
        The log of the islands' mean estimate; its exponential is unbiased.
    variance : float
        The variance of `log_evidence` that the particles' genealogy implies.
    points, weights : numpy.ndarray
        The last population, with relatives side by side.
    evaluations : int
        What the run cost.
    finished : bool
        False if the last step in temperature was forced.
    start : GaussianMixture
        Where it began.
    """

    log_evidence: float
    variance: float
    points: np.ndarray
    weights: np.ndarray
    evaluations: int
    finished: bool
    start: GaussianMixture

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return equally weighted points, with relatives side by side; some may be copies."""
        return self.points[systematic(self.weights, count, rng)]


def temper(target: Target, moves: Moves, chains: int, steps: int, rng: np.random.Generator) -> Run:
    """Estimate the integral of the target's density, and sample from it.

    The particles pass through start^(1 - β) × density^β as the inverse temperature β rises from 0
    to 1. A rise of δ weights them by w = exp(δ log_ratio), and multiplies the estimate by the mean
    of w. Each island then resamples `chains` ancestors and moves each for `steps` steps; states
    from all along these chains make up its next population.
    """
    count = ISLANDS * chains * _FIRST_DRAWS_PER_CHAIN
    population = target.particles(target.start.draw(count, rng))
    if not np.isfinite(population.log_ratio).any(axis=1).all():
        raise FloatingPointError("The density is zero at every starting point.")
    founders = np.arange(count).reshape(ISLANDS, -1)  # each particle's first ancestor
    island_logs, beta, evaluations = np.zeros(ISLANDS), 0.0, count
    for stage in range(1, _MAX_STAGES + 1):
        remaining = increment = 1 - beta
        if stage < _MAX_STAGES:
            increment = largest_increment(population.log_ratio, remaining, moves.effective_share)
        weights, log_mean = _normalize(increment * population.log_ratio)
        island_logs += log_mean
        if increment == remaining:
            break
        beta += increment
        guides, ancestors = (
            np.array([systematic(island, size, rng) for island in weights])
            for size in (_GUIDES_PER_CHAIN * chains, chains)
        )
        starts, guide_points = population.take(ancestors), population.take(guides).points
        population = _chain_states(starts, guide_points, moves, steps, beta, rng)
        founders = np.take_along_axis(founders, ancestors, axis=1)
        founders = np.repeat(founders, population.points.shape[1] // chains, axis=1)
        evaluations += ISLANDS * chains * steps * moves.cost

    weights = (weights * _normalize(island_logs[None])[0].T).ravel()
    points = population.points.reshape(len(weights), -1)
    variance = _genealogy_variance(founders.ravel(), weights)
    estimate = float(np.logaddexp.reduce(island_logs) - np.log(ISLANDS))
    return Run(estimate, variance, points, weights, evaluations, stage < _MAX_STAGES, target.start)


def _normalize(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return weights that sum to 1 in each row, and the log of each row's mean weight."""
    top = log_weights.max(axis=1, keepdims=True)
    weights = np.exp(log_weights - top)
    return weights / weights.sum(axis=1, keepdims=True), top[:, 0] + np.log(weights.mean(axis=1))


def _chain_states(
    particles: Particles,
    guides: np.ndarray,
    moves: Moves,
    steps: int,
    beta: float,
    rng: np.random.Generator,
) -> Particles:
    """Run a chain from each particle, and return its thinned states side by side."""
    thinning, states = max(moves.thinning, steps // _MAX_STATES), []
    for left, _ in zip(
        reversed(range(steps)), moves.steps(particles, guides, beta, rng), strict=False
    ):
        if left % thinning == 0:
            states.append([field.copy() for field in particles])
    stacked = (np.stack(field, axis=2) for field in zip(*states, strict=True))
    return Particles(*(field.reshape(ISLANDS, -1, *field.shape[3:]) for field in stacked))


def _genealogy_variance(founders: np.ndarray, weights: np.ndarray) -> float:
    """Estimate the variance of the log evidence from how the founders share the final weight.

    With s the sum of their squared shares, Z² (1 - s) estimates the true Z² (Chan and Lai, 2013;
    Lee and Whiteley, 2018). A log-normal estimate then has the log variance -log(1 - s).
    """
    concentration = (np.bincount(founders, weights) ** 2).sum()
    return float(-np.log(max(1 - concentration, np.finfo(float).eps)))
