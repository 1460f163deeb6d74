"""All the rows of a pair as a few estimates: its moments and its log characteristic function.

The characteristic function is φ(t) = E exp(i t·x). If the columns mix independent sources, log φ
is a Gaussian's plus one curve for each source, taken along that source's loadings. Its empirical
values on a small grid are nearly normal, with a covariance that the rows give.

Rounding's known φ is taken off, or it would pass for a source that moves one column only. The
moments count as independent of the other estimates: a covariance between them, from the same rows,
would bias the variances downwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from operator import mul
from weakref import WeakKeyDictionary

import numpy as np
from scipy import integrate, interpolate, linalg
from scipy.special import logsumexp

from ...data.pair import Pair

# The grid, for whitened rows. A sum of Gaussians has sunk to 0.01 at its edge.
_RAYS, _RADII = 12, 0.3 * np.arange(1, 11)
_CLEAR = 3  # a ray ends where |φ| is within this many standard errors of 0
_FAINTEST, _SHARPEST_TURN = 0.03, 1.2  # or nears a zero, where its logarithm is no smooth curve
# What the normal approximation and the basis leave out: a share of each value's variance, and an
# error in log φ that no number of rows removes, times 1 / |φ| and its square.
_NUGGET, _FLOOR, _STEEP_FLOOR = 0.01, 3e-4, 1e-3
_CURVES = 6  # in each of the real and the imaginary part
_TABLE_ANGLES = 720
_FINER_CURVES, _FINER_SIZE = 10, 8.0  # those beyond the basis count as noise, of a large source
_FAINT_SIGNAL = 0.5  # in standard errors; what a typical source moves less than this is dropped
_MANY_SIZES = np.geomspace(0.01, 30, 40)  # of all the curves together, where no few sources act
_CHUNK, _TAIL_ROWS, _BULK_ROWS = 2000, 10_000, 20_000
_MOMENTS = 5

_SPECTRA: WeakKeyDictionary[Pair, "Spectrum"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Estimates whose errors are independent and standard normal.

    `whitening` takes a row of `form.z` to the plane of the grid. There the estimates' mean is
    `design` times the two means and the covariance's three entries, less the identity's. `table`
    is for `curves_logp`. `spread` is each estimate's variance from small sources at all angles.
    """

    estimates: np.ndarray
    design: np.ndarray
    table: np.ndarray
    spread: np.ndarray
    whitening: np.ndarray

    @classmethod
    def of(cls, pair: Pair) -> "Spectrum":
        """Read a pair's rows, once."""
        if pair not in _SPECTRA:
            _SPECTRA[pair] = _read(pair)
        return _SPECTRA[pair]

    def log_odds_of_many(self) -> float:
        """Return the log Bayes factor of curves at all angles at once over a Gaussian pair.

        That describes many hidden causes, a bend, uneven noise, and anything else that is smooth.
        """
        variance = 1 + _MANY_SIZES[:, None] ** 2 * self.spread
        gain = (self.estimates**2 * (1 - 1 / variance) - np.log(variance)).sum(axis=1) / 2
        return float(logsumexp(gain) - np.log(len(gain)))


@cache
def basis(finer: bool = False) -> tuple[interpolate.CubicSpline, interpolate.CubicSpline]:
    """Return the real and the imaginary curves, as functions of the frequency from 0.

    A source's curve has no constant, slope or curvature at 0. Its second derivative is a Matérn
    process, which varies faster away from 0, as φ nears its zeros. The basis is that prior's
    leading components, at the frequencies that rows measure well; or the `finer` ones after those.
    """
    u = np.linspace(0, 4, 201)
    stretched = u + 0.2 * u**3
    weight = np.exp(-(u**2) / 4) / (0.05 + u**2) * (u <= _RADII[-1])

    def matern(gap: np.ndarray) -> np.ndarray:
        scaled = np.sqrt(5) * abs(gap) / 2
        return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)

    def curves(parity: int) -> interpolate.CubicSpline:
        kernel = matern(stretched[:, None] - stretched)
        kernel += parity * matern(stretched[:, None] + stretched)
        kernel = (kernel - kernel[:1] - kernel[:, :1] + kernel[0, 0]) / 2
        for axis in (0, 0, 1, 1):
            kernel = integrate.cumulative_trapezoid(kernel, u, axis=axis, initial=0)
        variances, vectors = np.linalg.eigh(weight[:, None] * kernel * weight)
        part = slice(-_CURVES - _FINER_CURVES, -_CURVES) if finer else slice(-_CURVES, None)
        leading = vectors[:, part] / np.sqrt(variances[part])
        return interpolate.CubicSpline(u, kernel @ (weight[:, None] * leading))

    return curves(1), curves(-1)


def _read(pair: Pair) -> Spectrum:
    # In the canonical order of the columns, so that swapping them changes nothing.
    order = [pair.form.first, 1 - pair.form.first]
    z = pair.form.z[:, order]
    variances, axes = np.linalg.eigh(np.cov(z.T, ddof=0))
    whitening = axes / np.sqrt(variances) @ axes.T
    t, values, errors = _measure(z @ whitening, pair.row_weight)
    steps = (pair.recorded_form.resolution * abs(pair.recorded_form.scale / pair.form.scale))[order]
    for step in steps[:, None] * whitening:
        # Spreading ties adds a uniform error. Rounding adds another, unless the steps are real.
        curve = (
            np.log(np.maximum(np.sinc(t @ step / (2 * np.pi)), _FAINTEST)) + (t @ step) ** 2 / 24
        )
        uniform = np.r_[0, 0, _products(step[None])[0] / 12, curve, np.zeros(len(t))]
        values -= 1.5 * uniform
        errors += np.outer(uniform, uniform) / 4

    # The two parts count as independent. Their covariance comes from the same rows as they do, and
    # using it would bias the variances downwards (Altonji and Segal, 1996).
    of_moments = np.linalg.inv(np.linalg.cholesky(errors[:_MOMENTS, :_MOMENTS]))
    turn, spread = _informative_axes(t, errors[_MOMENTS:, _MOMENTS:])
    return Spectrum(
        linalg.block_diag(of_moments, turn) @ values,
        np.pad(of_moments, [(0, len(turn)), (0, 0)]),
        np.pad(_table(turn, t, _TABLE_ANGLES), [(0, 0), (0, 0), (_MOMENTS, 0)]),
        np.pad(spread, (_MOMENTS, 0)),
        whitening[order],
    )


def _measure(white: np.ndarray, row_weight: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the grid's usable points, the estimates, and their covariance.

    The estimates are the moments less the standard ones, and then the real and the imaginary parts
    of log φ less those of a Gaussian with the rows' own moments.
    """
    rays, count = _directions(_RAYS)[:-1], row_weight * len(white)
    centred = white - white.mean(axis=0)

    def waves(rows: np.ndarray) -> Iterator[np.ndarray]:  # by radius, and then by ray and row
        angle = (_RADII[0] * rays @ rows.T).astype(np.float32)  # good to far below `_FLOOR`
        first = np.cos(angle) + 1j * np.sin(angle)
        return accumulate([first] * len(_RADII), mul)

    sums = [[wave.sum(axis=1) for wave in waves(rows)] for rows in _chunks(centred)]
    phi = np.sum(sums, axis=0, dtype=complex).T / len(white)
    phase = np.unwrap(np.angle(phi))
    usable = abs(phi) > max(_CLEAR / count**0.5, _FAINTEST)
    usable &= abs(np.diff(phase, prepend=0)) < _SHARPEST_TURN
    usable[:, 0] = True
    usable = np.logical_and.accumulate(usable, axis=1)
    t, phi, phase = (rays[:, None] * _RADII[:, None])[usable], phi[usable], phase[usable]
    gaussian = (t**2).sum(axis=1) / 2

    scatter = np.zeros((_MOMENTS + 2 * len(t),) * 2)
    for chunk in _chunks(_thinned(centred)):  # each row's influence on the estimates
        rows, share = chunk[:, :2], chunk[:, 2:]
        ratio, along = np.stack(list(waves(rows)), axis=1)[usable].T / phi - 1, rows @ t.T
        real, imaginary = ratio.real + along**2 / 2 - gaussian, ratio.imag - along
        influence = np.hstack([rows, _products(rows) - [1, 0, 1], real, imaginary]) * share**0.5
        scatter += influence.T @ influence
    noise = 1 / abs(phi) ** 2 - 1  # the variance of one row's wave, over φ
    unsure = (_NUGGET / count + _FLOOR**2) * noise + (noise / count) ** 2  # log φ is not linear
    unsure += (_STEEP_FLOOR * (1 / abs(phi) - 1) ** 2) ** 2
    errors = scatter / count + np.diag(np.r_[np.full(_MOMENTS, 1e-12), unsure, unsure])
    return t, np.r_[white.mean(axis=0), 0, 0, 0, np.log(abs(phi)) + gaussian, phase], errors


def _thinned(rows: np.ndarray) -> np.ndarray:
    """Return the furthest rows and a sample of the rest, each with the share that it stands for.

    The estimates' covariance needs no more, and its own noise comes from the tails.
    """
    edge = max(len(rows) - _TAIL_ROWS, 0)
    bulk, tail = np.split(np.argpartition(np.einsum("ij,ij->i", rows, rows), edge), [edge])
    drawn = np.random.default_rng(0).choice(np.sort(bulk), min(edge, _BULK_ROWS), replace=False)
    stands_for = np.repeat([1, edge / max(len(drawn), 1)], [len(tail), len(drawn)])
    return np.column_stack([rows[np.r_[tail, drawn]], stands_for / len(rows)])


def _chunks(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(rows, 1 + len(rows) // _CHUNK)


def _informative_axes(t: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return combinations of log φ with standard errors of 1, and their variance over sources."""

    def scatter(turn: np.ndarray, finer: bool) -> np.ndarray:
        curves = _table(turn, t, 6 * _RAYS, finer)[:-1].reshape(-1, len(turn))
        return curves.T @ curves / (6 * _RAYS)

    errors = errors + _FINER_SIZE**2 * scatter(np.eye(len(errors)), finer=True)
    turn = np.linalg.inv(np.linalg.cholesky(errors))
    spread, axes = np.linalg.eigh(scatter(turn, finer=False))
    kept = spread > _FAINT_SIGNAL**2
    return axes[:, kept].T @ turn, spread[kept]


def _table(turn: np.ndarray, t: np.ndarray, angles: int, finer: bool = False) -> np.ndarray:
    """Return what each basis curve adds to the turned estimates, for a source at each angle."""
    along, (real, imaginary) = _directions(angles) @ t.T, basis(finer)
    parts = real(abs(along)), imaginary(abs(along)) * np.sign(along)[..., None]
    columns = np.split(turn, 2, axis=1)
    return np.hstack([part.mT @ own.T for part, own in zip(parts, columns, strict=True)])


def _directions(count: int) -> np.ndarray:
    angles = np.linspace(0, np.pi, count + 1)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _products(rows: np.ndarray) -> np.ndarray:
    return rows[:, [0, 0, 1]] * rows[:, [0, 1, 1]]
