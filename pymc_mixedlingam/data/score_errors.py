"""A column that measures a true score with Gaussian error, as its stated reliability says."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

#: The sd that a reliability has when it is given as a number: that of an alpha in 250 people.
USUAL_SD = 0.02
TERMS = 6
_REACH = 3  # sds


@dataclass(frozen=True)
class ScoreError:
    """The reliability in words, and its `mean` and `sd`; `variance` is the recorded column's.

    The error's share of that is `error_share` of the `terms` and a standard normal coordinate.
    """

    text: str
    mean: float
    sd: float
    terms: tuple[float, ...]
    variance: float = 0.0

    @classmethod
    def of_number(cls, reliability: float) -> Self:
        """Give it the usual sd, or less where there is no room for that."""
        spread = reliability * (1 - reliability)
        sd = min(USUAL_SD, spread)
        terms = float(special.logit(1 - reliability)), sd / spread, *[0.0] * (TERMS - 2)
        return cls(f"{reliability:g}", reliability, sd, terms)

    @classmethod
    def of_draws(cls, text: str, draws: np.ndarray) -> Self:
        """Match the quantiles of a distribution's draws."""
        z = np.linspace(-_REACH, _REACH, 61)
        shares = np.quantile(1 - draws, special.ndtr(z)).clip(1e-4, 1 - 1e-4)
        weights = np.exp(-(z**2) / 8)[:, None]
        basis = np.column_stack(np.broadcast_arrays(*_basis(z, special)))
        terms = np.linalg.lstsq(weights * basis, weights[:, 0] * special.logit(shares))[0]
        return cls(text, float(draws.mean()), float(draws.std()), tuple(terms.tolist()))


#: Stands in for a column without error.
EXACT = ScoreError("1", 1.0, 0.0, (0.0,) * TERMS)


def error_share(terms: Any, z: Any, xp: Any = special) -> Any:
    """Return one less the reliability; the terms run along their last axis."""
    return xp.expit(sum(terms[..., i] * own for i, own in enumerate(_basis(z, xp))))


def _basis(z: Any, xp: Any) -> list[Any]:
    """Powers of a uniform coordinate follow a bounded distribution, and z itself either tail."""
    uniform = 1 - xp.erfc(z / 2**0.5)
    return [1.0, z, z * uniform, uniform, uniform**2, uniform**3]
