"""The sampling policy: which campaigns get more runs, and when to stop."""

from collections.abc import Sequence
from math import hypot

from ...runtime.progress import Workers
from ..estimate import Evidence
from ..odds import THRESHOLD, error_goal, is_decisive, is_precise
from .campaign import Attempt, Campaign

type Side = Sequence[Campaign]  # the factors of one model's evidence

_BUDGET = 600_000  # density evaluations for both sides, at the default tolerance
_DEFAULT_TOLERANCE = 0.2
_MAX_BUDGET = 100 * _BUDGET
_EXTENSION = 2  # of the budget, while only Monte Carlo error withholds a verdict


def advance(jobs: Sequence[tuple[Campaign, float]], workers: Workers) -> None:
    """Add a run of the given effort to each campaign, all at once."""

    def attempt(index: int) -> Attempt:
        campaign, effort = jobs[index]
        queued = sum(other is campaign for other, _ in jobs[:index])
        return campaign.attempt(effort, campaign.stream.rng("run", len(campaign.attempts) + queued))

    for (campaign, _), result in zip(jobs, workers.map(attempt, range(len(jobs))), strict=True):
        campaign.add(result)


def product(side: Side) -> Evidence:
    """Multiply independent estimates."""
    parts = [campaign.evidence() for campaign in side]
    problems = dict.fromkeys(problem for part in parts for problem in part.problems)
    total = sum(part.log_evidence for part in parts)
    return Evidence(total, hypot(*(part.mcse for part in parts)), tuple(problems))


def contrast(first: Side, second: Side) -> tuple[float, float]:
    """Return the log Bayes factor of the first side over the second, and its error."""
    one, other = product(first), product(second)
    return one.log_evidence - other.log_evidence, hypot(one.mcse, other.mcse)


def refine(first: Side, second: Side, tolerance: float, floor: float, workers: Workers) -> bool:
    """Add runs until the error meets its goal or the budget is spent; tell whether it was met.

    `floor` is an error that sampling cannot reduce, and so need not go far below.
    """
    campaigns = [*first, *second]
    budget = min(_BUDGET * max(1, (_DEFAULT_TOLERANCE / tolerance) ** 2), _MAX_BUDGET)
    while True:
        difference, error = contrast(first, second)
        goal = error_goal(difference, tolerance, floor)
        jobs = (
            _plan(campaigns, goal) if error > goal else [(c, 1) for c in campaigns if c.surprised]
        )
        if not jobs:
            return True
        settled = is_decisive(difference, error) and is_precise(difference, error)
        extension = _EXTENSION if abs(difference) > THRESHOLD and not settled else 1
        remaining = extension * budget - sum(campaign.evaluations for campaign in campaigns)
        share = min(1, remaining / sum(campaign.cost(effort) for campaign, effort in jobs))
        if share < 0.5:
            return error <= goal
        advance([(campaign, share * effort) for campaign, effort in jobs], workers)


def _plan(campaigns: list[Campaign], goal: float) -> list[tuple[Campaign, float]]:
    """Share the goal's variance equally among the campaigns that need more than their share."""
    variances = [campaign.evidence().mcse ** 2 for campaign in campaigns]
    met = [variance for variance in variances if variance <= goal**2 / len(campaigns)]
    allowed = (goal**2 - sum(met)) / (len(campaigns) - len(met))
    jobs = [
        (campaign, campaign.effort_for(allowed**0.5))
        for campaign, variance in zip(campaigns, variances, strict=True)
        if variance > allowed
    ]
    if len(jobs) == 1 and jobs[0][1] >= 2:  # two halves keep two cores busy
        return [(jobs[0][0], jobs[0][1] / 2)] * 2
    return jobs
