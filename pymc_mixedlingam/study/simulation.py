"""Simulated pairs with a known direction."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..runtime.arguments import check_choice, check_count
from .sources import DESIGNS, chosen_source


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated pair and the truth behind it.

    Your own design for `run_study` can return one; it needs only the first three fields.

    Attributes
    ----------
    data : pandas.DataFrame
        Two columns. `simulate` calls them "x1" and "x2", and puts the cause in a random place.
    cause, effect : str or None
        Column names; None when there is no edge.
    coefficient : float
        The effect of one unit of the cause; under a curve, the curve's least-squares slope.
    sources : tuple of str
        The distributions of the cause's error, the effect's error and each confounder.
    loadings : numpy.ndarray
        The confounders' weights on the cause (first row) and on the effect.
    """

    data: pd.DataFrame
    cause: str | None
    effect: str | None
    coefficient: float = np.nan
    sources: tuple[str, ...] = ()
    loadings: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))


def simulate(
    n: int = 200,
    confounders: int = 0,
    *,
    design: Literal["paper", "varied", "gaussian", "curved"] = "paper",
    edge: bool = True,
    coefficient: float | None = None,
    sources: Any = None,
    loadings: Any = None,
    error_sd: Any = None,
    random_seed: int | np.random.Generator | None = None,
) -> Simulation:
    """Simulate a pair with hidden common causes.

    Parameters
    ----------
    n : int
        Number of rows.
    confounders : int
        Number of hidden common causes, the paper's Q.
    design : {"paper", "varied", "gaussian", "curved"}
        "paper" draws each source from Bach and Jordan's 18, coefficients of size 0.5 to 1.5, and
        error variances from 0.25 to 2.25. "gaussian" is the same with Gaussian sources. "varied"
        has nine other sources with random signs, and log-uniform sizes: 0.1 to 4 for the
        coefficient, 0.1 to 2 for each loading, and 1/3 to 3 for each error sd. "curved" has the
        sources of both; every cause acts through a random curve, and in half of the pairs with an
        edge the effect's noise varies with the cause.
    edge : bool
        With False, neither column causes the other.
    coefficient : float, optional
        The slope; under "curved", the curve's sd. It replaces the design's, as the next three do.
    sources : str or SciPy distribution, or a list of them, optional
        One for all; or one each for the cause's error, the effect's error and every confounder.
        Each is scaled to mean 0 and variance 1. A name is a letter from "a" to "r", for Bach and
        Jordan's (2002) 18, or one of gaussian, laplace, uniform, exponential, t3, t5, gamma,
        lognormal, gumbel, logistic, arcsine, beta, triangular, half-normal and contaminated.
    loadings : float or array, optional
        The confounders' strength: one weight for all, one each on the cause and on the effect, or
        a 2 × `confounders` array. Set `confounders` too, or they apply to nothing.
    error_sd : float or pair of float, optional
        The sds of the cause's error and of the effect's.
    random_seed : int or numpy.random.Generator, optional
        Makes the data reproducible.

    Returns
    -------
    Simulation
        The data, with the true cause and coefficient.

    Examples
    --------
    >>> simulate(100, confounders=1, random_seed=1).data.shape
    (100, 2)
    """
    check_choice("design", design, DESIGNS)
    check_count("n", n, 1)
    check_count("confounders", confounders, 0)
    rng = np.random.default_rng(random_seed)
    names = rng.choice(list(DESIGNS[design]), 2 + confounders).tolist()
    samplers = [DESIGNS[design][name] for name in names]
    if sources is not None:
        given = sources if isinstance(sources, list | tuple) else [sources] * len(names)
        if len(given) != len(names):
            raise ValueError(
                f"sources needs one entry, or {len(names)}: two errors, and each confounder."
            )
        names, samplers = map(list, zip(*map(chosen_source, given), strict=True))
    drawn = np.array([draw(rng, n) for draw in samplers])
    signs = rng.choice([-1, 1], 1 + 2 * confounders)
    if design == "varied":
        drawn *= rng.choice([-1, 1], (len(drawn), 1)) if sources is None else 1
        sizes = np.exp(rng.uniform(np.log(0.1), np.log([4] + [2] * 2 * confounders)))
        sds = 3 ** rng.uniform(-1, 1, (2, 1))
    else:
        sizes = rng.uniform(0.5, 1.5, len(signs))
        sds = np.sqrt(rng.uniform(0.5**2, 1.5**2, (2, 1))) / (2 if design == "curved" else 1)
    if not edge and coefficient:
        raise ValueError("With edge=False the coefficient is 0; leave it out.")
    coefficient = float(_given("coefficient", coefficient, signs[0] * sizes[0])) if edge else 0.0
    loadings = _given("loadings", loadings, (signs * sizes)[1:].reshape(2, confounders))
    error_sd = _given("error_sd", error_sd, sds)
    if not (error_sd > 0).all():
        raise ValueError("error_sd must be above 0.")

    if design == "curved":
        columns, coefficient = _curved_columns(drawn, loadings, error_sd, coefficient, rng)
    else:
        columns = rng.normal(size=(2, 1)) + loadings @ drawn[2:] + error_sd * drawn[:2]
        columns[1] += coefficient * columns[0]
    cause, effect = rng.permutation(["x1", "x2"]).tolist()
    data = pd.DataFrame({cause: columns[0], effect: columns[1]})[["x1", "x2"]]
    if not coefficient:
        cause = effect = None
    return Simulation(data, cause, effect, coefficient, tuple(names), loadings)


def _given(name: str, values: Any, drawn: np.ndarray) -> np.ndarray:
    """Return the user's values in the shape of the design's; a list runs over the two columns."""
    if values is None:
        return drawn
    try:
        found = np.asarray(values, float)
        found = np.broadcast_to(found[:, None] if found.ndim == 1 else found, drawn.shape)
    except (TypeError, ValueError):
        found = np.array(np.nan)
    if not np.isfinite(found).all():
        shapes = f", two, or an array of the shape {drawn.shape}" if drawn.ndim else ""
        raise ValueError(f"{name} must be one finite number{shapes}, not {values!r}.")
    return found.copy()


def _curved_columns(
    sources: np.ndarray,
    loadings: np.ndarray,
    error_sd: np.ndarray,
    strength: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """Return the cause and the effect, and the average slope of the curve between them."""
    hidden = [
        sum(w * _curve(z, rng) for w, z in zip(row, sources[2:], strict=True)) for row in loadings
    ]
    cause = hidden[0] + error_sd[0] * sources[0]
    direct = strength * _curve(cause, rng)
    fan = rng.normal(0, 0.5) if strength and rng.random() < 0.5 else 0.0
    noise = error_sd[1] * np.exp(fan * np.tanh(_standard(cause))) * sources[1]
    slope = np.mean(_standard(cause) * direct) / (cause.std() or 1)
    return np.array([cause, hidden[1] + direct + noise]), float(slope)


def _curve(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a standardised saturating, growing, parabolic or wavy function of x."""
    z = _standard(x)
    match rng.integers(4):
        case 0:
            return _standard(np.tanh(rng.uniform(0.7, 2) * (z - rng.normal(0, 0.5))))
        case 1:
            return _standard(np.exp(rng.uniform(0.3, 0.8) * rng.choice([-1, 1]) * z.clip(-4, 4)))
        case 2:
            return _standard(z + rng.normal(0, 0.4) * z**2)
    return _standard(z + rng.normal(0, 0.7) * np.sin(rng.uniform(1, 2.5) * z + rng.uniform(0, 6.3)))


def _standard(x: np.ndarray) -> np.ndarray:
    return (x - x.mean()) / (x.std() or 1)
