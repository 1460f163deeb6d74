"""What the user's priors on parameters may do to a verdict: withhold it, but never give it.

A narrow prior on one direction's slope rewards that direction for a good guess at the correlation,
whichever column is the cause. So the verdict and its probability come from the usual priors.
"""

from dataclasses import replace

from ..evidence.odds import THRESHOLD
from ..families.options import DIRECTIONS, cause_of, coefficient_name
from ..families.protocol import Traits, Weighing
from .check import Check, odds_in_words
from .evidence_checks import convergence_check
from .judging import Judgement

OWN_PRIORS = "your priors"


def conflicts(usual: Weighing, own: Weighing) -> dict[str, list[str]]:
    """Return, by direction, a caution for each of the user's priors that the data contradict."""
    found: dict[str, list[str]] = {direction: [] for direction in DIRECTIONS}
    for cause, direction in enumerate(DIRECTIONS):
        priors, draws = own.problems[cause].own_priors, usual.summaries[cause]
        if priors.keys() - draws.keys():
            draws = draws | usual.problems[cause].variables(usual.points[cause])
        for key, prior in priors.items():
            name = coefficient_name(cause) if key == "b" else f"{key} in {direction}"
            found[direction] += filter(None, [prior.conflict_with(draws[key], name)])
    return found


def reconsider(traits: Traits, usual: Judgement, own: Weighing, conflicting: bool) -> Judgement:
    """Check the leaning direction under the user's priors, which may be `conflicting` in it."""
    verdict, sampler = usual.verdict, convergence_check(traits, own)
    sign = 1 - 2 * cause_of(verdict.leaning)
    backing = sign * own.log_bayes_factor
    known = sign * (verdict.log_odds["prior"] + verdict.log_odds["instrument"])
    # A line alone needs odds of its own; in a vote, the reported model only must agree.
    passed = bool(backing + known >= (THRESHOLD if traits.straight else 0))
    message = (
        f"With your priors, the model's odds of the leaning direction are {odds_in_words(backing)}."
    )
    if conflicting:
        passed, message = False, "The data contradict your prior for the leaning direction."
    check = Check(OWN_PRIORS, passed, backing, message, "A look at sensitivity()." * (not passed))
    checks = (sampler if c.name == sampler.name and c.passed else c for c in usual.checks)
    if verdict.basis == "shape" and not (passed and sampler.passed):
        verdict = replace(verdict, basis=None, reliability=None)
    return Judgement(own, (*checks, check), verdict)
