"""The choice between lines and curves, and the estimates that follow from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..data.columns import has_two_values
from ..data.errors import DataError
from ..data.pair import Pair
from ..runtime.progress import Workers
from . import adjusting
from .attenuation import Attenuation
from .dynamics import Dynamics
from .imputation import Imputation
from .instruments import ReducedForm, reduced_form, usable_instruments
from .learners import CrossFitting
from .overlap import Overlap
from .regression import Regression, residual_variances

_MATERIAL = 0.5  # a bias of this many standard errors takes an 89% interval down to 85%


@dataclass(frozen=True)
class Adjusted:
    """One way to adjust: its regression, the instruments' reduced form, and any overlap.

    An imputation has each row's `gaps` from its prediction. `shift` is for `arms_of`.
    """

    regression: Regression
    form: ReducedForm | None = None
    overlap: Overlap | None = None
    gaps: np.ndarray | None = None
    own_slopes: bool = False
    shift: float = 0.0

    @classmethod
    def of(cls, regression: Regression) -> "Adjusted":
        """Add the reduced form, if there are instruments."""
        instruments = regression.pair.instruments[0]
        return cls(regression, reduced_form(regression, instruments) if instruments else None)


class Adjuster:
    """Adjusts one pair for its covariates, in either way.

    Attributes
    ----------
    plain : Regression
        Least squares, with the instruments that are of use.
    treated : numpy.ndarray or None
        Which rows have a binary cause's upper level, if they are compared with like rows.
    imputation : Imputation or None
        Takes the place of that comparison in a panel, for the doses given as `impute`.
    """

    def __init__(
        self,
        pair: Pair,
        among: str,
        workers: Workers,
        may_compare: bool = True,
        impute: np.ndarray | None = None,
    ) -> None:
        plain = Regression(pair)
        if (instruments := pair.instruments[0]) is not None:
            pair = replace(pair, instruments=(usable_instruments(plain, instruments), None))
            plain = plain.with_pair(pair)
        self.plain, self._among, self._workers, cause = plain, among, workers, pair.recorded[:, 0]
        self.imputation = None if impute is None else Imputation(plain, impute)
        if self.imputation and not self.imputation.compared.any():
            self.imputation = None
        simple = not instruments and not self.imputation and len(pair.intercepts) <= 1
        compared = may_compare and simple and has_two_values(cause)
        if among == "treated" and not (compared or self.imputation):
            raise DataError(
                "among='treated' needs a cause with two values, or a panel with untreated rows of "
                "the same units and periods; and no instruments. Leave out among for the effect in "
                "the rows whose cause is free to vary."
            )
        self.treated = cause == cause.max() if compared else None
        self._correction: Dynamics | Attenuation | None = None
        if errors := pair.term_errors | {
            n: e for n, e in zip(pair.names, pair.errors, strict=True) if e.variance
        }:
            self._correction = Attenuation(plain, errors)
        elif not self.imputation:
            self._correction = Dynamics.of(plain)
        self._fitting = None
        if plain.design.terms and not errors:
            self._fitting = CrossFitting(pair, adjusting.features_of(pair, compared), workers)

    @property
    def has_covariates(self) -> bool:
        """Whether there is anything that could act along a curve."""
        return self._fitting is not None

    @property
    def can_curve(self) -> bool:
        """Whether there are covariates, and enough rows to learn their curves."""
        treated = self.imputation.treated if self.imputation else self.treated
        return self._fitting is not None and self._fitting.has_enough(treated)

    def lines(self) -> Adjusted:
        """Adjust along straight lines; for the treated, in rows weighted to resemble them."""
        return self._unbiased(self._lines())

    def curves(self) -> Adjusted:
        """Adjust along curves."""
        return self._unbiased(self._curves())

    def _unbiased(self, way: Adjusted) -> Adjusted:
        if (correction := self._correction) is None:
            return way
        regression = way.regression.with_slope(correction.slope(way.regression.slope))
        return replace(way, regression=regression, form=way.form and correction.form(way.form))

    def _lines(self) -> Adjusted:
        if self.imputation:
            return self._imputed(self._gaps)
        if self.treated is None:
            return Adjusted.of(self.plain)
        pair, balance = self.plain.pair, np.ones(len(self.treated))
        if self._among == "treated" and self._fitting:
            balance = adjusting.balance_of(pair, self.treated, self._logistic_chances, "treated")
        if pair.intercepts:
            balance = adjusting.balanced_within_strata(pair, self.treated, self._among, balance)
        if self.plain.terms and (
            own := adjusting.with_own_slopes(pair, self.treated, self._among, balance)
        ):
            return Adjusted(own, own_slopes=True)
        regression = Regression(pair, balance) if np.ptp(balance) else self.plain
        return Adjusted(regression, own_slopes=bool(pair.intercepts) and not self.plain.terms)

    def _curves(self) -> Adjusted:
        pair, treated, fitting = self.plain.pair, self.treated, self._fitting
        if fitting is None:
            return self._lines()
        if self.imputation:
            return self._imputed(self.imputation.curves(self._gaps, fitting))
        if treated is None:
            return Adjusted.of(adjusting.partial_out(self.plain, fitting))
        chances = adjusting.chances_of(pair, treated, fitting)
        regression, shift = adjusting.doubly_robust(
            self.plain, treated, chances, self._among, fitting
        )
        return Adjusted(regression, overlap=self.overlap(chances), shift=shift)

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
        kind = self.treated is not None, self.imputation.dose if self.imputation else None
        return Adjuster(fewer, self._among, self._workers, *kind)

    def _imputed(self, gaps: np.ndarray) -> Adjusted:
        assert self.imputation is not None
        return Adjusted(self.imputation.regression(gaps), gaps=gaps)

    @cached_property
    def _gaps(self) -> np.ndarray:
        assert self.imputation is not None
        return self.imputation.gaps(self.plain.pair.recorded[:, 1])

    @cached_property
    def _logistic_chances(self) -> np.ndarray:
        assert self._fitting is not None and self.treated is not None
        return self._fitting.logistic_chances(self.treated)


def curves_matter(lines: Adjusted, curves: Adjusted) -> bool:
    """Tell whether curves move an estimate materially and beyond their noise, or might do so."""
    if lines.form is not None and curves.form is not None:
        (straight, error), (curved, _) = lines.form.two_stage, curves.form.two_stage
        if abs(curved - straight) > _MATERIAL * error:
            return True
    line, curve = lines.regression.slope, curves.regression.slope
    move = abs(curve.value - line.value)
    of_line, of_curve = (residual_variances(own.sums.sum(axis=0)) for own in (line, curve))
    # The move's own noise grows with the cause's bend, until it could hide a material bias.
    if curves.overlap is None and of_line[0] > (1 + _MATERIAL**2) * of_curve[0]:
        return True
    real = of_curve[1] < of_line[1] or move > 2 * np.linalg.norm(curve.changes - line.changes)
    return bool(real and move > _MATERIAL * min(line.error, curve.error))
