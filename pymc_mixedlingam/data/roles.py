"""Which column of a table plays which part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..runtime.text import quoted
from .columns import Column
from .errors import DataError


@dataclass(frozen=True)
class Roles:
    """The columns in use, each found once; `instruments` has those of either one of the pair."""

    frame: pd.DataFrame
    pair: list[Column]
    covariates: list[Column]
    groups: list[Column]
    instruments: tuple[list[Column], list[Column]]
    weights: Column | None
    clusters: Column | None
    time: Column | None

    @classmethod
    def find(
        cls,
        frame: pd.DataFrame,
        x1: Any,
        x2: Any,
        covariates: Sequence[Any],
        groups: Sequence[Any],
        instruments: Mapping[Any, Sequence[Any]],
        *single: Any,
    ) -> "Roles":
        """Look the names up; `single` has those of the weights, the clusters and the time."""
        given, sets, *movers = (
            [Column.find(frame, key) for key in keys]
            for keys in (covariates, groups, *instruments.values())
        )
        weights, clusters, time = (None if k is None else Column.find(frame, k) for k in single)
        others = [*given, *sets, *(c for own in movers for c in own), weights, clusters, time]
        pair = _choose_pair(frame, x1, x2, {column.position for column in others if column})
        roles = cls(frame, pair, given, sets, ([], []), weights, clusters, time)
        for owner, own in zip(instruments, movers, strict=True):
            roles.instruments[roles._place_of(owner)].extend(own)
        roles._require_one_each()
        return roles

    @property
    def names(self) -> tuple[str, str]:
        """The names of the pair."""
        return self.pair[0].name, self.pair[1].name

    @property
    def columns(self) -> list[Column]:
        """All that are in use."""
        own = [column for columns in self._exclusive.values() for column in columns]
        return [*own, *filter(None, (self.clusters, self.time))]

    @property
    def _exclusive(self) -> dict[str, list[Column]]:
        """Clusters and time are not here, as they may be groups or covariates too."""
        return {
            "one of the pair": self.pair,
            "a covariate": self.covariates,
            "an instrument": [*self.instruments[0], *self.instruments[1]],
            "groups": self.groups,
            "weights": [self.weights] if self.weights else [],
        }

    def _place_of(self, owner: Any) -> int:
        if not isinstance(owner, str) and owner in (0, 1):
            return owner
        if str(owner) not in self.names:
            raise DataError(
                f"instruments has the key {owner!r}. Each key must be the column of the pair that "
                f"they act on: {self.names[0]!r} or {self.names[1]!r}."
            )
        return self.names.index(str(owner))

    def _require_one_each(self) -> None:
        if self.names[0] == self.names[1]:
            raise DataError(
                f"Both variables are named {self.names[0]!r}; choose two with different names."
            )
        taken: dict[int, str] = {}
        for role, columns in self._exclusive.items():
            for column in columns:
                if (earlier := taken.get(column.position)) == role:
                    raise DataError(f"{column.name!r} is listed twice as {role}; list each once.")
                if earlier is not None:
                    raise DataError(
                        f"{column.name!r} is {earlier}, so it cannot also be {role}. Give it one "
                        "role."
                    )
                taken[column.position] = role


def _choose_pair(frame: pd.DataFrame, x1: Any, x2: Any, taken: set[int]) -> list[Column]:
    chosen = [Column.find(frame, key) for key in (x1, x2) if key is not None]
    if len(chosen) == 2:
        return chosen
    taken = taken | {column.position for column in chosen}
    free = [Column.at(frame, i) for i in range(frame.shape[1]) if i not in taken]
    if len(chosen + free) > 2:
        free = [column for column in free if column.holds_numbers()]
    if len(chosen + free) > 2 and (index := frame.attrs.get("row_labels")) is not None:
        free = [column for column in free if column.name != index]
    if len(chosen + free) != 2:
        remedy = "Name the two to analyse" if frame.shape[1] > 2 else "Two are needed"
        raise DataError(f"The table has the columns [{quoted(map(str, frame.columns))}]. {remedy}.")
    return free + chosen if x1 is None else chosen + free
