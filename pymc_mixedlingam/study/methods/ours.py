"""The package's own estimators, as methods."""

from typing import Any

import numpy as np

from ... import reference
from ...analysis.choosing import choose_settings
from ...analysis.fitting import fit_pair, select_pair
from .interface import Answer


def mixed_lingam(
    x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator, **options: Any
) -> Answer:
    """Return `fit`'s log odds of M1, on one core so that times can be compared."""
    settings = choose_settings(ci_prob=0.89, random_seed=rng, **options)
    result = fit_pair(
        select_pair(x1, x2, None, settings, missing=[]), settings, cores=1, progressbar=False
    )
    failed = [check.name for check in result.checks if not check.passed]
    return Answer(
        result.verdict.log_odds["shape"],
        result.decided,
        result.calibrated_probability or result.probability,
        tuple((interval.low, interval.high) for interval in result.coefficients.values()),
        "; ".join(failed),
        tuple(interval.median for interval in result.coefficients.values()),
    )


def plain_monte_carlo(
    x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator, **options: Any
) -> float:
    """Return the reference estimator's difference between the directions' largest values."""
    return reference.estimate(x1, x2, random_seed=rng, **options).log_bayes_factor
