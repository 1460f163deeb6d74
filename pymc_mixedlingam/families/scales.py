"""Monotone maps that take a standardised column to another scale."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from ..data.ranks import ranks
from ..kernel.sources import Tensor

_OFFSETS = np.geomspace(0.01, 4, 25)  # from the logarithm's origin to the nearest value, in sds
_MOST_ROWS = 100_000
_PRICE = 3.0  # nats that a logarithm must gain, about the cost of one fitted parameter


@dataclass(frozen=True)
class Warp:
    """The map z → (log(1 + bend × z) / bend - centre) / sd, which is z itself by default.

    It is a logarithm with a free origin, so it needs neither positive values nor a unit.
    """

    bend: float = 0.0
    centre: float = 0.0
    sd: float = 1.0

    @classmethod
    def unskewing(cls, z: np.ndarray) -> Self:
        """Return the map under which z is likeliest to be Gaussian (Box and Cox, 1964)."""
        bends = np.concatenate([1 / (_OFFSETS - z.min()), -1 / (_OFFSETS + z.max())])
        z, best, best_gain = z[:: 1 + (len(z) - 1) // _MOST_ROWS], cls(), _PRICE
        sd = z.std()
        for bend in bends.tolist():
            logs = np.log1p(bend * z)
            gain = len(z) * np.log(sd * abs(bend) / logs.std()) - logs.sum()
            if gain > best_gain:
                best, best_gain = cls(bend, logs.mean() / bend, logs.std() / abs(bend)), gain
        return best

    def forward(self, z: Tensor, xp: Any = np) -> Tensor:
        """Apply the map."""
        return (xp.log1p(self.bend * z) / self.bend - self.centre) / self.sd if self.bend else z

    def backward(self, w: Tensor, xp: Any = np) -> Tensor:
        """Undo the map."""
        return xp.expm1(self.bend * (self.centre + self.sd * w)) / self.bend if self.bend else w

    def log_slope(self, z: Tensor, xp: Any = np) -> Tensor:
        """Return the logarithm of the map's derivative."""
        return -xp.log1p(self.bend * z) - np.log(self.sd)

    def within_reach(self, z: np.ndarray) -> np.ndarray:
        """Pull values that lie beyond the logarithm's origin back inside."""
        if not self.bend:
            return z
        return np.maximum(self.bend * z, _OFFSETS[0] / 2 * abs(self.bend) - 1) / self.bend


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Replace each column by the standard normal quantiles of its ranks."""
    scores = ndtri((ranks(values) - 0.5) / len(values))
    return scores / scores.std(axis=0)


@dataclass(frozen=True)
class Scale:
    """Standardising, then a warp: the map from a column's units to the model's."""

    centre: float
    sd: float  # negative if the column is flipped
    warp: Warp = Warp()

    def forward(self, x: Tensor, xp: Any = np) -> Tensor:
        """Apply the map."""
        z = (x - self.centre) / self.sd
        return self.warp.forward(self.warp.within_reach(z) if xp is np else z, xp)

    def backward(self, w: Tensor, xp: Any = np) -> Tensor:
        """Undo the map."""
        return self.centre + self.sd * self.warp.backward(w, xp)

    def log_slope(self, x: Tensor, xp: Any = np) -> Tensor:
        """Return the logarithm of the size of the map's derivative."""
        return self.warp.log_slope((x - self.centre) / self.sd, xp) - np.log(abs(self.sd))
