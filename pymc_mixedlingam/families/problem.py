"""A pair joined to one direction of a model: what the samplers and the results need of it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm

from ..data.least_squares import unevenness
from ..data.pair import Pair
from ..evidence.compiled import CompiledModel, building
from ..evidence.priors import OwnPrior
from ..evidence.smc.particles import Target
from ..evidence.smc.runs import Runs
from ..runtime.streams import Stream
from .changes import Change
from .model_fit import Draws
from .options import ROWS, SAMPLE, Structure, coefficient_name
from .scales import Scale

CURVE_POINTS, SUMMARY_DRAWS = 40, 1000
_BY_COLUMN = "mu", "h", "confounded_share", "error_skewness", "error_kurtosis", "reliabilities"
#: The dimensions of each reported variable that is more than one number a draw.
DIMENSIONS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(_BY_COLUMN, ("variate",)),
    "curve": ("along",),
    "noise": ("along",),
    # The column comes first, or `arviz.summary` puts the wrong labels on the values.
    "covariate_effect": ("variate", "covariate"),
    "group_effect": ("variate", "group"),
    "effects": ("row", "variate"),
}


class LogView(NamedTuple):
    """A fit for log axes: the cause's and effect's scales, draws along it, and rows' residuals."""

    scales: list[Scale]
    along: np.ndarray
    curve: np.ndarray
    noise: np.ndarray
    residual: np.ndarray


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """Points are unconstrained parameters, one a row.

    What goes out is in the pair's own units, column order and row order, and describes
    `pair.values`, from which any covariates have been taken out.
    """

    structure: Structure
    pair: Pair
    cause: int
    own_priors: Mapping[str, OwnPrior] = field(default_factory=dict, kw_only=True)

    @property
    def likelihood(self) -> str:
        """What the targets' likelihood is of."""
        return ROWS

    @property
    def read_rows(self) -> np.ndarray:
        """The places in `pair.values` of the rows that get a log likelihood or replicates."""
        return np.arange(len(self.pair.recorded))

    @abstractmethod
    def targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the posterior's independent factors; a point is theirs, side by side."""

    def by_factor(self, points: np.ndarray) -> list[np.ndarray]:
        """Split points of the `targets` among them."""
        return [points]

    @abstractmethod
    def own_change(self) -> Change:
        """Return what the `targets` lack of the user's `own_priors`."""

    @abstractmethod
    def prior_changes(self) -> dict[str, Change]:
        """Return other reasonable priors, by description."""

    def as_usual(self) -> Self:
        """Return the problem without the user's own priors."""
        return replace(self, own_priors={})

    def bias(self, points: np.ndarray) -> np.ndarray:
        """Return what hidden causes that the likelihood lacks add to the slope at each point."""
        return np.zeros(len(points))

    def to_own_design_effect(self, slope: np.ndarray) -> np.ndarray:
        """Return what to add to a line's draws of b, given those of its regression slope.

        Dependent rows count by the worst design effect, and a slope needs its own. That is measured
        against an error that allows for uneven noise, as the line does not. With a prior of the
        user's, the spread is not the rows' alone, and stays.
        """
        pair, effects = self.pair, self.pair.design_effects
        if effects.worst == 1 or "b" in self.own_priors:
            return np.zeros_like(slope)
        own = effects.slopes[self.cause] * unevenness(self.ordered(pair.form.z))
        read = len(pair.sample) / len(pair.recorded) if self.likelihood == SAMPLE else 1
        needed, used = (1 + (size - 1) * read for size in (own, effects.worst))
        return (np.sqrt(needed / used) - 1) * (slope - np.median(slope))

    def slopes(self, points: np.ndarray) -> np.ndarray:
        """Return the coefficient "b" alone."""
        return self.summarize(points)["b"]

    @abstractmethod
    def summarize(self, points: np.ndarray) -> Draws:
        """Return the coefficient "b", and whatever else a card reports."""

    @abstractmethod
    def model(self) -> pm.Model:
        """Return the same model, as its user would build it for `pair.values`."""

    @abstractmethod
    def variables(self, points: np.ndarray) -> Draws:
        """Return the variables that are worth reading, by their names in the posterior."""

    @abstractmethod
    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        """Return the log likelihood of each of the `read_rows`, at each point."""

    @abstractmethod
    def log_prior(self, points: np.ndarray) -> Draws:
        """Return each free variable's log prior density at each point."""

    def free_variables(self, points: np.ndarray) -> Draws:
        """Return the free variables of `model`, without which PyMC would draw them anew."""
        with building():
            compiled = CompiledModel(self.as_usual().model())
            return compiled.evaluate(list(compiled.shapes), points)

    @abstractmethod
    def replicates(
        self, points: np.ndarray, rng: np.random.Generator, rows: int | None = None
    ) -> Iterator[np.ndarray]:
        """Yield a simulated data set for each point, by default with as many rows as the pair."""

    @abstractmethod
    def effects(self, points: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield, for each point, a draw of every row's individual effects given the data."""

    def runs(self, stream: Stream) -> list[Runs]:
        """Return each factor before any sampling; swapping the columns mirrors their streams."""
        stream = stream.child(self.cause ^ self.pair.form.first)
        return [Runs(t, stream.child(i)) for i, t in enumerate(self.targets(stream.rng()))]

    def posterior_runs(self, stream: Stream) -> list[Runs] | None:
        """Return runs that weigh the modes better than a fit's do; None if those will serve."""
        return None

    def completed(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return draws from `runs` with any coordinates that the likelihood does without."""
        return points

    def refreshed(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return posterior points after any exact move that the model knows of."""
        return points

    def of_targets(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return `refreshed` points as draws from the `targets`, which most models' are."""
        return points

    def log_view(self, points: np.ndarray) -> LogView | None:
        """Return the fit on the model's own scale, if it has one."""
        return None

    def ordered(self, columns: Any) -> Any:
        """Swap the last axis between (cause, effect) and (x1, x2)."""
        return columns[..., ::-1] if self.cause else columns


def curve_points(pair: Pair, cause: int) -> np.ndarray:
    """Return the values of the cause at which the curve and the noise are reported."""
    return np.linspace(pair.values[:, cause].min(), pair.values[:, cause].max(), CURVE_POINTS)


def coordinates(pair: Pair) -> dict[str, Any]:
    """Return the labels of the dimensions that models and posteriors share."""
    # ArviZ takes the names "variable" and "column" for dimensions of its own.
    labels: dict[str, Any] = {"row": pair.positions, "variate": list(pair.names)}
    if pair.design is not None:
        labels |= {"covariate": list(pair.design.terms), "group": list(pair.design.group_names)}
    return {dim: values for dim, values in labels.items() if len(values)}


def evenly(points: np.ndarray, count: int) -> np.ndarray:
    """Pick or repeat points at even intervals, which samples fairly when relatives are adjacent."""
    return points[(2 * np.arange(count) + 1) * len(points) // (2 * count)]


def straight_profile(pair: Pair, cause: int, draws: Draws) -> Draws:
    """Return a linear model's "curve" and "noise" from draws of its variables.

    The curve is what setting the cause would do, so under confounding it need not follow the rows.
    """
    x, effect = curve_points(pair, cause), 1 - cause
    curve = draws["mu"][:, effect, None] + draws[coefficient_name(cause)][:, None] * x
    return {"curve": curve, "noise": draws["h"][:, effect, None] + 0 * x}


def with_slope_moved(pair: Pair, cause: int, draws: Draws, change: np.ndarray) -> Draws:
    """Add to draws of b, and turn the effect's equation about the cause's mean."""
    name, intercepts = coefficient_name(cause), draws["mu"].copy()
    intercepts[:, 1 - cause] -= change * pair.form.centre[cause]
    return draws | {name: draws[name] + change, "mu": intercepts}
