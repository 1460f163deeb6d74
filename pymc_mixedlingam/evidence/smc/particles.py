"""The path from a start to a density, and particles on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..compiled import Gradient, LogDensity
from ..gaussian_mixture import GaussianMixture

ISLANDS = 2  # populations that never exchange particles


class Particles(NamedTuple):
    """Points of shape (islands, particles, coordinates), and two values for each.

    `log_ratio` is log density - log start, so at inverse temperature β a particle's log density is
    log_start + β log_ratio.
    """

    points: np.ndarray
    log_start: np.ndarray
    log_ratio: np.ndarray

    def take(self, ancestors: np.ndarray) -> "Particles":
        """Return copies of the chosen particles; `ancestors` has a row for each island."""
        return Particles(*(part[np.arange(ISLANDS)[:, None], ancestors] for part in self))

    def metropolis(
        self, proposed: "Particles", log_hastings: np.ndarray, beta: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Accept or reject each proposal, in place; return which were accepted."""
        with np.errstate(invalid="ignore"):
            gain = (
                proposed.log_start - self.log_start + beta * (proposed.log_ratio - self.log_ratio)
            )
            accepted = gain + log_hastings > -rng.standard_exponential(gain.shape)
        for part, new in zip(self, proposed, strict=True):
            part[accepted] = new[accepted]
        return accepted


@dataclass(frozen=True)
class Target:
    """An unnormalised log density, and a distribution to start from.

    With a `gradient`, the start's components are places to look for modes. Those of a `smooth`
    density are nearly Gaussian; otherwise the first component must be as broad as the prior.
    `switches` are standard normal coordinates, each with the values at which the density jumps.
    """

    density: LogDensity
    start: GaussianMixture
    gradient: Gradient | None = None
    smooth: bool = False
    switches: Mapping[int, np.ndarray] = field(default_factory=dict)

    def particles(self, points: np.ndarray, log_density: np.ndarray | None = None) -> Particles:
        """Split points, one a row, among the islands; evaluate the density unless it is given."""
        log_start = self.start.log_density(points)
        log_ratio = (self.density(points) if log_density is None else log_density) - log_start
        parts = points, log_start, log_ratio
        return Particles(*(part.reshape(ISLANDS, -1, *part.shape[1:]) for part in parts))


class Moves(Protocol):
    """A Markov kernel that leaves the tempered density invariant, and tunes its step sizes."""

    #: Density evaluations that a step costs a particle, counting a gradient as three.
    cost: int
    #: Steps between states that differ enough to be worth keeping.
    thinning: int
    #: The effective sample size that a rise in β must keep; better moves can repair less.
    effective_share: float

    def steps(
        self, particles: Particles, guides: np.ndarray, beta: float, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """Move the particles in place, without end; yield which moved at each step.

        `guides` are equally weighted points at this temperature, by island.
        """
