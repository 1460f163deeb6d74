"""Gaussian mixtures for tempering to start from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .estimate import log_total

_ITERATIONS = 6
# Correlations are shrunk as if this many uncorrelated points had been added.
_SHRINKAGE = 40
_INFLATION = 1.15
_CLUSTERS = 3
# A further component, this heavy and this much wider than all the points, guards the tails.
_GUARD_WEIGHT, _GUARD_INFLATION = 0.25, 1.4


@dataclass(frozen=True, eq=False)
class GaussianMixture:
    """Weights, means and lower-triangular covariance roots, indexed by component."""

    weights: np.ndarray
    means: np.ndarray
    roots: np.ndarray

    @classmethod
    def single(cls, mean: np.ndarray, root: np.ndarray) -> "GaussianMixture":
        """Return one Gaussian."""
        return cls(np.ones(1), mean[None], root[None])

    @classmethod
    def covering(cls, points: np.ndarray, rng: np.random.Generator) -> "GaussianMixture":
        """Fit a mixture by EM, then widen it and even out its weights.

        It is meant to cover every mode that the points have found, however underweighted.
        """
        sd = points.std(axis=0) + 1e-12
        seeds = rng.choice(points, _CLUSTERS, replace=False)
        nearest = (((points - seeds[:, None]) / sd) ** 2).sum(axis=-1).argmin(axis=0)
        shares = 1.0 * (nearest == np.arange(_CLUSTERS)[:, None])
        identity = np.eye(len(sd))
        for _ in range(_ITERATIONS):
            shares += 1e-4
            counts = shares.sum(axis=1)
            means = shares @ points / counts[:, None]
            centred = (points - means[:, None]) * np.sqrt(shares / counts[:, None])[..., None]
            covariance = centred.mT @ centred
            kept = (counts / (counts + _SHRINKAGE))[:, None, None]
            covariance *= kept + (1 - kept) * identity
            covariance += (1 - kept) ** 2 * 0.1 * identity * sd**2
            fitted = cls(counts / counts.sum(), means, np.linalg.cholesky(covariance))
            joint = fitted._joint(points)
            shares = np.exp(joint - joint.max(axis=0))
            shares /= shares.sum(axis=0)
        evened = np.sqrt(fitted.weights)
        overall = np.linalg.cholesky(
            0.95 * np.atleast_2d(np.cov(points.T)) + 0.05 * identity * sd**2
        )
        return cls(
            np.append((1 - _GUARD_WEIGHT) * evened / evened.sum(), _GUARD_WEIGHT),
            np.vstack([means, points.mean(axis=0)]),
            np.concatenate([_INFLATION * fitted.roots, [_GUARD_INFLATION * overall]]),
        )

    @classmethod
    def diagonal(cls, means: np.ndarray, sds: np.ndarray) -> "GaussianMixture":
        """Return equally weighted Gaussians without correlations; both arrays have one a row."""
        roots = sds[..., None] * np.eye(sds.shape[1])
        return cls(np.full(len(means), 1 / len(means)), means, roots)

    def widened(self, factors: np.ndarray) -> "GaussianMixture":
        """Multiply each coordinate's sds."""
        return GaussianMixture(self.weights, self.means, factors[:, None] * self.roots)

    def drawn_to(self, points: np.ndarray, inertia: float = 150) -> "GaussianMixture":
        """Take a step of EM, in which each component also keeps `inertia` points of its own."""
        shares = np.exp(self.log_membership(points))
        counts = shares.sum(axis=1, keepdims=True)
        means = (shares @ points + inertia * self.means) / (counts + inertia)
        centred = (points - means[:, None]) * np.sqrt(shares)[..., None]
        scatter = centred.mT @ centred + inertia * self.roots @ self.roots.mT
        roots = np.linalg.cholesky(scatter / (counts + inertia)[..., None])
        return GaussianMixture((counts[:, 0] + 1) / (counts + 1).sum(), means, roots)

    def split_at(self, points: np.ndarray) -> "GaussianMixture":
        """Add a copy of each point's nearest component there; all get equal weights."""
        nearest = self.log_membership(points).argmax(axis=0)
        return self.joined(GaussianMixture(self.weights[nearest], points, self.roots[nearest]))

    def joined(self, other: "GaussianMixture") -> "GaussianMixture":
        """Return the components of both, with equal weights."""
        means, roots = np.vstack([self.means, other.means]), np.vstack([self.roots, other.roots])
        return GaussianMixture(np.full(len(means), 1 / len(means)), means, roots)

    def near(self, points: np.ndarray) -> "GaussianMixture":
        """Keep the components that hold at least a point's worth of these, with their shares."""
        counts = np.exp(self.log_membership(points)).sum(axis=1)
        kept = counts >= min(1, counts.max())
        return GaussianMixture(
            counts[kept] / counts[kept].sum(), self.means[kept], self.roots[kept]
        )

    def decoupled(self, coordinates: list[int]) -> "GaussianMixture":
        """Remove these coordinates' correlations."""
        mask = np.ones(self.roots.shape[1:])
        mask[coordinates], mask[:, coordinates], mask[coordinates, coordinates] = 0, 0, 1
        roots = np.linalg.cholesky(self.roots @ self.roots.mT * mask)
        return GaussianMixture(self.weights, self.means, roots)

    def means_and_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return each component's mean, and then draws."""
        return np.vstack([self.means, self.draw(count, rng)])

    @property
    def log_volume(self) -> np.ndarray:
        """The log determinant of each component's root."""
        return np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return independent draws."""
        component = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.standard_normal((count, self.means.shape[1]))
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[component == k] = mean + points[component == k] @ root.T
        return points

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Return the log density of each row."""
        return log_total(self._joint(points))

    def log_membership(self, points: np.ndarray) -> np.ndarray:
        """Return the log probability of each component, indexed by component and point."""
        joint = self._joint(points)
        return joint - log_total(joint)

    def whiten(self, points: np.ndarray, component: np.ndarray) -> np.ndarray:
        """Return root⁻¹ (point - mean), for each point's own component."""
        return ((points - self.means[component])[:, None] @ self._whitening[0][component])[:, 0]

    def place(self, z: np.ndarray, component: np.ndarray) -> np.ndarray:
        """Undo `whiten`."""
        return self.means[component] + (self.roots[component] @ z[..., None])[..., 0]

    @cached_property
    def _whitening(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        inverse = np.linalg.inv(self.roots).mT.copy()
        log_height = np.log(self.weights / (2 * np.pi) ** (len(inverse[0]) / 2)) - self.log_volume
        return inverse, self.means[:, None] @ inverse, log_height[:, None]

    def _joint(self, points: np.ndarray) -> np.ndarray:
        inverse, offset, log_height = self._whitening
        white = points @ inverse
        white -= offset
        return log_height - 0.5 * np.einsum("kij,kij->ki", white, white)
