"""Switches that say which of the `LEVELS` the waves have; they serve the samplers alone.

The model sums the levels out, and its density then peaks at the lowest one even where the others
hold most of the mass. Given its switch, each level has a mode of its own for the search to find.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import ndtri

from ...kernel.sources import Tensor
from .basis import LEVELS, MEAN, SPREAD, level_log_densities, summed_log_density

#: The name of each switch, by that of its waves.
SWITCHES = {own.wavy: f"{own.wavy}_level_z" for own in (MEAN, SPREAD)}
#: A switch is standard normal, and these cut its line into equal shares.
CUTS = ndtri(np.arange(1, len(LEVELS)) / len(LEVELS))


def add_switches(model: pm.Model) -> None:
    """Add each switch given its waves, which leaves all other variables' posterior as it is."""

    def logp(z: Tensor, waves: Tensor) -> Tensor:
        low, middle, high = level_log_densities(waves)
        own = pt.where(z > CUTS[1], high, pt.where(z > CUTS[0], middle, low))
        return own - summed_log_density(waves) - (z**2 + np.log(2 * np.pi)) / 2

    for wavy, name in SWITCHES.items():
        pm.CustomDist(name, model[wavy], logp=logp, signature="(k)->()")


def switch_at(level: Any, place: Any = 0.5) -> np.ndarray:
    """Return the value of a switch that lies this far through a level's share."""
    return ndtri((np.searchsorted(LEVELS, level) + place) / len(LEVELS))


def draw_switches(waves: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a switch for each row of waves."""
    log_odds = np.array(level_log_densities(waves))
    level = LEVELS[(log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=0)]
    return switch_at(level, rng.random(len(level)))
