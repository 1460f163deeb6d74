"""Problems that are solved on standardised rows, and so are the same in any units."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..data.canonical import Canonical
from ..data.pair import Pair
from ..evidence.compiled import CompiledModel, Data
from ..evidence.estimate import Evidence
from ..evidence.gaussian_mixture import GaussianMixture
from ..evidence.smc.particles import Target
from ..evidence.smc.runs import Runs
from ..runtime.streams import Stream
from . import unseen
from .options import ROWS, SAMPLE
from .problem import Problem
from .unseen import Unseen


@dataclass(frozen=True, eq=False)
class StandardProblem(Problem):
    """A problem whose density is that of `pair.form.z`, in the rows of `pair.sample`.

    `allowance` is the probability of `Unseen` hidden causes. Its runs do without their coordinates.
    """

    allowance: float = field(default=0.0, kw_only=True)

    @cached_property
    def unseen(self) -> Unseen | None:
        """The hidden causes that b allows for, beyond any that the likelihood has."""
        return Unseen.of(self.pair, self.cause, self.allowance) if self.allowance else None

    def bias(self, points: np.ndarray) -> np.ndarray:
        """Return what those add to the slope at each point."""
        return self.unseen.bias(points[:, -unseen.SIZE :]) if self.unseen else super().bias(points)

    @abstractmethod
    def seen_targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the `targets` without those coordinates."""

    def targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the posterior's factors; the last one has b."""
        *others, last = self.seen_targets(rng)
        return [*others, unseen.extended(last) if self.unseen else last]

    def runs(self, stream: Stream) -> list[Runs]:
        """Return each factor before any sampling; swapping the columns mirrors their streams."""
        return Problem.runs(replace(self, allowance=0.0) if self.unseen else self, stream)

    def completed(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the coordinates of the unseen hidden causes."""
        return unseen.with_coordinates(points, rng) if self.unseen else points

    @property
    def likelihood(self) -> str:
        """What the targets' likelihood is of."""
        return SAMPLE if self.pair.is_large else ROWS

    @property
    def read_rows(self) -> np.ndarray:
        """Those of the pair's sample."""
        return np.sort(self.form.rows[self.pair.sample])

    @property
    def form(self) -> Canonical:
        """The standardised rows, and the map back to the data."""
        return self.pair.form

    @property
    def log_jacobian(self) -> float:
        """The term that takes the targets' log evidence to the data's units."""
        share = len(self.pair.sample) / len(self.form.z)
        return self.pair.sample_weight * self.form.log_jacobian * share

    def in_units(self, evidence: Evidence) -> Evidence:
        """Take the evidence of any model of the same standardised rows to the data's units."""
        return replace(evidence, log_evidence=evidence.log_evidence + self.log_jacobian)

    @abstractmethod
    def standard_log_likelihood(self, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the log density of any rows on the scale of `form.z`, by point and row."""

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        """Return the log likelihood of each of the `read_rows`, with rounded values spread out."""
        z = self.form.z[np.argsort(self.form.rows)[self.read_rows]]
        return self.standard_log_likelihood(points, z) + self.form.log_jacobian / len(self.form.z)


def has_spectrum(pair: Pair) -> bool:
    """Tell whether a grid can suit the pair: scaled to a dominant row, it misses the others."""
    return pair.dominant_row is None


def sample_target(
    compiled: CompiledModel,
    data: Data,
    pair: Pair,
    start: Callable[[Data, float], GaussianMixture],
    smooth: bool,
    condensed: tuple[np.ndarray, np.ndarray] | None = None,
) -> Target:
    """Return a model's posterior given the sample; `start` gets its data and independence.

    `condensed` has fewer rows that give the same likelihood, and how many each stands for.
    """
    data = {**data, "rows": data["rows"][pair.sample]}
    rows, counts = condensed or (data["rows"], np.ones(len(pair.sample)))
    read = {**data, "rows": rows}, pair.sample_weight * counts
    density, gradient = compiled.log_density(*read), compiled.gradient(*read)
    return Target(density, start(data, pair.sample_independence), gradient, smooth)
