"""The post-nonlinear model of Zhang and Hyvärinen (2009): g(effect) = f(cause) + noise.

Five fixed tanh units a side stand in for its networks, and the test reads at most 1,000 rows. It
chooses even if both directions are rejected, with a note.
"""

from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from .interface import Answer

_UNITS = 5
_DECAY = 0.5
_MAX_TEST_ROWS = 1000  # the test holds n × n matrices


def post_nonlinear(x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator) -> Answer:
    """Prefer the direction whose fitted noise looks more independent of the cause."""
    return compare_independence(stats.zscore(x1), stats.zscore(x2), _noise, rng)


def compare_independence(
    x1: np.ndarray,
    x2: np.ndarray,
    noise: Callable[[np.ndarray, np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> Answer:
    """Score the directions by how much `noise(cause, effect)` depends on the cause."""
    tested = rng.permutation(len(x1))[:_MAX_TEST_ROWS]
    forward, backward = (
        hsic_test(cause[tested], noise(cause, effect)[tested])
        for cause, effect in ((x1, x2), (x2, x1))
    )
    notes = []
    if max(forward[1], backward[1]) < 0.01:
        notes.append("Independence is rejected both ways.")
    if len(tested) < len(x1):
        notes.append(f"The test used {len(tested):,} random rows.")
    return Answer(backward[0] - forward[0], note=" ".join(notes))


def _units(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return x and tanh units centred on its quantiles, with their derivatives."""
    centres = np.quantile(x, (np.arange(_UNITS) + 0.5) / _UNITS)
    hidden = np.tanh(2 * (x[:, None] - centres))
    return np.column_stack([x, hidden]), np.column_stack([np.ones(len(x)), 2 * (1 - hidden**2)])


def _noise(cause: np.ndarray, effect: np.ndarray) -> np.ndarray:
    """Fit f, an increasing g and a two-Gaussian noise by maximum likelihood.

    That is the same as minimising the mutual information of the cause and the noise.
    """
    inner, (outer, slope) = _units(cause)[0], _units(effect)
    size = _UNITS + 1

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        f, log_g, logits, mean, log_sd = np.split(parameters, np.cumsum([size, size, 2, 2]))
        g = softmax(log_g)
        z = ((outer @ g - inner @ f)[:, None] - mean) * np.exp(-log_sd)
        joint = log_softmax(logits) - log_sd - z**2 / 2
        logp = np.logaddexp(*joint.T)
        share = np.exp(joint - logp[:, None])
        pull = share * z * np.exp(-log_sd)
        by_noise, jacobian = -pull.sum(axis=1), slope @ g
        by_g = by_noise @ outer + (1 / jacobian) @ slope
        bends = np.append(0, f[1:])
        gradient = [
            -by_noise @ inner - 2 * _DECAY * bends,
            g * (by_g - g @ by_g),
            share.sum(axis=0) - len(z) * softmax(logits),
            pull.sum(axis=0),
            (share * (z**2 - 1)).sum(axis=0),
        ]
        value = logp.sum() + np.log(jacobian).sum() - _DECAY * bends @ bends
        return -value, -np.concatenate(gradient)

    log_g = np.array([0.0] + [-3.0] * _UNITS)
    f = np.linalg.solve(inner.T @ inner + np.eye(size), inner.T @ outer @ softmax(log_g))
    residual = outer @ softmax(log_g) - inner @ f
    means = residual.mean() + residual.std() * np.array([-0.5, 0.5])
    start = np.concatenate([f, log_g, [0, 0], means, np.full(2, np.log(0.8 * residual.std()))])
    bounds = [(-20, 20)] * (len(start) - 2) + [(np.log(residual.std()) - 3, 2)] * 2
    best = minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": 100}).x
    return outer @ softmax(best[size : 2 * size]) - inner @ best[:size]


def hsic_test(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Test independence by the Hilbert-Schmidt criterion (Gretton et al., 2008).

    Returns the statistic in null sds above its null mean, and the gamma approximation's p-value.
    """
    n = len(x)
    first, second = _centred_gram(x), _centred_gram(y)
    product = first * second
    mean = np.trace(first) * np.trace(second) / (n - 1) ** 2
    squares = ((product**2).sum() - (np.diag(product) ** 2).sum()) / (n * (n - 1))
    variance = 2 * n * (n - 4) * (n - 5) / ((n - 1) * (n - 2) * (n - 3)) * squares
    statistic = product.sum() / n
    p_value = stats.gamma.sf(statistic, mean**2 / variance, scale=variance / mean)
    return float((statistic - mean) / np.sqrt(variance)), float(p_value)


def _centred_gram(x: np.ndarray) -> np.ndarray:
    distance = (x[:, None] - x) ** 2
    gram = np.exp(-distance / np.median(distance[distance > 0]))
    return gram - gram.mean(axis=0) - gram.mean(axis=1, keepdims=True) + gram.mean()
