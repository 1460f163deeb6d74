"""Methods that are a formula in a few sample averages."""

import numpy as np
from scipy.stats import linregress, t, zscore

from .interface import Answer


def pairwise_lingam(x1: np.ndarray, x2: np.ndarray) -> float:
    """Return the likelihood ratio per row of Hyvärinen and Smith (2013), from entropies."""
    x1, x2 = zscore(x1), zscore(x2)
    rho = np.mean(x1 * x2)
    forward = _negentropy(x1) + _negentropy(zscore(x2 - rho * x1))
    return forward - _negentropy(x2) - _negentropy(zscore(x1 - rho * x2))


def _negentropy(u: np.ndarray) -> float:
    """Hyvärinen's maximum-entropy approximation, with one even and one odd contrast."""
    even = np.mean(np.logaddexp(u, -u)) - np.log(2) - 0.37457
    odd = np.mean(u * np.exp(-(u**2) / 2))
    return float(79.047 * even**2 + 7.4129 * odd**2)


def lingam_gc_uk(x1: np.ndarray, x2: np.ndarray) -> Answer:
    """Compare the fourth cross-cumulants of columns scaled to unit kurtosis (Chen and Chan, 2013).

    Gaussian confounders have no fourth cumulants. At unit kurtosis, x1 → x2 makes the two
    cross-cumulants b and b³, and |b| < 1 if both errors' kurtoses have the same sign. This agrees
    with Shoubo Hu's public implementation; it could not be checked against the paper.
    """
    x1, x2 = zscore(x1), zscore(x2)
    kurtosis1, kurtosis2, rho = np.mean(x1**4) - 3, np.mean(x2**4) - 3, np.mean(x1 * x2)
    size1, size2 = abs(kurtosis1) ** 0.25, abs(kurtosis2) ** 0.25
    forward = (np.mean(x1**3 * x2) - 3 * rho) / (size1**3 * size2)
    backward = (np.mean(x1 * x2**3) - 3 * rho) / (size1 * size2**3)
    note = (
        "The kurtoses differ in sign, against its assumption." if kurtosis1 * kurtosis2 < 0 else ""
    )
    return Answer(float(forward**2 - backward**2), note=note)


def least_squares(x1: np.ndarray, x2: np.ndarray) -> Answer:
    """Name no direction, and give the plain slope each way."""
    lines, reach = (linregress(x1, x2), linregress(x2, x1)), t.ppf(0.945, len(x1) - 2)
    ends = ((own.slope - reach * own.stderr, own.slope + reach * own.stderr) for own in lines)
    return Answer(None, intervals=tuple(ends), estimates=tuple(own.slope for own in lines))


def variance_rule(x1: np.ndarray, x2: np.ndarray) -> float:
    """Take the column of smaller variance for the cause; abstain if only rounding differs."""
    return round(float(np.log(x2.var() / x1.var())), 10)


def fewer_values(x1: np.ndarray, x2: np.ndarray) -> float:
    """Take the column with fewer distinct values for the cause; abstain if they have as many."""
    return float(np.log(len(np.unique(x2)) / len(np.unique(x1))))


def coin(x1: np.ndarray, x2: np.ndarray, rng: np.random.Generator) -> float:
    """Guess."""
    return float(rng.choice([-1, 1]))
