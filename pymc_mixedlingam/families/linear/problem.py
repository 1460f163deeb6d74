"""A pair joined to the linear model, or to one of its variants."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm

from ...data.canonical import canonical
from ...evidence.compiled import CompiledModel, Data, building, built_once
from ...evidence.gaussian_mixture import GaussianMixture
from ...evidence.smc.particles import Target
from ...kernel.conditional import Layer, draw_effects
from ...kernel.sources import Layout, draw_mixture
from ..equation import in_equations
from ..problem import Draws
from ..standard import StandardProblem, merged_target
from . import exchange, reversal
from . import model as linear
from .model import LinearStructure, Units, Variant

_COUNTS = ("confounders", "diffuse_confounding")
_BULK = (0.1, 0.9)


@dataclass(frozen=True, eq=False)
class LinearProblem(StandardProblem):
    """The linear model, or one of its variants."""

    structure: LinearStructure
    variant: Variant = field(default_factory=Variant)

    @cached_property
    def _data(self) -> dict[str, np.ndarray]:
        return linear.model_data(self.structure, self.form, self.cause, self.variant)

    @property
    def _layout(self) -> Layout:
        return _standard_model(self.structure)[1]

    def varied(self, **changes: Any) -> "LinearProblem":
        """Return the problem with other values for fields of its `Variant`."""
        return replace(self, variant=replace(self.variant, **changes))

    def nearest_without_edge(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the half of the points with the smallest b, as points of the model without it."""
        nearest = points[np.argsort(abs(self._evaluate(points)["b21"]))[: len(points) // 2]]
        nearest[:, compiled_model(self.structure).slices["slope"]] = rng.normal(
            size=(len(nearest), 1)
        )
        return nearest

    def carried_over(
        self, rival: "LinearProblem", points: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray | None:
        """Return the rival direction's points as this one's; None if most have no confounder."""
        if (confounded := rival._with_confounder(points)) is None:
            return None
        compiled = compiled_model(self.structure)
        fit = compiled.evaluate(reversal.NEEDED, confounded, rival._data)
        own = self.targets(rng)[0].start.draw(len(confounded), rng)
        blank = {
            name: own[:, part].reshape(-1, *compiled.shapes[name])
            for name, part in compiled.slices.items()
        }
        return self._with(own, reversal.reversed_sources(fit, blank, self._data, self._layout))

    def exchanged(self, points: np.ndarray) -> np.ndarray | None:
        """Return the points with the cause's error and a confounder in each other's places.

        Returns None if most have no confounder, or if the points have such values of b already.
        """
        if (confounded := self._with_confounder(points)) is None:
            return None
        fit = compiled_model(self.structure).evaluate(exchange.NEEDED, confounded, self._data)
        others = self._with(confounded, exchange.exchanged_sources(fit, self._data, self._layout))
        low, high = np.quantile(fit["b21"], _BULK)
        return None if low < np.median(self._evaluate(others)["b21"]) < high else others

    def _with_confounder(self, points: np.ndarray) -> np.ndarray | None:
        if (self.structure.errors, self.structure.effects) != ("mixture", "mixture"):
            return None
        confounded = self._evaluate(points)["confounders"] > 0
        return points[confounded] if confounded.mean() >= 0.5 else None

    def _with(self, points: np.ndarray, coordinates: Draws) -> np.ndarray:
        for name, values in coordinates.items():
            points[:, compiled_model(self.structure).slices[name]] = values.reshape(len(points), -1)
        return points

    def targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the one factor; the confounders' switches make it discontinuous."""
        compiled = compiled_model(self.structure)
        return [
            merged_target(compiled, self._data, self.pair.row_weight, self._start, smooth=False)
        ]

    def standard_log_likelihood(self, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Return the log density of any standardised rows."""
        data = self._data | {"rows": self.ordered(z)}
        return compiled_model(self.structure).log_likelihood(points, data)

    def _start(self, data: Data, weights: np.ndarray) -> GaussianMixture:
        compiled = compiled_model(self.structure)
        rough = linear.rough_posterior(self.structure, data, weights)
        centre = compiled.fill({name: value for name, (value, _) in rough.items()}, 0.0)
        scale = compiled.fill({name: sd for name, (_, sd) in rough.items()}, 1.0)
        return GaussianMixture.diagonal(centre[None], scale[None])

    def summarize(self, points: np.ndarray) -> Draws:
        """Return the coefficient, the confounding and the errors' shapes."""
        draws = self._evaluate(points)
        return {
            "b": draws["b21"] * Units(self.cause, self.form.centre, self.form.scale).slope,
            "confounded_share": self.ordered(draws["confounded_share"]),
            "error_skewness": self.ordered(draws["error_skewness"]) * np.sign(self.form.scale),
            "error_kurtosis": self.ordered(draws["error_kurtosis"]),
            **{name: draws[name] for name in _COUNTS if name in draws},
        }

    def model(self) -> pm.Model:
        """Return the model in the data's units."""
        return linear.model_in_units(self.structure, self.pair.without_design(), self.cause)

    def variables(self, points: np.ndarray) -> Draws:
        """Return the deterministic variables; the free ones are mere coordinates."""
        with building():
            model = self.model()
            names = [variable.name for variable in model.deterministics]
            draws = CompiledModel(model).evaluate(names, points)
        counts = [name for name in _COUNTS if name in names]
        continuous = {name: values for name, values in draws.items() if name not in counts}
        return continuous | {name: draws[name].astype(int) for name in counts}

    def replicates(self, points: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield continuous data sets; they are not rounded again."""
        for table in self._evaluate(points)["components"]:
            rows = draw_mixture(rng, table, self._layout.sizes, (len(self.form.z),))
            yield self.form.centre + self.form.scale * self.ordered(rows)

    def effects(self, points: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield the confounding terms' sum in each structural equation."""
        draws, unsorted = self._evaluate(points), np.argsort(self.form.rows)
        sizes, hidden = self._layout.sizes, self._layout.sources("diffuse", "confounders")
        for table, b in zip(draws["components"], draws["b21"], strict=True):
            total = draw_effects(rng, self._data["rows"], [Layer(table, sizes, hidden)])
            yield self.form.scale * self.ordered(in_equations(total, b, 0))[unsorted]

    def _evaluate(self, points: np.ndarray) -> Draws:
        compiled = compiled_model(self.structure)
        names = [variable.name for variable in compiled.model.deterministics]
        return compiled.evaluate(names, points, self._data)


def compiled_model(structure: LinearStructure) -> CompiledModel:
    """Return the one compiled model of a structure, in which the first column is the cause."""
    return _standard_model(structure)[0]


@built_once
def _standard_model(structure: LinearStructure) -> tuple[CompiledModel, Layout]:
    data = linear.model_data(structure, canonical(np.eye(3, 2)), 0, Variant())
    model, layout = linear.standard_model(structure, data, single=True)
    return CompiledModel(model), layout
