"""What the rest of the package knows of a model family."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import hypot
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pymc as pm

from ..data.pair import Pair
from ..evidence.estimate import Evidence
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .options import DIRECTIONS, ROWS, SPECTRUM
from .problem import Problem
from .readings import Reading, Sources
from .settings import GridPoint, Settings

RIVALS = "M3", "gaussian-M1", "gaussian-M2"
GLANCE = "M3, at a glance"  # of a curve alone: a fifth of the work, and some nats too low

type PriorChange = Mapping[str, float]  # the keys are each family's own


@dataclass(frozen=True, kw_only=True)
class Traits:
    """Facts about a family. The first of `errors` and of `effects` is the default."""

    title: str
    errors: tuple[str, ...]
    effects: tuple[str, ...]
    tolerance: float = 0.2
    min_rows: int = 10
    #: For a family whose cost grows with the rows.
    max_rows: int | None = None
    has_grid: bool = False
    #: Whether the columns' variances can tell the direction, even with Gaussian errors.
    reads_scale: bool = False
    #: Whether curves and uneven noise break its assumptions.
    straight: bool = True
    #: The name of its record on real pairs in `verdict/track_records.json`, if it has one.
    track_record: str | None = None
    convergence_remedy: str = "A lower tolerance, which raises the budget."


@dataclass(frozen=True)
class Choice:
    """The model that a fit reports: the name of its reading, and any grid point by direction.

    A `spectral` line has the likelihood of the pair's spectrum, and not that of its rows.
    """

    reading: str
    points: Mapping[str, GridPoint] | None = None
    spectral: bool = False

    @classmethod
    def of(cls, reading: str, grid: pd.DataFrame | None, spectral: bool) -> "Choice":
        """Take each direction's best (c1, c2, corr) from the grid, if there is one."""
        if grid is None:
            return cls(reading, spectral=spectral)
        points = grid[["c1", "c2", "corr"]].to_numpy()
        return cls(reading, {d: tuple(points[grid[d].argmax()].tolist()) for d in DIRECTIONS})


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighing:
    """All the readings, and the reported one's evidence, problems and posterior points.

    `evidence` has "M1" and "M2". The sequences `problems` and `points` are indexed by cause. A
    family that has `lead_over_gaussian` in log odds spares the checks fitting those rivals.
    `sources` is the line's test of fit, if it was made.
    """

    readings: tuple[Reading, ...]
    reported: str
    evidence: dict[str, Evidence]
    log_bayes_factor: float
    problems: Sequence[Problem]
    points: Sequence[np.ndarray]
    rounding_error: float = 0.0
    lead_over_gaussian: float | None = None
    grid: pd.DataFrame | None = None
    sources: Sources | None = None
    likelihood: str = ROWS

    @property
    def spectral(self) -> bool:
        """Whether the reported model is the line on a spectrum."""
        return self.likelihood == SPECTRUM

    @property
    def mcse(self) -> float:
        """The Monte Carlo error of the log Bayes factor."""
        return hypot(self.evidence["M1"].mcse, self.evidence["M2"].mcse, self.rounding_error)

    @property
    def choice(self) -> Choice:
        """The reported model."""
        return Choice.of(self.reported, self.grid, self.spectral)


class Family(Protocol):
    """Models of M1 and M2, and the way to weigh them."""

    @property
    def traits(self) -> Traits:
        """Its defaults and limits."""

    def build(self, pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
        """Return one direction's PyMC model; `options` are those given to `build_model` alone."""

    def weigh(self, pair: Pair, settings: Settings, workers: Workers, moot: bool) -> Weighing:
        """Estimate the evidence of both directions, and draw from both.

        If a verdict from shape is `moot`, the line's test of fit is spared.
        """

    def sources(self, pair: Pair, settings: Settings, workers: Workers) -> Sources | None:
        """Return only the line's test of fit, if this family has one."""

    def rival(
        self,
        name: str,
        pair: Pair,
        settings: Settings,
        choice: Choice,
        points: np.ndarray | None,
        cause: int,
        workers: Workers,
    ) -> Evidence:
        """Estimate one of the `RIVALS`; `points` are draws of the better direction, `cause`."""

    def contrast(
        self,
        pair: Pair,
        settings: Settings,
        choice: Choice,
        change: PriorChange,
        stream: Stream,
        workers: Workers,
    ) -> tuple[float, float]:
        """Return only the log Bayes factor of M1 over M2 for the chosen model, and its error."""

    def prior_changes(self, settings: Settings, choice: Choice) -> dict[str, PriorChange]:
        """Return, by description, other reasonable priors for `contrast`."""

    def problem(self, pair: Pair, cause: int, settings: Settings, choice: Choice) -> Problem:
        """Return one direction of the chosen model."""
