"""Hamiltonian moves that take their geometry from a Gaussian mixture."""

import math
from collections.abc import Iterator

import numpy as np

from .particles import Particles, Target

_TARGET_ACCEPTANCE = 0.7


class Hamiltonian:
    """Split Hamiltonian Monte Carlo (Shahbaba et al., 2014) about the target's start.

    Each particle draws a component k of the start from its membership r_k(x), and moves in the
    coordinates z that make that component standard. There the Gaussian's dynamics are an exact
    rotation of (z, momentum), and only β (∇ log density + z) needs leapfrog steps. The acceptance
    ratio includes r_k(x') / r_k(x), which makes the choice of k reversible. Switches stay as they
    are, so the start must not correlate them with anything. See also `Moves`.
    """

    thinning = 1
    effective_share = 0.4

    def __init__(self, target: Target, leapfrogs: int) -> None:
        assert target.gradient is not None
        self._target, self._gradient, self._leapfrogs = target, target.gradient, leapfrogs
        self._free = ~np.isin(np.arange(target.start.means.shape[1]), list(target.switches))
        self.cost = 3 * (leapfrogs + 1)
        # A quarter turn gives an independent draw from a Gaussian.
        self._max_angle = math.pi / 2 / leapfrogs
        self._angles = np.full(len(target.start.weights), 0.8 * self._max_angle)

    def steps(
        self, particles: Particles, guides: np.ndarray, beta: float, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Move the particles in place; yield which moved at each step."""
        start, shape = self._target.start, particles.log_start.shape
        points = particles.points.reshape(-1, start.means.shape[1])
        known, slope = np.full(points.shape, np.nan), np.empty(points.shape)
        while True:
            points = particles.points.reshape(points.shape)
            if (stale := (points != known).any(axis=1)).any():  # other moves have been made
                known[stale], slope[stale] = points[stale], self._gradient(points[stale])[1]
            membership = start.log_membership(points)
            component = (membership + rng.gumbel(size=membership.shape)).argmax(axis=0)
            with np.errstate(all="ignore"):
                path = self._trajectory(points, slope, component, beta, rng)
                ends, log_density, end_slope, lost = path
                proposed = self._target.particles(ends, log_density)
                # A membership is its component's density over the start's.
                log_hastings = lost.reshape(shape) + particles.log_start - proposed.log_start
            accepted = particles.metropolis(proposed, log_hastings, beta, rng)
            self._tune(component, moved := accepted.ravel())
            known[moved], slope[moved] = ends[moved], end_slope[moved]
            yield accepted

    def _trajectory(
        self,
        points: np.ndarray,
        slope: np.ndarray,
        component: np.ndarray,
        beta: float,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, ...]:
        """Return the end points, their log density and its slope, and the Gaussian energy lost."""
        start = self._target.start
        mean, root = start.means[component], start.roots[component]
        # Varied angles let some particles move where the density is much sharper than the start.
        angle = (self._angles[component] * rng.uniform(0.3, 1.5, len(points)))[:, None]
        cos, sin = np.where(self._free, np.cos(angle), 1), self._free * np.sin(angle)
        kick = self._free * angle * beta / 2
        z, momentum = start.whiten(points, component), rng.standard_normal(points.shape)
        energy = (z**2 + momentum**2).sum(axis=1) / 2
        push = kick * ((slope[:, None] @ root)[:, 0] + z)
        for _ in range(self._leapfrogs):
            momentum += push
            z, momentum = cos * z + sin * momentum, cos * momentum - sin * z
            points = mean + (root @ z[..., None])[..., 0]
            log_density, slope = self._gradient(points)
            momentum += (push := kick * ((slope[:, None] @ root)[:, 0] + z))
        return points, log_density, slope, energy - (z**2 + momentum**2).sum(axis=1) / 2

    def _tune(self, component: np.ndarray, accepted: np.ndarray) -> None:
        """Scale each component's angle by its surplus of acceptances, damped if it has few."""
        size = len(self._angles)
        surplus = np.bincount(component, accepted - _TARGET_ACCEPTANCE, size)
        self._angles *= np.exp(1.5 * surplus / (np.bincount(component, minlength=size) + 3))
        self._angles = np.clip(self._angles, 1e-3, self._max_angle)
