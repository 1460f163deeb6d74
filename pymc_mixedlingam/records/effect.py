"""The findings on the size of one effect."""

from collections.abc import Container
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from xarray import Dataset

from ..data.pair import Pair
from ..effects.estimate import Estimate
from ..effects.hidden import Sensitivity, Shares
from ..effects.instruments import ReducedForm
from ..effects.overlap import Overlap
from ..effects.trends import PanelFindings
from ..runtime.text import inert
from .interval import Interval, quantiles

PLAIN, LIMITED, INSTRUMENT, SHAPE = "no hidden cause", "limited hidden cause", "instrument", "shape"


@dataclass(frozen=True)
class EffectSettings:
    """The options of `estimate_effect`; `prior` describes the user's own, if there was one."""

    covariates: tuple[str, ...]
    instruments: tuple[str, ...]
    hidden: float | str | tuple[str, ...] | None
    groups: str | tuple[str, ...] | None
    weights: str | None
    prior: str | None
    shape: bool
    random_seed: int
    clusters: str | None
    lags: int
    time: str | None
    adjust: str
    among: str
    ci_prob: float
    reliabilities: dict[str, str]  # in words, by column


@dataclass(frozen=True)
class Row:
    """The effect under one assumption, and any reasons to doubt it."""

    interval: Interval
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Subject:
    """The two columns and their rows; `binary` says if each is 0 or 1, and `levels` labels them.

    Of the `n_rows`, `n_unmatched` are in groups that lack one of a binary cause's levels.
    """

    cause: str
    outcome: str
    binary: tuple[bool, bool]
    levels: tuple[tuple[str, ...], ...]
    n_rows: int
    n_unmatched: int
    n_groups: int
    n_clusters: int
    n_dropped: int
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement:
    """What the adjusted rows give before any prior.

    `slopes` has the slope and its two worst cases, and `unit` is the ratio of the residual sds.
    """

    slopes: Estimate
    sensitivity: Sensitivity
    hidden_shares: Shares | None
    covariate_shares: dict[str, Shares]
    reduced_form: ReducedForm | None
    unit: float
    curved: bool | None
    overlap: Overlap | None
    own_slopes: bool
    panel: PanelFindings | None
    means: tuple[float, float] | None
    ratio_ends: tuple[float, float] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inference:
    """The rows that have been fitted, and ArviZ's groups of their draws."""

    known_rows: dict[str, Row]
    linear_coefficient: Interval | None
    log_bayes_factor: float | None
    samples: dict[str, Dataset]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EffectRecord(Subject, Measurement, Inference):
    """All that is saved of an effect, and what follows from it; `Effect` documents the fields.

    `shape_pair` has the rows for the shape row, which is fitted on demand.
    """

    settings: EffectSettings
    shape_pair: Pair | None
    influential_rows: list[int | str]

    @property
    def assumption(self) -> str:
        """The leading row: the instrument's, else the limited hidden cause's, else the first."""
        return leading(self.known_rows)

    @property
    def coefficient(self) -> Interval:
        """The leading row's `median`, and its interval from `low` to `high`."""
        return self.known_rows[self.assumption].interval

    @property
    def ratio(self) -> Interval | None:
        """The ratio of the two `means` with its interval, if no hidden cause acts; else None."""
        if self.means is None or self.ratio_ends is None:
            return None
        return Interval(self.means[1] / self.means[0], *self.ratio_ends, self.settings.ci_prob)

    @property
    def _for_treated(self) -> bool:
        return self.settings.among == "treated" or bool(self.panel and self.panel.compared)

    @property
    def robustness(self) -> float:
        """The share of both columns' residual variance by which a hidden cause erases the slope."""
        return self.sensitivity.robustness

    @property
    def sampling_margin(self) -> float:
        """How far the adjusted slope's interval reaches towards 0, whatever the prior."""
        errors = stdtrit(self.slopes.freedom, quantiles(self.settings.ci_prob)[2])
        return float(abs(self.slopes.reach(np.copysign(errors, -self.slopes.values[0]))))

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The slope under the worst hidden cause that `hidden` allows, each way; else None."""
        _, lowest, highest = self.slopes.values.tolist()
        return None if self.hidden_shares is None else (lowest, highest)

    @property
    def instrument_strength(self) -> float | None:
        """The instruments' effective first-stage F; below 10 they are weak."""
        return None if self.reduced_form is None else self.reduced_form.strength

    @property
    def instrument_agreement(self) -> float | None:
        """The p-value of the instruments' all giving one effect; None unless there are several."""
        return None if self.reduced_form is None else self.reduced_form.agreement

    @property
    def instruments(self) -> pd.DataFrame:
        """A row for each instrument: its slope on the cause, and the `direct_path`.

        That is its slope on the outcome. If all of it bypassed the cause, no effect would be left.
        """
        form = self.reduced_form
        terms, slopes = (form.terms, form.slopes.values) if form else ((), np.empty(0))
        index = pd.Index(terms, name="instrument")
        return inert(pd.DataFrame(slopes.reshape(2, -1).T, index, ["first_stage", "direct_path"]))

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values, under the names of the attributes.

        It samples nothing, so it has the shape row only with ``shape=True``.

        Returns
        -------
        dict
        """
        plain = (
            "cause outcome assumption robustness bounds hidden_shares instrument_strength "
            "instrument_agreement curved n_rows n_clusters n_dropped notes "
            "influential_rows means log_bayes_factor"
        )
        return {
            **{name: getattr(self, name) for name in plain.split()},
            "levels": {
                role: dict(zip(("from", "to"), own, strict=True)) if own else None
                for role, own in zip(("cause", "outcome"), self.levels, strict=True)
            },
            "coefficient": asdict(self.coefficient),
            "linear_coefficient": self.linear_coefficient and asdict(self.linear_coefficient),
            "ratio": self.ratio and asdict(self.ratio),
            "panel": self.panel and asdict(self.panel),
            "disagreements": disagreeing(self.known_rows),
            "estimates": estimates_table(self.known_rows).reset_index().to_dict("records"),
            "instruments": self.instruments.reset_index().to_dict("records"),
            "settings": asdict(self.settings),
        }


def estimates_table(rows: dict[str, Row]) -> pd.DataFrame:
    """Return each assumption's median, interval and cautions."""
    cells = [asdict(row.interval) | {"caution": " ".join(row.cautions)} for row in rows.values()]
    return pd.DataFrame(cells, index=pd.Index(list(rows), name="assumption"))


def disagreeing(rows: dict[str, Row]) -> list[tuple[str, str]]:
    """Return the pairs of assumptions whose intervals do not overlap."""
    return [
        (first, second)
        for (first, one), (second, other) in combinations(rows.items(), 2)
        if one.interval.low > other.interval.high or other.interval.low > one.interval.high
    ]


def variable_name(assumption: str, first: str) -> str:
    """Name the leading row's draws "b", and the other rows' after their assumptions."""
    return "b" if assumption == first else f"b_{assumption.replace(' ', '_')}"


def leading(rows: Container[str]) -> str:
    """Return the assumption that rests most on what the user has said."""
    return next(name for name in (INSTRUMENT, LIMITED, PLAIN) if name in rows)
