"""From readings, checks and what the user knows to a verdict. docs/verdict.md states the rule."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from scipy.special import expit, logit

from ..evidence.odds import ERROR_MARGIN, THRESHOLD
from ..families.options import DIRECTIONS
from ..families.protocol import Traits, Weighing
from ..families.settings import Settings
from .check import Check
from .evidence_checks import PILES
from .reliability import (
    DECISIVE_LINE,
    LARGE,
    NAMING_STRENGTH,
    OTHER_LINE,
    PILED,
    SOUND,
    UNSOUND,
    Reliability,
    grade_of,
    track_record,
)
from .vote import favoured_cause, vote

DEPENDENT_ROWS = "dependent rows"
_LEAST_PROBABILITY = 2 / 3  # whatever a model says, a named cause's record must reach this


@dataclass(frozen=True)
class Verdict:
    """What a fit concludes, saved as it is so that later rules cannot change it.

    Attributes
    ----------
    leaning : str
        The more probable direction.
    basis : str or None
        What names the cause, "shape" or "instrument"; None when undecided.
    strength : float
        The readings' vote, towards `leaning`.
    log_odds : dict
        The parts of the log odds of M1: from "shape", "instrument" and "prior".
    calibrated_probability, reliability
        None where the track record does not apply.
    kind : str or None
        The kind of result whose record gave the odds from shape; None for a model's own odds.
    """

    leaning: str
    basis: str | None
    strength: float
    log_odds: dict[str, float]
    calibrated_probability: float | None
    reliability: Reliability | None
    kind: str | None


def kind_of(traits: Traits, weighing: Weighing, failed: Collection[str], large: bool) -> str:
    """Say whose record on real pairs applies to a result."""
    if weighing.sources and weighing.sources.decisive and not failed:
        return DECISIVE_LINE
    if traits.straight:
        return OTHER_LINE
    if large:
        return LARGE
    if "ties" in failed or PILES in failed:
        return PILED
    return UNSOUND if failed else SOUND


def decide(
    traits: Traits,
    settings: Settings,
    weighing: Weighing,
    checks: Sequence[Check],
    instrument: float = 0.0,
    large: bool = False,
) -> Verdict:
    """Add up the log odds of M1, those of any `instrument` included, and name a cause or not.

    A table is `large` if it has more rows than the flexible models read one by one.
    """
    strength, prior = vote(weighing.readings), float(logit(settings.prior_probability))
    failed = {check.name for check in checks if not check.passed}
    usual = (settings.errors, settings.effects) == (traits.errors[0], traits.effects[0])
    calibrated = traits.calibrated and usual and DEPENDENT_ROWS not in failed
    record = track_record(kind_of(traits, weighing, failed, large))
    # A vote has no odds but those of its track record; a model alone has its own.
    by_record = calibrated or not traits.straight
    shape = float(logit(record.probability(strength))) if by_record else weighing.log_bayes_factor
    if traits.straight and weighing.sources and weighing.sources.rejected:
        shape = strength = 0.0  # the lean of a line that does not fit is worse than a coin
    total = shape + instrument + prior
    sign = -1 if total < 0 or (not total and favoured_cause(weighing)) else 1

    if traits.straight:
        backing = sign * (weighing.log_bayes_factor + instrument + prior)
        clear = backing - ERROR_MARGIN * weighing.mcse >= THRESHOLD
    else:
        clear = expit(abs(total)) >= record.probability(NAMING_STRENGTH)
    if by_record:  # the user's odds can complete a verdict only of a kind that has earned any
        clear &= min(expit(abs(total)), record.ceiling) >= _LEAST_PROBABILITY
    basis = None
    if sign * instrument > 0 and abs(total) >= THRESHOLD and DEPENDENT_ROWS not in failed:
        basis = "instrument"
    elif clear and not failed and sign * strength > 0:
        basis = "shape"
    reliability = None
    if calibrated and not (instrument or prior):  # the record is of shape alone
        grade = grade_of(basis is not None, sign * strength, "near-Gaussian" in failed)
        reliability = record.reliability(grade, sign * strength, settings.ci_prob)
    return Verdict(
        DIRECTIONS[sign < 0],
        basis,
        sign * strength,
        {"shape": shape, "instrument": instrument, "prior": prior},
        float(expit(total)) if calibrated else None,
        reliability,
        record.kind if by_record else None,
    )
