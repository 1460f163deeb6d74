"""Rounds of Markov moves for a large population, whose jumps learn where its modes are.

Each half of the population jumps between Gaussians that are fitted to the other half. Fitted to
its own points, they would carry those away too readily, and the population would drift.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..gaussian_mixture import GaussianMixture
from .modes import find_modes, loosened
from .particles import ISLANDS, Target
from .sweep import Sweep

_SWEEPS = 3  # of a round; the first tunes the steps
_CLIMBERS, _SPLITS = 24, 6  # new places to put a Gaussian, in each round
_STRAYS = 0.05  # the share of the walkers, those covered worst, among which these are chosen
_INERTIA = 40  # in points; fewer could not improve on the curvature at a mode


class Walkers(NamedTuple):
    """Where some chains have got to, the log density there, and how often each was moved."""

    points: np.ndarray
    log_density: np.ndarray
    acceptance_rate: np.ndarray


def mix(target: Target, points: np.ndarray, stream: Stream, workers: Workers) -> Iterator[Walkers]:
    """Yield a walker for each posterior point after every round, without end."""
    rng, halves = stream.rng("places"), np.array_split(points, 2)
    rngs = [stream.rng("moves", side) for side in (0, 1)]
    places = _modes_near(target, _some(points, 2 * _CLIMBERS), rng)

    def move(side: int) -> tuple[np.ndarray, ...]:
        start = _fitted(places, halves[1 - side], target)
        found = _walk(replace(target, start=start), halves[side], halves[1 - side], rngs[side])
        return *found, found.log_density - start.log_density(found.points)

    while True:
        *found, excess = map(np.concatenate, zip(*workers.map(move, (0, 1)), strict=True))
        yield (walkers := Walkers(*found))
        halves = np.array_split(walkers.points, 2)
        # No jump can carry away a walker that the Gaussians do not cover.
        strays = walkers.points[excess >= np.quantile(excess, 1 - _STRAYS)]
        modes = _modes_near(target, _some(strays, _CLIMBERS), rng)
        places = places.near(walkers.points).joined(modes).split_at(_some(strays, _SPLITS))


def _some(points: np.ndarray, count: int) -> np.ndarray:
    return points[:: max(1, len(points) // count)]


def _modes_near(target: Target, points: np.ndarray, rng: np.random.Generator) -> GaussianMixture:
    if target.gradient is None:
        return target.start
    modes = find_modes(target, points, 0, rng).mixture
    return modes if target.smooth else loosened(modes, target)


def _fitted(places: GaussianMixture, points: np.ndarray, target: Target) -> GaussianMixture:
    """Give small components more than their share of the weight, so that they mix as quickly."""
    for _ in range(2):
        places = places.drawn_to(points, _INERTIA).decoupled(list(target.switches))
    return replace(places, weights=np.sqrt(places.weights) / np.sqrt(places.weights).sum())


def _sweep(target: Target) -> Sweep:
    """Jump often where there are modes, as a jump costs far less than a trajectory."""
    if target.gradient is None:
        return Sweep(target, leapfrogs=0, jumps=1, walks=6)
    if target.smooth:
        return Sweep(target, leapfrogs=4, jumps=6)
    return Sweep(target, leapfrogs=8, jumps=4, walks=3)


def _walk(
    target: Target, points: np.ndarray, guides: np.ndarray, rng: np.random.Generator
) -> Walkers:
    count = len(points)
    particles = target.particles(np.resize(points, (count + count % ISLANDS, points.shape[1])))
    steps = _sweep(target).steps(particles, np.array([guides] * ISLANDS), 1.0, rng)
    moved = np.mean(list(islice(steps, _SWEEPS)), axis=0)
    found = particles.points, particles.log_start + particles.log_ratio, moved
    return Walkers(*(own.reshape(-1, *own.shape[2:])[:count] for own in found))
