"""A user's own prior: checked, held as plain values that a file can keep, and evaluated."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import continuous
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pymc.pytensorf import rvs_in_graph
from pytensor.graph import Variable, ancestors
from scipy.special import ndtri, softmax

from ..runtime.compat import default_transform
from ..runtime.text import number
from .compiled import NUMPY_MODE, LogDensity, building, built_once
from .interpreter import Interpreter
from .quadrature import Quadrature, integrate

type Prior = Any  # an unnamed PyMC distribution

_TABLE = "Interpolated"
_DRAWS = 2000
_CONFLICT = 0.025  # each tail beyond the customary 95%
_POINT = 1e-25  # of a prior's range
_WALL = 1e12  # nats for each interquartile range beyond the support


def check_prior(prior: Prior, name: str = "prior", pair: bool = False) -> None:
    """Raise a ValueError unless this is a proper distribution of one number, or of a `pair`."""
    distribution = isinstance(prior, Variable) and prior.owner
    if (
        not (distribution and getattr(prior.owner.op, "ndim_supp", None) == 0)
        or prior.name
        or prior.type.shape not in ([(), (2,)] if pair else [()])
        or not prior.dtype.startswith("float")
    ):
        raise ValueError(
            f"{name} must be an unnamed, continuous PyMC distribution of one number"
            f"{' or two' if pair else ''}, such as pm.Normal.dist(0, 1), or "
            f"pm.TruncatedNormal.dist(0, 1, upper=0) for a negative one; not {prior!r}."
        )
    if isinstance(prior.owner.op, pm.Flat.rv_type | pm.HalfFlat.rv_type):
        raise ValueError(
            f"{name} must be a proper distribution, which a flat one is not. Leave it out for a "
            "weak one, or give a wide one, such as pm.Uniform.dist(0, 1e6)."
        )
    if rvs_in_graph(pm.logp(prior, 0.0)):
        raise ValueError(
            f"The parameters of {name} must be numbers, not other distributions. Give the "
            "distribution that they imply, such as a pm.StudentT.dist for an unknown scale."
        )
    try:
        with building():
            draws = _draw(prior, _DRAWS)
            pm.logp(prior, draws[0]).eval(mode=NUMPY_MODE)
    except ValueError as error:
        reason = str(error).partition("\n")[0]
        raise ValueError(f"{name} has impossible parameters ({reason}); mend them.") from None
    if _has_point_mass(prior, draws):
        raise ValueError(
            f"{name} has a point mass, as pm.Censored, pm.DiracDelta, a hurdle or a gamma with a "
            "tiny shape has, and only a density can be used. For a sign, use pm.Truncated. For the "
            "odds against no effect at all, read log_bayes_factor from estimate_effect."
        )


def _has_point_mass(prior: Prior, draws: np.ndarray) -> bool:
    """Find one by its name, or by a hundredth of the draws on what quadrature takes for a point."""
    operations = (node.owner.op for node in ancestors([prior]) if node.owner)
    if any(isinstance(op, pm.Censored.rv_type | pm.DiracDelta.rv_type) for op in operations):
        return True
    first, low, high, last = np.quantile(draws, [0, 0.01, 0.99, 1], axis=0)
    return bool(np.any(np.minimum(low - first, last - high) <= _POINT * (high - low)))


def describe_prior(prior: Prior) -> str:
    """Return a prior as PyMC prints it, or by its quartiles where that hides a parameter."""
    text = str_for_dist(prior).rpartition("~")[2].strip()
    if re.fullmatch(r"\w+\((inf|[-+.,e \d])*\)", text):
        return text
    with building():
        quartiles = np.quantile(_draw(prior, _DRAWS), [0.25, 0.75], axis=0).reshape(2, -1).T
    spans = " and ".join(f"{number(low, 2)} to {number(high, 2)}" for low, high in quartiles)
    return f"{text.partition('(')[0]}, with its middle half from about {spans}"


class Conflict(NamedTuple):
    """The share of the data's values that a prior `allows`, and any `caution`."""

    allows: float
    caution: str | None


def conflict(
    values: np.ndarray, log_prior: np.ndarray, centre: float, subject: str = "Your prior"
) -> Conflict:
    """Find whether a prior with this `centre` takes the posterior away from the likelihood.

    `values` are draws under a flat or weak prior. The prior conflicts if it rules nearly all of
    them out, or moves the median of the rest by two standard errors. A wide one weighs them alike.
    """
    log_prior = log_prior[np.argsort(values)]
    allowed = np.flatnonzero(log_prior > -np.inf)
    if (share := len(allowed) / len(values)) >= _CONFLICT:
        weights = softmax(np.nan_to_num(log_prior[allowed]))
        medians = allowed[[len(allowed) // 2, int(np.searchsorted(weights.cumsum(), 0.5))]]
        if np.ptp(ndtri((medians + 0.5) / len(values))) <= -ndtri(_CONFLICT):
            return Conflict(share, None)
    side = "below" if np.median(values) < centre else "above"
    return Conflict(
        share,
        f"{subject} conflicts with the data, which point well {side} it, so the interval may fit "
        "neither. Check its units and its sign.",
    )


def register(name: str, prior: Prior, shape: tuple[int, ...] = (), **options: Any) -> Any:
    """Add a fresh copy of an unnamed distribution to the model in context."""
    return pm.modelcontext(None).register_rv(change_dist_size(prior, shape), name, **options)


@dataclass(frozen=True)
class OwnPrior:
    """One of PyMC's plain distributions with its `parameters`, or any other's density as a table.

    Methods take values of any shape; a prior of two numbers runs along their last axis.
    """

    text: str
    kind: str
    parameters: tuple[Any, ...]

    @classmethod
    def of(cls, prior: Prior, name: str, pair: bool = False) -> Self:
        """Check a distribution, and take it apart."""
        check_prior(prior, name, pair)
        text, op = describe_prior(prior), prior.owner.op
        with building():
            for kind in set(continuous.__all__) - {_TABLE}:
                if type(op) is getattr(getattr(continuous, kind), "rv_type", None):
                    values = (p.eval(mode=NUMPY_MODE) for p in op.dist_params(prior.owner))
                    return cls(text, kind, tuple(map(_plain, values)))
            if prior.ndim:
                raise ValueError(f"A prior of two numbers, as {name} is, must be a plain one.")
            low, middle, high = np.quantile(_draw(prior, 200), [0.25, 0.5, 0.75])
            logp = log_density(prior)
            table = integrate(lambda b: logp(b[:, 0]), [(middle, high - low)])
        inside = np.flatnonzero(table.density)
        rows = slice(inside[0], inside[-1] + 1)
        return cls(text, _TABLE, (_plain(table.nodes[rows]), _plain(table.density[rows])))

    def distribution(self) -> Prior:
        """Return it for PyMC."""
        values = [np.array(value, float) for value in self.parameters]
        kind = getattr(continuous, self.kind)
        # Each kind's own `dist` has other arguments than its operation, whose parameters these are.
        general: Any = super(kind, kind)
        return kind.dist(*values) if self.kind == _TABLE else general.dist(values)

    @property
    def draws(self) -> np.ndarray:
        """The same draws at every call."""
        return _prepared(self)[1]

    @property
    def support(self) -> np.ndarray:
        """The lowest and the highest possible value."""
        return _prepared(self)[2]

    @property
    def width(self) -> np.ndarray:
        """The interquartile range."""
        return _prepared(self)[3]

    def logp(self, values: np.ndarray) -> np.ndarray:
        """Return the log density.

        Beyond the support it falls steeply but stays finite, so that tempering can find its way in.
        """
        with np.errstate(invalid="ignore"):  # a sampler can try infinite values
            outside = abs(values - np.clip(values, *self.support)) / self.width
        rows = np.reshape(values, (-1, *self.draws.shape[1:]))
        return np.where(
            outside > 0, -_WALL * outside, _prepared(self)[0](rows).reshape(values.shape)
        )

    def slope(self, values: np.ndarray) -> np.ndarray:
        """Return the derivative of `logp`."""
        step = 1e-7 * self.width
        return (self.logp(values + step) - self.logp(values - step)) / (2 * step)

    def updated(self, estimate: float, error: float) -> Quadrature:
        """Return the posterior given a normal estimate."""
        hints = [(estimate, error), (float(np.median(self.draws)), float(self.width))]
        logp = _prepared(self)[0]
        return integrate(lambda b: logp(b[:, 0]) - ((b[:, 0] - estimate) / error) ** 2 / 2, hints)

    def conflicts_with(self, posterior: np.ndarray, name: str) -> list[Conflict]:
        """Return the `conflict` with each number's draws from the posterior under a weak prior."""
        logp = _prepared(self)[0](posterior.reshape(-1, *self.draws.shape[1:]))
        centres = np.broadcast_to(np.median(self.draws, axis=0), posterior.shape[1:]).ravel()
        values, logp = (own.reshape(len(posterior), -1).T for own in (posterior, logp))
        return list(map(partial(conflict, subject=f"Your prior on {name}"), values, logp, centres))


@built_once
def _prepared(own: OwnPrior) -> tuple[LogDensity, np.ndarray, np.ndarray, np.ndarray]:
    prior = own.distribution()
    draws, support = _draw(prior, _DRAWS), np.array([-np.inf, np.inf])
    if (transform := default_transform(prior)) is not None:
        ends = [
            transform.backward(pt.full(prior.shape, end), *prior.owner.inputs) for end in support
        ]
        with np.errstate(all="ignore"):
            support = np.sort(pt.stack(ends).eval(mode=NUMPY_MODE), axis=0)
    return log_density(prior), draws, support, np.ptp(np.quantile(draws, [0.25, 0.75], 0), axis=0)


def log_density(prior: Prior) -> LogDensity:
    """Return the function that gives a prior's log density at each of many values."""
    values = pt.tensor(dtype="float64", shape=(None, *prior.type.shape))
    function = Interpreter(values, [], [pm.logp(prior, values)]).bind()
    return lambda at: function(np.ascontiguousarray(at))[0]


def _draw(prior: Prior, count: int) -> np.ndarray:
    many = change_dist_size(prior, (count,), expand=True)
    return pm.draw(many, random_seed=0, mode=NUMPY_MODE)


def _plain(values: np.ndarray) -> Any:
    values = np.squeeze(values).astype(float)
    return tuple(values.tolist()) if values.ndim else float(values)
