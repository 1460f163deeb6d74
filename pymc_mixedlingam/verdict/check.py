"""The record of one check."""

from dataclasses import dataclass
from math import exp, log

from ..runtime.text import number


@dataclass(frozen=True)
class Check:
    """One reason why a direction might not be trusted, and whether it applies.

    Attributes
    ----------
    name : str
        One of those in docs/verdict.md, such as "curvature".
    passed : bool
        False makes the verdict "undecided".
    value : float
        The size of what was measured.
    message : str
        The finding in words.
    remedy : str
        What could help; empty if the check passed.
    """

    name: str
    passed: bool
    value: float
    message: str
    remedy: str = ""


def odds_in_words(log_odds: float) -> str:
    """Return odds such as "12 to 1", without claiming more than 1000."""
    if abs(log_odds) > log(1000):
        return "over 1000 to 1" if log_odds > 0 else "under 1 to 1000"
    return ("{} to 1" if log_odds > 0 else "1 to {}").format(number(exp(abs(log_odds)), 2))
