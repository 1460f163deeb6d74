"""QCCD (Tagasovska, Chavez-Demoulin and Vatter, 2020): quantile scores on the copula's scale.

A Gaussian kernel on normal scores stands in for its copula estimator, at three quantiles and on at
most 1,000 rows.
"""

import numpy as np
from scipy import special

from .interface import Answer

_LEVELS, _WEIGHTS = special.roots_sh_legendre(3)
_MAX_ROWS = 1000  # the kernel estimate holds n × n matrices
_GRID = np.linspace(-4, 4, 161)


def qccd(x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator) -> Answer:
    """Prefer the direction in which conditional quantiles predict the other column better."""
    rows = rng.permutation(len(x1))[:_MAX_ROWS]
    first, second = (_normal_scores(x[rows], rng) for x in (x1, x2))
    forward, backward = _quantile_score(first, second), _quantile_score(second, first)
    note = f"It used {len(rows):,} random rows." if len(rows) < len(x1) else ""
    return Answer((backward - forward) / (backward + forward), note=note)


def _quantile_score(cause: np.ndarray, effect: np.ndarray) -> float:
    """Return the mean pinball loss of a Gaussian kernel estimate, by quadrature over the levels."""
    rho = np.clip(np.corrcoef(cause, effect)[0, 1], -0.9999, 0.9999)
    bandwidth = len(cause) ** (-1 / 6)  # Scott's rule, with the sample's own correlation
    nearness = special.softmax(-(((cause[:, None] - cause) / bandwidth) ** 2) / 2, axis=1)
    sd = np.sqrt(1 - rho**2)
    rest = (effect - rho * cause) / sd
    cdf = nearness @ special.ndtr((_GRID - rest[:, None]) / bandwidth)
    errors = sd * (rest[:, None] - [np.interp(_LEVELS, row, _GRID) for row in cdf])
    return float((errors * (_LEVELS - (errors < 0))).mean(axis=0) @ _WEIGHTS)


def _normal_scores(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Ties are broken at random."""
    ranks = np.argsort(np.lexsort((rng.random(len(x)), x)))
    return special.ndtri((ranks + 1) / (len(x) + 1))
