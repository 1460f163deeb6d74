"""The mechanism under Gaussian errors, fitted in milliseconds by weighted least squares."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ...evidence.compiled import Data
from .basis import LEVELS, MEAN, SPREAD, position

_SCORING_STEPS = 8
_LEAST_LOG_SD = -12  # a curve can pass through a dozen rows exactly


class RoughFit(NamedTuple):
    """A fit at one pair of `LEVELS`; `values` and their `sds` are of the model's free variables."""

    log_evidence: float
    bend_level: float
    fan_level: float
    values: dict[str, np.ndarray]
    sds: dict[str, np.ndarray]
    residuals: np.ndarray  # in sds of the noise at their row
    log_sd: np.ndarray


def rough_fits(data: Data, weight: float, fans: Any = LEVELS) -> list[RoughFit]:
    """Return a fit for each pair of levels, the best first. Each row counts by `weight`."""
    x, y = data["rows"].T
    rank = position(x, data["knots"])
    levels = list(itertools.product(LEVELS, fans))
    priors = (
        np.array([own.prior_sds(level) for level in column]) ** -2.0
        for own, column in zip((MEAN, SPREAD), np.transpose(levels), strict=True)
    )
    curve, spread = MEAN.terms(x, rank), SPREAD.terms(x, rank)
    mean, noise = _fisher_scoring(y, weight, curve, spread, *priors)
    log_sd = noise.values @ spread.T
    residuals = (y - mean.values @ curve.T) * np.exp(-log_sd)
    score = mean.occam + noise.occam - weight * (log_sd + residuals**2 / 2).sum(axis=1)

    def fit(i: int) -> RoughFit:
        values = MEAN.free_values(mean.values[i]) | SPREAD.free_values(noise.values[i])
        sds = MEAN.free_values(mean.sds[i]) | SPREAD.free_values(noise.sds[i])
        bend, fan = levels[i]
        return RoughFit(float(score[i]), bend, fan, values, sds, residuals[i], log_sd[i])

    return list(map(fit, np.argsort(-score, kind="stable")))


class _Coefficients(NamedTuple):
    """By pair of levels: the best values, their sds given the others, and what they cost."""

    values: np.ndarray
    sds: np.ndarray
    occam: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, prior: np.ndarray, information: np.ndarray) -> "_Coefficients":
        """Apply Laplace's method; `prior` has the precisions."""
        occam = (np.log(prior) - prior * values**2).sum(axis=1) - np.linalg.slogdet(information)[1]
        return cls(values, np.diagonal(information, axis1=1, axis2=2) ** -0.5, occam / 2)


def _fisher_scoring(
    y: np.ndarray,
    weight: float,
    curve: np.ndarray,
    spread: np.ndarray,
    a_prior: np.ndarray,
    c_prior: np.ndarray,
) -> tuple[_Coefficients, _Coefficients]:
    """Fit y ~ N(curve @ a, exp(spread @ c)²) by turns in a and c, under each row of precisions."""
    size = curve.shape[1]
    products = (curve[:, :, None] * curve[:, None]).reshape(len(y), -1)
    c_information = 2 * weight * spread.T @ spread + c_prior[..., None] * np.eye(spread.shape[1])
    c = np.zeros(c_prior.shape)
    for _ in range(_SCORING_STEPS):
        precision = np.exp(-2 * np.maximum(c @ spread.T, _LEAST_LOG_SD))
        a_information = weight * (precision @ products).reshape(-1, size, size)
        a_information += a_prior[..., None] * np.eye(size)
        a = np.linalg.solve(a_information, weight * ((precision * y) @ curve)[..., None])[..., 0]
        squares = precision * (y - a @ curve.T) ** 2
        excess = squares.mean(axis=1, keepdims=True) + 1e-12
        c[:, :1] += np.log(excess) / 2
        slope = weight * (squares / excess - 1) @ spread - c_prior * c
        step = np.linalg.solve(c_information, slope[..., None])[..., 0]
        c += step / np.maximum(1, abs(step @ spread.T).max(axis=1, keepdims=True))
    return _Coefficients.of(a, a_prior, a_information), _Coefficients.of(c, c_prior, c_information)
