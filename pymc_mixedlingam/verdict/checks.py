"""Everything that can stand between the readings and a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..data.pair import Pair
from ..families.options import SAMPLE
from ..families.problem import Problem, evenly
from ..families.protocol import GLANCE, Family, Weighing
from ..families.readings import LINE, LOG_CURVE
from ..families.settings import Settings
from ..runtime.progress import Workers
from .check import Check
from .data_checks import look_independent, ties_check
from .dependence import dependent_rows_checks
from .evidence_checks import (
    agreement_check,
    confounding_check,
    convergence_check,
    edge_check,
    lead_over,
    non_gaussian_check,
    sources_check,
)
from .few_rows import MIN_ROWS, dominant_row_failure, outlier_check
from .line_checks import line_checks
from .rule import decide, vote

_HOPELESS = 20  # nats by which a first look must trail for a closer one to be spared
_LINE_ROWS = 10_000  # enough to measure a bend or uneven noise that matters
_NOT_EXAMINED = "Not examined, as it could not change the verdict."


class RowChecks(NamedTuple):
    """The checks that need no sampling; `dependence` has one for each column as the cause."""

    ties: Check
    dependence: list[Check]

    @property
    def dependent(self) -> bool:
        """Whether the rows depend on each other, whichever column is the cause."""
        return not any(check.passed for check in self.dependence)

    @property
    def moot(self) -> bool:
        """Whether the rows rule out a verdict from shape."""
        return self.dependent or not self.ties.passed


def check_rows(pair: Pair, lags: int) -> RowChecks:
    """Check the rows for ties and for dependence."""
    ties = ties_check(pair.recorded, pair.recorded_form, pair.names)
    return RowChecks(ties, dependent_rows_checks(pair, lags))


def run_checks(
    family: Family,
    pair: Pair,
    settings: Settings,
    weighing: Weighing,
    of_rows: RowChecks,
    workers: Workers,
) -> tuple[Check, ...]:
    """Check the direction that shape leans to. Rivals that are fitted join `weighing.evidence`."""
    traits, evidence, rows = family.traits, weighing.evidence, len(pair.values)
    cause = int(vote(weighing.readings) < 0)

    def lead(*names: str) -> tuple[float, float]:
        points = weighing.points[best := int(weighing.log_bayes_factor < 0)]
        for name in names:
            evidence[name] = family.rival(
                name, pair, settings, weighing.choice, points, best, workers
            )
        return lead_over(evidence, *names)

    if weighing.lead_over_gaussian is None:
        checks = [non_gaussian_check(traits, settings, *lead("gaussian-M1", "gaussian-M2"))]
    else:
        # It comes from Laplace's method and Schwarz's criterion, which are good to about a nat.
        checks = [
            non_gaussian_check(
                traits, settings, weighing.lead_over_gaussian, 1, _scale_of(pair, weighing)
            )
        ]
    if not traits.straight:
        checks += [agreement_check(weighing, 1 - 2 * cause), confounding_check(weighing, cause)]
    else:
        checks.append(sources_check(traits, weighing, cause))
        if rows >= MIN_ROWS:
            rng = settings.stream("checks").rng()
            checks += check_line(weighing.problems[cause], weighing.points[cause], rng)
    checks += [of_rows.ties, of_rows.dependence[cause], convergence_check(traits, weighing)]
    edge, few = (Check(name, True, 0.0, _NOT_EXAMINED) for name in ("no edge", "few rows"))
    if look_independent(pair.form.z):
        edge = Check("no edge", False, 0.0, "The columns show no clear relation to each other.")
    if rows < MIN_ROWS:
        few = Check("few rows", False, rows, f"There are only {rows} rows.", "More rows.")
    elif weighing.likelihood == SAMPLE and pair.dominant_row is not None:
        few = dominant_row_failure(pair.dominant_row)
    # These two fit further models, so they wait until all else would name a cause.
    if decide(traits, settings, weighing, [*checks, edge, few]).basis:
        rough = lead(GLANCE) if weighing.reported != LINE and settings.effects != "none" else (0, 0)
        evidence.pop(GLANCE, None)
        edge = edge_check(weighing.reported, *(rough if rough[0] > _HOPELESS else lead("M3")))
        if traits.straight and edge.passed:
            few = outlier_check(family, pair, settings, weighing, workers)
    return checks[0], edge, *checks[1:], few


def _scale_of(pair: Pair, weighing: Weighing) -> str:
    """Say on which scale a pair is compared with a Gaussian one, unless that is its own."""
    z = pair.form.z
    # Jarque and Bera's statistic, at the 1% level.
    if (len(z) * ((z**3).mean(0) ** 2 / 6 + ((z**4).mean(0) - 3) ** 2 / 24)).max() < 9.2:
        return ""
    if weighing.reported == LOG_CURVE:
        return " after taking logarithms"
    return " but for each column's own shape"


def check_line(problem: Problem, points: np.ndarray, rng: np.random.Generator) -> list[Check]:
    """Check a line's posterior for curvature and uneven noise."""
    form, names, cause = problem.pair.form, problem.pair.names, problem.cause
    z = form.z if len(form.z) <= _LINE_ROWS else rng.choice(form.z, _LINE_ROWS, replace=False)

    def replicates() -> Iterator[np.ndarray]:
        for rows in problem.replicates(evenly(points, 100), rng, len(z)):
            yield problem.ordered((rows - form.centre) / form.scale)

    return line_checks(problem.ordered(z), (names[cause], names[1 - cause]), replicates)
