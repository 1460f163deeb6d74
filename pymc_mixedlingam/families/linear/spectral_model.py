"""The line's priors with the likelihood of a `Spectrum`, whose cost does not grow with the rows.

The sources' shapes do not enter it: each source has a free curve instead, which is integrated out.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...kernel.curves import curves_logp, draw_estimates
from ...kernel.density import without_batch_axes
from ...kernel.sources import Tensor
from .model import Line
from .spectrum import Spectrum

ARRAYS = "estimates", "design", "table"  # the data whose shapes vary between pairs
# A source's third and fourth cumulants grow as these powers of its loading; this is their mean.
_POWER = 3.5


def spectrum_data(spectrum: Spectrum, cause: int) -> dict[str, np.ndarray]:
    """Return the data of one direction, for columns with the cause first."""
    arrays = {name: getattr(spectrum, name) for name in ARRAYS}
    return arrays | {"whitening": spectrum.whitening[[cause, 1 - cause]]}


def expected_spectrum(line: Line, data: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """Add the curves' sizes to the model in context; return the estimates' mean and the sources."""
    loadings = line.loadings @ data["whitening"]
    x, y = loadings[:, 0], loadings[:, 1]
    squares = x**2 + y**2
    # Log-normal, so that a source may be as good as Gaussian, however large it is.
    log_size = pm.Normal("curve_size_z", shape=loadings.type.shape[0])
    log_size += _POWER / 2 * pt.log(pt.where(squares > 0, squares, 1.0))
    size = data["non_gaussian"] * data["shape_width"] * (squares > 0) * pt.exp(log_size)
    mean = line.mean @ data["whitening"]
    second = [(x * x).sum() - 1, (x * y).sum(), (y * y).sum() - 1]
    if line.noise is not None:  # Gaussian errors have no curves
        u, v = data["whitening"][:, 0], data["whitening"][:, 1]
        of_noise = (u * u, u * v, v * v)
        second = [a + (line.noise * b).sum() for a, b in zip(second, of_noise, strict=True)]
    moments = pt.stack([mean[0], mean[1], *second])
    return data["design"] @ moments, pt.stack([x, y, size], axis=1)


def observe_spectrum(line: Line, data: dict[str, np.ndarray]) -> None:
    """Add the estimates to the model in context, as the observed variable "spectrum"."""
    table, inputs = data["table"], {name: pt.as_tensor(value) for name, value in data.items()}

    def logp(value: Tensor, mean: Tensor, sources: Tensor) -> Tensor:
        return curves_logp(value - mean, without_batch_axes(sources, 2), table)[..., 0]

    def random(mean: np.ndarray, sources: np.ndarray, rng: Any, size: Any) -> np.ndarray:
        shape = mean.shape[:-1] if size is None else tuple(size)
        sources = np.broadcast_to(sources, shape + sources.shape[-2:])
        return mean + draw_estimates(rng, sources, table)

    pm.CustomDist(
        "spectrum",
        *expected_spectrum(line, inputs),
        logp=logp,
        random=random,
        signature="(d),(s,f)->(d)",
        observed=data["estimates"],
    )
