"""The search for modes: many quasi-Newton ascents at once, and hops from the best of them."""

from typing import NamedTuple

import numpy as np

from ..compiled import Gradient
from .particles import Target

_FIRST_SD = 0.3
_RUGGED = 10.0  # nats of mass between the best climber and the median one
_MAX_GENERATIONS, _PARENTS, _STRETCH = 12, 6, 6
_MAX_ITERATIONS, _BETWEEN_CHECKS = 100, 10
_SETTLED = 0.5  # nats gained between two checks
_HOPELESS = 20.0  # nats of mass below the best climber
_FIRST_CULL = 20  # iterations; before that, the winners are often behind


class Summits(NamedTuple):
    """Where climbers ended, the log density there, and their inverse curvature."""

    points: np.ndarray
    height: np.ndarray
    inverse: np.ndarray

    @property
    def log_mass(self) -> np.ndarray:
        """Laplace's approximation, less a constant; it is good to about ten nats."""
        held = self.inverse[0].diagonal() == 0
        return self.height + np.linalg.slogdet(self.inverse + np.diag(held))[1] / 2


def search(target: Target, points: np.ndarray, patience: int, rng: np.random.Generator) -> Summits:
    """Climb from the points; where they end far apart, hop on from the best (Wales and Doye, 1997).

    That stops after `patience` generations without a gain. The first summits are the points' own.
    """
    assert target.gradient is not None
    sds = np.where(np.isin(np.arange(points.shape[1]), list(target.switches)), 0, _FIRST_SD)
    found, idle = climb(target.gradient, points, sds), 0
    mass, count = found.log_mass, min(len(points), 48)
    for _ in range(_MAX_GENERATIONS if mass.max() > np.median(mass) + _RUGGED and patience else 0):
        ranked = np.argsort(-mass)[: np.isfinite(mass).sum()]
        ranked = ranked[abs(np.diff(found.height[ranked], prepend=np.inf)) > _SETTLED]
        parents = found.points[rng.choice(ranked[:_PARENTS], count)]
        fresh, other = (target.start.draw(count, rng) for _ in range(2))
        # Neighbouring coordinates belong together, so a stretch of them is drawn anew.
        place = np.arange(len(sds)) - rng.integers(-_STRETCH, len(sds), (count, 1))
        shaken = parents + rng.uniform(0, 0.5, (count, 1)) * (fresh - other)
        children = climb(target.gradient, np.where(place // _STRETCH == 0, fresh, shaken), sds)
        idle = 0 if children.log_mass.max() > mass.max() + 1 else idle + 1
        found = Summits(*map(np.concatenate, zip(found, children, strict=True)))
        mass = found.log_mass
        if idle == patience:
            break
    return found


def climb(gradient: Gradient, points: np.ndarray, sds: np.ndarray) -> Summits:
    """Follow BFGS from each point.

    `sds` guess each coordinate's scale; one with an sd of 0 stays where it is. In place of a line
    search, a step that goes down is not taken, but still teaches the curvature.
    """
    x, inverse = points.copy(), np.tile(np.diag(sds**2), (len(points), 1, 1))
    height, slope = gradient(x)
    ends = Summits(x.copy(), height.copy(), inverse.copy())
    active, length, earlier = np.arange(len(x)), np.ones(len(x)), height.copy()
    for iteration in range(1, _MAX_ITERATIONS + 1):
        step = (inverse @ slope[..., None])[..., 0]
        length /= np.maximum(1, length * abs(step).max(axis=1))  # the priors' sds are near 1
        step *= length[:, None]
        new_height, new_slope = gradient(x + step)
        _update(inverse, step, slope - new_slope, new_height > height - _HOPELESS)
        up = new_height > height
        x[up], height[up], slope[up] = (x + step)[up], new_height[up], new_slope[up]
        length = np.where(up, np.minimum(1, 2 * length), length / 3)
        if iteration % _BETWEEN_CHECKS:
            continue
        for end, now in zip(ends, (x, height, inverse), strict=True):
            end[active] = now
        mass = ends.log_mass
        with np.errstate(invalid="ignore"):
            gain = height - earlier
            hopeful = mass[active] + 5 * gain > mass.max() - _HOPELESS
        going = (gain > _SETTLED) & hopeful | (iteration < _FIRST_CULL)
        if not going.any():
            break
        x, height, slope, inverse, length, active = (
            values[going] for values in (x, height, slope, inverse, length, active)
        )
        earlier = height.copy()
    return ends


def _update(inverse: np.ndarray, step: np.ndarray, change: np.ndarray, usable: np.ndarray) -> None:
    """Make BFGS's update in place, where the step met a curvature of the right sign."""
    bend = (step * change).sum(axis=1)
    rho = 1 / np.where(usable & (bend > 1e-8), bend, np.inf)[:, None]
    pulled = (inverse @ change[..., None])[..., 0]
    half = rho * ((1 + rho * (change * pulled).sum(axis=1, keepdims=True)) / 2 * step - pulled)
    inverse += np.stack([half, step], axis=2) @ np.stack([step, half], axis=1)
