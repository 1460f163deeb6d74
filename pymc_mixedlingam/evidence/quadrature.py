"""The posterior and the evidence of a model with one parameter, on an adaptive grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .compiled import LogDensity

_REACH = np.sinh(np.linspace(-12, 12, 241))  # in scales; dense near 0, and out to 80,000
_REFINING = (np.arange(800) + 0.5) / 800


@dataclass(frozen=True, eq=False)
class Quadrature:
    """A density and its distribution function at the `nodes`, and the log of its integral."""

    nodes: np.ndarray
    density: np.ndarray
    cumulative: np.ndarray
    log_evidence: float

    def quantile(self, probability: Any) -> Any:
        """Return quantiles; those of uniform numbers are independent draws."""
        return np.interp(probability, self.cumulative, self.nodes)

    def log_joint(self, values: np.ndarray) -> np.ndarray:
        """Return the log density before it was normalised."""
        return np.log(np.interp(values, self.nodes, self.density)) + self.log_evidence

    def mixed_with(self, other: "Quadrature") -> "Quadrature":
        """Return the even mixture of two distributions."""
        nodes = np.union1d(self.nodes, other.nodes)
        density, cumulative = (
            (np.interp(nodes, self.nodes, own) + np.interp(nodes, other.nodes, others)) / 2
            for own, others in ((self.density, other.density), (self.cumulative, other.cumulative))
        )
        return Quadrature(nodes, density, cumulative, (self.log_evidence + other.log_evidence) / 2)


def integrate(density: LogDensity, hints: list[tuple[float, float]]) -> Quadrature:
    """Apply the trapezoid rule about each hinted (centre, scale), then again where the mass is."""
    nodes = np.unique([centre + scale * _REACH for centre, scale in hints])
    nodes = np.union1d(nodes, _trapezoid(nodes, density(nodes[:, None]), True).quantile(_REFINING))
    return _trapezoid(nodes, density(nodes[:, None]), False)


def _trapezoid(nodes: np.ndarray, log_density: np.ndarray, with_edges: bool) -> Quadrature:
    """Without `with_edges`, a cell that crosses the edge of the support gets no mass."""
    height = np.exp(log_density - log_density.max())
    inside = np.isfinite(log_density)
    mass = np.diff(nodes) * (height[1:] + height[:-1]) / 2
    cumulative = np.append(0, (mass * (with_edges | inside[1:] & inside[:-1])).cumsum())
    total = cumulative[-1]
    log_evidence = float(np.log(total) + log_density.max())
    return Quadrature(nodes, height / total, cumulative / total, log_evidence)
