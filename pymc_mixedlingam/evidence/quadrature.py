"""The posterior and the evidence of a model with one parameter, on an adaptive grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .compiled import LogDensity

_REACH = np.sinh(np.linspace(-12, 12, 241))  # in scales; dense near 0, and out to 80,000
_NARROWINGS = 10  # each a thousandfold, so an edge is found to 30 digits
_APPROACH = np.append(0, np.geomspace(1e-30, 1, 700))  # in scales; each step is a tenth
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
    """Apply the trapezoid rule about each hinted (centre, scale), then again where the mass is.

    Nodes also close in on any edge of the support, where the density may rise without limit.
    """

    def heights(nodes: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = density(nodes[:, None])
        return np.where(np.isfinite(values), values, -np.inf)

    nodes = np.unique([centre + scale * _REACH for centre, scale in hints])
    inside, widest = heights(nodes) > -np.inf, max(scale for _, scale in hints)
    cells = (nodes[[i + inside[i], i + inside[i + 1]]] for i in np.flatnonzero(np.diff(inside)))
    near = [
        _edge(heights, *ends) + np.sign(ends[1] - ends[0]) * widest * _APPROACH for ends in cells
    ]
    nodes = np.unique(np.concatenate([nodes, *near]))
    nodes = np.union1d(nodes, _trapezoid(nodes, heights(nodes)).quantile(_REFINING))
    return _trapezoid(nodes, heights(nodes))


def _edge(heights: LogDensity, outer: float, inner: float) -> float:
    """Return the last value in the support on the way from `inner` to `outer`."""
    for _ in range(_NARROWINGS):
        values = np.linspace(outer, inner, 1000)
        first = int(np.argmax(heights(values) > -np.inf))
        outer, inner = values[first - 1 : first + 1]
    return inner


def _trapezoid(nodes: np.ndarray, log_density: np.ndarray) -> Quadrature:
    """A cell that crosses an edge of the support gets no mass."""
    height, inside = np.exp(log_density - log_density.max()), np.isfinite(log_density)
    mass = np.diff(nodes) * (height[1:] + height[:-1]) / 2
    cumulative = np.append(0, (mass * (inside[1:] & inside[:-1])).cumsum())
    total = cumulative[-1]
    log_evidence = float(np.log(total) + log_density.max())
    return Quadrature(nodes, height / total, cumulative / total, log_evidence)
