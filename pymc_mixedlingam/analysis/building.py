"""Builds M1 or M2 as an ordinary PyMC model."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pymc as pm

from ..data.selection import make_pair
from ..families.curved.curve import build_curve
from ..families.linear.line import build_line
from ..families.paper.paper import build_paper
from .choosing import as_keys, choose_settings, instruments_by_column
from .reliabilities import for_fit, read_reliabilities


def build_model(
    data: Any,
    direction: Literal["M1", "M2", "M3"] = "M1",
    *,
    x1: Any = None,
    x2: Any = None,
    collapsed: bool | None = None,
    priors: str | Mapping[str, Any] = "paper",
    errors: str | None = None,
    effects: str | None = None,
    nu: float = 6.0,
    effect_scale: Any = None,
    effect_corr: Any = None,
    mechanism: Literal["any", "linear"] = "linear",
    scale: Literal["own", "log"] | None = None,
    covariates: Sequence[Any] = (),
    groups: Any = None,
    lags: int = 0,
    time: Any = None,
    missing: Any = None,
    reliabilities: Mapping[str, Any] | None = None,
    instruments: Sequence[Any] | Mapping[str, Sequence[Any]] | None = None,
) -> pm.Model:
    """Build the mixed-LiNGAM model of one direction.

    By default the effects' sizes and correlation have priors, whereas ``fit(priors="paper")`` fixes
    them at its best grid point. So b is usually wider here; `Result.build_model` has the fit's.

    Parameters
    ----------
    data : DataFrame, array or path
        As for `fit`.
    direction : {"M1", "M2", "M3"}
        M1 is x1 → x2 and has the coefficient ``b21``; M2 is x2 → x1 and has ``b12``. M3, a
        curved common cause without an edge, needs ``mechanism="any"``.
    x1, x2 : str, optional
        The columns, if there are more than two.
    collapsed : bool, optional
        Integrate the individual effects out, and observe the rows as one variable ``x``. By default
        the paper's model is latent: it has the variable ``effects``, and observes ``x1`` and
        ``x2``. The other priors exist in collapsed form only.
    priors : {"paper", "unit-free", "shared-units"} or dict
        A dict replaces the paper's priors for any of "mu", "b" and "h" by unnamed distributions,
        such as ``{"b": pm.Normal.dist(0, 1)}``.
    errors, effects, nu
        As for `fit`.
    effect_scale : float, pair of float or distribution, optional
        The paper's (c1, c2): each effect's sd over its column's sd, where 0 is allowed. The default
        is a uniform prior on the range of the paper's grid, 0 to 1.
    effect_corr : float or distribution, optional
        The effects' correlation. The default is a uniform prior from -0.9 to 0.9.
    mechanism : {"linear", "any"}
        "any" gives the curved model, and needs ``priors="unit-free"``. Its b allows for hidden
        causes, and it observes its cause as ``x1_natural`` or ``x2_natural``. With
        ``effects="none"`` it has none, and observes ``x1`` and ``x2``.
    scale : {"own", "log"}, optional
        For the curved model: the columns' own scale, or logarithms of those that are skewed.
    covariates, groups, lags, time, missing
        As for `fit`. Their coefficients are ``covariate_effect`` and ``group_effect``.
    reliabilities : dict, optional
        As for `fit`. The model has them as the variable ``reliabilities``.
    instruments : sequence of str or dict, optional
        Columns that enter the cause's equation only, with the coefficients ``instrument_effect``;
        or a dict of them by column, as for `fit`. They need the paper's priors.

    Returns
    -------
    pymc.Model
        With the coordinates "row" and "variate". Every form has ``x1`` and ``x2``, which `pymc.do`
        can set to an array with a value for each row.

    Examples
    --------
    >>> model = build_model(load_example("engel"), "M1", effect_scale=(0.6, 0.6), effect_corr=0.5)
    >>> {"mu", "b21", "h", "effects"} <= set(model.named_vars)
    True
    """
    if not isinstance(priors, str | Mapping):
        raise ValueError(f"priors must be a name or a dict of distributions, not {priors!r}.")
    name, own_priors = (priors, None) if isinstance(priors, str) else ("paper", priors)
    stated = read_reliabilities(reliabilities)
    settings = choose_settings(
        priors=name,
        mechanism=mechanism,
        lags=lags,
        nu=nu,
        reliabilities=stated,
        errors=errors,
        effects=effects,
    )
    options = {
        "collapsed": collapsed,
        "scale": scale,
        "priors": own_priors,
        "effect_scale": effect_scale,
        "effect_corr": effect_corr,
    }
    given = {key: value for key, value in options.items() if value is not None}
    if isinstance(instruments, Mapping | None):
        movers: dict[Any, Any] = instruments_by_column(instruments)
    else:
        movers = {int(direction == "M2"): as_keys(instruments, "instruments")}
    if any(movers.values()) and name != "paper":
        raise ValueError("instruments need the paper's priors here; leave out priors.")
    context = {"covariates": as_keys(covariates), "groups": groups, "lags": lags, "time": time}
    pair = make_pair(
        data, x1, x2, limit=settings.traits.max_rows, instruments=movers, missing=missing, **context
    )
    pair = for_fit(pair, stated)
    if name == "paper":
        return build_paper(pair, direction, settings, **given)
    build = build_line if settings.mechanism == "linear" else build_curve
    return build(pair, direction, settings, **given)
