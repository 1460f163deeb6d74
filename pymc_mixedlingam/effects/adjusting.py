"""Ways to adjust for covariates, along lines or along curves. Each ends in a `Regression`."""

from dataclasses import replace

import numpy as np
from scipy import optimize
from scipy.special import expit, log_expit

from ..data.design import Design, independent_terms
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


def lines_for_the_treated(line: Regression, treated: np.ndarray) -> Regression:
    """Give each level of the cause its own lines, and read their gap where the treated lie."""
    pair, design, features = line.pair, line.design, features_of(line.pair, with_groups=True)
    products = treated[:, None] * (features - np.average(features, 0, line.weights * treated))
    # A kind of row that is always treated has no line of its own to give.
    first = len(design.terms) + 1
    kept = independent_terms(np.column_stack([design.matrix, treated, products]))
    products = products[:, [index - first for index in kept if index >= first]]
    unnamed = ("",) * products.shape[1]
    matrix = np.hstack([design.matrix, products])
    wider = Design(design.terms + unnamed, matrix, owners=design.owners + unnamed)
    return Regression(replace(pair, design=wider))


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
    pair: Pair, treated: np.ndarray, chances: np.ndarray, among: str, fitting: CrossFitting
) -> Regression:
    """Return the weighted regression whose slope and errors are those of doubly robust scores.

    It is right if either the chances or the outcome's curves are (Robins and others, 1994).
    """
    (x, y), weights = pair.recorded.T, _weights(pair)

    def expected(use: np.ndarray) -> np.ndarray:
        both = np.column_stack([fitting.predictions(y, use), y])
        centre = np.average(both, 0, weights * use)
        scaled = ((both - centre) * np.sqrt(weights)[:, None])[use] / y.std()
        return (
            centre[-1] + (both - centre)[:, :-1] @ optimize.nnls(scaled[:, :-1], scaled[:, -1])[0]
        )

    low, high = limits_of(weights @ treated)
    untreated = expected(~treated)
    if among == "treated":
        chances = chances.clip(1e-12, high)
        rest, balance = y - untreated, np.where(treated, 1, chances / (1 - chances))
    else:
        chances, gain = chances.clip(low, high), expected(treated) - untreated
        rest = y - untreated - (1 - chances) * (gain - weights @ gain)
        balance = 1 / np.where(treated, chances, 1 - chances)
    rows = np.column_stack([x, rest])
    return Regression(replace(pair, recorded=rows, design=None, intercepts={}), balance)


def _weights(pair: Pair) -> np.ndarray:
    weights = np.ones(len(pair.recorded)) if pair.weights is None else pair.weights
    return weights / weights.sum()
