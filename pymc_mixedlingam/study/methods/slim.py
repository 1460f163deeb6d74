"""SLIM (Henao and Winther, 2011): a sparse Bayesian network with latent variables.

    x = B x + C z + Gaussian noise

The signals z are a Laplace one for each variable and Cauchy ones for the confounders. Entries of B
and C have spike-and-slab priors. Orders are compared by the likelihood of held-out rows.

Both orders are scored, so there is no search. It has one level of spike and slab and short chains,
and its hyperparameters could not be confirmed.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logsumexp
from scipy.stats import zscore

_BURN_IN, _KEPT, _THIN = 200, 20, 10
_HELD_OUT = 0.2
_SCALE_DRAWS = 300
_NOISE_SHAPE, _NOISE_RATE = 20.0, 1.0  # little noise, so that the signals explain the data


def slim(x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator, confounders: int) -> float:
    """Return the difference of the two orders' median held-out log likelihoods."""
    x = rng.permutation(zscore(np.column_stack([x1, x2])))
    test, train = np.split(x, [round(_HELD_OUT * len(x))])
    variances = np.hstack(
        [rng.exponential(size=(_SCALE_DRAWS, 2)), 1 / rng.chisquare(1, (_SCALE_DRAWS, confounders))]
    )
    scores = [
        np.median(
            [
                _held_out(test[:, by], variances, *draw)
                for draw in _gibbs(train[:, by], confounders, rng)
            ]
        )
        for by in ([0, 1], [1, 0])
    ]
    return float(scores[0] - scores[1])


def _gibbs(
    x: np.ndarray, confounders: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield weights and noise variances; the weights' first column is on the cause, x[:, 0]."""
    n = len(x)
    allowed = np.hstack([[[0, 1, 0], [1, 0, 1]], np.ones((2, confounders))]) > 0
    # Cauchy scales add, so the confounders share one small starting loading.
    weights = allowed * np.array([0, 0.7, 0.7] + [0.05 / confounders] * confounders)
    noise, inclusion = np.full(2, _NOISE_RATE / _NOISE_SHAPE), np.full(3 + confounders, 0.5)
    variance = np.ones((n, 2 + confounders))
    for sweep in range(1, _BURN_IN + _KEPT * _THIN + 1):
        z = _signals(x - x[:, :1] * weights[:, 0], weights[:, 1:], variance, noise, rng)
        variance[:, :2] = 1 / rng.wald(np.sqrt(2) / np.maximum(abs(z[:, :2]), 1e-6), 2)
        variance[:, 2:] = (1 + z[:, 2:] ** 2) / (2 * rng.exponential(size=(n, confounders)))

        design = np.column_stack([x[:, 0], z])
        gram, moment = design.T @ design, x.T @ design
        normal, uniform = rng.normal(size=weights.shape), rng.random(weights.shape)
        for i, j in np.argwhere(allowed).tolist():
            weights[i, j] = 0
            precision = gram[j, j] / noise[i] + 1
            mean = (moment[i, j] - weights[i] @ gram[j]) / noise[i] / precision
            odds = inclusion[j] / (1 - inclusion[j]) / precision**0.5
            own_signal = j == i + 1
            if own_signal or uniform[i, j] < expit(np.log(odds) + precision * mean**2 / 2):
                weights[i, j] = mean + normal[i, j] / precision**0.5
        used = (weights != 0).sum(axis=0)
        inclusion = rng.beta(1 + used, 1 + allowed.sum(axis=0) - used)
        squares = ((x - design @ weights.T) ** 2).sum(axis=0)
        noise = (_NOISE_RATE + squares / 2) / rng.gamma(_NOISE_SHAPE + n / 2, size=2)
        if sweep > _BURN_IN and sweep % _THIN == 0:
            yield weights.copy(), noise


def _covariance(loadings: np.ndarray, variance: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return the entries (1, 1), (1, 2) and (2, 2) for each row of `variance`."""
    products = loadings[[0, 0, 1]] * loadings[[0, 1, 1]]
    return products @ variance.T + np.array([[noise[0]], [0], [noise[1]]])


def _signals(
    y: np.ndarray,
    loadings: np.ndarray,
    variance: np.ndarray,
    noise: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw all of a row's signals at once, by correcting a draw from their prior."""
    prior = np.sqrt(variance) * rng.normal(size=variance.shape)
    r1, r2 = (y - prior @ loadings.T - np.sqrt(noise) * rng.normal(size=y.shape)).T
    s11, s12, s22 = _covariance(loadings, variance, noise)
    solved = np.array([s22 * r1 - s12 * r2, s11 * r2 - s12 * r1]) / (s11 * s22 - s12**2)
    return prior + variance * (solved.T @ loadings)


def _held_out(x: np.ndarray, variance: np.ndarray, weights: np.ndarray, noise: np.ndarray) -> float:
    r1, r2 = (x - x[:, :1] * weights[:, 0]).T[..., None]
    s11, s12, s22 = _covariance(weights[:, 1:], variance, noise)
    determinant = s11 * s22 - s12**2
    square = (s22 * r1**2 - 2 * s12 * r1 * r2 + s11 * r2**2) / determinant
    return float(logsumexp(-0.5 * (square + np.log(determinant)), axis=1).sum())
