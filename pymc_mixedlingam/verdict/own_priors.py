"""What the user's priors on parameters may do to a verdict: withhold it, but never give it.

A narrow prior on one direction's slope rewards that direction for a good guess at the correlation,
whichever column is the cause, and a vague one punishes it for none. So the verdict comes from the
usual priors, and the user's count only for the slopes that they rule out or contradict.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import log, prod

from ..evidence.priors import Conflict
from ..families.options import cause_of
from .check import Check, odds_in_words
from .rule import Decision, Rule

OWN_PRIORS = "your priors"
_LEAST_SHARE = 1e-3  # a fit's draws can show no smaller one


def reconsider(
    rule: Rule,
    usual: Decision,
    log_bayes_factor: float,
    conflicts: Mapping[str, Sequence[Conflict]],
    sampler: Check,
) -> Decision:
    """Check the leaning direction against the user's priors for it.

    The Bayes factor is that under the usual priors, and `sampler` the check under the user's.
    """
    verdict = usual.verdict
    sign, own = 1 - 2 * cause_of(verdict.leaning), conflicts[verdict.leaning]
    allowed = prod(conflict.allows for conflict in own)
    backing = sign * log_bayes_factor + log(max(allowed, _LEAST_SHARE))
    known = sign * (verdict.log_odds["prior"] + verdict.log_odds["instrument"])
    passed = bool(allowed == 1 or backing + known >= rule.least_backing)
    message = (
        "Without the values that your prior rules out, the model's odds of the leaning direction "
        f"are {odds_in_words(backing)}."
    )
    if any(conflict.caution for conflict in own):
        passed, message = False, "The data contradict your prior for the leaning direction."
    remedy = "" if passed else "Try other priors with sensitivity()."
    checks = (sampler if c.name == sampler.name and c.passed else c for c in usual.checks)
    if verdict.basis == "shape" and not (passed and sampler.passed):
        verdict = replace(verdict, basis=None, reliability=None)
    return Decision(
        usual.readings, (*checks, Check(OWN_PRIORS, passed, backing, message, remedy)), verdict
    )
