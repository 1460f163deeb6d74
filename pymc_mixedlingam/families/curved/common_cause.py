"""The curved Model 3: no edge, but a hidden cause that moves both columns along a curve.

    x1 = f1(hidden) + error1,    x2 = f2(hidden) + error2,    hidden ~ N(0, 1).

The hidden cause is integrated out on evenly spaced nodes. Each node is a Gaussian drawn out along
the curve's tangent, so that few nodes make a smooth ridge.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import ndtr, ndtri, softmax

from ...data.pair import Pair
from ...evidence.compiled import Data
from ...kernel.sources import Components, Layout, Tensor
from .. import shapes
from ..equation import JointModel
from ..observing import observe_mixture
from ..problem import coordinates
from ..scales import Scale, normal_scores
from .basis import MEAN, SPREAD, waves
from .model import TAILS

_NODES, _SPACING = np.linspace(-3, 3, 13, retstep=True)
_NODE_SD = 0.55 * _SPACING  # neighbours then overlap with ripples of under 1%
_BEND_SDS = 0.5 * MEAN.decay[:7]
_SQUARE_SD = 0.3
_EM_NODES, _EM_ITERATIONS = np.linspace(-3, 3, 31), 30
# A hidden cause that one column measures far better than the other is that column, and so an edge.
_MAX_NOISE_RATIO = 3
LAYOUT = Layout(
    {
        "hidden": [len(_NODES)],
        "error1": [shapes.ERROR_COMPONENTS],
        "error2": [shapes.ERROR_COMPONENTS],
    }
)


def _terms(hidden: np.ndarray) -> np.ndarray:
    """Return a parabola's terms, which shape the tails, and waves, which shape the bulk."""
    square, bends = _SQUARE_SD * (hidden**2 - 1), waves(ndtr(hidden), _BEND_SDS)
    return np.column_stack([np.ones(len(hidden)), hidden, square, bends])


def common_cause_table() -> Tensor:
    """Add the priors to the model in context, and return the kernel's table."""
    z = pm.Normal("curves_z", shape=(2, 3 + len(_BEND_SDS)))
    log_noise = pm.Normal("log_noise", 0, SPREAD.sd)
    imbalance = np.log(_MAX_NOISE_RATIO) * (shapes.uniform(pm.Normal("noise_ratio_z")) - 0.5) * 2
    weight, mean, variance = shapes.mixture("error_shape", 2, shapes.ERROR_COMPONENTS, 1.0, TAILS)
    tangents = (_terms(_NODES + _SPACING / 2) - _terms(_NODES - _SPACING / 2)) / _SPACING
    centre, reach = z @ _terms(_NODES).T, z @ (_NODE_SD * tangents).T
    node_weight = softmax(-(_NODES**2) / (2 * (1 - _NODE_SD**2)))
    hidden = Components(
        node_weight, centre[0], centre[1], reach[0] ** 2, reach[0] * reach[1], reach[1] ** 2
    )
    first = Components(weight[0], mean[0], 0.0, variance[0], 0.0, 0.0)
    second = Components(weight[1], 0.0, mean[1], 0.0, 0.0, variance[1])
    sd = pt.exp(log_noise + imbalance * np.array([0.5, -0.5]))
    errors = (error.scaled(sd[0], sd[1]).table() for error in (first, second))
    return pt.concatenate([hidden.table(), *errors])


def common_cause_model(pair: Pair, scales: Sequence[Scale]) -> pm.Model:
    """Build the model for the rows in their own units, on the scales of x1 and x2."""
    with JointModel(coords=coordinates(pair), model=None) as model:
        observe_mixture(pair, common_cause_table(), LAYOUT, scales)
        model.name_columns(0.0, 0)
    return model


def rough_fits(data: Data) -> list[dict[str, Any]]:
    """Fit the curves by EM with Gaussian errors, from each column's ranks and from their blend."""
    rows, terms = data["rows"], _terms(_EM_NODES)
    first, second = normal_scores(rows).T
    blend = normal_scores(first + np.sign(first @ second or 1) * second)
    fits = []
    for hidden in (first, second, blend):
        log_share = -(((hidden[:, None] - _EM_NODES) / _NODE_SD) ** 2) / 2  # by row and node
        for _ in range(_EM_ITERATIONS):
            share = softmax(log_share, axis=1)
            information = (terms.T * share.sum(axis=0)) @ terms + 0.1 * np.eye(terms.shape[1])
            z = np.linalg.solve(information, terms.T @ share.T @ rows)
            squares = (rows.T[..., None] - (terms @ z).T[:, None]) ** 2
            variance = (squares * share).sum(axis=(1, 2)) / len(rows) + 1e-6
            variance = np.maximum(variance, variance.max() / (0.9 * _MAX_NOISE_RATIO) ** 2)
            log_share = -(np.tensordot(1 / variance, squares, 1) + _EM_NODES**2) / 2
        log_sd = np.log(variance) / 2
        ratio = ndtri(0.5 + (log_sd[0] - log_sd[1]) / np.log(_MAX_NOISE_RATIO) / 2)
        fits.append({"curves_z": z.T, "log_noise": log_sd.mean(), "noise_ratio_z": ratio})
    return fits
