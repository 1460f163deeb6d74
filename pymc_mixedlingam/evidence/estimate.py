"""The record of one evidence estimate."""

from dataclasses import dataclass
from math import hypot

import numpy as np


@dataclass(frozen=True)
class Evidence:
    """An estimate of a model's log marginal likelihood.

    Attributes
    ----------
    log_evidence : float
        The estimate of log p(data | model).
    mcse : float
        Its Monte Carlo standard error.
    problems : tuple of str
        Reasons not to trust the estimate or its error, each with a remedy.
    """

    log_evidence: float
    mcse: float
    problems: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.problems


class ConvergenceWarning(UserWarning):
    """A Monte Carlo estimate failed its diagnostics."""


def added(*parts: Evidence) -> Evidence:
    """Add up independent estimates, on the log scale."""
    problems = dict.fromkeys(problem for part in parts for problem in part.problems)
    total = sum(part.log_evidence for part in parts)
    return Evidence(total, hypot(*(part.mcse for part in parts)), tuple(problems))


def log_total(logs: np.ndarray) -> np.ndarray:
    """Return the log of the sum of the exponentials along the first axis.

    SciPy's `logsumexp` spends longer on checks than this does on the sum.
    """
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))
