"""Every kind of move in turn."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .hamiltonian import Hamiltonian
from .jumps import Jumps
from .particles import Moves, Particles, Target
from .random_walk import RandomWalk


class Sweep:
    """Jumps change the mode, random walks flip switches, and gradients do the rest; see `Moves`."""

    thinning = 1
    effective_share = 0.5

    def __init__(self, target: Target, leapfrogs: int, jumps: int = 1, walks: int = 0) -> None:
        self._parts: list[tuple[Moves, int]] = [(Jumps(target), jumps), (RandomWalk(target), walks)]
        if target.gradient is not None:
            self._parts.append((Hamiltonian(target, leapfrogs), 1))
        self.cost = sum(moves.cost * count for moves, count in self._parts)

    def steps(
        self, particles: Particles, guides: np.ndarray, beta: float, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Move the particles in place; yield which the last kind of move has moved."""
        running = [(moves.steps(particles, guides, beta, rng), n) for moves, n in self._parts]
        while True:
            yield [moved for steps, count in running for moved in islice(steps, count)][-1]
