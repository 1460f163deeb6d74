"""A pair joined to the curved model, on its own scale or on a logarithmic one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from ...data.pair import Pair
from ...evidence.estimate import Evidence
from ...evidence.smc.particles import Target
from ...evidence.smc.reweighting import Ratio
from ...evidence.smc.runs import Runs
from ...kernel.density import without_batch_axes
from ...kernel.sources import Tensor
from ...runtime.streams import Stream
from .. import unseen
from ..changes import SHAPES, Change, either_way, wider_mixtures
from ..covariates import covariate_shift, observed_rows, record_direct_effects
from ..equation import JointModel
from ..model_fit import Draws
from ..options import REGRESSION_SLOPE, coefficient_name
from ..problem import (
    CURVE_POINTS,
    DIMENSIONS,
    LogView,
    coordinates,
    curve_points,
    evenly,
    with_slope_moved,
)
from ..readings import CURVE, LOG_CURVE
from ..scales import Scale, Warp, normal_scores
from ..shapes import Shape
from ..standard import StandardProblem
from . import factors
from .basis import MEAN, SPREAD, larger_waves, position
from .levels import SWITCHES, draw_switches
from .model import (
    Cause,
    Mechanism,
    Noise,
    cause_parameters,
    mechanism_parameters,
)
from .profile import interpolation, mean_and_sd
from .slope import AverageSlope

_WARPS: WeakKeyDictionary[Pair, tuple[Warp, Warp]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class CurvedProblem(StandardProblem):
    """`warps` are those of x1 and x2. A point has the cause's parameters, then the mechanism's."""

    warps: tuple[Warp, Warp] = (Warp(), Warp())

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """The factors' data."""
        return factors.factor_data(self._warped(self.form.z))

    @property
    def log_jacobian(self) -> float:
        """The term that takes the targets' log evidence through the warps to the data's units."""
        return super().log_jacobian + self.pair.sample_weight * float(
            self._log_slope(self.form.z[self.pair.sample]).sum()
        )

    def seen_targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the cause's posterior and the mechanism's."""
        return [
            factors.cause_target(self.data, self.pair),
            factors.mechanism_target(self.structure, self.data, self.pair),
        ]

    def by_factor(self, points: np.ndarray) -> list[np.ndarray]:
        """Return the cause's coordinates and the mechanism's."""
        return np.split(points, [factors.compiled_cause().size], axis=1)

    def own_change(self) -> Change:
        """Replace the prior of the average slope, given all else."""
        if not self.own_priors:
            return [None, None]
        model, prior = factors.compiled_mechanism(self.structure), self.own_priors["b"]
        slope, curve = self._slope, slice(model.slices[MEAN.wavy].stop)
        terms = MEAN.terms(slope.nodes, position(slope.nodes, slope.knots))

        def gradient(points: np.ndarray) -> list[np.ndarray]:
            fields = model.evaluate(Mechanism._fields, points[:, : model.size], self.data)
            with np.errstate(all="ignore"):
                (plain, usual, rise), change = slope.read(Mechanism(**fields)), 0 * points
                b, change[:, curve] = plain - self.bias(points), rise @ terms
                if self.unseen:
                    change[:, model.size :] = -self.unseen.gradient(points[:, model.size :])
                return [prior.logp(b) - usual, prior.slope(b)[:, None] * change]

        return [None, Ratio(lambda points: gradient(points)[0], gradient)]

    def prior_changes(self) -> dict[str, Change]:
        """Halve and double each prior."""
        slices = factors.compiled_cause().slices | factors.compiled_mechanism(self.structure).slices

        def of(name: str, ratio: Callable[..., np.ndarray], factor: float) -> Ratio:
            return Ratio(lambda points: ratio(points[:, slices[name]], factor))

        def of_waves(name: str) -> Callable[[float], Change]:
            return lambda factor: [None, of(name, larger_waves, factor)]

        def of_shapes(factor: float) -> Change:
            cause, error = (of(f"{n}_shape_z", wider_mixtures, factor) for n in ("cause", "error"))
            return [cause, error if self.structure.errors == "mixture" else None]

        return (
            either_way("curves half as large", "curves twice as large", of_waves(MEAN.wavy))
            | either_way("noise half as uneven", "noise twice as uneven", of_waves(SPREAD.wavy))
            | either_way(*SHAPES, of_shapes)
        )

    def standard_log_likelihood(self, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the log density of any standardised rows."""
        z = np.column_stack(
            [w.within_reach(column) for w, column in zip(self.warps, z.T, strict=True)]
        )
        data = self.data | {"rows": self._warped(z)}
        cause, mechanism = (model.log_likelihood(own, data) for model, own in self._split(points))
        return cause + mechanism + self._log_slope(z)

    def log_prior(self, points: np.ndarray) -> Draws:
        """Return the log priors of both factors."""
        cause, mechanism = (model.log_prior(own, self.data) for model, own in self._split(points))
        if ratio := self.own_change()[1]:
            own = np.hstack([self._split(points)[1][1], self._unseen_part(points)])
            mechanism[MEAN.plain] += ratio.value(own)
        if self.unseen:
            mechanism[unseen.COORDINATES] = unseen.log_prior(points)
        return cause | {k: v for k, v in mechanism.items() if k not in SWITCHES.values()}

    def posterior_runs(self, stream: Stream) -> list[Runs]:
        """Return fresh runs, as a fit's few particles weigh the levels and the shapes roughly."""
        return self.runs(stream)

    def refreshed(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Drop the levels' switches, which the targets have and the model lacks."""
        return np.hstack([points[:, : self._size], self._unseen_part(points)])

    def of_targets(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the levels' switches."""
        model, own = self._split(points)[1]
        switches = (draw_switches(own[:, model.slices[wavy]], rng) for wavy in SWITCHES)
        return np.column_stack([points[:, : self._size], *switches, self._unseen_part(points)])

    def summarize(self, points: np.ndarray) -> Draws:
        """Return the average slope, the curve, the noise and the shapes."""
        draws = self.variables(points)
        names = "error_skewness", "error_kurtosis", "curve", "noise"
        return {"b": draws[coefficient_name(self.cause)], **{name: draws[name] for name in names}}

    def variables(self, points: np.ndarray) -> Draws:
        """Return the quantities of `model`, with the slope freed from the curve's smoothness.

        A few far rows weigh heavily in it, and there a smooth curve is biased by more than its
        posterior shows. So it gets a flat prior, and a likelihood that is normal about the rows'
        least-squares slope, with the variance that the fitted noise implies. Each draw keeps its
        rank, so that diagnostics still describe the chains. A prior of the user's on b enters here
        if b is that slope; otherwise it has shaped the draws, which stay.
        """
        bias, prior = self.bias(points), self.own_priors.get("b")
        found, error = self._quantities(*self._parameters(points), bias, np)
        if self.unseen:
            found[unseen.BIAS] = bias
            if prior:
                return found
        (cause_scale, effect_scale), drawn = self.scales, found[REGRESSION_SLOPE]
        x, y = self.ordered(self.form.z).T
        centre, unit = np.mean((x - x.mean()) * y) / x.var(), effect_scale.sd / cause_scale.sd
        slope = unit * (centre + error * normal_scores(drawn / unit))
        if prior:
            estimate = unit * centre, abs(unit) * np.median(error)
            slope = prior.updated(*estimate).quantile(special.ndtr(normal_scores(drawn)))
        found = with_slope_moved(self.pair, self.cause, found, slope - drawn)
        return found | {REGRESSION_SLOPE: slope}

    def log_view(self, points: np.ndarray) -> LogView:
        """Return the fit at causes that are evenly spaced on the model's scale."""
        mechanism, (x, y) = self._parameters(points)[1], self.data["rows"].T
        even = np.linspace(x.min(), x.max(), 2 * CURVE_POINTS)
        noise, along = mechanism.noise(even, self.data["knots"]), self.scales[0].backward(even)
        residual = y - np.interp(x, even, np.median(noise.level, axis=0))
        # In natural logarithms of the effect, or else in its units.
        warp, sd = self.scales[1].warp, self.scales[1].sd
        unit = np.copysign(warp.bend * warp.sd, sd) if warp.bend else sd
        curve, spread = self._profile(mechanism, along, np)[0], abs(unit) * np.exp(noise.log_sd)
        return LogView(
            self.scales, along, curve, spread, unit * residual[np.argsort(self.form.rows)]
        )

    def without_edge(
        self, other: "CurvedProblem", points: np.ndarray, stream: Stream, effort: float
    ) -> Evidence:
        """Return Model 3's evidence on this scale, as a rival of the `other` curve's `points`.

        It gets no credit for fitting the cause alone better than that curve does, which says
        nothing about an edge.
        """
        runs = Runs(factors.common_cause_target(self.data["rows"], self.pair), stream)
        runs.add(effort)
        z = self.form.z[self.pair.sample]
        (model, own), _ = other._split(evenly(points, 16))
        ours = model.log_likelihood(own, other.data | {"rows": other._warped(z)})
        theirs = factors.common_cause_margin(runs.draw(16), self._warped(z)[:, 0])
        slopes = [p.warps[self.cause].log_slope(z[:, self.cause]) for p in (self, other)]
        excess = float((theirs + slopes[0] - ours - slopes[1]).mean()) * len(z)
        found = self.in_units(runs.evidence())
        return replace(
            found, log_evidence=found.log_evidence - max(excess * self.pair.sample_weight, 0)
        )

    def model(self) -> pm.Model:
        """Return the model in the data's units."""
        return self.model_with_covariates(self.pair.without_design())

    def model_with_covariates(self, pair: Pair) -> pm.Model:
        """Return the model of `pair`'s recorded rows, with the coefficients of any covariates."""
        labels = coordinates(pair) | {"along": curve_points(self.pair, self.cause)}
        cause_name, effect_name = f"x{1 + self.cause}", f"x{2 - self.cause}"
        with JointModel(coords=labels, model=None) as model:
            cause, prior = cause_parameters(self.data["knots"]), self.own_priors.get("b")
            mechanism = mechanism_parameters(self.structure, line=prior is None)
            bias = self.unseen.register() if self.unseen else pt.zeros(())
            if prior is not None:
                mechanism = self._slope.with_prior(mechanism, prior, bias)
            for name, value in self._quantities(cause, mechanism, bias, pt)[0].items():
                pm.Deterministic(name, value, dims=DIMENSIONS.get(name))
            shift = covariate_shift(pair)
            record_direct_effects(model[coefficient_name(self.cause)], self.cause)
            shift = self.ordered(pt.zeros(pair.recorded.shape) if shift is None else shift)
            rows, scales = self.ordered(observed_rows(pair)), self.scales
            # Hidden causes go with the value that the cause would take, wherever `pm.do` sets it.
            name = f"{cause_name}_natural" if self.unseen else cause_name
            x = natural = _observe(name, cause.noise(), scales[0], shift[:, 0], rows[:, 0])
            if self.unseen:
                x = pm.Deterministic(cause_name, natural, dims=("row",))
            noise = mechanism.noise(scales[0].forward(x - shift[:, 0], pt), self.data["knots"], pt)
            _observe(effect_name, noise, scales[1], shift[:, 1] + bias * (natural - x), rows[:, 1])
        return model

    def replicates(
        self, points: np.ndarray, rng: np.random.Generator, rows: int | None = None
    ) -> Iterator[np.ndarray]:
        """Yield continuous data sets; they are not rounded again."""
        shape, (causes, mechanisms) = (rows or len(self.form.z),), self._parameters(points)
        for draw in range(len(points)):
            x = Cause(*(values[draw] for values in causes)).noise().draw(shape, rng)
            mechanism = Mechanism(*(values[draw] for values in mechanisms))
            y = mechanism.noise(x, self.data["knots"]).draw(shape, rng)
            yield self.ordered(
                np.column_stack([self.scales[0].backward(x), self.scales[1].backward(y)])
            )

    def effects(self, points: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield zeros: the reported curve has no individual effects."""
        return (np.zeros(self.form.z.shape) for _ in points)

    @cached_property
    def scales(self) -> list[Scale]:
        """The maps from the cause's and the effect's units to the model's."""
        columns = self.cause, 1 - self.cause
        return [Scale(self.form.centre[c], self.form.scale[c], self.warps[c]) for c in columns]

    def _warped(self, z: np.ndarray) -> np.ndarray:
        return self.ordered(np.column_stack([self.warps[c].forward(z[:, c]) for c in (0, 1)]))

    def _log_slope(self, z: np.ndarray) -> np.ndarray:
        return self.warps[0].log_slope(z[:, 0]) + self.warps[1].log_slope(z[:, 1])

    @property
    def _size(self) -> int:
        """The number of the model's own coordinates."""
        mechanism = factors.compiled_mechanism(self.structure)
        return factors.compiled_cause().size + mechanism.size - len(SWITCHES)

    def _unseen_part(self, points: np.ndarray) -> np.ndarray:
        return points[:, -unseen.SIZE :] if self.unseen else points[:, :0]

    def _split(self, points: np.ndarray) -> list[tuple[Any, np.ndarray]]:
        """Return each factor with its part of the points; the switches are left at 0."""
        points = np.pad(points[:, : self._size], [(0, 0), (0, len(SWITCHES))])
        cause, mechanism = factors.compiled_cause(), factors.compiled_mechanism(self.structure)
        return [(cause, points[:, : cause.size]), (mechanism, points[:, cause.size :])]

    def _parameters(self, points: np.ndarray) -> tuple[Cause, Mechanism]:
        cause, mechanism = (
            model.evaluate([v.name for v in model.model.deterministics], own, self.data)
            for model, own in self._split(points)
        )
        return Cause(**cause), Mechanism(**mechanism)

    def _furthest(self, column: int) -> float:
        """Return the largest number whose logarithm the column's warp takes."""
        return float(1 + (self.warps[column].bend * self.form.z[:, column]).max())

    def _profile(self, mechanism: Mechanism, x: np.ndarray, xp: Any) -> tuple[Tensor, Tensor]:
        noise = mechanism.noise(self.scales[0].forward(x), self.data["knots"])
        return mean_and_sd(noise, self.scales[1], self._furthest(1 - self.cause), xp)

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """Standardised causes, with the weights of a curve's mean, slope and slope's variance."""
        z = self.form.z[:, self.cause]
        leverage = (z - z.mean()) / z.var()
        worth = self.pair.left_by_design / self.pair.design_effects.slopes[self.cause]
        return interpolation(z, [np.ones(len(z)), leverage, leverage**2 / len(z) / worth])

    @property
    def _slope(self) -> AverageSlope:
        (nodes, (_, for_slope, _)), (cause, effect) = self._nodes, self.scales
        pivot = cause.warp.forward(self.form.z[:, self.cause].mean())
        along = cause.warp.forward(nodes), for_slope / cause.sd, float(pivot)
        return AverageSlope(*along, self.data["knots"], effect, self._furthest(1 - self.cause))

    def _quantities(
        self, cause: Cause, mechanism: Mechanism, bias: Tensor, xp: Any
    ) -> tuple[Draws, Tensor]:
        """Return what is worth reading, in the data's units, and a standardised slope's error.

        On every scale, the curve is the effect's mean at each value of the cause. Its regression
        slope is that of the least-squares line through it at the fitted rows, and b lacks the bias.
        """
        cause_scale = self.scales[0]

        def both(first: Tensor, second: Tensor) -> Tensor:
            return self.ordered(xp.stack([first, second], axis=-1))

        z, (nodes, (for_mean, for_slope, for_variance)) = self.form.z[:, self.cause], self._nodes
        level, sd = self._profile(mechanism, cause_scale.centre + cause_scale.sd * nodes, xp)
        slope, mean_x = (
            level @ for_slope / cause_scale.sd,
            cause_scale.centre + cause_scale.sd * z.mean(),
        )
        own = cause.noise()._replace(level=cause.centre[..., None], log_sd=cause.log_sd[..., None])
        moments = mean_and_sd(own, cause_scale, self._furthest(self.cause), xp)
        cause_level, cause_sd = (part[..., 0] for part in moments)
        curve, noise = self._profile(mechanism, curve_points(self.pair, self.cause), xp)
        shapes = [Shape(part.weight, part.mean, part.variance) for part in (cause, mechanism)]
        found = {
            coefficient_name(self.cause): slope - bias,
            REGRESSION_SLOPE: slope,
            "mu": both(cause_level, level @ for_mean - (slope - bias) * mean_x),
            "h": both(cause_sd, sd @ for_mean),
            "error_skewness": both(*(s.skewness() for s in shapes)) * np.sign(self.form.scale),
            "error_kurtosis": both(*(s.excess_kurtosis() for s in shapes)),
            "curve": curve,
            "noise": noise,
        }
        return found, xp.sqrt((sd / self.scales[1].sd) ** 2 @ for_variance)


def warps_of(pair: Pair, name: str) -> tuple[Warp, Warp]:
    """Return the columns' scales under the reading `CURVE` or `LOG_CURVE`."""
    if name == CURVE:
        return Warp(), Warp()
    if pair not in _WARPS:
        _WARPS[pair] = Warp.unskewing(pair.form.z[:, 0]), Warp.unskewing(pair.form.z[:, 1])
    return _WARPS[pair]


def scales_of(pair: Pair) -> dict[str, tuple[Warp, Warp]]:
    """Return the columns' own scale by its reading, and the log scale if that differs."""
    own, log = warps_of(pair, CURVE), warps_of(pair, LOG_CURVE)
    return {CURVE: own} if log == own else {CURVE: own, LOG_CURVE: log}


def _observe(name: str, noise: Noise, scale: Scale, shift: Tensor, values: np.ndarray) -> Tensor:
    """Add a column, which is `shift` plus the noise taken back through the scale."""

    def logp(x: Tensor, shift: Tensor, level: Tensor, log_sd: Tensor, *shape: Tensor) -> Tensor:
        own = Noise(level, log_sd, *(without_batch_axes(part, 1) for part in shape))
        return own.logp(scale.forward(x - shift, pt)) + scale.log_slope(x - shift, pt)

    def random(shift: np.ndarray, *parameters: np.ndarray, rng: Any, size: Any) -> np.ndarray:
        shape = shift.shape if size is None else tuple(size)
        return shift + scale.backward(Noise(*parameters).draw(shape, rng))

    return pm.CustomDist(
        name,
        shift,
        *noise,
        logp=logp,
        random=random,
        signature="(),(),(),(k),(k),(k)->()",
        observed=values,
        dims=("row",),
    )
