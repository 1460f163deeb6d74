"""Gaussian mixtures for the sources' free curves, so that rows can be drawn and scored."""

import numpy as np
import pymc as pm
from scipy.special import gammainc

from ...evidence.compiled import CompiledModel, built_once
from .. import shapes
from .spectrum import basis

_CANDIDATES, _LOTS = 6000, 20
_FREQUENCIES = np.linspace(0.25, 1.5, 6)  # no variable of unit variance has a zero of φ below π / 2
_REACH = 3  # of the spectrum's grid


def matching_shapes(
    sources: np.ndarray, coefficients: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the coordinates of the mixture whose characteristic function is nearest each curve's.

    Both arguments are indexed by point and source. Where the grid does not reach, the source is
    taken to be Gaussian.
    """
    x, y, size = np.moveaxis(sources, -1, 0)[..., None]
    u = _FREQUENCIES / np.maximum(np.hypot(x, y), 1e-3)
    real, imaginary = (
        size * (u < _REACH) * (curves(u.clip(max=_REACH)) @ own[..., None])[..., 0]
        for curves, own in zip(basis(), np.split(coefficients, 2, axis=-1), strict=True)
    )
    # The table's angles stop at π; beyond it, a source is the mirror image of one within.
    wanted = np.exp(np.minimum(real - _FREQUENCIES**2 / 2, 0) + 1j * np.sign(y) * imaginary)
    # A value's precision, for nearly Gaussian rows: the other sources blur it by their own φ, and
    # its noise is what a wave's variance has beyond the first two moments.
    blur = np.exp(np.maximum(_FREQUENCIES**2 - u**2, -8))
    weight = np.tile(blur / gammainc(3, np.minimum(u, _REACH) ** 2), 2)
    terms = np.concatenate([weight, -2 * weight * _parts(wanted)], axis=-1)
    coordinates, own = _candidates()
    features = np.hstack([own**2, own]).T

    def nearest(part: np.ndarray) -> np.ndarray:
        # Among a random half, or a sharp posterior would show one candidate as if it were exact.
        gaps = (part @ features).reshape(*part.shape[:-1], _LOTS, -1)
        offered = rng.permuted(np.broadcast_to(np.arange(_LOTS) % 2, gaps.shape[:-1]), axis=-1)
        lot = np.where(offered, gaps.min(axis=-1), np.inf).argmin(axis=-1)
        within = np.take_along_axis(gaps, lot[..., None, None], axis=-2)[..., 0, :].argmin(axis=-1)
        return lot * gaps.shape[-1] + within

    return coordinates[np.concatenate([nearest(part) for part in np.array_split(terms, 50)])]


@built_once
def _candidates() -> tuple[np.ndarray, np.ndarray]:
    """Return mixtures from a prior that is half as wide again, and their φ."""
    with pm.Model(model=None) as model:
        shape = shapes.mixture("shape", 1, shapes.ERROR_COMPONENTS, 1.0)
        for name, values in shape._asdict().items():
            pm.Deterministic(name, values)
    compiled = CompiledModel(model, unrolled=False)
    coordinates = np.random.default_rng(0).normal(0, 1.5, (_CANDIDATES, compiled.size))
    weight, mean, variance = compiled.evaluate(shape._fields, coordinates).values()
    u = _FREQUENCIES[:, None]
    return coordinates, _parts((weight * np.exp(1j * u * mean - u**2 * variance / 2)).sum(axis=-1))


def _parts(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag], axis=-1)
