"""Laplace's approximation about several modes, as a place for tempering to start from."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from ..compiled import Gradient
from ..gaussian_mixture import GaussianMixture
from .climbing import search
from .particles import Target
from .tempering import Run

_DIFFERENCE = 0.02  # in sds; a much smaller step would be lost in single precision
_IRRELEVANT = 10.0  # nats below the best mode; Laplace's method can be wrong by half of that
_SAME_MODE = 2.5  # distance, in sds
_MOST_MODES = 16
# A mixture's posterior runs along curved ridges, far beyond what the curvature at a mode says.
_TRUSTED_CURVATURE = 0.04
_BROAD_WEIGHT = 0.25
_WIDENING = 1.7  # of a smooth density's modes
_SOLE_COVER = 0.003  # all other components together give a point less than this


class Modes(NamedTuple):
    """A Gaussian on each mode, how many of the guesses led to each, and the number of climbs.

    The density is `plain` if the search had no need to hop.
    """

    mixture: GaussianMixture
    hits: np.ndarray
    climbs: int
    plain: bool

    def lone_share(self, run: Run) -> float:
        """Return the share of a run's posterior in the modes that one guess at most led to.

        That estimates the mass of the modes which no climber reached (Good, 1953).
        """
        membership = run.start.log_membership(run.points)[-len(self.hits) :]
        return float((membership[self.hits <= 1] > -_SOLE_COVER).sum(axis=0) @ run.weights)


def find_modes(
    target: Target, guesses: np.ndarray, patience: int, rng: np.random.Generator
) -> Modes:
    """Search from the guesses, each with its switches held, and put a Gaussian on each mode.

    A mode x with negative Hessian H stands for the mass density(x) × det(H / 2π)^(-1/2) (Tierney
    and Kadane, 1986). The weights are the cube roots of these masses, as that is rough.
    """
    assert target.gradient is not None
    points, height, inverse, _ = search(target, guesses, patience, rng)
    held = list(target.switches)
    if not np.isfinite(height).any():  # the gradient overflowed wherever a climber set out
        return Modes(target.start, np.ones(len(target.start.weights)), len(points), False)
    centre, sd, log_prior = _cells(target, points)
    height = height + log_prior + (points[:, held] ** 2).sum(axis=1) / 2
    middles = points.copy()
    middles[:, held], inverse[:, held, held] = centre, (sd / 10) ** 2

    # BFGS's own curvature is good enough to spot most repeats, and as a ruler for the true one.
    variance, axes = np.linalg.eigh(inverse)
    root = axes * np.sqrt(variance.clip(1e-12, 1))[:, None]
    rough_mass = height + np.log(np.linalg.norm(root, axis=1)).sum(axis=1)
    guessed = 1 * (np.arange(len(points)) < len(guesses))
    first, hits = _distinct(middles, root, rough_mass, guessed, held)
    serious = min((rough_mass[first] > rough_mass.max() - 2 * _IRRELEVANT).sum(), 2 * _MOST_MODES)
    first, hits = first[:serious], hits[:serious]
    root = _curvature(target.gradient, points[first], root[first], held)
    log_mass = height[first] + np.log(np.linalg.norm(root, axis=1)).sum(axis=1)
    kept, hits = _distinct(middles[first], root, log_mass, hits, held)
    kept = kept[log_mass[kept] > log_mass.max() - _IRRELEVANT][:_MOST_MODES]
    covariance = root[kept] @ root[kept].mT
    covariance[:, held, held] = sd[first][kept] ** 2
    roots = np.linalg.cholesky(covariance)
    mixture = GaussianMixture(softmax(log_mass[kept] / 3), middles[first][kept], roots)
    return Modes(mixture, hits[: len(kept)], len(points), len(points) == len(guesses))


def loosened(modes: GaussianMixture, target: Target) -> GaussianMixture:
    """Return a start that is wider than the posterior, so that tempering only has to contract."""
    broad, held = target.start.roots[0], list(target.switches)
    if target.smooth:
        return modes.widened(np.where(np.isin(np.arange(len(broad)), held), 1, _WIDENING))
    # Only roots are inverted: on a pile of equal rows, a covariance is too near singular for that.
    own, least = (white.mT @ white for white in map(np.linalg.inv, (modes.roots, broad)))
    precision = _TRUSTED_CURVATURE * own + (1 - _TRUSTED_CURVATURE) * least
    precision[:, held, held] = own[:, held, held]
    upper = np.linalg.cholesky(precision[:, ::-1, ::-1])[:, ::-1, ::-1]
    return GaussianMixture(
        np.append(_BROAD_WEIGHT, (1 - _BROAD_WEIGHT) * modes.weights),
        np.vstack([target.start.means[:1], modes.means]),
        np.concatenate([[broad], np.linalg.inv(upper).mT]),
    )


def _cells(target: Target, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the middle and sd of the interval that each switch is in, and their log prior."""
    bounds = np.empty((2, len(points), len(target.switches)))
    for i, (coordinate, cuts) in enumerate(target.switches.items()):
        cell = np.searchsorted(cuts, points[:, coordinate])
        bounds[..., i] = np.r_[0, ndtr(cuts), 1][[cell, cell + 1]]
    low, width = bounds[0], bounds[1] - bounds[0]
    lower, middle, upper = (ndtri(low + share * width) for share in (0.16, 0.5, 0.84))
    return middle, (upper - lower) / 2, np.log(width).sum(axis=1)


def _curvature(
    gradient: Gradient, points: np.ndarray, root: np.ndarray, held: list[int]
) -> np.ndarray:
    """Return a root of the inverse negative Hessian, whose columns are the Gaussian's axes.

    The Hessian comes from steps along the axes of `root`. The priors have sds near 1, so no
    direction is taken to be flatter than that.
    """
    count, size = points.shape
    offsets = _DIFFERENCE * np.eye(size + 1, size, k=-1) @ root.mT
    offsets[..., held] = 0
    slopes = gradient((points[:, None] + offsets).reshape(-1, size))[1].reshape(count, -1, size)
    slopes[..., held] = 0
    along = np.clip((slopes[:, 1:] - slopes[:, :1]) @ root / _DIFFERENCE, -1e12, 1e12)
    whitening = _inverse(root)
    curvature, axes = np.linalg.eigh(whitening.mT @ (-(along + along.mT) / 2) @ whitening)
    floor = np.maximum(1, 1e-10 * abs(curvature).max(axis=1, keepdims=True))
    return axes / np.sqrt(np.maximum(abs(curvature), floor))[:, None]


def _inverse(root: np.ndarray) -> np.ndarray:
    """Invert matrices whose columns are at right angles."""
    return (root / (root**2).sum(axis=1, keepdims=True)).mT


def _distinct(
    points: np.ndarray, root: np.ndarray, score: np.ndarray, hits: np.ndarray, held: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best point of each mode, from the best down, and the sum of the mode's `hits`."""
    kept: list[int] = []
    whitening, totals = _inverse(root), hits.copy()
    for index in np.argsort(-score)[: np.isfinite(score).sum()]:
        gaps = points[index] - points[kept]
        squares = ((whitening[kept] @ gaps[..., None]) ** 2).sum(axis=(1, 2))
        squares[gaps[:, held].any(axis=1)] = np.inf  # another cell of a switch is another mode
        if (squares > _SAME_MODE**2).all():
            kept.append(index)
        else:
            totals[kept[squares.argmin()]] += hits[index]
    return np.array(kept), totals[kept]
