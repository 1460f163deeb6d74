"""Where to look for the line's modes, and how its switches divide them."""

import numpy as np

from ...data.score_errors import error_share
from ...evidence.compiled import CompiledModel, Data
from ...evidence.gaussian_mixture import GaussianMixture
from ...evidence.smc.strata import Held
from ..options import Structure
from ..rough_shapes import rough_shapes
from ..score_errors import COORDINATES
from ..shapes import ERROR_COMPONENTS, mixture_coordinates
from .terms import CONFOUNDERS

ANYWHERE = -np.inf, np.inf
_GUESS_SD = 0.3
_DRAWS, _LEAST = 2000, 0.005


def guesses(
    structure: Structure, compiled: CompiledModel, data: Data, independence: float
) -> GaussianMixture:
    """Return the prior about the rows' moments, and copies with shapes fitted to the rows.

    Confounders are oversampled, as they make the most modes.
    """
    x, y = data["rows"].T
    correlation = float(np.corrcoef(x, y)[0, 1])
    broad = _moments(correlation, independence * len(x), data)
    if structure.effects == "mixture" and data["non_gaussian"]:
        broad["confounder_switch_z"] = (0.6, 0.9)
    parts: list[dict] = [broad, broad]
    if structure.errors == "mixture" and data["non_gaussian"]:
        shapes = [
            mixture_coordinates(
                rough_shapes(values / values.std(), ERROR_COMPONENTS)[0].shape,
                float(data["shape_width"]),
                1.0,
            )
            for values in (x, y - correlation * x)
        ]
        parts.append(broad | {"error_shape_z": (np.hstack(shapes), _GUESS_SD)})
    return _mixture(compiled, parts, data)


def near_moments(compiled: CompiledModel, data: Data, row_weight: float) -> GaussianMixture:
    """Return the prior about the rows' moments, as widely as their tails require."""
    x, y = data["rows"].T
    correlation = float(np.mean(x * y) / np.sqrt(np.mean(x**2) * np.mean(y**2)))
    residual = y - correlation * x
    kurtosis = max(3, *(np.mean(s * s) / np.mean(s) ** 2 for s in (x * x, residual * residual)))
    return _mixture(
        compiled, [_moments(correlation, row_weight * len(x) * 2 / (kurtosis - 1), data)], data
    )


def _moments(correlation: float, rows: float, data: Data) -> dict[str, tuple[float, float]]:
    """Return a mean and an sd for each coordinate that this many Gaussian rows would fix."""
    residual, error = 1 - correlation**2, 1.25 / np.sqrt(rows)
    found = {
        "mean_z": (0.0, error),
        "cause_variance": (0.0, np.sqrt(2) * error),
        "residual_variance": (np.log(residual), np.sqrt(2) * error),
    }
    return found | ({"slope": (correlation, np.sqrt(residual) * error)} if data["edge"] else {})


def _mixture(compiled: CompiledModel, parts: list[dict], data: Data) -> GaussianMixture:
    means, sds = (
        np.array([compiled.fill({k: v[i] for k, v in part.items()}, float(i)) for part in parts])
        for i in (0, 1)
    )
    start = GaussianMixture.diagonal(means, sds)
    return _for_true_scores(start, compiled, data) if COORDINATES in compiled.slices else start


def _for_true_scores(
    start: GaussianMixture, compiled: CompiledModel, data: Data
) -> GaussianMixture:
    """Take the errors off draws of the moments, and fit a Gaussian to what is left."""
    names = "cause_variance", "residual_variance", "slope", COORDINATES
    places = np.r_[*(compiled.slices[name] for name in names)]
    z = np.random.default_rng(0).normal(size=(_DRAWS, len(places)))
    draws = start.means[0, places] + z * start.roots[0, places, places]
    first, residual = np.exp(draws[:, :2]).T
    slope = draws[:, 2] if data["edge"] else np.corrcoef(data["rows"].T)[0, 1]
    noise = data["recorded_variance"] * error_share(data["error_terms"], draws[:, 3:])
    true = np.maximum(first - noise[:, 0], _LEAST * first)
    left = residual + slope**2 * first * (1 - first / true) - noise[:, 1]
    draws[:, 2] *= first / true if data["edge"] else 1
    draws[:, :2] = np.log([true, np.maximum(left, _LEAST * residual)]).T
    # Those that leave nothing show only where the edge is, and count only if few others are left.
    draws = draws[np.argsort(-left)[: max((left > _LEAST * residual).sum(), _DRAWS // 20)]]
    means, roots = start.means.copy(), start.roots.copy()
    covariance = np.cov(draws.T) + np.diag([0, _GUESS_SD**2 / 9, 0, 0, 0])
    means[:, places], roots[:, *np.ix_(places, places)] = (
        draws.mean(axis=0),
        np.linalg.cholesky(covariance),
    )
    return GaussianMixture(start.weights, means, roots)


def switches(compiled: CompiledModel, data: Data) -> dict[int, np.ndarray]:
    """Return the coordinates that turn confounding on, with the values at which they do."""
    cuts = {
        "diffuse_switch_z": data["switch_points"][:1],
        "confounder_switch_z": data["switch_points"][1:],
        "own_source_z": np.empty(0),  # its jumps depend on the loadings, and spare the likelihood
    }
    return {compiled.slices[name].start: cuts[name] for name in cuts if name in compiled.slices}


def held(compiled: CompiledModel, data: Data, hidden: int, diffuse: bool) -> Held:
    """Return the coordinates that this kind of confounding fixes or leaves idle."""
    places = {name: np.arange(s.start, s.stop) for name, s in compiled.slices.items()}
    idle = [
        *places["confounder_shape_z"].reshape(CONFOUNDERS, -1)[hidden:].flat,
        *places["confounder_loading_z"].reshape(CONFOUNDERS, -1)[hidden:].flat,
        *(() if hidden else places.get("own_source_z", ())),
        *(() if diffuse else (*places["diffuse_z"], *places["diffuse_tail_z"])),
    ]
    on, *steps = data["switch_points"]
    cuts = -np.inf, *steps, np.inf
    return dict.fromkeys(map(int, idle), ANYWHERE) | {
        compiled.slices["confounder_switch_z"].start: (cuts[hidden], cuts[hidden + 1]),
        compiled.slices["diffuse_switch_z"].start: (on, np.inf) if diffuse else (-np.inf, on),
    }
