"""Lets a confounder and the cause's own error change places.

Each moves the two columns along a line, so the rows cannot tell which is which (Hoyer et al.,
2008). The two choices have different b, and can be separate modes. The result is only a place to
start from: an error has one more component than a confounder, so their shapes carry over roughly.
"""

from collections.abc import Mapping

import numpy as np

from ...kernel.sources import Components, Layout
from ..shapes import Shape, mixture_coordinates
from .reversal import confounder_loadings
from .terms import loading_coordinate

type Arrays = Mapping[str, np.ndarray]

#: The variables that `exchanged_sources` reads.
NEEDED = ("b21", "h", "components", "confounder_shape_z", "confounder_loading_z", "error_shape_z")
_PAIRS = np.array([[0, 1, 2], [1, 2, 0], [0, 2, 1]])  # two components to merge, and the third


def exchanged_sources(fit: Arrays, data: Arrays, layout: Layout) -> dict[str, np.ndarray]:
    """Return new coordinates for draws that each have a confounder; the strongest one moves."""
    draw, table = np.arange(len(fit["b21"])), fit["components"]
    confounders = table[:, layout.rows("confounders")]
    on_cause, on_effect = confounder_loadings(confounders)
    load1 = on_cause / fit["h"][:, :1]
    load2 = (on_effect - fit["b21"][:, None] * on_cause) / fit["h"][:, 1:]
    moved, present = (draw, load1.argmax(axis=1)), load1 > 0
    own1, own2 = load1[moved][:, None], load2[moved][:, None]
    load1[moved], load2[moved] = 1, 0  # the old error's
    load1, load2 = load1 / own1, load2 - load1 * own2 / own1

    errors, shapes, loadings = (
        fit[name].copy() for name in ("error_shape_z", "confounder_shape_z", "confounder_loading_z")
    )
    for column, load in enumerate((load1, load2)):
        z = loading_coordinate(load / data["confounding_width"], signed=bool(column))
        loadings[..., column] = np.where(present, z, loadings[..., column])
    error = np.split(table[:, layout.rows("errors")], 2, axis=1)[0]
    confounder = np.stack(np.split(confounders, 2, axis=1), axis=1)[moved]
    width = float(data["shape_width"])
    errors[:, 0] = mixture_coordinates(_split(_on_cause(confounder)), width, 1.0)
    shapes[moved] = mixture_coordinates(_merged(_on_cause(error)), width, 1.0)
    return {"error_shape_z": errors, "confounder_shape_z": shapes, "confounder_loading_z": loadings}


def _on_cause(rows: np.ndarray) -> Shape:
    parts = Components.of(rows)
    return Shape(parts.weight, parts.mean1, parts.variance1)


def _split(shape: Shape) -> Shape:
    """Halve the heavier of two components, keeping its mean and variance."""
    order = np.argsort(shape.weight, axis=1)[:, [0, 1, 1]]
    weight, mean, variance = (np.take_along_axis(field, order, axis=1) for field in shape)
    shift = np.sqrt(variance) * [0, -0.5, 0.5]
    return _in_order(weight * [1, 0.5, 0.5], mean + shift, variance - shift**2)


def _merged(shape: Shape) -> Shape:
    """Merge the two of three components whose merging loses least (Runnalls, 2007)."""
    weight, mean, variance = (field[:, _PAIRS[:, :2]] for field in shape)
    total = weight.sum(axis=-1)
    centre = (weight * mean).sum(axis=-1) / total
    spread = (weight * (variance + (mean - centre[..., None]) ** 2)).sum(axis=-1) / total
    best = (total * np.log(spread) - (weight * np.log(variance)).sum(axis=-1)).argmin(axis=1)
    draw = np.arange(len(best))
    return _in_order(
        *(
            np.column_stack([both[draw, best], field[draw, _PAIRS[best, 2]]])
            for both, field in zip((total, centre, spread), shape, strict=True)
        )
    )


def _in_order(weight: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Shape:
    order = np.argsort(mean, axis=1)
    return Shape(*(np.take_along_axis(field, order, axis=1) for field in (weight, mean, variance)))
