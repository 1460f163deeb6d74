"""A candidate model of a pair: the paper's, the line, the line on a spectrum, or a curve."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.pair import Pair
from ..evidence.estimate import Evidence
from ..runtime.progress import Workers
from ..runtime.streams import Stream
from .model_fit import ModelFit
from .problem import Problem
from .readings import Reading
from .settings import Settings


class Report(NamedTuple):
    """A candidate's fit as it stands, and what that says of the direction."""

    fit: ModelFit
    reading: Reading


@dataclass(frozen=True, eq=False)
class Candidate[P: Problem](ABC):
    """Both directions of one model, bound to a pair, settings and random numbers.

    Only the methods that take `workers` sample. `dataclasses.replace` gives the same model of other
    rows or under other priors, with nothing sampled. `allowances` are those of `ModelFit`.
    """

    pair: Pair
    settings: Settings
    stream: Stream
    allowances: tuple[float, ...] = (0.0, 0.0)

    @cached_property
    def problems(self) -> list[P]:
        """Each direction, with its PyMC model, by the column that is the cause."""
        return [self._problem(cause) for cause in (0, 1)]

    @abstractmethod
    def _problem(self, cause: int) -> P: ...

    @abstractmethod
    def report(self, workers: Workers) -> Report:
        """Return the evidence of both directions, with draws from each."""

    @abstractmethod
    def sharpen(self, workers: Workers) -> bool:
        """Lower the error of the next `report`; say whether any budget was left for that."""

    @abstractmethod
    def weigh(self, workers: Workers) -> tuple[float, float]:
        """Return only the log Bayes factor of M1 over M2 and its error, sampling from scratch."""

    @abstractmethod
    def rival(
        self, name: str, cause: int, points: np.ndarray | None, effort: float, workers: Workers
    ) -> Evidence:
        """Estimate one of the `RIVALS`, with a multiple of the usual `effort`.

        `points` are draws of the better direction, `cause`.
        """
