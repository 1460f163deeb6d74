"""A checked pair of columns."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .adjustment import Adjustment
from .canonical import Canonical, canonical, standardize
from .columns import has_two_values
from .design import Design

_NO_NOISE = 1e-9  # unexplained share of the variance


@dataclass(frozen=True, eq=False)
class Pair:
    """Complete rows of two numeric columns, and an account of the rows that are not here.

    The rows are in time order if there is one, and otherwise in the order of the input.

    The last three fields serve effects alone. `intercepts` has each row's level, from 0, in every
    set of intercepts, `clusters` its cluster, and `levels` the labels of a binary column's 0 and 1.
    """

    names: tuple[str, str]
    recorded: np.ndarray
    positions: np.ndarray  # of these rows in the input, from 0
    n_dropped: int = 0
    n_unsampled: int = 0
    notes: tuple[str, ...] = ()
    design: Design | None = None
    instruments: tuple[Design | None, Design | None] = (None, None)  # those of each column
    sample_rows: int = 2000  # the most that the flexible models read one by one
    weights: np.ndarray | None = None
    intercepts: dict[str, np.ndarray] = field(default_factory=dict)
    clusters: np.ndarray | None = None
    levels: tuple[tuple[str, ...], ...] = ((), ())

    def frame(self) -> pd.DataFrame:
        """Return the recorded rows, indexed by their position in the input."""
        return pd.DataFrame(self.recorded, index=self.positions, columns=list(self.names))

    @cached_property
    def recorded_form(self) -> Canonical:
        """The recorded rows without their units, signs and order."""
        return canonical(self.recorded)

    @cached_property
    def adjustment(self) -> Adjustment | None:
        """The fit of the covariates. Ties are spread first, because adjusting would hide them."""
        if self.design is None:
            return None
        return Adjustment(self.design, self.recorded_form.restore(self.recorded_form.z))

    @cached_property
    def values(self) -> np.ndarray:
        """The rows that the models see: as recorded, or adjusted for any covariates."""
        return self.recorded if self.adjustment is None else self.adjustment.adjusted

    @cached_property
    def form(self) -> Canonical:
        """The `values` without their units, signs and order."""
        return self.recorded_form if self.design is None else canonical(self.values)

    @cached_property
    def sample(self) -> np.ndarray:
        """The places in `form.z` of all its rows, or of `sample_rows` of them.

        Those are drawn at random, because even steps through sorted rows would be too regular.
        """
        rows, rng = len(self.recorded), np.random.default_rng(0)
        return np.sort(rng.choice(rows, min(rows, self.sample_rows), replace=False))

    @property
    def is_large(self) -> bool:
        """Whether `sample` leaves rows out."""
        return len(self.recorded) > self.sample_rows

    @cached_property
    def dominant_row(self) -> int | None:
        """The position of a row that holds most of the variance in some direction, if one does."""
        leverage = (np.linalg.qr(self.form.z)[0] ** 2).sum(axis=1)
        row = int(self.positions[self.form.rows[leverage.argmax()]])
        return row if leverage.max() > 0.5 else None

    @property
    def row_weight(self) -> float:
        """How much each row counts; see `Adjustment.row_weight`."""
        return 1.0 if self.adjustment is None else self.adjustment.row_weight

    def without_design(self) -> "Pair":
        """Return the pair as if its adjusted values had been recorded."""
        return replace(self, recorded=self.values, design=None) if self.design else self

    def respread(self, rng: np.random.Generator) -> np.ndarray:
        """Return `form.z` as it would be if the ties had been spread in another way."""
        z = self.recorded_form.respread(rng)
        if self.design is None:
            return z
        values = Adjustment(self.design, self.recorded_form.restore(z)).adjusted
        return ((values - self.form.centre) / self.form.scale)[self.form.rows]

    def subset(self, rows: np.ndarray) -> "Pair | None":
        """Return the pair on some rows, for refitting its shape; None if those could not be fit."""
        recorded = self.recorded[rows]
        if any(map(has_two_values, recorded.T)) or collinear(recorded):
            return None
        design = self.design and self.design.subset(rows)
        return Pair(self.names, recorded, self.positions[rows], design=design)


def collinear(values: np.ndarray) -> bool:
    """Tell whether two columns are, but for rounding, a linear function of each other."""
    return bool(1 - np.corrcoef(standardize(values)[0].T)[0, 1] ** 2 < _NO_NOISE)
