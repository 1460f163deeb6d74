"""A checked pair of columns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .adjustment import Adjustment, PanelAdjustment
from .canonical import Canonical, canonical, standardize
from .clusters import DesignEffects, design_effects
from .columns import has_two_values
from .design import Design
from .lags import lag_name
from .score_errors import EXACT, ScoreError

SAMPLE_ROWS = 2000  # the most that the flexible models read one by one
_NO_NOISE = 1e-9  # unexplained share of the variance


@dataclass(frozen=True, eq=False)
class Pair:
    """Complete rows of two numeric columns, and an account of the rows that are not here.

    The rows are in time order if there is one, and otherwise in the order of the input.

    `clusters` has each row's cluster, from 0. For effects, `intercepts` has its level in every set
    of intercepts, and `levels` the labels of a binary column's 0 and 1. `factors` has every
    column of labels, and any time; `event_size` is the step of a binary or count outcome. `losses`
    says which rows were dropped. `inflation` is each cause's design effect from dependence that a
    fit has found, and that no clusters account for. With `lags`, `periods` counts each row's.
    `errors` are the columns' own as measures of true scores, and `term_errors` any covariates'.
    """

    names: tuple[str, str]
    recorded: np.ndarray
    positions: np.ndarray  # of these rows in the input, from 0
    n_dropped: int = 0
    n_unsampled: int = 0
    notes: tuple[str, ...] = ()
    design: Design | None = None
    instruments: tuple[Design | None, Design | None] = (None, None)  # those of each column
    sample_rows: int = SAMPLE_ROWS
    weights: np.ndarray | None = None
    intercepts: dict[str, np.ndarray] = field(default_factory=dict)
    clusters: np.ndarray | None = None
    levels: tuple[tuple[str, ...], ...] = ((), ())
    factors: dict[str, pd.Categorical] = field(default_factory=dict)
    event_size: float = 0.0
    losses: str = ""
    inflation: tuple[float, ...] = (1.0, 1.0)
    errors: tuple[ScoreError, ScoreError] = (EXACT, EXACT)
    term_errors: dict[str, ScoreError] = field(default_factory=dict)
    lags: int = 0
    periods: np.ndarray | None = None
    table: pd.DataFrame | None = None  # the input, which is not saved

    def __getstate__(self) -> dict[str, Any]:
        # A pickle should not carry the table's other columns along.
        return vars(self) | {"table": None if self.table is None else self.table.iloc[:, :0]}

    def frame(self) -> pd.DataFrame:
        """Return the recorded rows, indexed by their position in the input."""
        return pd.DataFrame(self.recorded, index=self.positions, columns=list(self.names))

    def labels(self, rows: Any) -> list[Any]:
        """Return what the input's index calls these rows, as whole numbers or else as text."""
        found = self.positions[rows]
        found = found if self.table is None else self.table.index[found]
        return [label if isinstance(label, int) else str(label) for label in found.tolist()]

    @cached_property
    def recorded_form(self) -> Canonical:
        """The recorded rows without their units, signs and order."""
        return canonical(self.recorded)

    @cached_property
    def adjustment(self) -> Adjustment | None:
        """The fit of the covariates. Ties are spread first, because adjusting would hide them."""
        if self.design is None:
            return None
        return self._adjust(self.design, self.recorded_form.z)

    def _adjust(self, design: Design, z: np.ndarray) -> Adjustment:
        rows = self.recorded_form.restore(z)
        if design.group is None or self.periods is None or not self.lag_places:
            return Adjustment(design, rows)
        return PanelAdjustment(design, rows, self.lag_places, self.periods)

    @property
    def lag_places(self) -> dict[int, int]:
        """For each term that is a lag, its place among all of them: both at lag 1, then at 2."""
        every = [lag_name(name, lag + 1) for lag in range(self.lags) for name in self.names]
        terms = self.design.terms if self.design else ()
        return {i: every.index(term) for i, term in enumerate(terms) if term in every}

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
    def is_noisy(self) -> bool:
        """Whether a column is said to be measured with error."""
        return any(own.variance for own in self.errors)

    @property
    def is_large(self) -> bool:
        """Whether `sample` leaves rows out."""
        return len(self.recorded) > self.sample_rows

    @cached_property
    def dominant_row(self) -> int | None:
        """A row that holds most of the variance in some direction, if one does."""
        leverage = (np.linalg.qr(self.form.z)[0] ** 2).sum(axis=1)
        return int(self.form.rows[leverage.argmax()]) if leverage.max() > 0.5 else None

    @cached_property
    def n_clusters(self) -> int:
        """The number of clusters, if there are any."""
        return 0 if self.clusters is None else len(np.unique(self.clusters))

    @cached_property
    def design_effects(self) -> DesignEffects:
        """How much any clusters, `inflation` and corrected lags raise variances."""
        found = DesignEffects()
        if self.clusters is not None:
            found = design_effects(self.form.z, self.clusters[self.form.rows])
        slopes = np.maximum(found.slopes, self.inflation)
        if isinstance(self.adjustment, PanelAdjustment):
            slopes *= self.adjustment.widening**2
        return DesignEffects(found.shape, tuple(slopes.tolist()))

    @property
    def independence(self) -> float:
        """How much of an independent row each row is worth; less than 1 if they are not."""
        return 1 / self.design_effects.worst

    @property
    def sample_independence(self) -> float:
        """The same in the `sample`, where a row has fewer others from its cluster."""
        return 1 / (1 + (1 / self.independence - 1) * len(self.sample) / len(self.recorded))

    @property
    def effective_rows(self) -> float:
        """The number of independent rows that would tell as much."""
        return len(self.recorded) * self.independence

    @property
    def left_by_design(self) -> float:
        """The share of the rows' information that covariates leave; see `Adjustment.row_weight`."""
        return 1.0 if self.adjustment is None else self.adjustment.row_weight

    @property
    def row_weight(self) -> float:
        """The power of each row's likelihood, where all the rows are read."""
        return self.left_by_design * self.independence

    @property
    def sample_weight(self) -> float:
        """The same where only the `sample` is."""
        return self.left_by_design * self.sample_independence

    def without_design(self) -> "Pair":
        """Return the pair as if its adjusted values had been recorded."""
        return replace(self, recorded=self.values, design=None) if self.design else self

    def respread(self, rng: np.random.Generator) -> np.ndarray:
        """Return `form.z` as it would be if the ties had been spread in another way."""
        z = self.recorded_form.respread(rng)
        if self.design is None:
            return z
        values = self._adjust(self.design, z).adjusted
        return ((values - self.form.centre) / self.form.scale)[self.form.rows]

    def subset(self, rows: np.ndarray) -> "Pair | None":
        """Return the pair on some rows, for refitting its shape; None if those could not be fit."""
        recorded = self.recorded[rows]
        if any(map(has_two_values, recorded.T)) or collinear(recorded):
            return None
        return self.on_rows(rows)

    def on_rows(self, rows: np.ndarray) -> "Pair":
        """Return all that the pair holds, for some of its rows."""

        def levels(codes: np.ndarray) -> np.ndarray:
            return np.unique(codes[rows], return_inverse=True)[1]

        first, second = (own and own.subset(rows) for own in self.instruments)
        return replace(
            self,
            recorded=self.recorded[rows],
            positions=self.positions[rows],
            design=self.design and self.design.subset(rows),
            instruments=(first, second),
            weights=None if self.weights is None else self.weights[rows],
            intercepts={name: levels(codes) for name, codes in self.intercepts.items()},
            factors={
                name: own[rows].remove_unused_categories() for name, own in self.factors.items()
            },
            periods=None if self.periods is None else self.periods[rows],
            clusters=None if self.clusters is None else levels(self.clusters),
        )

    def without_rows(self, rows: np.ndarray) -> "Pair":
        """Return it for all rows but these."""
        return self.on_rows(np.delete(np.arange(len(self.recorded)), rows))


def collinear(values: np.ndarray) -> bool:
    """Tell whether two columns are, but for rounding, a linear function of each other."""
    return bool(1 - np.corrcoef(standardize(values)[0].T)[0, 1] ** 2 < _NO_NOISE)
