"""Moves between the modes of a density."""

from collections.abc import Iterator

import numpy as np

from .particles import Particles, Target


class Jumps:
    """Carries a particle to the same place in another component of the target's start.

    With j drawn from the particle's membership and k from the weights, the proposal is
    x' = mean_k + root_k root_j⁻¹ (x - mean_j). Its Hastings ratio is start(x) / start(x'), as for
    an independent draw, but it is accepted far more often. See also `Moves`.
    """

    cost = 1
    thinning = 1
    effective_share = 0.9

    def __init__(self, target: Target) -> None:
        self._target = target

    def steps(
        self, particles: Particles, guides: np.ndarray, beta: float, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Move the particles in place; yield which moved at each step."""
        start = self._target.start
        while True:
            points = particles.points.reshape(-1, start.means.shape[1])
            membership = start.log_membership(points)
            origin = (membership + rng.gumbel(size=membership.shape)).argmax(axis=0)
            destination = rng.choice(len(start.weights), len(points), p=start.weights)
            ends = start.place(start.whiten(points, origin), destination)
            # To the last bit, so that its gradient need not be computed again.
            ends[origin == destination] = points[origin == destination]
            proposed = self._target.particles(ends)
            log_hastings = particles.log_start - proposed.log_start
            yield particles.metropolis(proposed, log_hastings, beta, rng)
