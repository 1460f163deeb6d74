"""Readings of a pair: what each set of assumptions says of its direction."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import atanh, fsum, hypot, isnan, log, nan, tanh

import numpy as np

LINE = "line"
CURVE = "curve"
LOG_CURVE = "curve, log scale"
HIDDEN_CLASS = "curve, hidden class"
RANKS = "ranks"
INDEPENDENCE = "independence"

#: A reading takes a side, and the readings together may name a cause, from one standard error.
CLEAR_MARGIN = 1.0
# Under a wrong model a margin grows with the rows whichever way it points. So margins stop growing
# at the size on which the track record was measured.
MAX_COUNTED_ROWS = 500
# Where the two directions fit alike, a margin would be 0 / 0; the priors' details are worth a nat.
_MIN_ROW_ERROR = 1.0
_NEARLY = log(1000)  # the curve's more flexible cause can gain this much on straight data
_FULL_VOTE = 1 - 1e-12


@dataclass(frozen=True)
class Reading:
    """Signed values are positive for M1.

    Attributes
    ----------
    name : str
        One of the constants above.
    margin : float
        The finding over its standard error across rows.
    log_bayes_factor, mcse : float
        NaN for a reading that is not a pair of models.
    log_evidence : float
        Of the better direction, in the data's units; NaN if it is not a model of the rows.
    """

    name: str
    margin: float
    log_bayes_factor: float = nan
    mcse: float = nan
    log_evidence: float = nan

    @classmethod
    def of_models(
        cls, name: str, difference: float, mcse: float, support: np.ndarray, rows: int, fit: float
    ) -> "Reading":
        """Measure a log Bayes factor against the spread of the rows' `support` (Vuong, 1989)."""
        row_error = hypot(support.std() * rows**0.5, _MIN_ROW_ERROR)
        return cls(name, float(difference / row_error * discount(rows)), difference, mcse, fit)

    @property
    def row_error(self) -> float:
        """The log Bayes factor that makes a margin of 1."""
        return self.log_bayes_factor / self.margin if self.margin else _MIN_ROW_ERROR

    @property
    def vote(self) -> float:
        """The margin, squashed to between -1 and 1 so that no reading can outshout the others."""
        return tanh(self.margin / 2)


def discount(rows: int) -> float:
    """Return the factor that takes a margin down to what `MAX_COUNTED_ROWS` rows would give."""
    return min(1, MAX_COUNTED_ROWS / rows) ** 0.5


def margin_of(vote: float) -> float:
    """Return the margin that casts this vote."""
    return 2 * atanh(np.clip(vote, -_FULL_VOTE, _FULL_VOTE))


def is_straight(line_log_evidence: float, curve_log_evidence: float) -> bool:
    """Tell whether the line fits nearly as well as the best curve."""
    return line_log_evidence + _NEARLY >= curve_log_evidence


def voters(readings: Iterable[Reading]) -> dict[Reading, float]:
    """Return the readings that vote, with weights that sum to 1.

    There are three equal voices: the curves, the ranks, and the test of independence. Ranks and
    logarithms only bend a relation that is straight; the line then speaks in their place.
    """
    named = {reading.name: reading for reading in readings}
    if len(named) == 1:
        return dict.fromkeys(named.values(), 1.0)
    curves = [named[name] for name in (CURVE, LOG_CURVE) if name in named]
    best = max(curve.log_evidence for curve in curves)
    if RANKS not in named or is_straight(named[LINE].log_evidence, best):
        return {named[name]: 1 / 3 for name in (CURVE, LINE, INDEPENDENCE)}
    others = named[RANKS], named[INDEPENDENCE]
    return dict.fromkeys(curves, 1 / 3 / len(curves)) | dict.fromkeys(others, 1 / 3)


def consensus(readings: Iterable[Reading]) -> float:
    """Return the margin of the mean vote; it is positive for M1."""
    return margin_of(fsum(weight * reading.vote for reading, weight in voters(readings).items()))


def consensus_error(readings: Iterable[Reading]) -> float:
    """Return roughly the Monte Carlo error of a `consensus` that is near 0 or 1."""
    shares = [
        weight * (1 - r.vote**2) * r.mcse / r.row_error for r, weight in voters(readings).items()
    ]
    return hypot(*(share for share in shares if not isnan(share)))


def strength(readings: Iterable[Reading], log_bayes_factor: float) -> float:
    """Return the `consensus` towards the side that this log Bayes factor takes."""
    return consensus(readings) * (-1 if log_bayes_factor < 0 else 1)
