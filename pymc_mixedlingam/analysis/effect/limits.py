"""The user's limit on hidden causes: a share, or covariates as a yardstick."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from ...data.errors import DataError
from ...data.pair import Pair
from ...effects.regression import Regression
from ...runtime.text import listed, quoted
from ..choosing import as_keys

type Limit = float | tuple[str, ...] | None

_LEAST_OWN_SHARE = 0.1  # a variance inflation of 10, the usual mark of collinearity


def read_limit(hidden: Any, covariates: Sequence[Any], pair: Pair) -> Limit:
    """Return `hidden` as a share, or as the names of covariates that are in the fit."""
    if hidden is None:
        return None
    fitted = list(dict.fromkeys([*(pair.design.owners if pair.design else ()), *pair.intercepts]))
    if isinstance(hidden, Real):
        named = str(hidden) in (*fitted, *map(str, covariates))
        if not isinstance(hidden, bool) and 0 <= float(hidden) < 1:
            if named:
                raise DataError(
                    f"hidden={hidden} could be a share or the covariate of that name. Write "
                    f"hidden=[{hidden}] for the covariate; for the share, write it as a float or "
                    "rename the column."
                )
            return float(hidden)
        if not named:
            raise DataError(
                "hidden must be a share of the variance from 0 up to, but not including, 1 (0.1 "
                f"for 10%), or the names of covariates; not {hidden!r}."
            )
        hidden = [hidden]
    names = tuple(dict.fromkeys(map(str, as_keys(hidden, "hidden"))))
    if not names or not set(names) <= set(fitted):
        raise DataError(
            f"hidden={hidden!r} must name one of the covariates in the fit, or a list of them: "
            f"they are [{quoted(fitted)}]. Add it to covariates, or give a share such as 0.1."
        )
    return names


def yardstick_cautions(limit: Limit, regression: Regression) -> list[str]:
    """Point out a yardstick that adds little only because other covariates stand in for it."""
    if not isinstance(limit, tuple) or regression.own_part(set(limit))[1] >= _LEAST_OWN_SHARE:
        return []
    return [
        f"Other covariates nearly determine {listed(limit)}, so the limit allows very little. "
        "List them together, as in hidden=['age', 'age squared']."
    ]
