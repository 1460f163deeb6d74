"""Adaptive importance sampling with a multivariate t, for densities of a few dimensions."""

from dataclasses import dataclass
from math import hypot

import numpy as np
from scipy.special import gammaln, logsumexp

from .compiled import LogDensity
from .estimate import Evidence
from .smc.schedule import largest_increment

_NU = 5  # heavier tails than the posterior keep the weights' variance finite
_MAX_ROUNDS = 40
_GOOD_EFFICIENCY = 0.3
_MIN_EFFECTIVE_DRAWS = 40
_FIRST_DRAWS, _CORRECTING_DRAWS = 200, 12
_MAX_MISMATCH = 0.4  # the sd of the log of density / proxy, beyond which a few draws cannot tell


@dataclass(frozen=True)
class Proposal:
    """A multivariate t with scale matrix `root @ root.T`; `root` is lower triangular."""

    centre: np.ndarray
    root: np.ndarray

    def weigh(
        self, density: LogDensity, draws: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return standardised draws and their log importance weights."""
        size = len(self.centre)
        z = rng.standard_normal((draws, size)) * np.sqrt(_NU / rng.chisquare(_NU, (draws, 1)))
        log_proposal = (
            gammaln((_NU + size) / 2)
            - gammaln(_NU / 2)
            - size / 2 * np.log(_NU * np.pi)
            - np.log(abs(np.diag(self.root))).sum()
            - (_NU + size) / 2 * np.log1p((z**2).sum(axis=1) / _NU)
        )
        return z, density(self.place(z)) - log_proposal

    def place(self, z: np.ndarray) -> np.ndarray:
        """Return the points that standardised draws stand for."""
        return self.centre + z @ self.root.T


def adapt(
    density: LogDensity, proposal: Proposal, rng: np.random.Generator, draws: int = 150
) -> Proposal:
    """Move a proposal towards the density, in steps small enough for the draws to support."""
    for attempt in range(_MAX_ROUNDS):
        z, log_weights = proposal.weigh(density, draws, rng)
        if not np.isfinite(log_weights).any():
            break
        power = largest_increment(log_weights, 1.0, _GOOD_EFFICIENCY)
        weights = np.exp(power * (log_weights - log_weights.max()))
        mean = weights @ z / weights.sum()
        covariance = 0.9 * np.cov(z.T, aweights=weights) + 0.02 * np.eye(len(mean))
        if power < 1:
            # Stretching along the step lets the proposal travel when it starts far away.
            covariance += np.outer(mean, mean)
        root = proposal.root @ np.linalg.cholesky(covariance)
        proposal = Proposal(proposal.centre + proposal.root @ mean, root)
        # Some densities are too far from any t to reach the efficiency; more rounds would not help.
        if power == 1 or (power > 0.5 and attempt >= 4):
            break
    return proposal


def integrate(
    density: LogDensity,
    proposal: Proposal,
    rng: np.random.Generator,
    mcse: float,
    max_draws: int,
) -> Evidence:
    """Estimate the integral of exp(`density`), drawing until the error is below `mcse`."""
    return _sample(density, proposal, rng, mcse, max_draws)[0]


def integrate_by_proxy(
    density: LogDensity,
    proxy: LogDensity,
    proposal: Proposal,
    rng: np.random.Generator,
    mcse: float,
    max_draws: int,
) -> Evidence | None:
    """Integrate a cheap likeness of the density, then correct by their mean ratio at a few draws.

    Returns None if the likeness is too poor for that.
    """
    rough, z, weights = _sample(proxy, proposal, rng, 0.8 * mcse, max_draws)
    laxity = _laxity(mcse)
    if not rough.converged:
        return None

    def log_ratios(count: int) -> np.ndarray:
        points = proposal.place(rng.choice(z, count, p=weights / weights.sum()))
        return density(points) - proxy(points)

    log_ratio = log_ratios(max(round(_CORRECTING_DRAWS / laxity), 4))
    limit = _MAX_MISMATCH * laxity**0.5
    while np.isfinite(log_ratio).all() and (mismatch := log_ratio.std(ddof=1)) <= limit:
        error = mismatch / np.sqrt(len(log_ratio))
        if error <= 0.6 * mcse or len(log_ratio) >= max_draws:
            correction = logsumexp(log_ratio) - np.log(len(log_ratio))
            return Evidence(float(rough.log_evidence + correction), hypot(rough.mcse, error))
        log_ratio = np.append(log_ratio, log_ratios(len(log_ratio)))
    return None


def _laxity(mcse: float) -> float:
    """Return the factor by which an error above 0.1 eases the constants of this module."""
    return max(mcse / 0.1, 1)


def _sample(
    density: LogDensity,
    proposal: Proposal,
    rng: np.random.Generator,
    mcse: float,
    max_draws: int,
) -> tuple[Evidence, np.ndarray, np.ndarray]:
    """Return the estimate, and the standardised draws with their weights."""
    draws = round(_FIRST_DRAWS / _laxity(mcse))
    z, log_weights = proposal.weigh(density, draws, rng)
    while np.isfinite(log_weights).any():
        weights = np.exp(log_weights - log_weights.max())
        effective = weights.sum() ** 2 / (weights @ weights)
        error = np.sqrt(max(1 / effective - 1 / len(z), 0))
        if error <= mcse or len(z) >= max_draws:
            problem = f"Importance sampling rests on {effective:.0f} effective draws."
            problems = () if effective * _laxity(mcse) ** 2 >= _MIN_EFFECTIVE_DRAWS else (problem,)
            log_mean = log_weights.max() + np.log(weights.mean())
            return Evidence(float(log_mean), float(error), problems), z, weights
        more = proposal.weigh(density, min(max(draws, len(z) // 2), max_draws - len(z)), rng)
        z, log_weights = np.vstack([z, more[0]]), np.append(log_weights, more[1])
    return (
        Evidence(-np.inf, np.inf, ("The likelihood is zero at every draw.",)),
        z,
        np.zeros(len(z)),
    )
