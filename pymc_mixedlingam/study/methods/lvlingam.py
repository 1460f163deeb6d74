"""LvLiNGAM (Hoyer et al., 2008): overcomplete ICA, each source a mixture of two Gaussians.

It fits a free mixing matrix from eight starts and compares by BIC, in place of EM and bootstrap
pruning. It is weak when four confounders overlap densely.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import zscore

from ...kernel.density import RowLogp, RowLogpPullback

_STARTS = 8
_SENSOR_VARIANCE = 0.01  # keeps a component from collapsing onto a few rows
# For each of a source's parameters, in the order of `negative_log_likelihood`.
_LIMITS = np.array([5.0, 5.0, 4.0, 20.0, 4.0])
_START_SDS = np.array([0.4, 0.4, 0.7, 2.0, 0.7])


def lvlingam(x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator, confounders: int) -> float:
    """Return the log Bayes factor, by BIC, of the two places for a zero in the mixing matrix.

    Each takes its best number of confounders up to `confounders`: if spare sources cost nothing,
    either direction could imitate the other.
    """
    forward, backward = _whiten(x1, x2), _whiten(x2, x1)
    rotation = forward.T @ backward / len(x1)
    sources = np.empty((0, len(_LIMITS)))
    scores = []
    for count in range(2, 3 + confounders):
        sources = _free_fit(forward, sources, count, rng)
        rotated = np.column_stack([sources[:, :2] @ rotation, sources[:, 2:]])
        penalty = sources.size / 2 * np.log(len(x1))
        losses = _loss_with_zero(forward, sources), _loss_with_zero(backward, rotated)
        scores.append(-np.array(losses) - penalty)
    first, second = np.max(scores, axis=0)
    return float(first - second)


def _whiten(cause: np.ndarray, effect: np.ndarray) -> np.ndarray:
    """Whiten in a way that keeps the zero, and has the same Jacobian in both directions."""
    cause, effect = zscore(cause), zscore(effect)
    return np.column_stack([cause, zscore(effect - np.mean(cause * effect) * cause)])


def _free_fit(z: np.ndarray, known: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Fit `count` sources with no zero imposed. Every other start builds on the `known` ones."""
    starts = rng.normal(size=(_STARTS, count, len(_LIMITS))) * _START_SDS
    starts[::2, : len(known)] = known
    return min((_descend(z, start) for start in starts), key=lambda fit: fit[0])[1]


def _loss_with_zero(z: np.ndarray, sources: np.ndarray) -> float:
    """Refit with one source kept from the cause, trying the two that reach it least."""
    nearest = np.argsort(np.arctan2(abs(sources[:, 0]), abs(sources[:, 1])))[:2]
    return min(_descend(z, sources, effects_error=index)[0] for index in nearest)


def _descend(
    z: np.ndarray, start: np.ndarray, effects_error: int | None = None
) -> tuple[float, np.ndarray]:
    limits = np.tile(_LIMITS, (len(start), 1))
    if effects_error is not None:
        limits[effects_error, 0] = 0
    fitted = minimize(
        negative_log_likelihood,
        np.clip(start, -limits, limits).ravel(),
        args=(z,),
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([-limits.ravel(), limits.ravel()]),
        options={"maxiter": 80, "ftol": 1e-6},
    )
    return fitted.fun, fitted.x.reshape(start.shape)


def negative_log_likelihood(parameters: np.ndarray, z: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the loss and its gradient.

    Each source has two loadings, a weight's logit, a gap between means and a log variance ratio.
    """
    a1, a2, logit, gap, log_ratio = parameters.reshape(-1, 5).T[..., None]
    weight = expit(logit * [1, -1])
    offset = weight[:, ::-1] * [1, -1]
    mean, variance = gap * offset, np.exp(log_ratio * [0, 1])
    fields = weight, mean * a1, mean * a2, variance * a1**2, variance * a1 * a2, variance * a2**2
    sensor = [1, 0, 0, _SENSOR_VARIANCE, 0, _SENSOR_VARIANCE]
    table = np.vstack([np.stack(fields, axis=-1).reshape(-1, 6), sensor])
    sizes = np.array([2] * len(a1) + [1])
    inputs = z[None], table[None], sizes[None]
    [[logp]] = RowLogp(single=False).batch(*inputs)
    [by_table] = RowLogpPullback(single=False).batch(*inputs, logp[None], np.ones((1, len(z))))[1]

    w, m1, m2, v1, c, v2 = np.moveaxis(by_table[:-1].reshape(-1, 2, 6), -1, 0)
    by_mean = m1 * a1 + m2 * a2
    gradient = (
        m1 * mean + variance * (2 * v1 * a1 + c * a2),
        m2 * mean + variance * (2 * v2 * a2 + c * a1),
        (w * [1, -1] - by_mean * gap) * weight * (1 - weight),
        by_mean * offset,
        (v1 * a1**2 + c * a1 * a2 + v2 * a2**2) * variance * [0, 1],
    )
    return -logp.sum(), -np.stack(gradient, axis=-1).sum(axis=1).ravel()
