"""Units that are followed over periods: telling a panel, and when its units start a treatment."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from ..data.calendars import as_numbers
from ..data.columns import has_two_values
from ..data.errors import DataError
from ..data.pair import Pair
from ..data.short_panels import stays_on

_MOSTLY_TREATED = 0.9


@dataclass(frozen=True, eq=False)
class Panel:
    """Each row's unit and period from 0, and its dose; `names` are the two columns'.

    The dose is how far the cause is from the level that units start from. `clock` has each row's
    time, in units of the shortest step between periods; None if those have no order.
    """

    names: tuple[str, str]
    unit: np.ndarray
    period: np.ndarray
    clock: np.ndarray | None
    dose: np.ndarray

    @classmethod
    def find(cls, pair: Pair, clusters: str | None, time: str | None) -> Self | None:
        """Take two sets of intercepts; or covariates that fix the cause as those would."""
        owners = pair.design.owners if pair.design else ()
        labelled = [*pair.intercepts, *(n for n in dict.fromkeys(owners) if n in pair.factors)]
        for names in combinations(labelled, 2):
            sets = sum(name in pair.intercepts for name in names)
            first, second = (pair.factors[name] for name in names)
            many = min(len(first.categories), len(second.categories)) > 2
            if sets == 2 or ((sets or many) and _fixed_by(pair, first, second)):
                unit, period = names[::-1] if time == names[0] or clusters == names[1] else names
                return cls._of(pair, unit, time or period, pair.factors[time or period])
        # Any number could be a measurement, so it counts as the periods only if units start on it.
        found = (cls._of(pair, unit, *grid) for unit in labelled for grid in _grids(pair, unit))
        return next((panel for panel in found if panel.has_starts), None)

    @classmethod
    def _of(cls, pair: Pair, unit: str, period: str, periods: pd.Categorical) -> Self:
        cause, units, times = pair.recorded[:, 0], pair.factors[unit].codes, periods.codes
        clock = _clock(periods)[times] if periods.ordered else None
        panel = cls(
            (unit, period), units.astype(int), times.astype(int), clock, cause - cause.min()
        )
        if has_two_values(cause):
            both = panel, replace(panel, dose=cause - cause.max())
            possible = [own for own in both if own._has_controls] or both
            return (
                next((own for own in possible if own.has_starts), possible[0])
                if periods.ordered
                else panel
            )
        if (cause == 0).any():
            return replace(panel, dose=cause)
        order = np.lexsort((times, units))
        if periods.ordered and stays_on(cause[order], units[order]):  # as a minimum wage does
            first = pd.Series(cause[order], order).groupby(units[order]).transform("first")
            return replace(panel, dose=cause - first.sort_index().to_numpy())
        return panel

    @property
    def treated(self) -> np.ndarray:
        """Whether each row has a dose."""
        return self.dose != 0

    @property
    def exposure(self) -> np.ndarray:
        """Each row's unit's mean dose, as a share of the largest."""
        return _mean_within(self.unit, self.dose / abs(self.dose).max())

    @property
    def is_staggered(self) -> bool:
        """Whether treatment mostly stays on, and some units have it while others still wait.

        That needs no labels: later periods are those with more units treated.
        """
        share = _mean_within(self.period, self.treated)
        waiting = ~self.treated & (self.exposure != 0) & (share > 0)
        return bool(waiting.any()) and self.has_untreated_rows and self.stays_on

    @property
    def has_untreated_rows(self) -> bool:
        """Whether having no dose is a state of its own, and not just a measurement's low end."""
        with_gaps = np.bincount(self.unit, ~self.treated) > 0
        common = self.treated.mean() < _MOSTLY_TREATED or with_gaps.mean() > 1 / 2
        return bool(common) or has_two_values(self.dose)

    @property
    def stays_on(self) -> bool:
        """Whether units start their treatment and mostly keep it, whatever the periods' labels."""
        return self.has_starts or self._stays_on(_mean_within(self.period, self.treated))

    @property
    def has_starts(self) -> bool:
        """Whether the periods have an order, along which treatment mostly stays on."""
        return self.clock is not None and self._stays_on(self.period)

    @property
    def since_start(self) -> np.ndarray:
        """Each row's time since its unit's first treated one; NaN in units without any."""
        assert self.clock is not None
        starts = pd.Series(np.where(self.treated, self.clock, np.nan))
        return (self.clock - starts.groupby(self.unit).transform("min").to_numpy()).round(6)

    @property
    def _has_controls(self) -> bool:
        """Whether some treated row has untreated ones both in its unit and in its period."""
        in_unit, in_period = (_mean_within(own, self.treated) for own in (self.unit, self.period))
        return bool((self.treated & (in_unit < 1) & (in_period < 1)).any())

    def _stays_on(self, time: np.ndarray) -> bool:
        order = np.lexsort((self.treated, time, self.unit))
        steps = np.diff(self.treated[order].astype(int))[np.diff(self.unit[order]) == 0]
        return bool((steps > 0).sum() > 2 * (steps < 0).sum())


def _clock(periods: pd.Categorical) -> np.ndarray:
    """Return the periods' own values, if they have any that rise; else their places."""
    labels, places = pd.Series(periods.categories), np.arange(len(periods.categories), dtype=float)
    try:
        values = labels.to_numpy() if labels.dtype.kind == "f" else as_numbers(labels, 0 * places)
    except DataError:
        return places
    steps = np.diff(values)
    return (values - values[0]) / steps.min() if steps.size and (steps > 0).all() else places


def _grids(pair: Pair, unit: str) -> Iterator[tuple[str, pd.Categorical]]:
    """Yield the numeric covariates of which a unit has most values, and one cause for each."""
    if pair.design is None:
        return
    units = pair.factors[unit]
    for name, values in zip(pair.design.owners, pair.design.matrix.T, strict=True):
        counts = len(units.categories), 0 if name in pair.factors else len(pd.unique(values))
        if min(counts) > 2 and (cells := counts[0] * counts[1]) < 2 * len(values):
            periods = pd.Categorical(values, ordered=True)
            filled = len(pd.unique(units.codes.astype(int) * counts[1] + periods.codes))
            if 2 * filled > cells and _fixed_by(pair, units, periods):
                yield name, periods


def _fixed_by(pair: Pair, *factors: pd.Categorical) -> bool:
    cells = pd.Series(pair.recorded[:, 0]).groupby([own.codes for own in factors])
    return bool((cells.min() == cells.max()).all())


def _mean_within(level: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (np.bincount(level, values) / np.maximum(np.bincount(level), 1))[level]
