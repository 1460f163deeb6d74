"""A pair's rows as one observed variable, whose density is the kernel's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..data.pair import Pair
from ..kernel.density import mixture_logp, without_batch_axes
from ..kernel.sources import Layout, Tensor, draw_mixture
from .covariates import covariate_shift, observed_rows
from .scales import Scale


def observe_mixture(
    pair: Pair, table: Tensor, layout: Layout, scales: Sequence[Scale], counted: bool = True
) -> None:
    """Add the rows "x" to the model in context, with the coefficients of any covariates.

    A row is the sum of the table's sources, taken back through each column's scale to the data's
    units, plus the covariates' part. Rows that are not `counted` can be drawn, but add nothing to
    the likelihood.
    """

    def logp(x: Tensor, shift: Tensor, table: Tensor) -> Tensor:
        if not counted:
            return pt.zeros_like(x[..., 0])
        columns = [(scale, (x - shift)[..., i]) for i, scale in enumerate(scales)]
        rows = pt.stack([scale.forward(column, pt) for scale, column in columns], axis=-1)
        log_slope = sum(scale.log_slope(column, pt) for scale, column in columns)
        return mixture_logp(rows, without_batch_axes(table, 2), layout.sizes) + log_slope

    def random(shift: np.ndarray, table: np.ndarray, rng: Any, size: Any) -> np.ndarray:
        shape = shift.shape[:-1] if size is None else tuple(size)
        rows = draw_mixture(rng, table, layout.sizes, shape)
        return shift + np.stack([s.backward(rows[..., i]) for i, s in enumerate(scales)], axis=-1)

    shift = covariate_shift(pair)
    pm.CustomDist(
        "x",
        pt.zeros(2) if shift is None else shift,
        table,
        logp=logp,
        random=random,
        signature="(d),(c,f)->(d)",
        observed=observed_rows(pair),
        dims=("row", "variate"),
    )
