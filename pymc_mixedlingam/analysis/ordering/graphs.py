"""A quick posterior over linear non-Gaussian graphs without hidden causes.

It proposes the ancestors that each pair is adjusted for. Orders are summed over exactly, by
dynamic programming on sets of variables (Koivisto and Sood, 2004). A set is a bit mask.
"""

import itertools
from math import comb

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax
from scipy.stats import rankdata

_MAX_PARENT_SETS = 2000  # of each variable
_MAX_ROWS = 2000
_GRAPHS = 200
_SHIELD = np.log(1000)  # the odds against an edge that only cancelling paths could explain
_UNRELATED, _CLEAR = 2.5, 3.5  # in standard errors of a correlation
_BINS, _REACH, _BANDWIDTH = 160, 8.0, 0.25  # of the kernel estimate, in sds


def draw_graphs(
    z: np.ndarray, before: np.ndarray, shielded: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return graphs, each with 1 at [i, j] if i is a parent of j, given standardised rows.

    `before[i, j]` puts i ahead of j in every order, and `shielded[i, j]` counts against j → i.
    """
    z, size = z[rng.permutation(len(z))[:_MAX_ROWS]], z.shape[1]
    bits, masks = 1 << np.arange(size), np.arange(2**size)
    scores = np.array([_parent_scores(z, child) for child in range(size)])
    scores -= _SHIELD * (shielded @ (masks & bits[:, None] > 0).astype(float))
    # Summed over the subsets of each set: the score of a variable that follows that set.
    following = scores.copy()
    for bit in bits:
        has = masks[masks & bit > 0]
        following[:, has] = np.logaddexp(following[:, has], following[:, has ^ bit])

    def last_of(placed: int) -> np.ndarray:
        """Return the log weight of each variable's being the last of this set."""
        member, rest = placed & bits > 0, placed & ~bits
        allowed = member & ~before[:, member].any(axis=1)
        return np.where(allowed, total[rest] + following[np.arange(size), rest], -np.inf)

    total = np.zeros(2**size)
    for placed in range(1, 2**size):
        total[placed] = np.logaddexp.reduce(last_of(placed))

    parent = np.zeros((_GRAPHS, size, size))
    for graph in range(_GRAPHS):
        placed = 2**size - 1
        while placed:
            child = rng.choice(size, p=softmax(last_of(placed)))
            placed ^= 1 << child
            subsets = masks[masks & ~placed == 0]
            parent[graph, :, child] = (
                rng.choice(subsets, p=softmax(scores[child, subsets])) & bits > 0
            )
    return parent


def fits_its_assumptions(z: np.ndarray, graphs: np.ndarray) -> bool:
    """Tell whether the commonest graph leaves independent residuals, by a smooth test of ranks.

    A curve, uneven noise or a hidden cause makes them depend on each other. So do the slopes'
    errors, and the test therefore compares with tables that are rebuilt from shuffled residuals.
    """
    distinct, counts = np.unique(graphs, axis=0, return_counts=True)
    parent, rng = distinct[counts.argmax()] > 0, np.random.default_rng(0)

    def dependence(z: np.ndarray) -> tuple[float, np.ndarray]:
        to_residuals = np.eye(len(parent))
        for child, own in enumerate(parent.T):
            to_residuals[own, child] = -np.linalg.lstsq(z[:, own], z[:, child])[0]
        places = 2 * rankdata(z @ to_residuals, axis=0).T / len(z) - 1
        terms = np.linalg.qr(legendre.legvander(places, 3))[0][..., 1:]
        return max(
            ((a.T @ b) ** 2).sum() for a, b in itertools.combinations(terms, 2)
        ), to_residuals

    found, to_residuals = dependence(z := rng.permutation(z)[:_MAX_ROWS])
    residuals, to_rows = z @ to_residuals, np.linalg.pinv(to_residuals)
    rebuilt = (rng.permuted(residuals, axis=0) @ to_rows for _ in range(99))
    return sum(dependence(table)[0] >= found for table in rebuilt) >= 5  # the 5% level


def shielded_by_colliders(z: np.ndarray) -> np.ndarray:
    """Return, at [i, j], whether an independence shows that j is no ancestor of i.

    If j caused i, whatever is related to j would be related to i too. This holds with hidden
    causes, unless paths cancel. So look for a variable that is unrelated to i, though passing
    through j would have made it clearly related.
    """
    r = np.corrcoef(rankdata(z, axis=0).T)
    error = len(z) ** -0.5
    implied = r[:, :, None] * r[None]  # at [i, j, k], from k through j to i
    unrelated = abs(r)[:, None, :] < _UNRELATED * error
    gap = np.sign(implied) * (implied - r[:, None, :])
    spread = error * np.sqrt(np.clip((1 - r[:, :, None] ** 2) * (1 - r[None] ** 2), 0.25, 1))
    return (unrelated & (abs(implied) > _UNRELATED * error) & (gap > _CLEAR * spread)).any(axis=2)


def _parent_scores(z: np.ndarray, child: int) -> np.ndarray:
    """Return, by set of parents, the log likelihood of the child's residuals less a price.

    A parent costs ½ log n as in Schwarz's criterion, and log d for being chosen among d variables.
    """
    rows, size = z.shape
    others, covariance = (
        [i for i in range(size) if i != child],
        z.T @ z / rows + 1e-9 * np.eye(size),
    )
    scores, tried = np.full(2**size, -np.inf), 0
    for count in range(size):
        if (tried := tried + comb(size - 1, count)) > _MAX_PARENT_SETS:
            break
        for parents in map(list, itertools.combinations(others, count)):
            slopes = np.linalg.solve(
                covariance[np.ix_(parents, parents)], covariance[parents, child]
            )
            fit = _log_likelihood(z[:, child], z[:, parents] @ slopes)
            scores[sum(1 << i for i in parents)] = fit - count * np.log(size * rows**0.5)
    return scores


def _log_likelihood(values: np.ndarray, fitted: np.ndarray) -> float:
    """Score the residuals as they are or, at a parameter's price, scaled to the fitted level."""
    residual, rows = values - fitted, len(values)
    even = -rows * _entropy(residual)
    if not fitted.any():
        return even
    level, size = np.tanh(fitted / fitted.std() / 2), abs(residual)
    level -= level.mean()
    growth = level @ size / (level @ level) / (size.mean() + 1e-12)
    return max(even, -rows * _entropy(residual * np.exp(-growth * level)) - np.log(rows))


def _entropy(residual: np.ndarray) -> float:
    """Estimate the entropy with a Gaussian kernel on a grid, sharing a value between two bins."""
    sd, width = residual.std() + 1e-9, 2 * _REACH / _BINS
    place = np.clip((residual / sd + _REACH) / width, 0, _BINS - 1e-9)
    index, share = place.astype(int), place % 1
    mass = np.bincount(index, 1 - share, _BINS + 1) + np.bincount(index + 1, share, _BINS + 1)
    mass /= len(residual)
    density = gaussian_filter1d(mass, _BANDWIDTH / width) / width
    return float(np.log(sd) - mass @ np.log(density + 1e-300))
