"""Ways to adjust for covariates, along lines or along curves. Each ends in a `Regression`."""

from dataclasses import replace

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit, log_expit

from ..data.canonical import standardize
from ..data.design import DETERMINED, ROWS_PER_TERM, independent_terms
from ..data.pair import Pair
from .learners import CrossFitting
from .overlap import limits_of
from .regression import Regression


def features_of(pair: Pair, with_groups: bool) -> np.ndarray:
    """Return the covariates' terms. Groups enter by their means of these and of the cause.

    Those stand in for the groups' intercepts (Arkhangelsky and Imbens, 2024).
    """
    terms = pair.design.matrix if pair.design else pair.recorded[:, :0]
    if not (with_groups and pair.intercepts):
        return terms
    [group] = pair.intercepts.values()
    means = [np.bincount(group, c) / np.bincount(group) for c in (pair.recorded[:, 0], *terms.T)]
    both = np.column_stack([terms, np.array(means).T[group]])
    return both[:, independent_terms(both)]


def balance_of(pair: Pair, treated: np.ndarray, chances: np.ndarray, among: str) -> np.ndarray:
    """Return the weights that make both levels resemble the rows that the effect is for."""
    low, high = limits_of(_weights(pair) @ treated)
    chances = chances.clip(low if among == "all" else 1e-12, high)
    return (1 if among == "all" else chances) / np.where(treated, chances, 1 - chances)


def balanced_within_strata(
    pair: Pair, treated: np.ndarray, among: str, balance: np.ndarray
) -> np.ndarray:
    """Rescale, so that in each stratum either level weighs as the rows that the effect is for."""
    [stratum], weights = pair.intercepts.values(), _weights(pair)
    target = np.bincount(stratum, weights * (treated | (among == "all")))[stratum]
    cell = 2 * stratum + treated
    return balance * target / np.bincount(cell, weights * balance)[cell]


def with_own_slopes(
    pair: Pair, treated: np.ndarray, among: str, balance: np.ndarray | float
) -> Regression | None:
    """Give each level of the cause its own slopes (Lin, 2013); None if either has too few rows.

    One slope for both would weigh rows by the variance of their treatment (Angrist, 1998). It
    remains for any mix of the covariates whose slope a level cannot measure by itself.
    """
    assert pair.design is not None
    if min(treated.sum(), (~treated).sum()) < ROWS_PER_TERM * len(pair.design.terms):
        return None
    weights, z = _weights(pair), standardize(pair.design.matrix)[0]
    target = weights * (treated | (among == "all"))
    z -= np.average(z, 0, target)
    cluster = np.arange(len(z)) if pair.clusters is None else pair.clusters
    fixed = np.vstack([_unmeasured(z[level], cluster[level]) for level in (treated, ~treated)])
    free = z @ linalg.null_space(fixed, DETERMINED) if fixed.size else z
    names = tuple(f"own slope {i}" for i in range(free.shape[1]))
    design = replace(
        pair.design,
        terms=pair.design.terms + names,
        owners=pair.design.owners + names,
        matrix=np.hstack([pair.design.matrix, free * treated[:, None]]),
    )
    regression = Regression(replace(pair, design=design), balance)
    # The rows are a sample too, so the mean of their effects has an error of its own.
    gains = free @ regression.coefficients[len(pair.design.terms) :] / np.ptp(pair.recorded[:, 0])
    regression.spread = target / target.sum() * gains
    return regression


def _unmeasured(z: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Return the mixes of columns that are constant in all rows, or in all but one cluster's."""
    design = np.column_stack([np.ones(len(z)), z]) / len(z) ** 0.5
    sizes, axes = np.linalg.eigh(design.T @ design)
    varying = sizes > DETERMINED**2
    whitening = axes[:, varying] / np.sqrt(sizes[varying])
    basis, found = design @ whitening, [axes[:, ~varying]]
    for heavy in np.flatnonzero(np.bincount(cluster, (basis**2).sum(axis=1)) > 1 - DETERMINED):
        own = basis[cluster == heavy]
        shares, mixes = np.linalg.eigh(own.T @ own)
        found.append(whitening @ mixes[:, shares > 1 - DETERMINED])
    return np.hstack(found)[1:].T


def partial_out(line: Regression, fitting: CrossFitting) -> Regression:
    """Take the covariates' curves out of every column (Chernozhukov and others, 2018).

    The learners are blended to explain what lines leave, so where they cannot, nothing changes.
    """
    pair, instruments = line.pair, line.pair.instruments[0]

    def curve(column: np.ndarray) -> np.ndarray:
        rest, [sd], _ = line.residuals(column[:, None])
        # The learners know nothing of intercepts, which would only be noise to them.
        target = sd * rest[:, 0] / np.sqrt(line.weights) if pair.intercepts else column
        predictions = fitting.predictions(target)
        basis, sds, _ = line.residuals(predictions)
        return predictions @ (sd * optimize.nnls(basis, rest[:, 0])[0] / np.where(sds, sds, np.inf))

    # Without the cause's part, an error in the cause's curve cannot shrink a large slope.
    (x, y), slope = pair.recorded.T, line.slope.value
    of_cause = curve(x)
    curves = np.column_stack([of_cause, slope * of_cause + curve(y - slope * x)])
    if instruments is not None:
        matrix = np.column_stack([z - curve(z) for z in instruments.matrix.T])
        instruments = replace(instruments, matrix=matrix)
    rest = pair.recorded - curves + curves.mean(axis=0)
    return line.with_pair(replace(pair, recorded=rest, instruments=(instruments, None)))


def chances_of(pair: Pair, treated: np.ndarray, fitting: CrossFitting) -> np.ndarray:
    """Return each row's chance of treatment, from the likeliest blend of the learners' log odds."""
    odds = np.column_stack([np.ones(len(treated)), fitting.predictions(treated)])
    signed, weights = odds * (2 * treated - 1)[:, None], _weights(pair)

    def loss(blend: np.ndarray) -> tuple[float, np.ndarray]:
        margin = signed @ blend
        return -weights @ log_expit(margin), -(weights * expit(-margin)) @ signed

    start = np.zeros(odds.shape[1])
    bounds = [(None, None)] + [(0, None)] * (len(start) - 1)
    return expit(odds @ optimize.minimize(loss, start, jac=True, bounds=bounds, tol=1e-12).x)


def doubly_robust(
    plain: Regression, treated: np.ndarray, chances: np.ndarray, among: str, fitting: CrossFitting
) -> tuple[Regression, float]:
    """Return the weighted regression whose slope and errors are those of doubly robust scores.

    It is right if either the chances or the outcome's curves are (Robins and others, 1994). What
    the curves add to the weighted mean of the treated rows follows.
    """
    pair, slope = plain.pair, plain.slope.value
    (x, outcome), weights = pair.recorded.T, _weights(pair)
    stratum = next(iter(pair.intercepts.values()), np.zeros(len(x), int))

    def within(values: np.ndarray) -> np.ndarray:
        return (
            values
            - (np.bincount(stratum, weights * values) / np.bincount(stratum, weights))[stratum]
        )

    # Strata's own levels cancel, as both sides weigh alike in each; to learners they are noise.
    y = within(outcome - slope * x) + slope * x if pair.intercepts else outcome

    def expected(use: np.ndarray) -> np.ndarray:
        both = np.column_stack([fitting.predictions(y, use), y])
        centre = np.average(both, 0, weights * use)
        scaled = ((both - centre) * np.sqrt(weights)[:, None])[use] / y.std()
        return (
            centre[-1] + (both - centre)[:, :-1] @ optimize.nnls(scaled[:, :-1], scaled[:, -1])[0]
        )

    balance, untreated = balance_of(pair, treated, chances, among), expected(~treated)
    if pair.intercepts:
        balance = balanced_within_strata(pair, treated, among, balance)
    gain, rest = expected(treated) - untreated, y - untreated
    noise = rest - treated * gain
    noise = weights * (within(noise) if pair.intercepts else noise) ** 2
    if among == "all":
        rest -= np.where(treated, 1 - 1 / balance, 1 / balance) * (gain - weights @ gain)
    rows = np.column_stack([x, rest])
    # Its residuals also hold the effect's differences between rows, which are not noise.
    regression = Regression(replace(pair, recorded=rows, design=None), balance, noise)
    target, seen = weights * (treated | (among == "all")), weights * balance * treated
    shift = np.average(untreated + gain, weights=target) - np.average(
        untreated + gain, weights=seen
    )
    return regression, float(shift)


def _weights(pair: Pair) -> np.ndarray:
    weights = np.ones(len(pair.recorded)) if pair.weights is None else pair.weights
    return weights / weights.sum()
