"""What the user's priors on parameters may do to a verdict: withhold it, but never give it.

A narrow prior on one direction's slope rewards that direction for a good guess at the correlation,
whichever column is the cause. So the verdict and its probability come from the usual priors.
"""

from dataclasses import replace

from ..families.model_fit import ModelFit
from ..families.options import cause_of
from ..families.settings import Settings
from .check import Check, odds_in_words
from .evidence_checks import convergence_check
from .rule import Decision, Rule

OWN_PRIORS = "your priors"


def reconsider(
    rule: Rule, usual: Decision, settings: Settings, own: ModelFit, conflicting: bool
) -> Decision:
    """Check the leaning direction under the user's priors, which may be `conflicting` in it."""
    verdict, sampler = usual.verdict, convergence_check(settings, own)
    sign = 1 - 2 * cause_of(verdict.leaning)
    backing = sign * own.log_bayes_factor
    known = sign * (verdict.log_odds["prior"] + verdict.log_odds["instrument"])
    passed = bool(backing + known >= rule.least_backing)
    message = (
        f"With your priors, the model's odds of the leaning direction are {odds_in_words(backing)}."
    )
    if conflicting:
        passed, message = False, "The data contradict your prior for the leaning direction."
    check = Check(
        OWN_PRIORS, passed, backing, message, "" if passed else "A look at sensitivity()."
    )
    checks = (sampler if c.name == sampler.name and c.passed else c for c in usual.checks)
    if verdict.basis == "shape" and not (passed and sampler.passed):
        verdict = replace(verdict, basis=None, reliability=None)
    return Decision(usual.readings, (*checks, check), verdict)
