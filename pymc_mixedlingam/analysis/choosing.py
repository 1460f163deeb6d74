"""From the caller's options to checked settings."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..data.score_errors import EXACT, ScoreError
from ..evidence.priors import OwnPrior, Prior
from ..families.options import PAPER_PRIORS
from ..families.settings import GridPoint, Settings
from ..families.traits import TRAITS, choose_mechanism
from ..runtime.arguments import check_choice, check_count, check_positive, chosen_ci_prob
from ..runtime.streams import Seed, as_seed


def choose_settings(
    *,
    priors: str | Mapping[str, Prior] = "unit-free",
    b21: Prior | None = None,
    b12: Prior | None = None,
    mechanism: str | None = None,
    covariates: Any = (),
    groups: Any = None,
    clusters: Any = None,
    lags: int = 0,
    time: Any = None,
    errors: str | None = None,
    effects: str | None = None,
    nu: float = 6.0,
    grid: Sequence[Sequence[float]] | None = None,
    tolerance: float | None = None,
    max_rows: int | None = None,
    random_seed: Seed = None,
    prior_probability: float = 0.5,
    instruments: Any = None,
    ci_prob: float | None = None,
    reliabilities: Mapping[str, ScoreError] | None = None,
) -> Settings:
    """Check the options of `fit`, and fill in the defaults of its priors."""
    own_priors = _own_priors(priors if isinstance(priors, Mapping) else {}, b21, b12)
    priors = "paper" if isinstance(priors, Mapping) else priors
    stated = {name: own.text for name, own in (reliabilities or {}).items() if own is not EXACT}
    if stated and mechanism == "any":
        raise ValueError(
            "Curves take their columns as exact, so reliabilities need a straight line. Leave out "
            "mechanism."
        )
    mechanism = choose_mechanism(priors, "linear" if stated and mechanism is None else mechanism)
    traits = TRAITS[priors]
    check_count("lags", lags, 0)
    errors = traits.errors[0] if errors is None else errors
    effects = traits.effects[0] if effects is None else effects
    check_choice(f"errors with {traits.title}", errors, traits.errors)
    check_choice(f"effects with {traits.title}", effects, traits.effects)
    if not isinstance(nu, Real) or not 2 < nu < float("inf"):
        raise ValueError(f"nu must be a number above 2, for a finite variance, not {nu!r}.")
    if nu != 6 and effects != "t":
        raise ValueError(
            f"nu does nothing to {effects!r} effects; set effects='t', or leave it out."
        )
    if grid is not None and (not traits.has_grid or effects == "none"):
        raise ValueError("grid needs priors='paper', and effects other than 'none'.")
    tolerance = traits.tolerance if tolerance is None else tolerance
    check_positive("tolerance", tolerance)
    if max_rows is not None:
        check_count("max_rows", max_rows, traits.min_rows)
    if not isinstance(prior_probability, Real) or not 0 < prior_probability < 1:
        raise ValueError(
            f"prior_probability must lie between 0 and 1, not {prior_probability!r}. If you are "
            "sure of the direction, use estimate_effect."
        )
    movers = {
        name: tuple(map(str, keys)) for name, keys in instruments_by_column(instruments).items()
    }
    return Settings(
        prior_probability=float(prior_probability),
        instruments=movers or None,
        priors=priors,
        own_priors=own_priors,
        reliabilities=stated,
        mechanism=mechanism,
        covariates=tuple(map(str, as_keys(covariates))),
        groups=None if groups is None else str(groups),
        clusters=None if clusters is None else str(clusters),
        lags=int(lags),
        time=None if time is None else str(time),
        errors=errors,
        effects=effects,
        nu=float(nu),
        grid=None if grid is None else _checked_grid(grid),
        tolerance=float(tolerance),
        max_rows=None if max_rows is None else int(max_rows),
        random_seed=as_seed(random_seed),
        ci_prob=chosen_ci_prob(ci_prob),
    )


def as_keys(columns: Any, option: str = "covariates") -> list[Any]:
    """Return the names of columns as a list; one name, or None, needs no brackets."""
    if columns is None:
        return []
    keys = [columns] if isinstance(columns, str | int) else list(columns)
    if isinstance(columns, Mapping):
        raise ValueError(f"{option} takes a list of names here, such as ['a', 'b'], not a dict.")
    if hasattr(columns, "to_numpy") and not isinstance(columns, pd.Index):
        raise ValueError(f"{option} takes the names of columns; put the values in the table first.")
    return keys


def instruments_by_column(instruments: Any) -> dict[str, list[Any]]:
    """Check a dict of the instruments of either column, and list each one's."""
    if not isinstance(instruments, Mapping | None):
        raise ValueError(
            "instruments must say which column they act on, as in {'schooling': ['siblings']}, "
            f"not {instruments!r}."
        )
    return {str(name): as_keys(keys, "instruments") for name, keys in (instruments or {}).items()}


def _own_priors(given: Mapping[str, Prior], b21: Prior, b12: Prior) -> dict[str, OwnPrior]:
    """Return them by their variables' names; "b" serves each direction that has no other."""
    found: dict[str, OwnPrior] = {}
    for key, prior in given.items():
        check_choice("A key of priors", key, PAPER_PRIORS)
        own = OwnPrior.of(prior, f"The prior of {key}", pair=key != "b")
        if key == "h" and (own.support[0] < 0).any():
            raise ValueError("h is an sd, so its prior must be positive, as pm.HalfNormal's is.")
        found |= dict.fromkeys(("b21", "b12") if key == "b" else (key,), own)
    named = {"b21": b21, "b12": b12}
    return found | {k: OwnPrior.of(prior, k) for k, prior in named.items() if prior is not None}


def _checked_grid(grid: Sequence[Sequence[float]]) -> tuple[GridPoint, ...]:
    try:
        points = np.array(list(grid), dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    valid = points.shape[1:] == (3,) and np.isfinite(points).all()
    if not (valid and (points[:, :2] >= 0).all() and (abs(points[:, 2]) < 1).all()):
        raise ValueError(
            "grid must be a list of (c1, c2, corr) with c1, c2 ≥ 0 and -1 < corr < 1, such as "
            f"[(0.6, 0.6, 0.5)], not {grid!r}."
        )
    return tuple(map(tuple, points.tolist()))
