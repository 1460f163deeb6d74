"""The reduced form: both columns' slopes on the instruments."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from ..data.design import DETERMINED, MAX_LEVELS, Design, spanning_columns
from ..data.errors import DataError
from ..runtime.text import listed
from .estimate import Estimate
from .regression import Regression

#: Staiger and Stock's (1997) rule of thumb for the first-stage F.
WEAK_BELOW = 10
#: Instruments are said to disagree at this p-value.
DISAGREEMENT = 0.05
_LEAST_NOISE = 1e-4  # in sds; keeps the covariance invertible when few clusters measure it
_LEAST_LEFT = 1e-4  # of the cause's variance; rounding a copy of it leaves about as much
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 201)


@dataclass(frozen=True, eq=False)
class ReducedForm:
    """The slopes of the cause on each term, then those of the outcome, in the data's units.

    Attributes
    ----------
    strength : float
        The effective first-stage F of Montiel Olea and Pflueger (2013).
    explained : (float, float)
        The instruments' shares of the cause's and the outcome's residual variance.
    two_stage : (float, float)
        The two-stage least-squares slope and its standard error.
    unit : float
        The ratio of the outcome's residual sd to the cause's.
    """

    terms: tuple[str, ...]
    slopes: Estimate
    strength: float
    explained: tuple[float, float]
    two_stage: tuple[float, float]
    unit: float

    @property
    def weak(self) -> bool:
        """Whether the instruments move the cause too little for the usual approximations."""
        return self.strength < WEAK_BELOW

    @property
    def agreement(self) -> float | None:
        """The p-value of one slope's fitting all instruments (Hansen's J), if there are several."""
        count, freedom = len(self.terms), self.slopes.freedom
        if count == 1:
            return None
        centre, error = self.two_stage
        slopes = np.append(centre + error * np.tan(_ANGLES), self.unit * np.tan(_ANGLES))
        contrasts = np.kron(
            np.column_stack([-slopes, np.ones(len(slopes))])[:, None], np.eye(count)
        )
        gaps = contrasts @ self.slopes.values
        spread = contrasts @ self.slopes.covariance @ contrasts.mT
        misfit = (gaps * np.linalg.solve(spread, gaps[..., None])[..., 0]).sum(axis=1).min()
        left = max(freedom - count + 2, 1)  # Hotelling's correction for an estimated covariance
        return float(fdtrc(count - 1, left, misfit * left / freedom / (count - 1)))


def usable_instruments(regression: Regression, instruments: Design, cause: int = 0) -> Design:
    """Drop the levels that the design determines, as courts do one of their judges each.

    Many terms would overfit the cause, and have more errors than few clusters can measure. They
    become one: each row's cause as the other rows predict it (Ackerberg and Devereux, 2009).
    """
    z = regression.residuals(instruments.matrix)[0]
    kept = spanning_columns(np.linalg.qr(z, mode="r"), DETERMINED)
    usable, names = instruments.with_terms(kept), list(dict.fromkeys(instruments.owners))
    if idle := [name for name in names if name not in usable.owners]:
        grouped = ""
        if regression.pair.intercepts:
            grouped = ", or is constant within groups (name those as clusters instead)"
        raise DataError(
            f"The instrument {idle[0]!r} is determined by the covariates or the other instruments"
            f"{grouped}, so it cannot move the cause by itself. "
            "Leave out either it or what determines it."
        )
    few = max(map(usable.owners.count, names)) < MAX_LEVELS
    if len(kept) == 1 or (few and 2 * len(kept) <= regression.cluster.max()):
        return usable
    basis, x = np.linalg.qr(z[:, kept])[0], regression.columns[:, cause]
    leverage = (basis**2).sum(axis=1)
    predicted = (basis @ (basis.T @ x) - leverage * x) / np.maximum(1 - leverage, DETERMINED)
    values = predicted * regression.sds[cause] / np.sqrt(regression.weights)
    name = f"{regression.pair.names[cause]} as predicted by {listed(names)}"
    return replace(usable, terms=(name,), matrix=values[:, None], owners=(name,))


def reduced_form(regression: Regression, instruments: Design, cause: int = 0) -> ReducedForm:
    """Regress the cause and the other column on the cause's `usable_instruments`."""
    z, z_sds, _ = regression.residuals(instruments.matrix)
    basis, triangle = np.linalg.qr(z)
    order, count = [cause, 1 - cause], len(instruments.terms)
    columns, sds = regression.columns[:, order], regression.sds[order]
    slopes = basis.T @ columns
    if slopes[:, 0] @ slopes[:, 0] > 1 - _LEAST_LEFT:
        name, own = regression.pair.names[cause], listed(list(dict.fromkeys(instruments.owners)))
        raise DataError(
            f"The instruments ({own}) determine {name!r}, given any "
            "covariates, so they share all its hidden causes. Is one computed from it? If instead "
            "everyone in a trial did as assigned, leave the instrument out: the plain slope is "
            "then the effect."
        )
    changes, freedom = regression.jackknife(basis, columns)
    covariance = changes.T @ changes
    if regression.pair.event_size:
        contrasts = basis.T * np.sqrt(regression.weights) / sds[1]
        unseen = [(regression.unseen_events(own) ** 2).sum() for own in contrasts]
        covariance[count:, count:] += np.diag(unseen)
    covariance += _LEAST_NOISE**2 / len(z) * np.eye(2 * count)

    first, second = slopes.T
    moved, unit = max(first @ first, np.finfo(float).eps), sds[1] / sds[0]
    two_stage = first @ second / moved
    contrast = np.append(-two_stage * first, first) / moved
    to_units = np.kron(np.diag(sds), np.linalg.inv(triangle) / z_sds[:, None])
    return ReducedForm(
        instruments.terms,
        Estimate(to_units @ slopes.T.ravel(), to_units @ covariance @ to_units.T, freedom),
        float(moved / np.trace(covariance[:count, :count])),
        (float(first @ first), float(second @ second)),
        (float(unit * two_stage), float(unit * np.sqrt(contrast @ covariance @ contrast)) or unit),
        float(unit),
    )
