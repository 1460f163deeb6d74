"""Takes covariates and groups out of both columns, by a linear mixed model.

    row = mean + terms @ coefficients + its group's intercepts + rest

The fit commutes with any linear mixing of the two columns. So if they follow M1 given the
covariates, the adjusted columns follow M1 too, with the same coefficient b.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .canonical import standardize
from .design import Design
from .short_panels import Unbiased, unbiased, widening


class _Axis(NamedTuple):
    """The fit along one of two axes on which the rest has variance 1, and nothing is correlated."""

    values: np.ndarray
    coefficients: np.ndarray  # the mean first
    precision_root: np.ndarray
    pooling: np.ndarray  # the share of each group's own mean in its intercept


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The model above, for rows of two columns."""

    design: Design
    rows: np.ndarray

    @cached_property
    def explained(self) -> np.ndarray:
        """What the covariates and groups add to each row, about the columns' means."""
        parts = [
            self._terms[:, 1:] @ axis.coefficients[1:]
            + self._by_row(self._intercepts(axis, axis.coefficients))
            for axis in self._axes
        ]
        total = np.column_stack(parts) @ self._from_axes
        return total - total.mean(axis=0)

    @property
    def row_weight(self) -> float:
        """The share of the rows' information that fitting leaves, (n - p) / n for p parameters.

        Counting each of the `adjusted` rows by this integrates the coefficients out: exactly for
        Gaussian errors without groups, and in large samples otherwise.
        """
        return float(self._left.mean())

    @property
    def adjusted(self) -> np.ndarray:
        """The rows less `explained`, widened to make up for the variance that fitting removes."""
        _, mean, sd = self._standard
        rest = (self.rows - mean - self.explained) / sd @ self._variances[1]
        return mean + rest / np.sqrt(self._left) @ self._from_axes

    @property
    def _left(self) -> np.ndarray:
        used = [len(self.design.terms) + axis.pooling.sum() for axis in self._axes]
        return 1 - np.array(used) / len(self.rows)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw the coefficients and the groups' intercepts, by draw, term or group, and column."""
        slopes, intercepts = [], []
        for axis in self._axes:
            noise = rng.normal(size=(len(axis.coefficients), count))
            drawn = axis.coefficients + linalg.solve_triangular(axis.precision_root, noise).T
            spread = np.sqrt(axis.pooling / self._sizes) * rng.normal(
                size=(count, len(self._sizes))
            )
            slopes.append(drawn[:, 1:] / self._term_sds)
            intercepts.append(self._intercepts(axis, drawn) + spread)
        return np.stack(slopes, -1) @ self._from_axes, np.stack(intercepts, -1) @ self._from_axes

    @cached_property
    def _standard(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return standardize(self.rows)

    @cached_property
    def _terms(self) -> np.ndarray:
        return np.column_stack([np.ones(len(self.rows)), standardize(self.design.matrix)[0]])

    @property
    def _term_sds(self) -> np.ndarray:
        return standardize(self.design.matrix)[2]

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.empty(0) if self.design.group is None else np.bincount(self.design.group)

    def _group_means(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self._sizes), *values.shape[1:]))
        if self.design.group is not None:
            np.add.at(sums, self.design.group, values)
        return (sums.T / self._sizes).T

    def _by_row(self, by_group: np.ndarray) -> np.ndarray:
        return np.zeros(1) if self.design.group is None else by_group[self.design.group]

    @cached_property
    def _variances(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the groups' variance along each axis, and the axes, by the method of moments."""
        z, terms, sizes = self._standard[0], self._terms, self._sizes
        both = np.column_stack([terms, z])
        within = both - self._by_row(self._group_means(both))
        fit, _, rank, _ = np.linalg.lstsq(within[:, :-2], within[:, -2:], rcond=1e-8)
        rest = within[:, -2:] - within[:, :-2] @ fit
        # The ridge keeps the axes defined for columns that the caller is about to refuse.
        noise = rest.T @ rest / (len(z) - len(sizes) - rank) + 1e-14 * np.eye(2)
        between = np.zeros((2, 2))
        if len(sizes):
            means = self._group_means(z - terms @ fit)
            # Terms that are constant within groups can only be fitted between them.
            level = self._group_means(terms[:, np.ptp(within[:, :-2], axis=0) < 1e-8])
            explained, _, rank, _ = np.linalg.lstsq(level, means)
            means -= level @ explained
            between = means.T @ means / max(len(sizes) - rank, 1) - noise * np.mean(1 / sizes)
        variances, axes = linalg.eigh(between, noise)
        return np.maximum(variances, 0), axes

    @cached_property
    def _from_axes(self) -> np.ndarray:
        return np.linalg.inv(self._variances[1]) * self._standard[2]

    @cached_property
    def _axes(self) -> list[_Axis]:
        """Fit each axis by generalised least squares (Fuller and Battese, 1973)."""
        variances, axes = self._variances
        fits = []
        for values, variance in zip((self._standard[0] @ axes).T, variances, strict=True):
            pooling = 1 - 1 / (1 + self._sizes * variance)
            both = np.column_stack([self._terms, values])
            both -= self._by_row((1 - np.sqrt(1 - pooling))[:, None] * self._group_means(both))
            triangle = np.linalg.qr(both, mode="r")[:-1]
            coefficients = linalg.solve_triangular(triangle[:, :-1], triangle[:, -1])
            fits.append(_Axis(values, coefficients, triangle[:, :-1], pooling))
        return fits

    def _intercepts(self, axis: _Axis, coefficients: np.ndarray) -> np.ndarray:
        fitted = coefficients @ self._group_means(self._terms).T
        return axis.pooling * (self._group_means(axis.values) - fitted)


@dataclass(frozen=True, eq=False)
class PanelAdjustment(Adjustment):
    """The same with lags among the terms, at these `places`. Their bias is taken out first."""

    places: dict[int, int]
    periods: np.ndarray

    @property
    def widening(self) -> np.ndarray:
        """How many times larger that makes the error of each cause's slope."""
        return widening(self._unbiased.slopes, self._unbiased.plain_slopes)

    @cached_property
    def explained(self) -> np.ndarray:
        """What the lags, covariates and groups add to each row."""
        return self._of_lags + self._rest.explained

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw the lags' coefficients about their estimate, and the others given those."""
        samples, lagged = self._unbiased.coefficients, list(self.places)
        plain = self._unbiased.plain_coefficients[1:].std(axis=0)
        deviations = samples[1:] - samples[1:].mean(axis=0)
        # Few series say little of their own spread, so it is at least the model's.
        usual = Adjustment(self.design, self.rows).draw(len(deviations), rng)[0][:, lagged]
        deviations *= np.maximum(usual.std(axis=0) / plain, 1) / len(deviations) ** 0.5
        errors = np.tensordot(rng.normal(size=(count, len(deviations))), deviations, 1)
        slopes, intercepts = self._rest.draw(count, rng)
        found = np.empty((count, len(self.design.terms), 2))
        found[:, lagged] = samples[0] + errors
        found[:, self._others] = slopes - self._within[1] @ errors
        means = self._group_means(self._lags - self._rest.design.matrix @ self._within[1])
        return found, intercepts - (means - means.mean(axis=0)) @ errors

    @property
    def _left(self) -> np.ndarray:
        return np.full(2, self._rest.row_weight - len(self.places) / len(self.rows))

    @property
    def adjusted(self) -> np.ndarray:
        """The rows less `explained`, widened as the rest are."""
        return self._rest.adjusted

    @property
    def _others(self) -> list[int]:
        return [i for i in range(len(self.design.terms)) if i not in self.places]

    @property
    def _lags(self) -> np.ndarray:
        return self.design.matrix[:, list(self.places)]

    @cached_property
    def _within(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns and the lags less groups and other terms; then the lags' slopes on those."""
        both = np.hstack([self.rows, self._lags, self.design.matrix[:, self._others]])
        z, _, sds = standardize(both)
        z, count = z - self._by_row(self._group_means(z)), 2 + len(self.places)
        z[:, np.ptp(z, axis=0) < 1e-8] = 0
        slopes = np.linalg.lstsq(z[:, count:], z[:, :count], rcond=1e-8)[0]
        rest = (z[:, :count] - z[:, count:] @ slopes) * sds[:count]
        return rest, (slopes * sds[:count] / sds[count:, None])[:, 2:]

    @cached_property
    def _unbiased(self) -> Unbiased:
        assert self.design.group is not None
        columns, lags = np.hsplit(self._within[0], [2])
        return unbiased(columns, lags, [*self.places.values()], self.design.group, self.periods)

    @cached_property
    def _of_lags(self) -> np.ndarray:
        return (self._lags - self._lags.mean(axis=0)) @ self._unbiased.coefficients[0]

    @cached_property
    def _rest(self) -> Adjustment:
        return Adjustment(self.design.with_terms(self._others), self.rows - self._of_lags)
