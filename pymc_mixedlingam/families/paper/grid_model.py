"""The paper's model with the rows and the grid point as data, so that it compiles once."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
from scipy.linalg import block_diag

from ...data.score_errors import error_share
from ...kernel.sources import Tensor
from ..options import Structure
from ..score_errors import error_data, error_variances
from .collapsed import error_moments, kernel_tables, observe_collapsed
from .model import prior_sds


def grid_model(structure: Structure, single: bool = False) -> pm.Model:
    """Build the collapsed M1 with the rows and the grid point as data; see `grid_data`."""
    with pm.Model(check_bounds=False, model=None) as model:
        values = grid_data(np.eye(2), (1, 1, 0)) | (error_data(None, 0) if structure.noisy else {})
        data = {name: pm.Data(name, value) for name, value in values.items()}
        width = prior_sds(data["sd"], cause=0)
        mu, b = pm.Normal("mu", 0, width["mu"], shape=2), pm.Normal("b21", 0, width["b"])
        h = pm.HalfNormal("h", width["h"], shape=2)
        parameters = (mu, data["edge"] * b, h, data["effect_sd"], data["effect_corr"])
        noise: tuple[Tensor, ...] = ()
        blur = None
        if structure.noisy:
            variances, reliabilities = error_variances(data)
            noise = (pm.Deterministic("noise", variances),)
            blur = error_moments(variances, parameters[1], 0)
            pm.Deterministic("reliabilities", reliabilities)
        rows, coarse = data["rows"], data["coarse"]
        observe_collapsed(structure, rows, 0, (*parameters, *noise), single, coarse=coarse)
        for part, (table, _) in enumerate(kernel_tables(structure, *parameters[2:], 0.0, blur)):
            pm.Deterministic(f"components{part}", table)
    return model


def grid_data(
    rows: np.ndarray, point: tuple[float, ...], edge: bool = True
) -> dict[str, np.ndarray]:
    """Return the data of `grid_model` for rows and a (c1, c2, corr), both with the cause first.

    Without `edge` it is the paper's Model 3.
    """
    sd = rows.std(axis=0, ddof=1)
    return {
        "rows": rows,
        "sd": sd,
        "effect_sd": sd * point[:2],
        "effect_corr": np.array(float(point[2])),
        "edge": np.array(float(edge)),
        "coarse": np.array(0.0),
    }


def grid_start(data: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return a rough posterior mean and covariance root of (mu, b, log h)."""
    rows, effect_sd, edge = data["rows"], data["effect_sd"], data["edge"]
    n, (mean1, mean2), covariance = len(rows), rows.mean(axis=0), np.cov(rows.T)
    noise = np.zeros(2)
    if noisy := "error_terms" in data:
        noise = data["recorded_variance"] * error_share(data["error_terms"], 0.0)
    true = max(covariance[0, 0] - noise[0], covariance[0, 0] / 20)
    prior_sd = prior_sds(data["sd"], cause=0)["b"]
    # The prior of b does not scale with the cause, and dominates when the cause's sd is tiny.
    precision = edge * n * covariance[0, 0] / covariance[1, 1]
    shrinkage = precision / (precision + prior_sd**-2)
    slope = (covariance[0, 1] - data["effect_corr"] * effect_sd.prod()) / true
    slope *= shrinkage
    variance = np.array([covariance[0, 0], np.var(rows[:, 1] - slope * rows[:, 0], ddof=1)])
    layer = effect_sd**2 + noise + [0, slope**2 * noise[0]]
    own_share = np.maximum(1 - layer / variance, n**-0.5)
    total_variance = np.maximum(variance, layer)
    slope_sd = (edge * n * covariance[0, 0] / total_variance[1] + prior_sd**-2) ** -0.5
    root = np.diag([*np.sqrt(total_variance / n), slope_sd, *(0.8 / own_share / np.sqrt(n))])
    root[1, 2] = -edge * mean1 * slope_sd
    log_h = 0.5 * np.log(variance * own_share)
    lower = np.linalg.qr(1.2 * root.T, mode="r").T
    centre = np.array([mean1, mean2 - slope * mean1, slope, *log_h, *[0.0, 0.0] * noisy])
    return centre, block_diag(lower * np.sign(np.diag(lower)), np.eye(2 * noisy))
