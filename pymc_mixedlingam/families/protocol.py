"""What the rest of the package knows of a model family."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import hypot
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
import pymc as pm
from scipy.special import expit

from ..data.pair import Pair
from ..evidence.estimate import Evidence
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .options import DIRECTIONS, ROWS, SPECTRUM
from .problem import Draws, Problem
from .readings import LINE, Reading, Sources
from .settings import GridPoint, Settings

GAUSSIAN_RIVALS = "gaussian-M1", "gaussian-M2"
RIVALS = "M3", *GAUSSIAN_RIVALS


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
    #: Whether `verdict/track_records.json` has its record on real pairs.
    calibrated: bool = False
    convergence_remedy: str = "A lower tolerance, which raises the budget."


@dataclass(frozen=True)
class Choice:
    """The model that a fit reports: the name of its reading, and any grid point by direction.

    A `spectral` line has the likelihood of the pair's spectrum, and not that of its rows.
    `allowances` are, by cause, the probabilities of hidden causes that it cannot see.
    """

    reading: str
    points: Mapping[str, GridPoint] | None = None
    spectral: bool = False
    allowances: tuple[float, ...] = (0.0, 0.0)

    @classmethod
    def of(
        cls, reading: str, grid: pd.DataFrame | None, spectral: bool, allowances: tuple[float, ...]
    ) -> "Choice":
        """Take each direction's best (c1, c2, corr) from the grid, if there is one."""
        if grid is None:
            return cls(reading, None, spectral, allowances)
        points = grid[["c1", "c2", "corr"]].to_numpy()
        return cls(reading, {d: tuple(points[grid[d].argmax()].tolist()) for d in DIRECTIONS})


def allowances(settings: Settings, reading: str, sources: Sources | None) -> tuple[float, ...]:
    """Return, by cause, the probability of hidden causes that the reported model cannot see.

    A curve sees none. A line is trusted to see them all as far as it beats its rivals in the test
    of fit, or if the user has said what kind they are.
    """
    if settings.effects == "none" or (reading == LINE and settings.effects != "mixture"):
        return 0.0, 0.0
    if reading != LINE or sources is None:
        return 1.0, 1.0
    return tuple(float(expit(-sources.lead(cause))) for cause in (0, 1))


class Piles(NamedTuple):
    """The best curve's log odds against the reverse direction: as a curve, and with piles."""

    cause: int
    lead: float
    left: float


class RoughLook(NamedTuple):
    """What fits without sampling show; the log evidences are good to about a nat."""

    bend: float  # log odds of a bend or uneven noise, in the straighter direction
    curve: float  # log evidence of the best curve
    gaussian: float  # log evidence of a Gaussian pair, with its columns distorted or not
    best_bend: float  # as `bend`, in the direction whose curve fits better
    piles: Piles


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighing:
    """All the readings, and the reported one's evidence, problems and posterior points.

    A family leaves the readings without weights, and `evidence` with "M1" and "M2" alone. The
    sequences are indexed by cause. A `rough` look spares fitting the Gaussian rivals. `sources` is
    the line's test of fit, if it was made, and `confounding` its probability of hidden causes.
    """

    readings: tuple[Reading, ...]
    reported: str
    evidence: dict[str, Evidence]
    log_bayes_factor: float
    problems: Sequence[Problem]
    points: Sequence[np.ndarray]
    summaries: Sequence[Draws]
    confounding: float = 0.0
    rounding_error: float = 0.0
    rough: RoughLook | None = None
    grid: pd.DataFrame | None = None
    sources: Sources | None = None
    likelihood: str = ROWS
    allowances: tuple[float, ...] = (0.0, 0.0)

    @property
    def spectral(self) -> bool:
        """Whether the reported model is the line on a spectrum."""
        return self.likelihood == SPECTRUM

    @property
    def sampling_error(self) -> float:
        """The part of `mcse` that another seed would show."""
        return hypot(*(self.evidence[name].mcse for name in DIRECTIONS))

    @property
    def mcse(self) -> float:
        """The Monte Carlo error of the log Bayes factor."""
        return hypot(self.sampling_error, self.rounding_error)

    @property
    def choice(self) -> Choice:
        """The reported model."""
        return Choice.of(self.reported, self.grid, self.spectral, self.allowances)


class Family(Protocol):
    """Models of M1 and M2, and the way to weigh them."""

    @property
    def traits(self) -> Traits:
        """Its defaults and limits."""

    def build(self, pair: Pair, direction: str, settings: Settings, **options: Any) -> pm.Model:
        """Return one direction's PyMC model; `options` are those given to `build_model` alone."""

    def weigh(
        self, pair: Pair, settings: Settings, workers: Workers, moot: bool
    ) -> Iterator[Weighing]:
        """Weigh both directions and draw from both; again more closely, as far as that is possible.

        If a verdict from shape is `moot`, the line's test of fit is spared.
        """

    def rival(
        self,
        name: str,
        pair: Pair,
        settings: Settings,
        choice: Choice,
        points: np.ndarray | None,
        cause: int,
        workers: Workers,
        effort: float = 1.0,
    ) -> Evidence:
        """Estimate one of the `RIVALS`, with a multiple of the usual `effort`.

        `points` are draws of the better direction, `cause`.
        """

    def contrast(
        self, pair: Pair, settings: Settings, choice: Choice, stream: Stream, workers: Workers
    ) -> tuple[float, float]:
        """Return only the log Bayes factor of M1 over M2 for the chosen model, and its error."""

    def problem(self, pair: Pair, cause: int, settings: Settings, choice: Choice) -> Problem:
        """Return one direction of the chosen model."""
