"""Carries a fit of the linear model over to the other direction.

Either direction can imitate the other, with a confounder in the place of the other's effect error.
Undoing that imitation shows a sampler where to look. The result is only a place to start from, so
it need not be exact.
"""

from collections.abc import Mapping

import numpy as np

from ...kernel.sources import Components, Layout
from ..shapes import mirrored_mixture
from .terms import loading_coordinate

type Arrays = Mapping[str, np.ndarray]

#: The variables that `reversed_sources` reads.
NEEDED = (
    "b21",
    "h",
    "components",
    "confounders",
    "confounder_switch_z",
    "confounder_shape_z",
    "error_shape_z",
)


def reversed_sources(
    fit: Arrays, blank: Arrays, data: Arrays, layout: Layout
) -> dict[str, np.ndarray]:
    """Return coordinates for the other direction, from draws that each have a confounder.

    The cause's error stays the cause's error. The confounder that lies furthest off its line gives
    way to the new effect's error, and the other one is kept. What has no counterpart comes from
    `blank`, which holds draws from the prior.
    """
    draw, b = np.arange(len(fit["b21"])), fit["b21"]
    on_cause, on_effect = confounder_loadings(fit["components"][:, layout.rows("confounders")])
    off_line = on_cause - on_effect / b[:, None]
    replaced = abs(off_line).argmax(axis=1)
    kept = draw, 1 - replaced
    load1 = on_effect[kept] / abs(b * fit["h"][:, 0])
    load2 = off_line[kept] / abs(off_line[draw, replaced])

    errors, shapes, loadings = (
        blank[name].copy()
        for name in ("error_shape_z", "confounder_shape_z", "confounder_loading_z")
    )
    errors[:, 0] = mirrored_mixture(fit["error_shape_z"][:, 0], where=b < 0)
    both = fit["confounders"] == 2
    shapes[both, 0] = mirrored_mixture(fit["confounder_shape_z"][kept], where=load1 < 0)[both]
    width = data["confounding_width"]
    loadings[both, 0, 0] = loading_coordinate(abs(load1[both]) / width, signed=False)
    loadings[both, 0, 1] = loading_coordinate((np.sign(load1) * load2)[both] / width, signed=True)
    _, first, second = data["switch_points"]
    return {
        "error_shape_z": errors,
        "confounder_shape_z": shapes,
        "confounder_loading_z": loadings,
        "confounder_switch_z": fit["confounder_switch_z"] - (second - first),
    }


def confounder_loadings(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Read both confounders' loadings on the two columns from their rows of each draw's table."""
    parts = Components.of(np.stack(np.split(table, 2, axis=1), axis=1))  # draw, source, component
    on_cause = np.sqrt((parts.weight * (parts.mean1**2 + parts.variance1)).sum(axis=-1))
    product = (parts.weight * (parts.mean1 * parts.mean2 + parts.covariance)).sum(axis=-1)
    return on_cause, product / np.maximum(on_cause, 1e-300)
