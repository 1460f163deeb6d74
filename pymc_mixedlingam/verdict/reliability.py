"""How often results of each kind were right on labelled real pairs.

`track_records.json` is written by `benchmarks/real_pairs.py`, which describes the scoring.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from scipy.special import betaincinv, erf

#: The vote from which shape names a cause: one standard error over rows.
NAMING_STRENGTH = 1.0
_VOICES = 3

DECISIVE_LINE, OTHER_LINE = "decisive line", "line alone"
SOUND, UNSOUND = "sound vote", "vote with a failed check"
PILED, LARGE = "vote on piles or ties", "vote on a large table"


@dataclass(frozen=True)
class Reliability:
    """What the calibrated probability rests on.

    Attributes
    ----------
    grade : str
        "strong verdict", "verdict", "lean", "faint lean" or "no signal". The first begins at a
        strength of 1.5 and the third at 0.5; the last is for nearly Gaussian rows.
    rate : float
        The calibrated probability of the leaning direction.
    interval : (float, float)
        Its interval at the fit's ``ci_prob``; the pairs of one source count as dependent.
    count, sources : int
        The number of labelled real pairs behind it, and of the data sets that they came from.
    kind : str or None
        The kind of result that those pairs gave; see docs/benchmarks.md. It is None in a file
        from before version 0.6, whose rate is that of its grade.
    """

    grade: str
    rate: float
    interval: tuple[float, float]
    count: int
    sources: int
    kind: str | None

    @property
    def beats_a_coin(self) -> bool:
        """Whether the whole interval lies above a half."""
        return self.interval[0] > 0.5


class TrackRecord(NamedTuple):
    """How often clear results of one `kind` were right: the `ceiling` of their probability."""

    kind: str
    ceiling: float
    effective_sources: float
    pairs: int
    sources: int

    def probability(self, strength: float) -> float:
        """Return the probability of the direction for which the strength is positive."""
        return 0.5 + (self.ceiling - 0.5) * float(clarity(strength))

    def reliability(self, grade: str, strength: float, ci_prob: float) -> Reliability:
        """Return that probability with its interval, which is Jeffreys' for the ceiling."""
        right, tail = self.effective_sources * self.ceiling, (1 - ci_prob) / 2
        ends = betaincinv(right + 0.5, self.effective_sources - right + 0.5, [tail, 1 - tail])
        low, high = (self._replace(ceiling=end).probability(strength) for end in ends.tolist())
        rate = self.probability(strength)
        return Reliability(grade, rate, (low, high), self.pairs, self.sources, self.kind)


def clarity(strength: Any) -> Any:
    """Return how much likelier endless rows are to lean as a vote does than the other way.

    A vote is the mean of three z-scores.
    """
    return erf(strength * (_VOICES / 2) ** 0.5)


def grade_of(decided: bool, strength: float, near_gaussian: bool) -> str:
    """Grade a verdict, or the lean of an undecided result."""
    if decided:
        return "strong verdict" if strength >= 1.5 * NAMING_STRENGTH else "verdict"
    if near_gaussian:
        return "no signal"
    return "lean" if strength >= NAMING_STRENGTH / 2 else "faint lean"


def track_record(kind: str) -> TrackRecord:
    """Look up a kind of result."""
    return TrackRecord(kind, **_records()["kinds"][kind])


def ordering_record() -> dict[str, int]:
    """Return the counts of `benchmarks/ordering.py` on labelled real tables."""
    return _records()["order"]


@cache
def _records() -> dict[str, Any]:
    return json.loads((files(__package__) / "track_records.json").read_text("utf-8"))
