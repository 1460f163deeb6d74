"""`fit`: from two columns to a verdict."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ..data.frames import as_table
from ..data.pair import Pair
from ..data.selection import make_pair
from ..families.options import DIRECTIONS, cause_of, coefficient_name
from ..families.settings import Settings
from ..runtime.streams import Seed
from ..runtime.text import listed
from .candidates import problem_of
from .choosing import as_keys, choose_settings, instruments_by_column
from .influence import Sized, influence_caution, matter, sized, suspects
from .instrument_alone import binary_pair, by_instrument
from .procedure import run_fit
from .reliabilities import for_fit, read_reliabilities
from .result import Result


def fit(
    data: Any,
    x1: Any = None,
    x2: Any = None,
    *,
    covariates: Sequence[Any] = (),
    groups: Any = None,
    clusters: Any = None,
    lags: int = 0,
    time: Any = None,
    instruments: Mapping[str, Sequence[Any]] | None = None,
    reliabilities: Mapping[str, Any] | None = None,
    missing: Any = None,
    treated: Any = None,
    prior_probability: float = 0.5,
    mechanism: Literal["any", "linear"] | None = None,
    priors: Literal["unit-free", "shared-units", "paper"] | Mapping[str, Any] = "unit-free",
    b21: Any = None,
    b12: Any = None,
    errors: Literal["mixture", "laplace", "gaussian", "generalized-gaussian"] | None = None,
    effects: Literal["mixture", "t", "gaussian", "none"] | None = None,
    nu: float = 6.0,
    grid: Sequence[Sequence[float]] | None = None,
    tolerance: float | None = None,
    max_rows: int | None = None,
    ci_prob: float | None = None,
    random_seed: Seed = None,
    cores: int | None = None,
    progressbar: bool | None = None,
) -> Result:
    """Weigh x1 → x2 (M1) against x2 → x1 (M2), allowing for hidden common causes.

    Parameters
    ----------
    data : DataFrame, array, dict or path
        A pandas or polars frame, a matrix, or a file for `read_table`. Two sequences can be given
        as ``fit(first, second)``. Rows that lack either value are dropped and counted.
    x1, x2 : str, optional
        The columns, if more than two are numeric.
    covariates : sequence of str
        Numeric, binary or categorical columns that enter both equations. Adjust for common causes
        only: never for a mediator, or for a common effect.
    groups : str, optional
        A column of labels. Each group gets partially pooled intercepts, and its own time series.
    clusters : str, optional
        A column of labels, such as families. Rows with the same label may depend on each other,
        and count for less as far as they do. They get no intercept.
    lags : int
        Adjust for this many earlier periods of both columns; the verdict is on the same period.
    time : str, optional
        A column of numbers or dates that orders the rows. By default lags follow any dates in the
        table, or else the rows are consecutive.
    instruments : dict, optional
        For either column or both, the columns that act directly on it alone, as in
        ``{"schooling": ["siblings"]}``. If they move the other column too, that shows the edge and
        its direction, whatever the shape of the data. With them a column may be binary; the
        direction is then theirs alone, and b is that of `estimate_effect`.
    reliabilities : dict, optional
        For either column or both, the share of its variance that is not measurement error, as in
        ``{"mood": 0.8}``: a number, which counts as good to ±0.02, or a PyMC distribution. The
        direction and b are then those of the true scores, under a straight line alone.
    treated : str or number, optional
        As for `estimate_effect`, if a binary column has `instruments`.
    missing : sequence or dict, optional
        Codes for a missing value, such as ``[-99]``; a dict gives them by column. Without it,
        values that look like codes and sway the estimate stop the fit. ``[]`` says that all values
        are real, and a dict says so of the other values in its columns.
    prior_probability : float
        Your probability of M1 before seeing these data. It enters `calibrated_probability` and
        the verdict, but names no cause that the data lean against.
    mechanism : {"any", "linear"}, optional
        "any", the default under unit-free priors, reads the pair as a line, as a curve with uneven
        noise and by its ranks, and names a cause only if these agree. "linear" is the line alone,
        and the only choice under the other priors.
    priors : {"unit-free", "shared-units", "paper"} or dict
        "unit-free" reads direction from shape alone. "shared-units" is for columns on one scale,
        and lets their variances count too. "paper" selects the best point of the paper's grid.
        A dict does too, with your own priors for any of "mu", "b" and "h", as in `build_model`.
    b21, b12 : PyMC distribution, optional
        Your prior for the effect of x1 on x2, or of x2 on x1, in the data's units, such as
        ``pm.HalfNormal.dist(2)``. Your priors enter the evidence and the posterior. They can
        withhold a verdict, but name no cause and leave `calibrated_probability` as it is.
    errors : {"mixture", "laplace", "gaussian", "generalized-gaussian"}, optional
        The errors' family: by default "mixture", or "laplace" with the paper's priors.
    effects : {"mixture", "t", "gaussian", "none"}, optional
        The individual effects' family: by default "mixture", which adds non-Gaussian confounders
        to a Gaussian or heavy-tailed layer, or "t" with the paper's priors.
    nu : float
        Degrees of freedom of t effects.
    grid : list of (c1, c2, corr), optional
        Replaces the paper's grid. An effect's sd is c times its column's sd.
    tolerance : float, optional
        The Monte Carlo error to aim for in the log Bayes factor: by default 0.2, or 0.03 with the
        paper's priors. The flexible models let it grow in step with a decisive log Bayes factor.
    max_rows : int, optional
        Fit a seeded random sample of this many rows, if there are more.
    ci_prob : float, optional
        The probability of every interval; by default ``arviz.rcParams["stats.ci_prob"]``.
    random_seed : int or numpy.random.Generator, optional
        Makes the result reproducible. The seed used is in ``result.settings``.
    cores : int, optional
        Number of threads; by default all cores. It does not change the result.
    progressbar : bool, optional
        By default long work shows a bar in a terminal and in Jupyter, and none when piped.

    Returns
    -------
    Result
        The verdict, its evidence and its checks.

    Raises
    ------
    DataError
        If a column is constant, categorical, text, infinite, or binary without instruments; if the
        columns are collinear; if a reliability is too low for them; if values that look like codes
        sway the slope; or if there are fewer than 10 rows. The paper's priors take 3 to 100,000.

    Examples
    --------
    >>> fit(load_example("auto-mpg"), "displacement", "mpg", random_seed=1).cause
    'displacement'
    """
    context: dict[str, Any] = {
        "covariates": as_keys(covariates),
        "groups": groups,
        "clusters": clusters,
        "lags": lags,
        "time": time,
        "instruments": instruments_by_column(instruments),
    }
    stated = read_reliabilities(reliabilities)
    settings = choose_settings(
        **context,
        reliabilities=stated,
        prior_probability=prior_probability,
        mechanism=mechanism,
        priors=priors,
        b21=b21,
        b12=b12,
        errors=errors,
        effects=effects,
        nu=nu,
        grid=grid,
        tolerance=tolerance,
        max_rows=max_rows,
        ci_prob=ci_prob,
        random_seed=random_seed,
    )
    context["missing"] = missing
    if settings.instruments:
        data, x1 = as_table(data, x1, x2)
        if names := binary_pair(data, x1, x2, **context):
            return Result(**vars(by_instrument(data, names, settings, treated, context)))
    if treated is not None:
        raise ValueError("treated needs a binary column with instruments; leave it out.")
    pair = for_fit(select_pair(data, x1, x2, settings, **context), stated)
    return _with_influence(fit_pair(pair, settings, cores, progressbar), cores, progressbar)


def select_pair(data: Any, x1: Any, x2: Any, settings: Settings, **context: Any) -> Pair:
    """Return the rows that these settings would fit; `context` names covariates and the like."""
    traits = settings.traits
    sizes = {"min_rows": traits.min_rows, "limit": traits.max_rows, "max_rows": settings.max_rows}
    return make_pair(data, x1, x2, seed=settings.random_seed, **sizes, **context)


def fit_pair(pair: Pair, settings: Settings, cores: int | None, progressbar: bool | None) -> Result:
    """Fit checked data with checked settings."""
    return Result(**vars(run_fit(pair, settings, cores, progressbar)))


def _with_influence(result: Result, cores: int | None, progressbar: bool | None) -> Result:
    """Fit again without any few rows that sway least squares; caution if they sway this fit too."""
    pair, shown = result.pair, [result.leaning] if result.decided else DIRECTIONS
    columns = [pair.form.z.T[:: 1 - 2 * cause_of(direction)] for direction in shown]
    rows = np.unique([row for own in columns for row in pair.form.rows[suspects(*own)]]).astype(int)
    rest = pair.subset(np.delete(np.arange(result.n_rows), rows)) if len(rows) else None
    if rest is None or len(rest.recorded) < result.settings.traits.min_rows:
        return result
    with warnings.catch_warnings(action="ignore"):  # they have been given
        without = fit_pair(rest, result.settings, cores, progressbar)
    moved = [d for d in shown if matter(_as_seen(result, d), _as_seen(without, d))]
    if not moved:
        return result
    found = [f"{coefficient_name(cause_of(d))} is {without.coefficients[d]}" for d in moved]
    if without.cause != result.cause:
        found.append(
            f"the cause named is {without.cause}" if without.cause else "no cause is named"
        )
    cautions = *result.cautions, influence_caution(pair, rows, listed(found))
    return replace(result, cautions=cautions, influential_rows=pair.labels(rows))


def _as_seen(result: Result, direction: str) -> Sized:
    """Return b without the allowance for unseen hidden causes, which would drown any row."""
    bias = problem_of(result, direction).bias(result.points[direction])
    return sized(result.summaries[direction]["b"] + bias)
