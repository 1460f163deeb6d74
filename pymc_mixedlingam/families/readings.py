"""Readings of a pair: what each set of assumptions says of its direction."""

from dataclasses import dataclass
from math import copysign, hypot, nan
from typing import NamedTuple

import numpy as np

from ..evidence.odds import STRONG, THRESHOLD

LINE = "line"
CURVE = "curve"
LOG_CURVE = "curve, log scale"
RANKS = "ranks"
INDEPENDENCE = "independence"
LOG_INDEPENDENCE = "independence, log scale"
FEW_SOURCES = "few sources"
INSTRUMENT = "instrument"

# Under a wrong model a strength grows with the rows whichever way it points. So strengths stop
# growing at the size on which the track record was measured.
MAX_COUNTED_ROWS = 500


@dataclass(frozen=True)
class Reading:
    """Signed values are positive for M1.

    Attributes
    ----------
    name : str
        What it assumes.
    strength : float
        The finding over its standard error across rows.
    weight : float
        Its share of the vote.
    log_bayes_factor, mcse : float
        NaN for a reading that is not a pair of models; the error is NaN unless it was sampled.
    log_evidence : float
        Of the better direction, in the data's units; NaN if it is not a model of the rows.
    """

    name: str
    strength: float
    weight: float = 0.0
    log_bayes_factor: float = nan
    mcse: float = nan
    log_evidence: float = nan


@dataclass(frozen=True)
class Sources:
    """The line's test of fit, as log probabilities of what explains the pair.

    Attributes
    ----------
    few : tuple of tuple of float
        Of a straight line with few independent sources: by cause, then by number of hidden causes.
    many : float
        That no few sources do, as with many hidden causes, a bend, or uneven noise.
    error : float
        The Monte Carlo error of `lead`.
    credited : int
        The most hidden causes with which a line counts for its direction. Two of any shapes can
        imitate a floor, a fan or a bend, so such a line only counts against the other direction.
    """

    few: tuple[tuple[float, ...], ...]
    many: float
    error: float
    credited: int = 1

    @property
    def log_odds(self) -> float:
        """The log odds that few sources explain the pair."""
        return float(np.logaddexp.reduce(self.few, axis=None) - self.many)

    @property
    def rejected(self) -> bool:
        """Whether the line clearly does not fit."""
        return self.log_odds <= -THRESHOLD

    @property
    def hidden(self) -> np.ndarray:
        """The probability that the line fits, with each number of hidden causes."""
        return np.exp(self.few).sum(axis=0)

    def lead(self, cause: int | None = None) -> float:
        """Return the log odds of a direction's credited lines, against all its rivals together.

        By default it is the direction with the better odds.
        """
        if cause is None:
            return max(self.lead(0), self.lead(1))
        return self._credit(cause) - float(np.logaddexp.reduce([*self.few[1 - cause], self.many]))

    @property
    def decisive(self) -> bool:
        """Whether one direction's `lead` is 20 to 1; real misfit often gives just over 9 to 1."""
        return self.lead() >= STRONG

    def reading(self, weight: float) -> Reading:
        """Return the `lead` of M1 over M2, where a line that does not fit counts alike for each.

        It is 0 if neither leads. The strength is the z-score whose likelihood ratio is those odds.
        """
        shared = self.many - np.log(2)
        first, second = (
            max(
                np.logaddexp(self._credit(c), shared)
                - np.logaddexp.reduce([*self.few[1 - c], shared]),
                0,
            )
            for c in (0, 1)
        )
        odds = float(first - second)
        strength = copysign((2 * abs(odds)) ** 0.5, odds)
        return Reading(FEW_SOURCES, strength, weight, odds, self.error)

    def _credit(self, cause: int) -> float:
        return float(np.logaddexp.reduce(self.few[cause][: self.credited + 1]))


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


def log_odds_error(log_odds: float) -> float:
    """Return `row_error` for odds that have no part for each row.

    Over samples, the log ratio of two likelihoods that are alike has twice its mean for a variance.
    """
    return hypot((2 * abs(log_odds)) ** 0.5, 1)


def row_error(support: np.ndarray, rows: float) -> float:
    """Return the log Bayes factor that makes a strength of 1, from each row's part (Vuong, 1989).

    A nat is added for the priors' details, or two directions that fit alike would give 0 / 0.
    """
    return hypot(support.std() * rows**0.5, 1) / discount(rows)


def discount(rows: float) -> float:
    """Return the factor that takes a strength down to what `MAX_COUNTED_ROWS` rows would give."""
    return min(1, MAX_COUNTED_ROWS / rows) ** 0.5
