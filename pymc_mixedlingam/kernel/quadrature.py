"""Laplace, Student t and generalised Gaussian distributions as finite Gaussian mixtures.

Tests hold a row's log density to 0.015 over the paper's grid, or to 0.3% in the far tails. Beyond
about 600 sds it falls too fast.
"""

from functools import cache

import numpy as np
from scipy import linalg, special

type Rule = tuple[np.ndarray, np.ndarray]  # weights and variances of zero-mean Gaussians

GENERALIZED_SHAPES = 2.0 ** np.linspace(-0.5, 3, 15)


@cache
def laplace_rule(nodes: int, far_tails: bool = False) -> Rule:
    """Return a unit-variance Laplace distribution as a scale mixture of Gaussians.

    The mixing sd s has density 2 s exp(-s²). Gauss quadrature for exp(-s²) on the half line makes
    the mass, the variance and the height of the cusp exact, and crowds its nodes near zero, where
    the cusp needs them. `far_tails` adds widely spaced nodes for residuals up to 600 sd.
    """
    grid, mass = special.roots_legendre(400)
    grid = 7 * (grid + 1)
    mass = 7 * mass * np.exp(-(grid**2))
    # Lanczos recurrence for the polynomials that are orthogonal under `mass`.
    previous, current = np.zeros_like(grid), np.sqrt(mass / mass.sum())
    diagonal, off_diagonal = [], [0.0]
    for _ in range(nodes):
        diagonal.append(current @ (grid * current))
        following = (grid - diagonal[-1]) * current - off_diagonal[-1] * previous
        off_diagonal.append(float(np.linalg.norm(following)))
        previous, current = current, following / off_diagonal[-1]
    sd, vectors = linalg.eigh_tridiagonal(diagonal, off_diagonal[1:-1])
    weight = 2 * sd * mass.sum() * vectors[0] ** 2
    if far_tails:
        far = sd[-1] * 1.1 ** np.arange(1, 12)
        weight = np.append(weight, 2 * np.log(1.1) * far**2 * np.exp(-(far**2)))
        sd = np.append(sd, far)
    return weight, sd**2


@cache
def student_rule(nu: float, spacing: float = 0.7, reach: float = 1e5) -> Rule:
    """Return a unit-variance Student t as a scale mixture, with variances up to `reach`.

    This is the trapezoid rule in the logarithm of the gamma-distributed precision, whose error
    falls exponentially with 1 / `spacing` and is the same at every distance from the centre.
    """
    shape = nu / 2
    step = spacing * np.sqrt(4 / (shape + 1))
    highest = special.gammainccinv(shape + 1, 1e-4)
    lowest = max((shape - 1) / reach, special.gammaincinv(shape, 1e-40))
    precision = np.exp(np.arange(np.log(highest), np.log(lowest), -step))
    weight = special.softmax(shape * np.log(precision) - precision)
    return weight, (shape - 1) / precision


@cache
def generalized_gaussian_table(pairs: int = 4) -> np.ndarray:
    """Fit mirrored pairs of Gaussians to the density exp(-|x|^shape), for each tabulated shape.

    Shapes above 2 are not scale mixtures, so the pairs are fitted by EM on a grid. Each fit starts
    from its neighbour's, which keeps the table smooth enough to interpolate.

    Returns
    -------
    numpy.ndarray
        Indexed by shape, then (weight, mean, variance), then pair.
    """
    x = np.sinh(np.linspace(0, 3.6, 241)[1::2])[:, None]
    table = np.empty((len(GENERALIZED_SHAPES), 3, pairs))
    gaussian = int(np.argmin(abs(GENERALIZED_SHAPES - 2)))
    table[gaussian] = np.array([[1 / pairs], [0], [1]])
    ranks = (np.arange(pairs) + 0.5) / pairs
    for indices, mean, variance in (
        (range(gaussian - 1, -1, -1), 0 * ranks, 3 * ranks**2),
        (range(gaussian + 1, len(table)), 1.2 * ranks, 0.5 + 0 * ranks),
    ):
        weight = np.full(pairs, 1 / pairs)
        for index in indices:
            shape = GENERALIZED_SHAPES[index]
            scale = np.sqrt(special.gamma(1 / shape) / special.gamma(3 / shape))
            mass = np.exp(-((x / scale) ** shape)) * np.hypot(1, x)
            mass /= mass.sum()
            for _ in range(400):
                mirrored = np.stack([x, -x])
                log_share = np.log(weight / variance**0.5) - (mirrored - mean) ** 2 / (2 * variance)
                share = mass * special.softmax(log_share, axis=(0, 2))
                weight = share.sum(axis=(0, 1))
                mean = (share * mirrored).sum(axis=(0, 1)) / weight
                variance = (share * (mirrored - mean) ** 2).sum(axis=(0, 1)) / weight
            table[index] = weight, mean, variance
    return table
