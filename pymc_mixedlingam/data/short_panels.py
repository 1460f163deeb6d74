"""Lags beside each series' own intercept, without the bias that Nickell (1981) found.

A row's noise enters the later rows of its series, and so the mean that is taken from its own lags.
The autoregression itself says by how much. Allowing for that in the normal equations makes them
right at any length of series (Breitung, Kripfganz and Hayakawa, 2022).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .canonical import standardize

_RESAMPLES, _BLOCKS = 200, 200  # they measure a ratio of errors to about 5%
_STEPS = 40
_HORIZON = 60  # periods; in series so long, the bias is slight anyway


class Unbiased(NamedTuple):
    """Coefficients by sample, term and column, before and after the correction.

    The first sample is the data, and the others are Rubin's (1981) bootstrap of the series. The
    last axis of `slopes` is the cause, after which `plain_slopes` has them uncorrected.
    """

    coefficients: np.ndarray
    plain_coefficients: np.ndarray
    slopes: np.ndarray
    plain_slopes: np.ndarray


def widening(corrected: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """Return how many times larger an error is after the correction, from the samples of both."""
    return np.maximum(corrected[1:].std(axis=0) / (plain[1:].std(axis=0) + 1e-300), 1)


def unbiased(
    columns: np.ndarray,
    terms: np.ndarray,
    places: Sequence[int | None],
    series: np.ndarray,
    periods: np.ndarray,
) -> Unbiased:
    """Regress both columns on the terms, all with their series' means and any covariates taken out.

    The lags' `places` run over both columns at lag 1, then at lag 2; other terms have None.
    """
    z, _, sds = standardize(np.hstack([columns, terms]))
    lagged = [i for i, place in enumerate(places) if place is not None]
    own = [place for place in places if place is not None]
    size = 2 * (max(own) // 2 + 1)
    units = (sds[:2] / sds[2:, None], sds[1::-1] / sds[:2])
    # A lag's coefficient on its own column must not depend on how the two were standardised.
    to_state = sds[np.array(own) % 2] / sds[2:][lagged]

    moments, shares = _resampled_moments(z, series), _shares(series, periods)
    inverse = np.linalg.pinv(moments[:, 2:, 2:], 1e-10, hermitian=True)
    plain = inverse @ moments[:, 2:, :2]

    def noise(found: np.ndarray) -> np.ndarray:
        contrast = np.concatenate([np.broadcast_to(np.eye(2), (len(found), 2, 2)), -found], axis=1)
        return contrast.mT @ moments @ contrast

    found, last = plain, np.full(len(plain), np.inf)
    for _ in range(_STEPS):
        step = np.tile(np.eye(size, k=-2), (len(plain), 1, 1))
        step[:, :2, own] = found[:, lagged].mT * to_state
        carried = _carried(step, shares)[:, own] * to_state[:, None]
        change = plain + inverse[:, :, lagged] @ carried @ noise(found) - found
        length = np.einsum("sij,sik,skj->s", change, moments[:, 2:, 2:], change)
        # Near a unit root the equations may only come close to a solution; then that serves.
        last = np.where(length < last, length, 0)
        found = found + change * (last > 0)[:, None, None]
        if last.max() < 1e-6:
            break

    def slopes(found: np.ndarray) -> np.ndarray:
        left = noise(found)
        return left[:, :1, 1] / np.diagonal(left, 0, 1, 2) * units[1]

    return Unbiased(found * units[0], plain * units[0], slopes(found), slopes(plain))


def _carried(step: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Add up what a row's noise does to the later lags, under a `step` that does not explode."""
    step = step / np.maximum(abs(np.linalg.eigvals(step)).max(axis=1), 1)[:, None, None]
    response, total = np.eye(step.shape[1], 2), np.zeros((*step.shape[:2], 2))
    for share in shares:
        total, response = total + share * response, step @ response
    return total


def _shares(series: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Return the part of the residual squares that pairs of rows 1, 2, … periods apart bring in."""
    first, last = np.full(series.max() + 1, np.inf), np.full(series.max() + 1, -np.inf)
    np.minimum.at(first, series, periods)
    np.maximum.at(last, series, periods)
    freedom = np.bincount(series) - 1
    spans, kind = np.unique((last - first + 1)[freedom > 0], return_inverse=True)
    apart = np.arange(1, min(spans.max(), _HORIZON))[:, None]
    weights = np.bincount(kind, freedom[freedom > 0]) / freedom.clip(0).sum()
    return (spans - apart).clip(0) / (spans * (spans - 1)) @ weights


def _resampled_moments(z: np.ndarray, series: np.ndarray) -> np.ndarray:
    # Series are dealt to blocks by their values, so that neither labels nor order matter.
    sizes = np.bincount(series, (z**2).sum(axis=1)).round(6)
    block = (np.argsort(np.argsort(sizes)) % _BLOCKS)[series]
    parts = np.split(z[np.argsort(block)], np.bincount(block).cumsum()[:-1])
    weights = np.random.default_rng(0).exponential(size=(1 + _RESAMPLES, len(parts)))
    weights[0] = 1
    return np.tensordot(weights, [part.T @ part for part in parts], 1)


def stays_on(values: np.ndarray, series: np.ndarray) -> bool:
    """Tell whether a column in time order mostly stands still, and otherwise moves one way."""
    steps = np.diff(values)[np.diff(series) == 0]
    fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
    return bool(more > 2 * fewer and 2 * (fewer + more) < len(steps))
