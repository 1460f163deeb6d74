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
        One of those in docs/method.md, such as "curvature".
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


def unexamined(name: str) -> Check:
    """Return a check that passes because it was not made."""
    return Check(name, True, 0.0, "Not examined, as it could not change the verdict.")


def odds_in_words(log_odds: float) -> str:
    """Return odds such as "12 to 1" or "3.0 to 1 against", without claiming more than 1000."""
    size = "over 1000" if abs(log_odds) > log(1000) else number(exp(abs(log_odds)), 2)
    return "even" if size == "1.0" else f"{size} to 1{' against' if log_odds < 0 else ''}"


def odds_against_limit(log_odds: float, needed: float) -> str:
    """Return the odds in words, with the `needed` ones if they fall short of those."""
    words, side = odds_in_words(log_odds), " in favour" if log_odds < 0 else ""
    return (
        words if log_odds >= needed else f"{words}, where {exp(needed):.0f} to 1{side} are needed"
    )
