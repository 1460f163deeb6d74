"""Markov chains that set out from posterior points, to loosen their ties to each other."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ..gaussian_mixture import GaussianMixture
from .hamiltonian import Hamiltonian
from .jumps import Jumps
from .modes import laplace_mixture
from .particles import Moves, Target
from .random_walk import RandomWalk

_KNOWN_MODES = 12
_SEARCH_EFFORT = 0.3
_EM_STEPS, _INERTIA = 3, 150


def shaped_to(target: Target, points: np.ndarray, rng: np.random.Generator) -> Target:
    """Return the target with a start that covers these posterior points, for the moves to use."""
    if target.smooth:
        known = points[:: max(1, len(points) // _KNOWN_MODES)]
        modes = laplace_mixture(target, rng, known, _SEARCH_EFFORT)
        for _ in range(_EM_STEPS):
            modes = modes.drawn_to(points, _INERTIA)
        return replace(target, start=modes)
    return replace(target, start=GaussianMixture.covering(rng.permutation(points), rng))


class Walkers:
    """A chain from each of an even number of points; every step leaves the posterior invariant."""

    def __init__(
        self, target: Target, points: np.ndarray, guides: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._particles, self._rng = target.particles(points), rng
        self._guides = np.array([guides, guides])
        # Steps of each kind in a round. Gradients do most where the density is smooth.
        self._round: list[tuple[Moves, int]] = [
            (RandomWalk(target), 3 if target.smooth else 24),
            (Jumps(target), 3),
        ]
        if target.gradient is not None:
            self._round.append((Hamiltonian(target), 4 if target.smooth else 2))
        self._accepted: list[np.ndarray] = []

    def advance(self) -> None:
        """Take one round of steps."""
        for moves, count in self._round:
            steps = moves.steps(self._particles, self._guides, 1.0, self._rng)
            self._accepted += [moved.ravel() for moved in islice(steps, count)]

    @property
    def points(self) -> np.ndarray:
        """Where the walkers are, one a row."""
        return self._particles.points.reshape(-1, self._guides.shape[-1])

    @property
    def log_density(self) -> np.ndarray:
        """The target's log density at each walker."""
        return (self._particles.log_start + self._particles.log_ratio).ravel()

    @property
    def acceptance_rate(self) -> np.ndarray:
        """The share of its steps at which each walker moved."""
        return np.mean(self._accepted, axis=0)
