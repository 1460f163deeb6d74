"""The choice between lines and curves, and the estimates that follow from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..data.columns import has_two_values
from ..data.errors import DataError
from ..data.pair import Pair
from ..runtime.progress import Workers
from . import adjusting
from .instruments import ReducedForm, reduced_form, usable_instruments
from .learners import CrossFitting
from .overlap import Overlap
from .regression import Regression, residual_variances

_MATERIAL = 0.5  # a bias of this many standard errors takes an 89% interval down to 85%


@dataclass(frozen=True)
class Adjusted:
    """One way to adjust: its regression, the instruments' reduced form, and any overlap."""

    regression: Regression
    form: ReducedForm | None = None
    overlap: Overlap | None = None

    @classmethod
    def of(cls, regression: Regression, overlap: Overlap | None = None) -> "Adjusted":
        """Add the reduced form, if there are instruments."""
        instruments = regression.pair.instruments[0]
        return cls(
            regression, reduced_form(regression, instruments) if instruments else None, overlap
        )


class Adjuster:
    """Adjusts one pair for its covariates, in either way.

    Attributes
    ----------
    plain : Regression
        Least squares, with the instruments that are of use.
    treated : numpy.ndarray or None
        Which rows have a binary cause's upper level, if they are compared with like rows.
    """

    def __init__(self, pair: Pair, among: str, workers: Workers, may_compare: bool = True) -> None:
        plain = Regression(pair)
        if (instruments := pair.instruments[0]) is not None:
            pair = replace(pair, instruments=(usable_instruments(plain, instruments), None))
            plain = plain.with_pair(pair)
        self.plain, self._among, self._workers, cause = plain, among, workers, pair.recorded[:, 0]
        simple = not instruments and len(pair.intercepts) <= (among == "treated")
        compared = may_compare and simple and has_two_values(cause)
        if among == "treated" and not compared:
            raise DataError(
                "among='treated' needs a cause with two values, no instruments, and at most one "
                "set of intercepts. With more, the effect is that among the rows whose cause "
                "they leave free to vary; leave out among."
            )
        self.treated = cause == cause.max() if compared else None
        features = adjusting.features_of(pair, with_groups=compared)
        self._fitting = CrossFitting(pair, features, workers) if features.size else None

    @property
    def has_covariates(self) -> bool:
        """Whether there is anything that could act along a curve."""
        return self._fitting is not None

    @property
    def can_curve(self) -> bool:
        """Whether there are covariates, and enough rows to learn their curves."""
        return self._fitting is not None and self._fitting.has_enough(self.treated)

    def lines(self) -> Adjusted:
        """Adjust along straight lines; for the treated, in rows weighted to resemble them."""
        if self._among == "all" or self.treated is None or self._fitting is None:
            return Adjusted.of(self.plain)
        pair, chances = self.plain.pair, self._logistic_chances
        return Adjusted(
            Regression(pair, adjusting.balance_of(pair, self.treated, chances, "treated"))
        )

    def curves(self) -> Adjusted:
        """Adjust along curves."""
        pair, treated, fitting = self.plain.pair, self.treated, self._fitting
        if fitting is None:
            return self.lines()
        if treated is None:
            return Adjusted.of(adjusting.partial_out(self.plain, fitting))
        chances = adjusting.chances_of(pair, treated, fitting)
        regression = adjusting.doubly_robust(pair, treated, chances, self._among, fitting)
        return Adjusted.of(regression, self.overlap(chances))

    def overlap(self, chances: np.ndarray | None = None) -> Overlap | None:
        """Sum up the chances of treatment; by default, those of a logistic regression."""
        if self.treated is None or self._fitting is None:
            return None
        chances = self._logistic_chances if chances is None else chances
        return Overlap.of(chances, self.treated, self.plain.weights, self._among)

    def without(self, names: set[str]) -> "Adjuster":
        """Return the same without these covariates, and without instruments."""
        pair = self.plain.pair
        sets = {name: level for name, level in pair.intercepts.items() if name not in names}
        design = self.plain.design.without(names)
        fewer = replace(pair, design=design, intercepts=sets, instruments=(None, None))
        # Both slopes must be of one kind.
        return Adjuster(fewer, self._among, self._workers, may_compare=self.treated is not None)

    @cached_property
    def _logistic_chances(self) -> np.ndarray:
        assert self._fitting is not None and self.treated is not None
        return self._fitting.logistic_chances(self.treated)


def curves_matter(lines: Adjusted, curves: Adjusted) -> bool:
    """Tell whether curves move an estimate materially, and by more than their own noise."""
    if lines.form is not None and curves.form is not None:
        (straight, error), (curved, _) = lines.form.two_stage, curves.form.two_stage
        if abs(curved - straight) > _MATERIAL * error:
            return True
    line, curve = lines.regression.slope, curves.regression.slope
    move = abs(curve.value - line.value)
    noise = [residual_variances(slope.sums.sum(axis=0))[1] for slope in (line, curve)]
    real = noise[1] < noise[0] or move > 2 * np.linalg.norm(curve.changes - line.changes)
    return bool(real and move > _MATERIAL * min(line.error, curve.error))
