"""Everything that can stand between the readings and a verdict."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.pair import Pair
from ..families.options import SAMPLE
from ..families.problem import Problem, evenly
from ..families.protocol import Traits, Weighing
from ..families.readings import LOG_CURVE
from ..families.settings import Settings
from .check import Check
from .data_checks import look_gaussian, look_independent, ties_check
from .dependence import dependent_rows_checks, undeclared_inflation
from .evidence_checks import (
    agreement_check,
    confounding_check,
    convergence_check,
    edge_check,
    lead_over,
    lead_over_gaussian,
    non_gaussian_check,
    piles_check,
    sources_check,
)
from .few_rows import MIN_ROWS, dominant_row_failure
from .line_checks import line_checks
from .vote import favoured_cause

_LINE_ROWS = 10_000  # enough to measure a bend or uneven noise that matters
_NOT_EXAMINED = "Not examined, as it could not change the verdict."


class RowChecks(NamedTuple):
    """What needs no sampling; `dependence` has a check for each column as the cause.

    The rows of its `pair` count for less as far as they were found to depend on each other.
    """

    pair: Pair
    ties: Check
    dependence: list[Check]
    unrelated: bool
    gaussian_columns: bool

    @property
    def dependent(self) -> bool:
        """Whether the rows depend on each other, whichever column is the cause."""
        return not any(check.passed for check in self.dependence)

    @property
    def moot(self) -> bool:
        """Whether the rows rule out a verdict from shape."""
        return self.dependent or not self.ties.passed


def check_rows(pair: Pair, lags: int) -> RowChecks:
    """Check the rows for ties, for dependence, and for any relation at all."""
    ties, z = ties_check(pair.recorded, pair.recorded_form, pair.names), pair.form.z
    dependence = dependent_rows_checks(pair, lags)
    inflation = undeclared_inflation(pair, [not check.passed for check in dependence])
    if inflation != pair.inflation:
        pair = replace(pair, inflation=inflation)
    looks = look_independent(z, pair.independence), look_gaussian(z, pair.independence)
    return RowChecks(pair, ties, dependence, *looks)


def run_checks(
    traits: Traits,
    settings: Settings,
    weighing: Weighing,
    of_rows: RowChecks,
    of_line: Mapping[str, Check],
) -> tuple[Check, ...]:
    """Check the direction that the vote leans to, from what is at hand.

    `of_line` has those checks of a line alone that need its draws or a refit.
    """
    cause, scale = favoured_cause(weighing), _scale_of(weighing, of_rows)
    if traits.straight:
        of_draws = (of_line[name] for name in ("curvature", "uneven noise") if name in of_line)
        of_model = sources_check(traits, weighing, cause), *of_draws
    else:
        of_model = (
            agreement_check(weighing, 1 - 2 * cause),
            confounding_check(weighing, cause),
            piles_check(weighing, cause, of_rows.pair),
        )
    return (
        non_gaussian_check(traits, settings, *lead_over_gaussian(weighing), scale),
        _no_edge(weighing, of_rows),
        *of_model,
        of_rows.ties,
        of_rows.dependence[cause],
        convergence_check(traits, weighing),
        _few_rows(of_rows.pair, weighing, of_line),
    )


def _no_edge(weighing: Weighing, of_rows: RowChecks) -> Check:
    if of_rows.unrelated:
        return Check("no edge", False, 0.0, "The columns show no clear relation to each other.")
    if "M3" not in weighing.evidence:
        return Check("no edge", True, 0.0, _NOT_EXAMINED)
    return edge_check(weighing.reported, *lead_over(weighing.evidence, "M3"))


def _few_rows(pair: Pair, weighing: Weighing, of_line: Mapping[str, Check]) -> Check:
    if (rows := len(pair.values)) < MIN_ROWS:
        return Check("few rows", False, rows, f"There are only {rows} rows.", "More rows.")
    if 0 < (count := pair.n_clusters) < MIN_ROWS:
        return Check(
            "few rows", False, count, f"There are only {count} clusters.", "More clusters."
        )
    if weighing.likelihood == SAMPLE and pair.dominant_row is not None:
        return dominant_row_failure(pair, pair.dominant_row)
    return of_line.get("few rows") or Check("few rows", True, 0.0, _NOT_EXAMINED)


def _scale_of(weighing: Weighing, of_rows: RowChecks) -> str:
    """Say on which scale a pair is compared with a Gaussian one, unless that is its own."""
    if weighing.rough is None or of_rows.gaussian_columns:
        return ""
    if weighing.reported == LOG_CURVE:
        return " after taking logarithms"
    return " once each column is made normal"


def check_line(problem: Problem, points: np.ndarray, rng: np.random.Generator) -> list[Check]:
    """Check a line's posterior for curvature and uneven noise."""
    form, names, cause = problem.pair.form, problem.pair.names, problem.cause
    count = int(np.clip(problem.pair.effective_rows, MIN_ROWS, _LINE_ROWS))
    z = form.z if len(form.z) <= count else rng.choice(form.z, count, replace=False)

    def replicates() -> Iterator[np.ndarray]:
        for rows in problem.replicates(evenly(points, 100), rng, len(z)):
            yield problem.ordered((rows - form.centre) / form.scale)

    return line_checks(problem.ordered(z), (names[cause], names[1 - cause]), replicates)
