"""A pair joined to the linear model, or to one of its variants."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import pymc as pm

from ...evidence.compiled import CompiledModel, Data, building, built_once
from ...evidence.gaussian_mixture import GaussianMixture
from ...evidence.smc.particles import Target
from ...evidence.smc.reweighting import Ratio
from ...evidence.smc.runs import Runs
from ...evidence.smc.strata import Held, Strata
from ...kernel.conditional import Layer, draw_effects
from ...kernel.sources import Layout, draw_mixture
from ...runtime.streams import Stream
from .. import unseen
from ..changes import SHAPES, Change, either_way
from ..equation import in_equations
from ..model_fit import Draws
from ..options import coefficient_name
from ..problem import with_slope_moved
from ..standard import StandardProblem, sample_target
from . import model as linear
from .changes import Coordinates
from .model import LinearStructure, Units, Variant
from .start import guesses, held, switches
from .terms import CONFOUNDERS

_COUNTS = ("confounders", "diffuse_confounding")
_MOVE_B = "cause_variance", "residual_variance", "slope", "diffuse_z", "confounder_loading_z"
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class LinearProblem(StandardProblem):
    """The linear model, or one of its variants."""

    structure: LinearStructure
    variant: Variant = field(default_factory=Variant)

    @cached_property
    def _data(self) -> dict[str, np.ndarray]:
        return linear.model_data(self.structure, self.pair, self.cause, self.variant)

    @property
    def _layout(self) -> Layout:
        return _standard_model(self.structure)[1]

    @property
    def _compiled(self) -> CompiledModel:
        return compiled_model(self.structure)

    def varied(self, **changes: Any) -> Self:
        """Return the problem with other values for fields of its `Variant`."""
        return replace(self, variant=replace(self.variant, **changes))

    def refreshed(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw anew which source is the cause's own, by a Metropolis step from its prior."""
        if "own_source_z" not in (compiled := compiled_model(self.structure)).slices:
            return points
        proposed = points.copy()
        proposed[:, compiled.slices["own_source_z"].start] = rng.normal(size=len(points))
        # The likelihood cancels, and under unit-free priors so does the rest.
        old, new = (
            self._without_rows(p)
            + p[:, compiled.slices["own_source_z"].start] ** 2 / 2
            + (self._own_ratio(p) if self.own_priors else 0)
            for p in (points, proposed)
        )
        return np.where((new - old > -rng.exponential(size=len(old)))[:, None], proposed, points)

    def seen_targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the one factor; the confounders' switches make it discontinuous."""
        compiled = compiled_model(self.structure)
        target = sample_target(compiled, self._data, self.pair, self._start, False)
        return [replace(target, switches=switches(compiled, self._data))]

    def own_change(self) -> Change:
        """Replace the prior of b given all else; the confounders keep theirs."""
        if not self.own_priors:
            return [None]
        parts = (part for name, part in self._compiled.slices.items() if name in _MOVE_B)
        moving = np.r_[*parts, -unseen.SIZE if self.unseen else 0 : 0]

        def gradient(points: np.ndarray) -> list[np.ndarray]:
            steps = _STEP * np.pad(np.eye(points.shape[1])[moving], [(0, 1), (0, 0)])
            *moved, b = np.split(self.slopes(np.vstack(points + steps[:, None])), len(steps))
            force = np.zeros(points.shape)
            force[:, moving] = ((moved - b) / _STEP * self.own_priors["b"].slope(b)).T
            return [self._own_ratio(points), force]

        return [Ratio(self._own_ratio, gradient)]

    def prior_changes(self) -> dict[str, Change]:
        """Vary each prior that the chosen errors and effects use."""
        structure, changes = self.structure, {}

        def change(ratio: Callable[..., np.ndarray], *arguments: Any) -> Change:
            cuts = self._data["switch_points"]
            return [Ratio(lambda p: ratio(Coordinates(self._compiled, p, cuts), *arguments))]

        def of_scales(factor: float) -> Change:
            other = self.varied(scale_width=factor)
            return [Ratio(lambda points: other._without_rows(points) - self._without_rows(points))]

        flexible = structure.errors == "mixture"
        if structure.effects != "none":
            for word, chance in {"unlikely": 0.1, "likely": 0.9}.items():
                cuts = self.varied(confounding_probability=chance)._data["switch_points"]
                changes[f"confounding {word} ({chance})"] = change(Coordinates.other_switches, cuts)
            changes |= either_way(
                "confounders half as strong",
                "confounders twice as strong",
                lambda factor: change(Coordinates.stronger_confounders, factor, flexible),
            )
        if "mixture" in (structure.errors, structure.effects):
            changes |= either_way(
                *SHAPES, lambda factor: change(Coordinates.wider_shapes, factor, flexible)
            )
        if structure.shared_units:
            changes |= either_way("noise scales more alike", "noise scales less alike", of_scales)
        return changes

    def slopes(self, points: np.ndarray) -> np.ndarray:
        """Return b in the data's units."""
        b = compiled_model(self.structure).evaluate(["b21"], self._of_rows(points), self._data)
        return self._unit * b["b21"] - self.bias(points)

    def log_prior(self, points: np.ndarray) -> Draws:
        """Return the log priors of the free variables of `model`."""
        with building():
            terms = CompiledModel(self.as_usual().model()).log_prior(points)
        if self.own_priors:
            del terms["slope"]
            terms[coefficient_name(self.cause)] = self.own_priors["b"].logp(self.slopes(points))
        return terms

    @property
    def _unit(self) -> float:
        return Units(self.cause, self.form.centre, self.form.scale).slope

    def _own_ratio(self, points: np.ndarray) -> np.ndarray:
        compiled = compiled_model(self.structure)
        usual = compiled.log_prior(self._of_rows(points), self._data)["slope"]
        return self.own_priors["b"].logp(self.slopes(points)) + np.log(abs(self._unit)) - usual

    def _without_rows(self, points: np.ndarray) -> np.ndarray:
        """Return the log density with one row alone, for ratios in which the rows cancel."""
        compiled = compiled_model(self.structure)
        density = compiled.log_density(self._data | {"rows": self._data["rows"][:1]})
        return density(self._of_rows(points))

    def posterior_runs(self, stream: Stream) -> list[Runs] | None:
        """Sample each kind of confounding by itself, as chains seldom pass between them."""
        if self.structure.effects != "mixture":
            return None
        compiled = compiled_model(self.structure)
        kinds = product(range(CONFOUNDERS + 1), (False, True))
        return [self._strata([held(compiled, self._data, *kind) for kind in kinds], stream)]

    def _strata(self, parts: list[Held], stream: Stream) -> Strata:
        stream = stream.child(self.cause ^ self.form.first)
        return Strata(self.seen_targets(stream.rng())[0], parts, stream)

    def standard_log_likelihood(self, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the log density of any standardised rows."""
        data = self._data | {"rows": self.ordered(z)}
        return compiled_model(self.structure).log_likelihood(self._of_rows(points), data)

    def _start(self, data: Data, independence: float) -> GaussianMixture:
        return guesses(self.structure, compiled_model(self.structure), data, independence)

    def summarize(self, points: np.ndarray) -> Draws:
        """Return the coefficient, the confounding and the errors' shapes."""
        draws = self._evaluate(points)
        return {
            "b": (draws["b21"] + self.to_own_design_effect(draws["slope"])) * self._unit
            - self.bias(points),
            "confounded_share": self.ordered(draws["confounded_share"]),
            "error_skewness": self.ordered(draws["error_skewness"]) * np.sign(self.form.scale),
            "error_kurtosis": self.ordered(draws["error_kurtosis"]),
            **{name: draws[name] for name in _COUNTS if name in draws},
        }

    def model(self) -> pm.Model:
        """Return the model in the data's units."""
        pair, prior = self.pair.without_design(), self.own_priors.get("b")
        return linear.model_in_units(self.structure, pair, self.cause, True, prior, self.unseen)[0]

    def variables(self, points: np.ndarray) -> Draws:
        """Return the deterministic variables; the free ones are mere coordinates."""
        with building():
            model = self.as_usual().model()
            names = [
                v.name for v in model.deterministics if v.name not in ("own_source", "x1", "x2")
            ]
            draws = CompiledModel(model).evaluate(names, points)
        counts = [name for name in _COUNTS if name in names]
        continuous = {name: values for name, values in draws.items() if name not in counts}
        change = self._unit * self.to_own_design_effect(self._evaluate(points)["slope"])
        continuous = with_slope_moved(self.pair, self.cause, continuous, change)
        return continuous | {name: draws[name].astype(int) for name in counts}

    def replicates(
        self, points: np.ndarray, rng: np.random.Generator, rows: int | None = None
    ) -> Iterator[np.ndarray]:
        """Yield continuous data sets; they are not rounded again."""
        for table in self._evaluate(points)["components"]:
            z = draw_mixture(rng, table, self._layout.sizes, (rows or len(self.form.z),))
            yield self.form.centre + self.form.scale * self.ordered(z)

    def effects(self, points: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield the confounding terms' sum in each structural equation."""
        draws, unsorted = self._evaluate(points), np.argsort(self.form.rows)
        candidates = np.flatnonzero(self._layout.sources("errors", "confounders"))
        owners = draws.get("own_source", np.zeros(len(points))).astype(int)
        for table, b, own in zip(draws["components"], draws["b21"], owners, strict=True):
            hidden = ~self._layout.sources("location")
            hidden[[candidates[1], np.delete(candidates, 1)[own]]] = False
            total = draw_effects(
                rng, self._data["rows"], [Layer(table, self._layout.sizes, hidden)]
            )
            yield self.form.scale * self.ordered(in_equations(total, b, 0))[unsorted]

    def _evaluate(self, points: np.ndarray) -> Draws:
        compiled = compiled_model(self.structure)
        names = [variable.name for variable in compiled.model.deterministics]
        return compiled.evaluate([*names, "slope"], self._of_rows(points), self._data)

    def _of_rows(self, points: np.ndarray) -> np.ndarray:
        """Return the coordinates that the rows' likelihood has."""
        return points[:, : compiled_model(self.structure).size]


def compiled_model(structure: LinearStructure) -> CompiledModel:
    """Return the one compiled model of a structure, in which the first column is the cause."""
    return _standard_model(structure)[0]


@built_once
def _standard_model(structure: LinearStructure) -> tuple[CompiledModel, Layout]:
    data = linear.model_data(structure, None, 0, Variant())
    model, layout = linear.standard_model(structure, data, single=True)
    return CompiledModel(model), layout
