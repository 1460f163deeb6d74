"""Slopes on true scores, where the cause or a covariate is measured with error (Fuller, 1987)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..data.errors import too_unreliable
from ..data.score_errors import ScoreError
from .instruments import ReducedForm
from .regression import Regression, Slope

_STEP = 1e-3  # of a reliability's sd
_LEAST_NOISE = 0.01  # of the outcome's, where the errors seem to account for all of it


class Attenuation:
    """Takes the errors' variances off the moments of the columns that have them.

    Every other term is taken out first. Each cluster is then left out in turn, of the recorded
    variances too, so that the correction's own error is in the slope's.
    """

    def __init__(self, plain: Regression, errors: Mapping[str, ScoreError]) -> None:
        pair, design = plain.pair, plain.design
        terms = [i for i in plain.terms if design.terms[i] in errors]
        self._names, self._errors = [*pair.names, *(design.terms[i] for i in terms)], errors
        self._recorded = np.hstack([pair.recorded, design.matrix[:, terms]])
        exact = design.with_terms([i for i in range(len(design.terms)) if i not in terms])
        self._rest = Regression(replace(pair, design=exact))

    def slope(self, plain: Slope) -> Slope:
        """Return the slope of the true scores; `plain` is that of least squares."""
        given = [0, *range(2, len(self._names))]
        moments, noise = self._moments(self._recorded, self._names)
        true = self._without_errors(moments, noise, given)
        old, new = (_solve(own, given, [1])[:, 0, 0] for own in (moments, true))
        count = len(plain.changes) - 2 * bool(self._rest.pair.event_size)
        # The plain errors also allow for the other terms' leverage, and for few clusters.
        changes, naive = new[0] - new[1:], np.linalg.norm(old[0] - old[1 : count + 1])
        changes[:count] *= np.linalg.norm(plain.changes[:count]) / naive
        widening = np.linalg.norm(changes[:count]) / np.linalg.norm(plain.changes[:count])
        changes = np.r_[changes[:count], widening * plain.changes[count:], changes[count:] / _STEP]
        shares = np.maximum(_left(true[0], given) / _left(moments[0], given), _LEAST_NOISE)
        sums = np.pad(plain.sums * shares[[0, 0, 1]], [(0, len(changes) - len(plain.sums)), (0, 0)])
        return Slope(float(new[0]), changes, plain.freedom, sums)

    def form(self, form: ReducedForm) -> ReducedForm:
        """Return the instruments' slopes given true covariates; the cause's error is harmless."""
        instruments, first = self._rest.pair.instruments[0], len(self._names)
        if instruments is None or first == 2:
            return form
        matrix, count = np.hstack([self._recorded, instruments.matrix]), len(form.terms)
        moments, noise = self._moments(matrix, [*self._names, *[""] * count])
        given = [*range(first, first + count), *range(2, first)]
        true = self._without_errors(moments, noise, given)
        old, new = (
            _solve(own, given, [0, 1])[:, :count].mT.reshape(len(own), -1)
            for own in (moments, true)
        )
        changes, clusters = new[0] - new[1:], self._rest.cluster.max() + 1
        naive = np.linalg.norm(old[0] - old[1 : clusters + 1])
        changes[:clusters] *= np.linalg.norm(form.slopes.errors) / naive
        changes[clusters:] /= _STEP
        covariance = changes.T @ changes + np.diag(_STEP**2 * form.slopes.errors**2)
        on_cause, on_outcome = np.split(new[0], 2)
        weights = np.linalg.inv(covariance[:count, :count])
        strength = on_cause @ weights @ on_cause
        value = on_cause @ weights @ on_outcome / strength
        contrast = np.append(-value * weights @ on_cause, weights @ on_cause) / strength
        return replace(
            form,
            slopes=replace(form.slopes, values=new[0], covariance=covariance),
            two_stage=(float(value), float(np.sqrt(contrast @ covariance @ contrast))),
            strength=float(strength / count),
        )

    def _moments(self, matrix: np.ndarray, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals' cross-products, and their parts from the errors.

        Both are for all rows, then without each cluster, and then with each reliability moved.
        """
        rest, sds, _ = self._rest.residuals(matrix)
        weights, cluster, rest = self._rest.weights, self._rest.cluster, rest * sds
        squares = weights[:, None] * (matrix - weights @ matrix) ** 2
        stated = [self._errors.get(name) for name in names]
        shares, sds = np.array([(1 - own.mean, own.sd) if own else (0, 0) for own in stated]).T
        noisy = np.flatnonzero(shares)

        def left_out(parts: np.ndarray) -> np.ndarray:
            sums = np.zeros((1 + cluster.max() + 1 + len(noisy), *parts.shape[1:]))
            np.add.at(sums, 1 + cluster, parts)
            return sums.sum(axis=0) - sums

        moments, noise = left_out(rest[:, :, None] * rest[:, None]), left_out(squares)
        moved = np.zeros(noise.shape)
        moved[len(moved) - len(noisy) + np.arange(len(noisy)), noisy] = _STEP * sds[noisy]
        # The terms that were taken out took their share of the errors along.
        return moments, noise * (shares + moved) * self._rest.freedom / (len(matrix) - 1)

    def _without_errors(
        self, moments: np.ndarray, noise: np.ndarray, given: list[int]
    ) -> np.ndarray:
        true = moments - noise[:, :, None] * np.eye(noise.shape[1])
        for place, column in reversed(list(enumerate(given))):
            # Each is judged beside the later ones' true scores, and the earlier ones as recorded.
            mixed = moments[0] - np.diag(noise[0] * np.isin(range(len(true[0])), given[place:]))
            others = [i for i in given if i != column]
            if noise[0, column] and (left := _schur(mixed, others, column)) <= 0:
                stated = self._errors[self._names[column]]
                least = stated.mean - left * (1 - stated.mean) / noise[0, column]
                raise too_unreliable(self._names[column], stated.text, least)
        return true


def _solve(moments: np.ndarray, given: list[int], wanted: list[int]) -> np.ndarray:
    rows = moments[:, given]
    sds = np.sqrt(abs(np.diagonal(rows[0][:, given])))[:, None]
    return (
        np.linalg.pinv(rows[:, :, given] / sds / sds.T, hermitian=True)
        @ (rows[:, :, wanted] / sds)
        / sds
    )


def _schur(moments: np.ndarray, given: list[int], column: int) -> float:
    """Return a column's residual variance given some others."""
    slopes = _solve(moments[None], given, [column])[0, :, 0] if given else np.empty(0)
    return float(moments[column, column] - moments[column, given] @ slopes)


def _left(moments: np.ndarray, given: list[int]) -> np.ndarray:
    """Return the cause's residual variance, and the outcome's."""
    return np.array([_schur(moments, given[1:], 0), _schur(moments, given, 1)])
