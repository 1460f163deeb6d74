"""The effect on the treated by imputation (Gardner, 2022; Borusyak, Jaravel and Spiess, 2024).

Intercepts and covariates are fitted to the untreated rows alone, and predict what the treated rows
would have been. Their summed gaps over their summed doses is a weighted sum of the outcomes, and so
the slope of a regression on those weights, whose jackknife then gives its error.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import lsmr

from ..data.canonical import standardize
from .learners import CrossFitting
from .regression import Regression

_PRECISE = {"atol": 1e-13, "btol": 1e-13, "conlim": 1e12, "maxiter": 10_000}
_PREDICTED = 1e-6  # the most by which a prediction of exact values may miss, for values near 1


class Imputation:
    """For least squares on a cause, and each row's dose: the cause less its untreated level.

    Attributes
    ----------
    compared : numpy.ndarray
        The treated rows whose intercepts and coefficients the untreated rows determine.
    """

    def __init__(self, plain: Regression, dose: np.ndarray) -> None:
        self.plain, self.dose, rows = plain, dose, len(dose)
        self.treated = treated = dose != 0
        places = np.arange(rows + 1)
        sets = [np.zeros(rows, int), *plain.pair.intercepts.values()][bool(plain.pair.intercepts) :]
        parts = [sparse.csr_array((np.ones(rows), level, places)) for level in sets]
        if plain.design.terms:
            terms = np.linalg.qr(standardize(plain.design.matrix)[0])[0] * rows**0.5
            parts.append(sparse.csr_array(terms))
        matrix = sparse.hstack(parts, format="csr")
        probe = matrix @ np.random.default_rng(0).normal(size=matrix.shape[1])
        self._root = np.sqrt(plain.weights * ~treated)
        lengths = np.sqrt(self._root**2 @ matrix.power(2))
        self._matrix = matrix @ sparse.diags_array(1 / np.where(lengths > 1e-9, lengths, np.inf))
        self._untreated = (sparse.diags_array(self._root) @ self._matrix).tocsr()
        self.compared = treated & (abs(self.gaps(probe)) < _PREDICTED)
        # Later periods' lags hold the effect itself, so only the first is compared.
        for term in (term for term, place in plain.pair.lag_places.items() if place % 2 == 0):
            self.compared &= (
                abs(plain.design.matrix[:, term] + dose - plain.pair.recorded[:, 0])
                < _PREDICTED * abs(dose).max()
            )

    def gaps(self, values: np.ndarray) -> np.ndarray:
        """Return each row's value less its prediction from the untreated rows."""
        z, _, sd = standardize(values)
        return sd * (z - self._matrix @ lsmr(self._untreated, self._root * z, **_PRECISE)[0])

    @cached_property
    def contrast(self) -> np.ndarray:
        """The weight of each row's outcome in the effect."""
        own = self._own
        return own - self._root * lsmr(self._untreated.T, own @ self._matrix, **_PRECISE)[0]

    @property
    def _own(self) -> np.ndarray:
        """Those of the `compared` rows. A cut and a rise must not cancel, so each has its sign."""
        signed = self.plain.weights * self.compared * np.sign(self.dose)
        return signed / (signed @ self.dose)

    def curves(self, gaps: np.ndarray, fitting: CrossFitting) -> np.ndarray:
        """Return the gaps less the covariates' curves, which are learnt from untreated rows too."""
        learnt = fitting.predictions(gaps, ~self.treated).T
        parts = np.column_stack([self.gaps(own) if np.ptp(own) else 0 * own for own in learnt])
        root = self._root / gaps.std()
        return gaps - parts @ optimize.nnls(parts * root[:, None], gaps * root)[0]

    def regression(self, gaps: np.ndarray) -> Regression:
        """Return the regression whose slope is the `compared` rows' gaps over their doses."""
        weights, effect = self.plain.weights, self._own @ gaps
        cause = self.contrast / weights / (self.contrast**2 / weights).sum()
        rest = np.where(self.compared, gaps - effect * self.dose, gaps * ~self.treated)
        return self.on(cause, effect * cause + rest)

    def on(self, cause: np.ndarray, outcome: np.ndarray) -> Regression:
        """Return least squares of other columns, with the same intercepts and clusters."""
        rows = np.column_stack([cause, outcome])
        return self.plain.with_pair(replace(self.plain.pair, recorded=rows))
