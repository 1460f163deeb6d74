"""The search for modes: many quasi-Newton ascents at once, and hops from the best of them."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.jit import cached_jit
from .particles import Target

_FIRST_SD = 0.3
_NEAR, _QUORUM = 5.0, 0.2  # nats of mass, and a share of the climbers
_BROOD = 48  # the most children in a generation
_MAX_GENERATIONS, _PARENTS, _STRETCH = 12, 6, 6
_MAX_ITERATIONS, _BETWEEN_CHECKS = 100, 5
_SETTLED = 0.5  # nats gained between two checks
_HOPELESS = 20.0  # nats of mass below the best climber
_FIRST_CULL = 15  # iterations; before that, the winners are often behind


class Summits(NamedTuple):
    """Where climbers are, the log density there, and their inverse curvature with its log root."""

    points: np.ndarray
    height: np.ndarray
    inverse: np.ndarray
    log_volume: np.ndarray

    @property
    def log_mass(self) -> np.ndarray:
        """Laplace's approximation, less a constant; it is good to about ten nats."""
        return self.height + self.log_volume

    @property
    def agree(self) -> bool:
        """Whether so many are nearly as good as the best that a far better one is unlikely."""
        return bool(np.mean(self.log_mass >= self.log_mass.max() - _NEAR) >= _QUORUM)

    def joined(self, other: "Summits") -> "Summits":
        """Return these and then the others."""
        return Summits(*map(np.concatenate, zip(self, other, strict=True)))


def search(target: Target, points: np.ndarray, patience: int, rng: np.random.Generator) -> Summits:
    """Climb from the points; unless they agree, hop on from the best (Wales and Doye, 1997).

    That stops after `patience` generations without a gain. The first summits are the points' own.
    """
    found, idle, size = climb(target, points), 0, points.shape[1]
    mass, count = found.log_mass, min(len(points), _BROOD)
    for _ in range(0 if found.agree or not patience else _MAX_GENERATIONS):
        ranked = np.argsort(-mass)[: np.isfinite(mass).sum()]
        ranked = ranked[abs(np.diff(found.height[ranked], prepend=np.inf)) > _SETTLED]
        parents = found.points[rng.choice(ranked[:_PARENTS], count)]
        fresh, other = (target.start.draw(count, rng) for _ in range(2))
        # Neighbouring coordinates belong together, so a stretch of them is drawn anew.
        place = np.arange(size) - rng.integers(-_STRETCH, size, (count, 1))
        shaken = parents + rng.uniform(0, 0.5, (count, 1)) * (fresh - other)
        children = climb(target, np.where(place // _STRETCH == 0, fresh, shaken))
        idle = 0 if children.log_mass.max() > mass.max() + 1 else idle + 1
        found = found.joined(children)
        mass = found.log_mass
        if idle == patience:
            break
    return found


def climb(target: Target, points: np.ndarray) -> Summits:
    """Follow BFGS from each point, with its switches held.

    The start's nearest component guesses each coordinate's scale. In place of a line search, a step
    that goes down is not taken, but still teaches the curvature.
    """
    gradient, start = target.gradient, target.start
    assert gradient is not None
    nearest = start.roots[start.log_membership(points).argmax(axis=0)]
    sds = np.minimum(np.linalg.norm(nearest, axis=2), _FIRST_SD)
    volume = np.delete(np.log(sds), list(target.switches), axis=1).sum(axis=1)
    sds[:, list(target.switches)] = 0
    (height, slope), count = gradient(points), len(points)
    now = Summits(points.copy(), height, sds[..., None] ** 2 * np.eye(sds.shape[1]), volume)
    active, length, earlier = np.arange(count), np.ones(count), height.copy()
    for iteration in range(_BETWEEN_CHECKS, _MAX_ITERATIONS + 1, _BETWEEN_CHECKS):
        for _ in range(_BETWEEN_CHECKS):
            trial = _next_points(now, slope, length, active)
            _learn(now, slope, length, active, trial, *gradient(trial))
        with np.errstate(invalid="ignore"):
            gain, mass = now.height - earlier, now.log_mass
            going = (gain > _SETTLED) & (mass + 5 * gain > mass.max() - _HOPELESS)
        active, earlier = active[going[active] | (iteration < _FIRST_CULL)], now.height.copy()
        if not len(active):
            break
    return now


@cached_jit
def _next_points(
    now: Summits, slope: np.ndarray, length: np.ndarray, active: np.ndarray
) -> np.ndarray:
    """Step by `length` times Newton's step, which is first cut to the priors' sds of about 1."""
    trial = np.zeros((len(active), slope.shape[1]))
    for step, i in zip(trial, active):  # noqa: B905 (Numba knows no `strict`)
        longest = 0.0
        for j in range(len(step)):
            for k in range(len(step)):
                step[j] += now.inverse[i, j, k] * slope[i, k]
            longest = max(longest, abs(step[j]))
        length[i] /= max(1.0, length[i] * longest)
        for j in range(len(step)):
            step[j] = now.points[i, j] + length[i] * step[j]
    return trial


@cached_jit
def _learn(
    now: Summits,
    slope: np.ndarray,
    length: np.ndarray,
    active: np.ndarray,
    trial: np.ndarray,
    new_height: np.ndarray,
    new_slope: np.ndarray,
) -> None:
    """Make BFGS's update where the curvature has the right sign, and take the steps that go up."""
    size = slope.shape[1]
    step, change, half = np.empty(size), np.empty(size), np.empty(size)
    for n, i in enumerate(active):
        bend = rise = pull = 0.0
        for j in range(size):
            step[j], change[j] = trial[n, j] - now.points[i, j], slope[i, j] - new_slope[n, j]
            bend, rise = bend + step[j] * change[j], rise + step[j] * slope[i, j]
        if bend > 1e-8 and rise > 0 and new_height[n] > now.height[i] - _HOPELESS:
            for j in range(size):
                pulled = 0.0
                for k in range(size):
                    pulled += now.inverse[i, j, k] * change[k]
                half[j], pull = pulled, pull + pulled * change[j]
            for j in range(size):
                half[j] = ((1 + pull / bend) / 2 * step[j] - half[j]) / bend
            for j in range(size):
                for k in range(size):
                    now.inverse[i, j, k] += half[j] * step[k] + step[j] * half[k]
            # The determinant grows by the expected curvature along the step over the one met.
            now.log_volume[i] += math.log(length[i] * rise / bend) / 2
        if new_height[n] > now.height[i]:
            now.height[i], length[i] = new_height[n], min(1.0, 2 * length[i])
            for j in range(size):
                now.points[i, j], slope[i, j] = trial[n, j], new_slope[n, j]
        else:
            length[i] /= 3
