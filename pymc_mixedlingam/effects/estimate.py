"""Slopes with their errors: the data of an effect's models."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arms import Arms


@dataclass(frozen=True, eq=False)
class Estimate:
    """Estimates with their covariance, and the degrees of freedom of that covariance.

    No effect can exceed `bound` in size. With `arms`, the errors are as lopsided as theirs.
    """

    values: np.ndarray
    covariance: np.ndarray
    freedom: float
    bound: float = np.inf
    arms: Arms | None = None

    @property
    def errors(self) -> np.ndarray:
        """The standard errors."""
        return np.sqrt(np.diag(self.covariance))

    def reach(self, errors: Any, index: int = 0) -> np.ndarray:
        """Return how far from an estimate the truth is, if it is so many errors off."""
        if self.arms is None:
            return errors * self.errors[index]
        return self.arms.scale * self.arms.reach(errors) * self.errors[index] / self.errors[0]
