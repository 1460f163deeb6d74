"""What the rows show before any model is fitted."""

from dataclasses import replace
from typing import NamedTuple

from ..data.pair import SAMPLE_ROWS, Pair
from .check import Check
from .data_checks import look_gaussian, look_independent, ties_check
from .dependence import dependent_rows_checks, undeclared_inflation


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

    @property
    def large(self) -> bool:
        """Whether the table has more rows than the flexible models read, whatever `max_rows`."""
        return len(self.pair.recorded) + self.pair.n_unsampled > SAMPLE_ROWS


def check_rows(pair: Pair, lags: int) -> RowChecks:
    """Check the rows for ties, for dependence, and for any relation at all."""
    ties, z = ties_check(pair.recorded, pair.recorded_form, pair.names), pair.form.z
    dependence = dependent_rows_checks(pair, lags)
    inflation = undeclared_inflation(pair, [not check.passed for check in dependence])
    if inflation != pair.inflation:
        pair = replace(pair, inflation=inflation)
    looks = look_independent(z, pair.independence), look_gaussian(z, pair.independence)
    return RowChecks(pair, ties, dependence, *looks)
