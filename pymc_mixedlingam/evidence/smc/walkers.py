"""Markov chains that set out from posterior points, to loosen their ties to each other."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ..gaussian_mixture import GaussianMixture
from .modes import find_modes, loosened
from .particles import ISLANDS, Target
from .random_walk import MOVES
from .sweep import Sweep
from .tempering import Run

STATES = 4  # kept from each of `rejuvenated`'s chains
_CLIMBERS = 24


def shaped_to(target: Target, points: np.ndarray, rng: np.random.Generator) -> Target:
    """Return the target with a start that covers these posterior points, for the moves to use."""
    if target.gradient is None:
        return replace(target, start=GaussianMixture.covering(rng.permutation(points), rng))
    guesses = points[:: max(1, len(points) // _CLIMBERS)]
    modes = find_modes(
        target, np.vstack([guesses, target.start.means_and_draws(8, rng)]), 0, rng
    ).mixture
    modes = loosened(modes, target)
    for _ in range(6):
        modes = modes.drawn_to(points, inertia=40).decoupled(list(target.switches))
    return replace(target, start=modes)


def rejuvenated(target: Target, run: Run, chains: int, rng: np.random.Generator) -> np.ndarray:
    """Return the states of short chains from some of a run's points, side by side."""
    particles = target.particles(run.draw(chains + chains % ISLANDS, rng))
    moves = Sweep(target, leapfrogs=2, walks=0 if target.gradient else len(MOVES))
    steps = moves.steps(particles, particles.points, 1.0, rng)
    states = [particles.points.copy() for _ in islice(steps, STATES)]
    return np.stack(states, axis=2).reshape(-1, run.points.shape[1])[: chains * STATES]
