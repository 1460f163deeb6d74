"""The evidence at each point of the paper's grid, closely where it might be the largest.

Every point gets a rough estimate, and those that might be the best fresh and closer ones. Rival
models are searched on a shortlist of the most promising points.
"""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...evidence import importance
from ...evidence.estimate import Evidence
from ...runtime.progress import Workers
from ...runtime.streams import Stream
from ..settings import GridPoint, Settings
from .problem import PaperProblem

_SCALES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_CORRELATIONS = (0.0, -0.3, 0.3, -0.5, 0.5, -0.7, 0.7, -0.9, 0.9)
_GLANCE_DRAWS = 48
_SHORTLIST = 24
_SURVEY_ERROR, SCREENING_ERROR = 0.3, 0.1
_ADAPTING_DRAWS, _MAX_DRAWS = 18, 45  # at an error of 1; they grow as its inverse, and its square
_MAX_CONTENDERS = 6


def grid_points(settings: Settings) -> tuple[GridPoint, ...]:
    """Return the distinct grid points: the correlation is idle when an effect is absent."""
    if settings.effects == "none":
        return ((0.0, 0.0, 0.0),)
    distinct: dict[GridPoint, GridPoint] = {}
    for c1, c2, corr in settings.grid or itertools.product(_SCALES, _SCALES, _CORRELATIONS):
        distinct.setdefault((c1, c2, corr if c1 and c2 else 0.0), (c1, c2, corr))
    return tuple(distinct.values())


def best_evidence(
    problems: Sequence[PaperProblem], error: float, stream: Stream, workers: Workers
) -> Evidence:
    """Return the largest evidence alone; a glance at each point shortens the list to search."""

    def glance(index: int) -> float:
        problem, rng = problems[index], stream.rng("glance", index)
        log_weights = problem.rough_proposal.weigh(
            problem.density(coarse=True), _GLANCE_DRAWS, rng
        )[1]
        return float(np.logaddexp.reduce(log_weights))

    if len(problems) > _SHORTLIST:
        ranked = np.argsort(workers.map(glance, range(len(problems))))
        problems = [problems[index] for index in ranked[-_SHORTLIST:]]
    return max(search(problems, error, stream, workers), key=lambda found: found.log_evidence)


def search(
    problems: Sequence[PaperProblem], error: float, stream: Stream, workers: Workers
) -> list[Evidence]:
    """Estimate every point roughly, and ever more closely those that might be the best."""
    proposals = [problem.rough_proposal for problem in problems]

    def estimate(goal: float, index: int) -> Evidence:
        rng = stream.rng(goal, index)
        found, proposals[index] = _estimate(problems[index], proposals[index], goal, rng)
        return found

    estimates = workers.map(partial(estimate, _SURVEY_ERROR), range(len(problems)))
    for goal in dict.fromkeys([SCREENING_ERROR, min(error, SCREENING_ERROR)]):
        done: set[int] = set()
        while due := [index for index in _contenders(estimates) if index not in done]:
            for index, found in zip(due, workers.map(partial(estimate, goal), due), strict=True):
                estimates[index] = found
            done.update(due)
    return estimates


def _contenders(estimates: list[Evidence]) -> list[int]:
    """Return the leaders that three errors would take to the top; of a short grid, every point."""
    if len(estimates) <= _MAX_CONTENDERS:
        return list(range(len(estimates)))
    top = max(found.log_evidence for found in estimates)
    reach = np.array([found.log_evidence + 3 * found.mcse for found in estimates])
    return [index for index in np.argsort(-reach)[:_MAX_CONTENDERS].tolist() if reach[index] >= top]


def _estimate(
    problem: PaperProblem, proposal: importance.Proposal, error: float, rng: np.random.Generator
) -> tuple[Evidence, importance.Proposal]:
    """Estimate one point's evidence, through the coarse density wherever that is close enough.

    Also return the proposal as it has been adapted. A lower error repays a closer one.
    """
    density, proxy = problem.density(), problem.density(coarse=True)
    draws = round(_ADAPTING_DRAWS / max(error, 0.02))
    proposal = importance.adapt(proxy, proposal, rng, draws)
    most = min(round(_MAX_DRAWS / error**2), 100_000)
    estimate = importance.integrate_by_proxy(density, proxy, proposal, rng, error, most)
    if estimate is None:
        proposal = importance.adapt(density, proposal, rng, min(draws, 150))
        estimate = importance.integrate(density, proposal, rng, error, most)
    return estimate, proposal
