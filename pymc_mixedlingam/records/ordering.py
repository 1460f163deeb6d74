"""The findings on many variables."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xarray import Dataset

from ..runtime.text import inert
from .interval import Interval
from .pair import PairRecord, plain_rows

ASSUMPTIONS = (
    "Each variable is regressed on all those before it. The coefficients are causal only if the "
    "order is right, the relations are linear, and no hidden cause is shared; the intervals leave "
    "out doubt about these."
)
OWN_VERDICT, CHAIN = "its own verdict", "a chain through "
# What a relation can rest on, from the safest to the least safe.
AS_GIVEN, ALLOWS_HIDDEN, NOTHING_HIDDEN = BASES = (
    "as you gave it",
    "allows for hidden causes",
    "only if nothing is hidden",
)


class Relation(NamedTuple):
    """The saved part of a row of `OrderingRecord.relations`."""

    earlier: str
    later: str
    status: str
    probability: float
    reason: str

    @property
    def settled(self) -> bool:
        """Whether the earlier variable is shown, or known, to come first."""
        return self.status in ("supported", "known")


class Link(NamedTuple):
    """A row of `OrderingRecord.links`."""

    earlier: str
    later: str
    kind: str
    coefficient: float = nan
    low: float = nan
    high: float = nan
    strength: float = nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OrderingRecord:
    """All that is saved of an ordering, and what follows from it; see `Ordering`."""

    order: tuple[str, ...]
    columns: tuple[str, ...]
    results: Mapping[tuple[str, str], PairRecord]
    failures: dict[tuple[str, str], str]
    known: tuple[tuple[str, str], ...]
    notes: tuple[str, ...]
    random_seed: int
    all_relations: tuple[Relation, ...]
    all_links: tuple[Link, ...]
    draws: Dataset

    @property
    def _ci_prob(self) -> float:
        return next(iter(self.results.values())).settings.ci_prob

    @property
    def tiers(self) -> tuple[tuple[str, ...], ...]:
        """The variables with a settled relation; each stands one tier after its last ancestor."""
        depth: dict[str, int] = {}
        for relation in self.all_relations:  # each variable's ancestors come before it
            if relation.settled:
                after = depth.setdefault(relation.earlier, 0) + 1
                depth[relation.later] = max(depth.get(relation.later, 0), after)
        levels = range(len(set(depth.values())))
        return tuple(tuple(name for name in self.order if depth.get(name) == k) for k in levels)

    @property
    def unordered(self) -> tuple[str, ...]:
        """The variables that are in no tier."""
        placed = {name for tier in self.tiers for name in tier}
        return tuple(name for name in self.columns if name not in placed)

    @property
    def relations(self) -> pd.DataFrame:
        """A row for each pair: earlier, later, status, reason, and what that `rests_on`.

        The status is "supported", "suggested", "undecided", "known" (from prior knowledge),
        "failed", or "conflicting" when the pair's own verdict goes against the order.
        `calibrated_probability` is that of earlier → later by the pair's own fit; `probability` is
        its model's, which is far too sure on real data.
        """
        return inert(self._relations)

    @property
    def _relations(self) -> pd.DataFrame:
        table = pd.DataFrame(self.all_relations, columns=Relation._fields)
        return table.assign(
            calibrated_probability=[self._chance(*r[:2]) for r in self.all_relations],
            rests_on=[self._basis(*r[:2]) for r in self.all_relations],
        )

    def _chance(self, earlier: str, later: str) -> float:
        result = self.results.get((earlier, later)) or self.results.get((later, earlier))
        if result is None or (first := result.calibrated_probability) is None:
            return nan
        return first if result.names[0] == earlier else 1 - first

    def _basis(self, earlier: str, later: str) -> str:
        [own] = (r for r in self.all_relations if r[:2] == (earlier, later))
        if own.status not in ("supported", "suggested"):
            return AS_GIVEN if own.status == "known" else ""
        if (via := own.reason.removeprefix(CHAIN)) != own.reason:
            return max(self._basis(earlier, via), self._basis(via, later), key=BASES.index)
        absent = any(result.settings.effects == "none" for result in self.results.values())
        return ALLOWS_HIDDEN if own.reason in (OWN_VERDICT, "") and not absent else NOTHING_HIDDEN

    @property
    def links(self) -> pd.DataFrame:
        """A row for each pair: earlier, later, kind, and for a direct link its size.

        The kind is "direct", "indirect", "confounded", "none", or "unclear" when the two are linked
        but the direction is open. A direct link is an established ancestor that is needed beside
        the others, at odds of 9 to 1. `coefficient` is a median, with the interval `low` to
        `high`; `strength` is the same in standard deviations.
        """
        return inert(pd.DataFrame(self.all_links, columns=Link._fields))

    def adjacency_matrix(self) -> pd.DataFrame:
        """Return the direct links in the convention of the lingam package.

        Returns
        -------
        pandas.DataFrame
            Row i and column j hold the coefficient of j → i, in the order of the input's columns.
            A confounded or unclear link is NaN both ways. For a column with several levels, the
            entry is the link's strength.
        """
        matrix = pd.DataFrame(0.0, index=list(self.columns), columns=list(self.columns))
        for link in self.all_links:
            if link.kind == "direct":
                matrix.loc[link.later, link.earlier] = np.nan_to_num(
                    link.coefficient, nan=link.strength
                )
            elif link.kind in ("confounded", "unclear"):
                matrix.loc[link.later, link.earlier] = matrix.loc[link.earlier, link.later] = np.nan
        return inert(matrix)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each direct coefficient's median and interval; `posterior` has the assumptions."""
        return inert(self._coefficients)

    @property
    def _coefficients(self) -> pd.DataFrame:
        b = self.draws["b"]
        intervals = [
            asdict(Interval.of(own, self._ci_prob)) for own in np.moveaxis(b.values, -1, 0)
        ]
        table = pd.DataFrame(intervals, columns=["median", "low", "high"])
        labels = pd.DataFrame({name: b[name].values for name in ("cause", "effect", "n_rows")})
        return labels.join(table)

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values, under the names of the attributes.

        Returns
        -------
        dict
        """
        return {
            "order": self.order,
            "tiers": self.tiers,
            "unordered": self.unordered,
            "relations": [
                row | {"calibrated_probability": None}
                if isnan(row["calibrated_probability"])
                else row
                for row in self._relations.to_dict("records")
            ],
            "links": plain_rows(pd.DataFrame(self.all_links, columns=Link._fields)),
            "coefficients": self._coefficients.to_dict("records"),
            "assumptions": ASSUMPTIONS,
            "notes": self.notes,
            "random_seed": self.random_seed,
            "ci_prob": self._ci_prob,
        }
