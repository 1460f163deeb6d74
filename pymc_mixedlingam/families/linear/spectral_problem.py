"""A pair joined to the line by its spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pymc as pm

from ...evidence.compiled import CompiledModel, built_once
from ...evidence.estimate import Evidence
from ...evidence.smc.particles import Target
from ...evidence.smc.runs import Runs
from ...evidence.smc.strata import Held, Strata
from ...kernel.curves import curves_logp, draw_coefficients
from ...runtime.streams import Stream
from ..options import SPECTRUM
from ..unseen import COORDINATES
from . import model as linear
from .matching import matching_shapes
from .model import LinearStructure, Variant
from .problem import LinearProblem
from .spectral_model import ARRAYS, expected_spectrum, observe_spectrum, spectrum_data
from .spectrum import Spectrum
from .start import ANYWHERE, held, near_moments, switches
from .terms import CONFOUNDERS

_SHAPES = "error_shape_z", "confounder_shape_z"
_CROWD_SHAPE = 0.25  # what is left of a curve when its source is split into six


@dataclass(frozen=True, eq=False)
class SpectralProblem(LinearProblem):
    """A point is one of `LinearProblem`, and then the size of each source's curve.

    There is no diffuse term: a hidden cause that looks Gaussian takes its place. The mixtures'
    shapes do not enter the likelihood, and `refreshed` matches them to the curves.
    """

    @property
    def likelihood(self) -> str:
        """What the target's likelihood is of."""
        return SPECTRUM

    @cached_property
    def _data(self) -> dict[str, np.ndarray]:
        return linear.model_data(self.structure, self.pair, self.cause, self.variant, False)

    @cached_property
    def _spectral_data(self) -> dict[str, np.ndarray]:
        priors = {name: value for name, value in self._data.items() if name != "rows"}
        return priors | spectrum_data(Spectrum.of(self.pair), self.cause)

    @property
    def _compiled(self) -> CompiledModel:
        return _spectral_model(self.structure)

    @property
    def log_jacobian(self) -> float:
        """Nothing, as the estimates have no units."""
        return 0.0

    def seen_targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the one factor."""
        compiled, data = self._compiled, self._spectral_data
        start = near_moments(compiled, self._data, self.pair.row_weight)
        density, gradient = compiled.log_density(data), compiled.gradient(data, np.ones(1))
        return [Target(density, start, gradient, switches=switches(compiled, data))]

    def runs(self, stream: Stream) -> list[Runs]:
        """Sample each number of hidden causes by itself."""
        return [self._hiding(range(CONFOUNDERS + 1), stream)]

    def posterior_runs(self, stream: Stream) -> None:
        """Return nothing, as a fit has already done so."""

    def crowd(self, stream: Stream) -> Strata:
        """Return runs on the most hidden causes, where each source is itself a sum of several."""
        return self.varied(shape_width=_CROWD_SHAPE)._hiding([CONFOUNDERS], stream)

    def smooth(self, stream: Stream) -> Evidence:
        """Return the evidence of `Spectrum.log_odds_of_many`, under this prior for the moments."""
        gaussian = self.varied(non_gaussian=False, confounding_probability=1e-9)
        runs = gaussian._hiding([0], stream)
        runs.add(0.3)
        found = runs.evidence()
        gain = Spectrum.of(self.pair).log_odds_of_many()
        return replace(found, log_evidence=found.log_evidence + gain)

    def refreshed(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the cause's own source anew, and each source's curve; match the shapes to those."""
        compiled, data = self._compiled, self._spectral_data
        points = super().refreshed(points, rng)
        found = compiled.evaluate(["residual", "sources"], points[:, : compiled.size], data)
        residual, sources = found.values()
        noise = rng.normal(size=(len(points), sources.shape[1] * data["table"].shape[1]))
        drawn = draw_coefficients(residual, sources, data["table"], noise)
        shapes = matching_shapes(sources, drawn.reshape(*sources.shape[:2], -1), rng)
        for name, own in zip(_SHAPES, np.split(shapes, [2], axis=1), strict=True):
            points[:, compiled.slices[name]] = own.reshape(len(points), -1)
        return points

    def of_targets(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the shapes from their prior again."""
        points = points.copy()
        for part in map(self._compiled.slices.get, _SHAPES):
            points[:, part] = rng.normal(size=points[:, part].shape)
        return points

    def model(self) -> pm.Model:
        """Return the model in the data's units. Its rows count through the spectrum alone."""
        pair, prior = self.pair.without_design(), self.own_priors.get("b")
        model, line = linear.model_in_units(
            self.structure, pair, self.cause, False, prior, self.unseen
        )
        with model:
            observe_spectrum(line, self._spectral_data)
        model.free_RVs.sort(key=lambda variable: variable.name == COORDINATES)  # as in a point
        return model

    def _hiding(self, counts: Iterable[int], stream: Stream) -> Strata:
        """Return runs on these numbers of hidden causes; no shape is used, nor an absent curve."""
        compiled = self._compiled
        places = {name: range(s.start, s.stop) for name, s in compiled.slices.items()}

        def part(hidden: int) -> Held:
            idle = *places.get(_SHAPES[0], ()), *places[_SHAPES[1]]
            idle += tuple(places["curve_size_z"][2 + hidden :])
            return {**held(compiled, self._data, hidden, False), **dict.fromkeys(idle, ANYWHERE)}

        return self._strata(list(map(part, counts)), stream)


@built_once
def _spectral_model(structure: LinearStructure) -> CompiledModel:
    data = linear.model_data(structure, None, 0, Variant())
    del data["rows"]
    data |= {"estimates": np.zeros(5), "design": np.eye(5), "table": np.zeros((2, 2, 5))}
    with linear.standard_line(structure, data | {"whitening": np.eye(2)}) as (model, inputs, line):
        mean, sources = expected_spectrum(line, inputs)
        residual = pm.Deterministic("residual", inputs["estimates"] - mean)
        pm.Deterministic("sources", sources)
        pm.Potential("spectrum", curves_logp(residual, sources, inputs["table"]))
    return CompiledModel(model, arrays=ARRAYS)
