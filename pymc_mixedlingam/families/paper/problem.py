"""A pair joined to the paper's model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pymc as pm

from ...evidence import importance
from ...evidence.compiled import CompiledModel, LogDensity, built_once
from ...evidence.gaussian_mixture import GaussianMixture
from ...evidence.smc.particles import Target
from ...evidence.smc.reweighting import Ratio
from ...kernel.conditional import Layer, draw_effects
from ..changes import Change, widened
from ..equation import in_equations
from ..model_fit import Draws
from ..options import PAPER_PRIORS, Structure, coefficient_name
from ..problem import Problem, with_slope_moved
from ..score_errors import COORDINATES, error_data
from ..settings import GridPoint
from .collapsed import draw_rows, error_moments, layouts
from .grid_model import grid_data, grid_model, grid_start
from .model import paper_model, prior_sds


@dataclass(frozen=True, eq=False)
class PaperProblem(Problem):
    """The paper's model at one grid point."""

    point: GridPoint
    edge: bool = True

    @cached_property
    def _data(self) -> dict[str, np.ndarray]:
        point = (*self.ordered(np.array(self.point[:2])), self.point[2])
        errors = error_data(self.pair, self.cause) if self.structure.noisy else {}
        return grid_data(self.ordered(self.pair.values), point, self.edge) | errors

    def density(self, coarse: bool = False) -> LogDensity:
        """Return the joint log density, or a rough and much quicker likeness of it."""
        data = self._data | {"coarse": np.array(coarse)}
        usual = compiled_model(self.structure).log_density(data, self.pair.row_weight)
        if not self.own_priors:
            return usual
        return lambda points: np.fmax(
            usual(points) + sum(self._own_ratios(points).values()), -np.inf
        )

    def own_change(self) -> Change:
        """Return nothing, as the `density` has the user's priors."""
        return [None]

    def prior_changes(self) -> dict[str, Change]:
        """Scale the sds of those priors that are still the paper's."""
        names = [name for name in PAPER_PRIORS if name not in self.own_priors]

        def ratio(factor: float, points: np.ndarray) -> np.ndarray:
            found = self._standardized(points)
            return widened(np.hstack([found[name][0] for name in names]), factor).sum(axis=1)

        return {
            f"prior sds × {factor:g}": [Ratio(partial(ratio, factor)) if names else None]
            for factor in (0.3, 3.0)
        }

    @property
    def rough_proposal(self) -> importance.Proposal:
        """An importance proposal from the rows' moments alone."""
        return importance.Proposal(*grid_start(self._data))

    def proposal(self, rng: np.random.Generator, coarse: bool = False) -> importance.Proposal:
        """Return an importance proposal fitted to the posterior."""
        return importance.adapt(self.density(coarse), self.rough_proposal, rng)

    def targets(self, rng: np.random.Generator) -> list[Target]:
        """Return the density, starting a little wider than the fitted proposal."""
        proposal = self.proposal(rng)
        return [
            Target(self.density(), GaussianMixture.single(proposal.centre, 1.3 * proposal.root))
        ]

    def summarize(self, points: np.ndarray) -> Draws:
        """Return the coefficient and the effects' share of each disturbance's variance."""
        draws, variance = self._evaluate(points), self._data["effect_sd"] ** 2
        share = variance / (variance + draws["h"] ** 2)
        return {
            "b": draws["b21"] + self.to_own_design_effect(draws["b21"]),
            "confounded_share": self.ordered(share),
        }

    def model(self) -> pm.Model:
        """Return the collapsed model at this grid point."""
        scale, corr = self.point[:2], self.point[2]
        priors = {name: own.distribution() for name, own in self.own_priors.items()}
        pair = self.pair.without_design()
        return paper_model(self.structure, pair, self.cause, True, priors, scale, corr)

    def variables(self, points: np.ndarray) -> Draws:
        """Return the coefficient, mu and h."""
        draws = self._evaluate(points)
        names: list[str] = [name for name in ("mu", "h", "reliabilities") if name in draws]
        pairs = {name: self.ordered(draws[name]) for name in names}
        found: Draws = {coefficient_name(self.cause): draws["b21"]}
        found.update(pairs)
        return with_slope_moved(
            self.pair, self.cause, found, self.to_own_design_effect(draws["b21"])
        )

    def free_variables(self, points: np.ndarray) -> Draws:
        """Return those of any reliabilities; the others are the `variables`."""
        return {COORDINATES: self.ordered(points[:, 5:])} if self.structure.noisy else {}

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        """Return the log likelihood of each row."""
        return compiled_model(self.structure).log_likelihood(points, self._data)

    def log_prior(self, points: np.ndarray) -> Draws:
        """Return the log priors of mu, b and h."""
        terms = compiled_model(self.structure).log_prior(points, self._data)
        terms["b"] = terms.pop("b21")
        terms |= {name: terms[name] + own for name, own in self._own_ratios(points).items()}
        return {coefficient_name(self.cause): terms.pop("b"), **terms}

    def replicates(
        self, points: np.ndarray, rng: np.random.Generator, rows: int | None = None
    ) -> Iterator[np.ndarray]:
        """Yield data sets with new individuals."""
        draws, data = self._evaluate(points), self._data
        for i, common in enumerate(zip(draws["mu"], draws["b21"], draws["h"], strict=True)):
            noise = [draws["noise"][i]] if self.structure.noisy else []
            parameters = (*common, data["effect_sd"], data["effect_corr"], *noise)
            size = (rows or len(data["rows"]),)
            yield self.ordered(draw_rows(self.structure, 0, *parameters, rng=rng, size=size))

    def effects(self, points: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield the paper's individual effects, with any scores' errors among them."""
        draws, rows = self._evaluate(points), self._data["rows"]
        for i, (mu, b) in enumerate(zip(draws["mu"], draws["b21"], strict=True)):
            layer = self._data["effect_sd"] ** 2
            if self.structure.noisy:
                layer = layer + error_moments(draws["noise"][i], b, 0)[::2]
            residual = (in_equations(rows, b, 0) - mu) * (layer > 0)
            layers = [
                Layer(draws[f"components{part}"][i], layout.sizes, layout.sources("effects"))
                for part, layout in enumerate(layouts(self.structure))
            ]
            yield self.ordered(draw_effects(rng, residual, layers))

    def _standardized(self, points: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Return each variable in sds of the paper's prior, and those; x1 comes first in a pair."""
        sds = prior_sds(self._data["sd"], cause=0)
        values = {"mu": points[:, :2], "b": points[:, 2:3], "h": np.exp(points[:, 3:5])}
        return {
            name: (self.ordered(values[name] / sd), self.ordered(np.atleast_1d(sd)))
            for name, sd in sds.items()
        }

    def _own_ratios(self, points: np.ndarray) -> Draws:
        """Return the log of each of the user's priors over the paper's."""
        ratios = {}
        with np.errstate(all="ignore"):
            for name, prior in self.own_priors.items():
                z, sd = self._standardized(points)[name]
                usual = -(z**2) / 2 - np.log(sd * np.sqrt(2 * np.pi) / (1 + (name == "h")))
                ratios[name] = (prior.logp(z * sd) - usual).sum(axis=1)
        return ratios

    def _evaluate(self, points: np.ndarray) -> Draws:
        compiled = compiled_model(self.structure)
        names = [v.name for v in (*compiled.model.free_RVs, *compiled.model.deterministics)]
        return compiled.evaluate(names, points, self._data)


@built_once
def compiled_model(structure: Structure) -> CompiledModel:
    """Return the one compiled model of a structure, in which the first column is the cause."""
    return CompiledModel(grid_model(structure, single=True))
