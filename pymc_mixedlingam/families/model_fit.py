"""What a candidate model has found, as plain data."""

from dataclasses import dataclass
from math import hypot

import numpy as np
import pandas as pd

from ..data.pair import Pair
from ..evidence.estimate import Evidence
from .options import DIRECTIONS, ROWS, SPECTRUM
from .settings import GridPoint

type Draws = dict[str, np.ndarray]

NO_EDGE, GAUSSIAN_RIVALS = "M3", ("gaussian-M1", "gaussian-M2")
RIVALS = NO_EDGE, *GAUSSIAN_RIVALS


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelFit:
    """Both directions of one `model`, which has the name of its reading.

    `estimated` has the evidence of "M1", "M2" and any `RIVALS` that have been fitted. By direction,
    `points` are draws of the unconstrained parameters, and `summaries` what the card reads of them.
    `allowances` are, by cause, the probabilities of hidden causes that the model cannot see.
    `rounding_error` is the log Bayes factor's sd over other spreads of tied values, and
    `choice_error` that from the chance that another seed would report another model.
    """

    pair: Pair
    model: str
    estimated: dict[str, Evidence]
    log_bayes_factor: float
    points: dict[str, np.ndarray]
    summaries: dict[str, Draws]
    likelihood: str = ROWS
    rounding_error: float = 0.0
    choice_error: float = 0.0
    grid: pd.DataFrame | None = None
    allowances: tuple[float, ...] = (0.0, 0.0)

    @property
    def mcse(self) -> float:
        """The Monte Carlo standard error of `log_bayes_factor`, from all three of its sources."""
        return hypot(self.sampling_error, self.rounding_error, self.choice_error)

    @property
    def sampling_error(self) -> float:
        """The part of `mcse` that comes from sampling this model."""
        return hypot(*(self.estimated[name].mcse for name in DIRECTIONS))

    @property
    def on_spectrum(self) -> bool:
        """Whether the model is the line on a spectrum."""
        return self.likelihood == SPECTRUM

    @property
    def hyperparameters(self) -> dict[str, GridPoint] | None:
        """With the paper's priors, each direction's chosen (c1, c2, corr)."""
        if self.grid is None:
            return None
        points = self.grid[["c1", "c2", "corr"]].to_numpy()
        return {name: tuple(points[self.grid[name].argmax()].tolist()) for name in DIRECTIONS}


def confounding_probability(shares: np.ndarray) -> float:
    """Return the part of the draws of "confounded_share" in which both columns have a share."""
    return float((shares > 1e-9).all(axis=1).mean())
