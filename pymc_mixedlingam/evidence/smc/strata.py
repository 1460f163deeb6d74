"""A density's parts, each sampled by itself and then mixed by its evidence.

Chains seldom cross between models of different sizes, and here they need not.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from ...runtime.streams import Stream
from ..estimate import Evidence
from ..gaussian_mixture import GaussianMixture
from .particles import Target
from .resampling import systematic
from .runs import Runs, cost
from .walkers import STATES

type Held = Mapping[int, tuple[float, float]]


class Stratum:
    """The part of a target in which some standard normal coordinates lie within `held` bounds.

    There the likelihood must not depend on them, so they are integrated out. The others are
    measured in the sds of the start's first component; all of its components must be diagonal.
    """

    def __init__(self, whole: Target, held: Held, stream: Stream) -> None:
        assert whole.gradient is not None
        gradient, start = whole.gradient, whole.start
        self._held, self._levels = list(held), ndtr(np.array(list(held.values())).T)
        self._free = free = [i for i in range(start.means.shape[1]) if i not in held]
        self._origin, self._sds = start.means[0].copy(), start.roots[0].diagonal()[free]
        # Off the middle, where a map to a signed quantity may have no slope.
        self._origin[self._held] = inside = ndtri([0.4, 0.6] @ self._levels)
        masses = np.diff(self._levels, axis=0) * np.sqrt(2 * np.pi) * np.exp(inside**2 / 2)
        offset = np.log(masses).sum() + np.log(self._sds).sum()

        def slope(points: np.ndarray) -> list[np.ndarray]:
            value, slopes = gradient(self._whole(points))
            return [value + offset, slopes[:, free] * self._sds]

        means = (start.means - self._origin)[:, free] / self._sds
        sds = np.diagonal(start.roots, axis1=1, axis2=2)[:, free] / self._sds
        target = Target(
            lambda points: whole.density(self._whole(points)) + offset,
            GaussianMixture.diagonal(means, sds),
            slope,
            switches={free.index(i): cuts for i, cuts in whole.switches.items() if i in free},
        )
        self.runs = Runs(target, stream)

    def draw(self, count: int, moved: bool, rng: np.random.Generator) -> np.ndarray:
        """Return points of the whole target."""
        points = self._whole(self.runs.draw(count, moved))
        low, high = self._levels
        points[:, self._held] = ndtri(rng.uniform(low, high, (count, len(low))))
        return points

    def _whole(self, points: np.ndarray) -> np.ndarray:
        whole = np.tile(self._origin, (len(points), 1))
        whole[:, self._free] += self._sds * points
        return whole


class Strata(Runs):
    """Runs on each of the parts that make up a target."""

    def __init__(self, target: Target, parts: Sequence[Held], stream: Stream) -> None:
        super().__init__(target, stream)
        self._strata = [Stratum(target, held, stream.child(i)) for i, held in enumerate(parts)]

    @property
    def evaluations(self) -> int:
        """What the runs have cost."""
        return cost(self.parts)

    @property
    def parts(self) -> list[Runs]:
        """The runs on each part, whose evidence includes its prior probability."""
        return [stratum.runs for stratum in self._strata]

    def add(self, effort: float) -> None:
        """Make one more run on each part."""
        for runs in self.parts:
            runs.add(effort)

    def begin(self, effort: float) -> None:
        """Make the first runs on each part."""
        for runs in self.parts:
            runs.begin(effort)

    def extend(self, goal: float) -> None:
        """Make a run on the part that adds most to the error."""
        errors = self._errors()
        worst = self.parts[int(errors.argmax())]
        worst.extend(goal * worst.evidence().mcse / float(np.linalg.norm(errors)))

    def evidence(self) -> Evidence:
        """Add up the parts."""
        problems = dict.fromkeys(problem for part in self._found() for problem in part.problems)
        total = np.logaddexp.reduce([part.log_evidence for part in self._found()])
        return Evidence(float(total), float(np.linalg.norm(self._errors())), tuple(problems))

    def draw(self, count: int, moved: bool = False) -> np.ndarray:
        """Return posterior points; each part's are spread evenly among the others, in order."""
        rng, size = self.stream.rng("draws"), STATES if moved else 1
        chosen = np.unique(systematic(self._shares(), count // size, rng), return_counts=True)
        drawn = [self._strata[i].draw(size * n, moved, rng) for i, n in zip(*chosen, strict=True)]
        place = np.concatenate([(np.arange(len(own)) + 0.5) / len(own) for own in drawn])
        return np.concatenate(drawn)[np.argsort(place, kind="stable")]

    @property
    def share_error(self) -> float:
        """The largest Monte Carlo error of a part's share."""
        logs, raised = self._raised_in_turn()
        moves = softmax(raised, axis=1) - softmax(logs)
        return float(np.linalg.norm(moves, axis=0).max())

    def _found(self) -> list[Evidence]:
        return [runs.evidence() for runs in self.parts]

    def _shares(self) -> np.ndarray:
        return softmax([part.log_evidence for part in self._found()])

    def _raised_in_turn(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the parts' log evidences, and a row for each in which it rises by its error."""
        logs, errors = np.array([(part.log_evidence, part.mcse) for part in self._found()]).T
        return logs, logs + np.diag(errors)

    def _errors(self) -> np.ndarray:
        """Return how far the total's logarithm would rise if each part's rose by its error."""
        logs, raised = self._raised_in_turn()
        return np.logaddexp.reduce(raised, axis=1) - np.logaddexp.reduce(logs)
