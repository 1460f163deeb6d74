"""Which variable is an ancestor of which: from prior knowledge, the graph, and the pairs' fits."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from math import nan, tanh

import numpy as np

from ...families.readings import LINE
from ...records.ordering import CHAIN, OWN_VERDICT, Relation
from ...records.pair import PairRecord
from ...verdict.reliability import NAMING_STRENGTH
from .graphs import draw_graphs, fits_its_assumptions, shielded_by_colliders
from .search import best_order
from .variables import Variables

type Names = tuple[str, str]

_SURE = 0.9
_DATA_CHECKS = "ties", "piles", "dependent rows", "no edge", "curvature", "uneven noise"
_HIDDEN_CAUSE_CHECKS = {"few sources", "hidden causes"}
_SUPPORTED = 5  # in votes, of which the graph and a pair's lean each cast at most 1


@dataclass(frozen=True)
class Ancestry:
    """Matrices over `variables.names`.

    At [i, j], `known` says that i comes before j, `probability` that i is an ancestor of j if
    nothing is hidden, and `shielded` that j is no ancestor of i. Both are empty if the survey
    is not `sound`, unless the user has said that `nothing_hidden` acts.
    """

    variables: Variables
    known: np.ndarray
    probability: np.ndarray
    shielded: np.ndarray
    sound: bool
    nothing_hidden: bool

    @classmethod
    def survey(
        cls, variables: Variables, known: np.ndarray, nothing_hidden: bool, rng: np.random.Generator
    ) -> "Ancestry":
        """Look at all the measured variables together, if enough of their rows are complete."""
        probability, shielded = np.zeros(known.shape), np.zeros(known.shape, dtype=bool)
        own = np.ix_(*[[variables.names.index(name) for name in variables.measured]] * 2)
        if sound := bool(len(z := variables.residuals())):
            graphs = draw_graphs(z, known[own], colliders := shielded_by_colliders(z), rng)
            if (sound := fits_its_assumptions(z, graphs)) or nothing_hidden:
                paths = np.linalg.inv(np.eye(z.shape[1]) - graphs) - np.eye(z.shape[1])
                probability[own], shielded[own] = (paths > 0.5).mean(axis=0), colliders
        return cls(variables, known, probability, shielded, sound, nothing_hidden)

    @property
    def notes(self) -> list[str]:
        """What the user should know if the survey's check failed."""
        if self.sound or len(self.variables.measured) < 3:
            return []
        found = "No graph of straight lines without hidden causes is seen to fit these columns"
        if self.probability.any():
            return [f"{found}. Doubt what holds only if nothing is hidden."]
        return [f"{found}, so each pair was judged alone."]

    def to_adjust_for(self, pair: Names) -> list[str]:
        """Return the established ancestors of either variable that descend from neither."""
        names = self.variables.names
        own = [names.index(name) for name in pair]
        above = (self.known | (self.probability >= _SURE))[:, own].any(axis=1)
        below = (self.known | (self.probability > 1 - _SURE))[own].any(axis=0)
        return [
            name
            for i, name in enumerate(names)
            if name not in pair and (name in self.variables.labelled or (above[i] and not below[i]))
        ]

    def order(self, results: Mapping[Names, PairRecord]) -> list[str]:
        """Return the order that prior knowledge allows and the evidence supports best."""
        names, score = self.variables.names, self.probability.copy()
        for pair, result in results.items():
            for earlier, later in (pair, pair[::-1]):
                at = names.index(earlier), names.index(later)
                score[at] += _SUPPORTED if self._support(earlier, later, result) else 0
                if (result.leaning == "M1") == (earlier == pair[0]):
                    score[at] += tanh(max(result.strength, 0) / 2)
        labelled = np.isin(names, self.variables.labelled)
        before = self.known | np.outer(labelled, ~labelled)
        return [names[index] for index in best_order(score, before)]

    def relations(
        self, order: list[str], results: Mapping[Names, PairRecord], failures: Mapping[Names, str]
    ) -> list[Relation]:
        """Return the state of each (earlier, later) pair."""
        found = []
        for pair in itertools.combinations(order, 2):
            known = bool(self.known[self._at(*pair)])
            if result := results.get(pair) or results.get(pair[::-1]):
                found.append(self._relation(*pair, result, known))
            elif reason := failures.get(pair) or failures.get(pair[::-1]):
                found.append(Relation(*pair, "failed", nan, reason))
            else:
                found.append(Relation(*pair, "known" if known else "undecided", nan, "labels"))
        return _with_chains(found)

    def is_confounded(self, pair: Names, result: PairRecord) -> bool:
        """Tell whether a pair is related, while neither variable can be the other's cause."""
        at = self._at(*pair)
        return not result.decided and bool(self.shielded[at] & self.shielded.T[at])

    def _relation(self, earlier: str, later: str, result: PairRecord, known: bool) -> Relation:
        probability = result.probability if result.names[0] == earlier else 1 - result.probability
        if self._contradicts(earlier, later, result, known):
            reason = f"overruled by {'prior knowledge' if known else 'the other pairs'}"
            return Relation(earlier, later, "conflicting", probability, reason)
        support = self._support(earlier, later, result)
        if support and (result.decided or self.nothing_hidden):
            return Relation(earlier, later, "supported", probability, support)
        if support and not known:
            return Relation(earlier, later, "suggested", probability, support)
        reason = ", ".join(c.name for c in result.checks if not c.passed) or "weak evidence"
        return Relation(earlier, later, "known" if known else "undecided", probability, reason)

    def _contradicts(self, earlier: str, later: str, result: PairRecord, known: bool) -> bool:
        """Tell whether the rows speak for the opposite order."""
        if result.decided or not self.nothing_hidden:
            return result.cause == later
        # Doubt about hidden causes may not hide a conflict from one who has ruled them out.
        failed = {check.name for check in result.checks if not check.passed}
        clear = failed <= _HIDDEN_CAUSE_CHECKS and _strength_for(later, result) >= NAMING_STRENGTH
        return (known and clear) or bool(self._support(later, earlier, result))

    def _support(self, earlier: str, later: str, result: PairRecord) -> str:
        """Return what shows that the earlier variable is an ancestor, or "" if nothing does."""
        at = self._at(earlier, later)
        if result.decided:
            return OWN_VERDICT if result.cause == earlier and not self.shielded.T[at] else ""
        failed = {check.name for check in result.checks if not check.passed}
        if self.probability[at] < _SURE or self.shielded.T[at] or "dependent rows" in failed:
            return ""
        if self.shielded[at] and "no edge" not in failed:
            return "a collider"
        # The graph assumes straight lines and no hidden cause; the pair's own fit doubts both.
        towards = _strength_for(earlier, result)
        sound = result.model == LINE and failed.isdisjoint(_DATA_CHECKS)
        return "the whole graph" if sound and towards >= NAMING_STRENGTH / 3 else ""

    def _at(self, first: str, second: str) -> tuple[int, int]:
        return self.variables.names.index(first), self.variables.names.index(second)


def _strength_for(cause: str, result: PairRecord) -> float:
    return result.strength * (1 if (result.leaning == "M1") == (result.names[0] == cause) else -1)


def _with_chains(relations: list[Relation]) -> list[Relation]:
    """Support what follows from the rest: an ancestor's ancestor is an ancestor."""
    found = {relation[:2]: relation for relation in relations}
    order = list(dict.fromkeys(name for pair in found for name in pair))
    for earlier, later in sorted(found, key=lambda p: order.index(p[1]) - order.index(p[0])):
        for via in order[order.index(earlier) + 1 : order.index(later)]:
            steps = found[earlier, via], found[via, later]
            own = found[earlier, later]
            if own.status in ("undecided", "suggested") and all(s.settled for s in steps):
                found[earlier, later] = own._replace(status="supported", reason=f"{CHAIN}{via}")
    return list(found.values())
