"""Problems that are solved on standardised rows, and so are the same in any units."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..data.canonical import Canonical
from ..data.merging import merge_rows
from ..evidence.compiled import CompiledModel, Data
from ..evidence.estimate import Evidence
from ..evidence.gaussian_mixture import GaussianMixture
from ..evidence.smc.particles import Target
from .problem import Problem


@dataclass(frozen=True, eq=False)
class StandardProblem(Problem):
    """A problem whose density is that of `pair.form.z`."""

    @property
    def form(self) -> Canonical:
        """The standardised rows, and the map back to the data."""
        return self.pair.form

    @property
    def log_jacobian(self) -> float:
        """The term that takes the targets' log evidence to the data's units."""
        return self.pair.row_weight * self.form.log_jacobian

    def in_units(self, evidence: Evidence) -> Evidence:
        """Take the evidence of any model of the same standardised rows to the data's units."""
        return replace(evidence, log_evidence=evidence.log_evidence + self.log_jacobian)

    @abstractmethod
    def standard_log_likelihood(self, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the log density of any rows on the scale of `form.z`, by point and row."""

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        """Return the log likelihood of each row, with rounded values spread out."""
        z = self.form.z[np.argsort(self.form.rows)]
        return self.standard_log_likelihood(points, z) + self.form.log_jacobian / len(z)


def merged_target(
    compiled: CompiledModel,
    data: Data,
    row_weight: float,
    start: Callable[[Data, np.ndarray], GaussianMixture],
    smooth: bool,
) -> Target:
    """Return a model's posterior; many rows are merged, and the evidence is corrected for that.

    `start` gets the merged data and the weights of its rows.
    """
    rows, counts = merge_rows(data["rows"])
    merged, weights = {**data, "rows": rows}, row_weight * counts
    density, correction = compiled.log_density(merged, weights), None
    if len(rows) < len(data["rows"]):

        def correction(points: np.ndarray) -> np.ndarray:
            return compiled.log_density(data, row_weight)(points) - density(points)

    gradient = compiled.gradient(merged, weights)
    return Target(density, start(merged, weights), gradient, smooth, correction)
