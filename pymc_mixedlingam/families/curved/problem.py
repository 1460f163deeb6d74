"""A pair joined to the curved model, on its own scale or on a logarithmic one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ...data.pair import Pair
from ...evidence.smc.particles import Target
from ...kernel.density import without_batch_axes
from ...kernel.sources import Tensor
from ..covariates import covariate_shift, observed_rows, record_direct_effects
from ..options import coefficient_name
from ..problem import DIMENSIONS, Draws, coordinates, curve_points, evenly
from ..scales import Scale, Warp
from ..shapes import Shape
from ..standard import StandardProblem
from . import factors
from .model import (
    Cause,
    CurvedStructure,
    Mechanism,
    Noise,
    Widths,
    cause_parameters,
    mechanism_parameters,
)

_AVERAGED_ROWS = 200


@dataclass(frozen=True, eq=False)
class CurvedProblem(StandardProblem):
    """`warps` are those of x1 and x2. A point has the cause's parameters, then the mechanism's."""

    structure: CurvedStructure
    warps: tuple[Warp, Warp] = (Warp(), Warp())
    widths: Widths = field(default_factory=Widths)

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """The factors' data."""
        return factors.factor_data(self._warped(self.form.z), self.widths)

    @property
    def log_jacobian(self) -> float:
        """The term that takes the targets' log evidence through the warps to the data's units."""
        return super().log_jacobian + self.pair.row_weight * float(
            self._log_slope(self.form.z).sum()
        )

    def targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the cause's posterior and the mechanism's."""
        return [
            factors.cause_target(self.data, self.pair.row_weight),
            factors.mechanism_target(self.structure, self.data, self.pair.row_weight),
        ]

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
        return cause | mechanism

    def summarize(self, points: np.ndarray) -> Draws:
        """Return the average slope, the curve, the noise and the shapes."""
        draws = self.variables(points)
        names = "confounded_share", "error_skewness", "error_kurtosis", "curve", "noise"
        return {"b": draws[coefficient_name(self.cause)], **{name: draws[name] for name in names}}

    def variables(self, points: np.ndarray) -> Draws:
        """Return the quantities of `model`, and zeros for the linear model's confounding."""
        none = np.zeros(len(points), dtype=int)
        absent = {"confounders": none, "diffuse_confounding": none}
        found = self._quantities(*self._parameters(points), np)
        return found | {"confounded_share": np.zeros((len(points), 2))} | absent

    def model(self) -> pm.Model:
        """Return the model in the data's units."""
        return self.model_with_covariates(self.pair.without_design())

    def model_with_covariates(self, pair: Pair) -> pm.Model:
        """Return the model of `pair`'s recorded rows, with the coefficients of any covariates."""
        labels = coordinates(pair) | {"along": curve_points(self.pair, self.cause)}
        with pm.Model(coords=labels) as model:
            widths = vars(self.widths)
            cause, mechanism = (
                cause_parameters(widths, self.data["knots"]),
                mechanism_parameters(self.structure, widths),
            )
            for name, value in self._quantities(cause, mechanism, pt).items():
                pm.Deterministic(name, value, dims=DIMENSIONS.get(name))
            shift = covariate_shift(pair)
            record_direct_effects(model[coefficient_name(self.cause)], self.cause)
            shift = self.ordered(pt.zeros(pair.recorded.shape) if shift is None else shift)
            rows, scales = self.ordered(observed_rows(pair)), self.scales
            x = _observe(f"x{1 + self.cause}", cause.noise(), scales[0], shift[:, 0], rows[:, 0])
            noise = mechanism.noise(scales[0].forward(x - shift[:, 0], pt), self.data["knots"], pt)
            _observe(f"x{2 - self.cause}", noise, scales[1], shift[:, 1], rows[:, 1])
        return model

    def replicates(self, points: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield continuous data sets; they are not rounded again."""
        shape, (causes, mechanisms) = (len(self.form.z),), self._parameters(points)
        for draw in range(len(points)):
            x = Cause(*(values[draw] for values in causes)).noise().draw(shape, rng)
            mechanism = Mechanism(*(values[draw] for values in mechanisms if values is not None))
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

    def _split(self, points: np.ndarray) -> list[tuple[Any, np.ndarray]]:
        cause, mechanism = factors.compiled_cause(), factors.compiled_mechanism(self.structure)
        return [(cause, points[:, : cause.size]), (mechanism, points[:, cause.size :])]

    def _parameters(self, points: np.ndarray) -> tuple[Cause, Mechanism]:
        cause, mechanism = (
            model.evaluate([v.name for v in model.model.deterministics], own, self.data)
            for model, own in self._split(points)
        )
        return Cause(**cause), Mechanism(**mechanism)

    def _quantities(self, cause: Cause, mechanism: Mechanism, xp: Any) -> dict[str, Tensor]:
        """Return what is worth reading, in the data's units; sds on a log scale are first-order."""
        cause_scale, effect_scale = self.scales

        def profile(x: np.ndarray) -> tuple[Tensor, Tensor]:
            noise = mechanism.noise(cause_scale.forward(x), self.data["knots"])
            return effect_scale.level_and_sd(noise.level, noise.log_sd, xp)

        def both(first: Tensor, second: Tensor) -> Tensor:
            return self.ordered(xp.stack([first, second], axis=-1))

        # The slope of the line through the curve at the rows: an average of the curve's slopes.
        z = evenly(np.sort(self.form.z[:, self.cause]), min(len(self.form.z), _AVERAGED_ROWS))
        x, centred = cause_scale.centre + cause_scale.sd * z, z - z.mean()
        level, sd = profile(x)
        b = level @ (centred / (centred @ centred) / cause_scale.sd)
        cause_level, cause_sd = cause_scale.level_and_sd(cause.centre, cause.log_sd, xp)
        curve, noise = profile(curve_points(self.pair, self.cause))
        shapes = [Shape(part.weight, part.mean, part.variance) for part in (cause, mechanism)]
        return {
            coefficient_name(self.cause): b,
            "mu": both(cause_level, level.mean(axis=-1) - b * x.mean()),
            "h": both(cause_sd, sd.mean(axis=-1)),
            "error_skewness": both(*(s.skewness() for s in shapes)) * np.sign(self.form.scale),
            "error_kurtosis": both(*(s.excess_kurtosis() for s in shapes)),
            "curve": curve,
            "noise": noise,
        }


def _observe(name: str, noise: Noise, scale: Scale, shift: Tensor, values: np.ndarray) -> Tensor:
    """Add a column, which is `shift` plus the noise taken back through the scale."""
    by_row = [shift, noise.level, noise.log_sd, noise.rank]
    by_component = [
        p for p in (noise.weight, noise.mean, noise.variance, noise.tilt) if p is not None
    ]

    def logp(x: Tensor, shift: Tensor, *parameters: Tensor) -> Tensor:
        shared = (without_batch_axes(part, 1) for part in parameters[len(by_row) - 1 :])
        own = Noise(*parameters[: len(by_row) - 1], *shared)
        return own.logp(scale.forward(x - shift, pt)) + scale.log_slope(x - shift, pt)

    def random(shift: np.ndarray, *parameters: np.ndarray, rng: Any, size: Any) -> np.ndarray:
        shape = shift.shape if size is None else tuple(size)
        return shift + scale.backward(Noise(*parameters).draw(shape, rng))

    return pm.CustomDist(
        name,
        *by_row,
        *by_component,
        logp=logp,
        random=random,
        signature=",".join(["()"] * len(by_row) + ["(k)"] * len(by_component)) + "->()",
        observed=values,
        dims=("row",),
    )
