"""The scores' errors as variables of a PyMC model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..data.pair import Pair
from ..data.score_errors import TERMS, error_share
from ..kernel.sources import Tensor

COORDINATES = "reliability_z"


def error_data(
    pair: Pair | None, cause: int, scale: np.ndarray | float = 1.0
) -> dict[str, np.ndarray]:
    """Return what `error_variances` needs, in units of `scale` and with the cause first."""
    if pair is None:
        return {"error_terms": np.zeros((2, TERMS)), "recorded_variance": np.zeros(2)}
    terms = np.array([own.terms for own in pair.errors])
    variances = np.array([own.variance for own in pair.errors]) / scale**2
    order = [cause, 1 - cause]
    return {"error_terms": terms[order], "recorded_variance": variances[order]}


def error_variances(data: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """Add the reliabilities to the model in context; return the errors' variances, then them."""
    share = error_share(data["error_terms"], pm.Normal(COORDINATES, shape=2), pt)
    return share * data["recorded_variance"], 1 - share * (data["recorded_variance"] > 0)
