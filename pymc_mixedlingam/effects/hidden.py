"""The adjusted slope, and how far a hidden cause could move it (Cinelli and Hazlett, 2020).

A hidden cause's strength is two *shares*: of the cause's variance that the covariates leave, and
of the outcome's variance that they and the cause leave.
"""

from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np

from ..data.design import DETERMINED
from .estimate import Estimate
from .regression import Regression, Slope, residual_variances

type Shares = tuple[float, float]


@dataclass(frozen=True)
class Sensitivity:
    """The slope, and the ratio of the outcome's residual sd to the cause's."""

    slope: float
    noise_ratio: float

    def bias(self, on_cause: Any, on_outcome: Any) -> Any:
        """Return the most by which a hidden cause with these shares can move the slope."""
        return self.noise_ratio * np.sqrt(on_cause * on_outcome / (1 - on_cause))

    @property
    def robustness(self) -> float:
        """The share of both columns at which the bias equals the slope."""
        return self.share_for(self.slope)

    def share_for(self, bias: float) -> float:
        """Return the share of both columns that gives this bias."""
        f = abs(bias) / self.noise_ratio
        return 2 * f / (f + sqrt(f**2 + 4))


def worst_cases(slope: Slope, limit: Shares | Slope) -> tuple[Sensitivity, Shares, Estimate]:
    """Estimate the slope, and its lowest and highest values under a hidden cause.

    Its `limit` is its shares, or else the slope without the covariates that it is as strong as.
    The size of the bias is estimated too, so its error counts in theirs.
    """

    def variances(found: Slope) -> np.ndarray:  # of all rows, then without each cluster
        sums = np.pad(found.sums, [(0, len(slope.sums) - len(found.sums)), (0, 0)])
        return residual_variances(sums.sum(axis=0) - np.vstack([np.zeros(3), sums]))

    with np.errstate(all="ignore"):  # one cluster can hold all of the cause's variation
        own = variances(slope)
        given = _shares(variances(limit) / own) if isinstance(limit, Slope) else np.array([limit]).T
        noise_ratio = np.sqrt(own[1] / own[0])
        bias = noise_ratio * Sensitivity(0, 1).bias(*given)
        change = np.where(np.isfinite(bias[1:]), bias[0] - bias[1:], bias[0])
        sides = np.array([0, -1, 1])
        changes = slope.changes[:, None] + change[:, None] * sides
        ends = Estimate(slope.value + bias[0] * sides, changes.T @ changes, slope.freedom)
    return Sensitivity(slope.value, float(noise_ratio[0])), tuple(given[:, 0].tolist()), ends


def benchmarks(regression: Regression) -> dict[str, Shares]:
    """Return the shares of a hidden cause that is as strong as each covariate, in a line."""
    inner, found = regression.columns.T @ regression.columns + np.diag([0, DETERMINED**2]), {}
    for owner in dict.fromkeys(regression.design.owners[term] for term in regression.terms):
        gain = regression.own_part({owner})[0]
        wider = inner + gain.T @ gain
        noise = np.linalg.det(wider) / wider[0, 0] / np.linalg.det(inner)
        found[owner] = tuple(_shares(np.array([wider[0, 0], noise])).tolist())
    return found


def _shares(growth: np.ndarray) -> np.ndarray:
    """Return the shares that match covariates without which the residual variances grow so.

    The first is 1 or more where no hidden cause could be that strong.
    """
    on_cause, on_outcome = np.maximum(growth - 1, 0)  # Cohen's f²
    # Given the cause, a hidden cause and a covariate become related, even if they were not.
    collider = (1 + on_cause) / np.maximum(1 - on_cause, np.finfo(float).eps)
    return np.array([on_cause, np.minimum(collider * on_outcome, 1)])
