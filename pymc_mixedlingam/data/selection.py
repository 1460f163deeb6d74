"""From a table and the names of its columns to a checked pair."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.arguments import check_count
from ..runtime.text import listed
from . import frames
from .adjustment import Adjustment
from .binary import measured_or_binary
from .calendars import as_numbers
from .canonical import standardize
from .code_check import code_notes, require_harmless, suspects_in
from .columns import Column, has_two_values, notes_on, require_spread
from .design import MAX_LEVELS, covariate_column, make_design, make_instruments
from .errors import DataError, telling_of
from .labels import as_factor, label_column, level_notes
from .lags import past_columns, periods_of, require_whole_series
from .missing_codes import vouched_for, with_codes_emptied
from .pair import Pair, collinear
from .roles import Roles

_DETERMINED = 1e-5  # the share of a column's sd that the covariates leave


def make_pair(
    data: Any,
    x1: Any = None,
    x2: Any = None,
    *,
    groups: Any = None,
    limit: int | None = None,
    **options: Any,
) -> Pair:
    """Select two continuous columns whose shape can be read; see `select_rows` for the options."""
    if isinstance(groups, list):
        raise DataError("groups takes one name here; only estimate_effect takes a list of them.")
    pair = select_rows(data, x1, x2, groups=[] if groups is None else [groups], **options)
    if limit is not None and len(pair.recorded) > limit:
        raise DataError(
            f"There are {len(pair.recorded):,} complete rows, and these priors take at most "
            f"{limit:,}. Set max_rows to fit a random sample of them."
        )
    with telling_of(pair.losses):
        require_noise(pair)
    return pair


def select_rows(
    data: Any,
    x1: Any = None,
    x2: Any = None,
    *,
    covariates: Sequence[Any] = (),
    groups: Sequence[Any] = (),
    clusters: Any = None,
    lags: int = 0,
    time: Any = None,
    instruments: Mapping[Any, Sequence[Any]] | None = None,
    weights: Any = None,
    missing: Any = None,
    treated: Any = None,
    for_effect: bool = False,
    min_rows: int = 3,
    max_rows: int | None = None,
    seed: int | None = None,
) -> Pair:
    """Read each column as its role requires, and drop the incomplete rows.

    `x1` may be a second sequence instead of a name. `instruments` lists those of either column,
    under its name or under 0 or 1 for its place in the pair. With `max_rows`, a larger table is
    sampled. `for_effect` admits binary columns, and covariates with any number of levels.
    """
    (table, x1), emptied = frames.as_table(data, x1, x2), list[str]()
    frame = with_codes_emptied(table, missing, emptied)
    keys = x1, x2, covariates, groups, instruments or {}, weights, clusters, time
    roles, vouched = Roles.find(frame, *keys), vouched_for(frame, missing)
    if roles.time and (roles.groups or roles.clusters) and not lags:
        _require_a_use(roles.time, roles, for_effect)
    read = partial(_read, lags=lags, treated=treated, for_effect=for_effect, min_rows=min_rows)
    pair, columns = read(roles, max_rows=max_rows, seed=seed)

    def without(codes: dict[str, list[float]]) -> Pair:
        if not (codes or pair.n_unsampled):
            return pair
        return read(Roles.find(with_codes_emptied(frame, codes, []), *keys))[0]

    suspects = suspects_in(columns, vouched)
    require_harmless(suspects, without, [0] if for_effect else [0, 1])
    return replace(pair, notes=(*emptied, *pair.notes, *code_notes(suspects)))


def _require_a_use(time: Column, roles: Roles, for_effect: bool) -> None:
    """Among groups or clusters and without lags, a time only dates what is adjusted for."""
    adjusted = time.position in (column.position for column in (*roles.covariates, *roles.groups))
    if not (adjusted or len(roles.groups) > 1):
        panel = "give it second in groups or " if for_effect else ""
        raise DataError(
            f"Without lags, time={time.name!r} adjusts for nothing, and a common trend would pass "
            f"for an effect. To allow for one, {panel}list it among the covariates. Or set lags."
        )


def _read(
    roles: Roles,
    *,
    lags: int,
    treated: Any,
    for_effect: bool,
    min_rows: int,
    max_rows: int | None = None,
    seed: int | None = None,
) -> tuple[Pair, list[pd.Series]]:
    """Return the pair, and the columns that it was made from."""
    names, notes = roles.names, notes_on(roles.frame, roles.columns)
    read = (
        measured_or_binary(roles.pair[0], roles.pair[1], treated)
        if for_effect
        else [(column.numbers(), ()) for column in roles.pair]
    )
    values = np.column_stack([numbers for numbers, _ in read])
    terms = [covariate_column(column, for_effect) for column in roles.covariates]
    sets = [label_column(column) for column in roles.groups]
    first, second = ([covariate_column(column) for column in own] for own in roles.instruments)
    given = [*terms, *first, *second, *sets]
    needed = {f"a value of {column.name!r}": column.notna() for column in given}
    weight = _weights_in(roles.weights) if roles.weights else None
    if weight is not None:
        needed["a weight above 0"] = weight > 0

    cluster = label_column(roles.clusters) if roles.clusters else next(iter(sets), None)
    series = next(iter(sets), cluster if lags else None)
    if lags and roles.clusters:
        require_whole_series(cluster, next(iter(sets), None), roles.time)
    timed = lags or cluster is None or (sets and not for_effect)
    periods = periods_of(roles.pair, roles.time, series, lags, notes) if timed else None
    if periods is not None:
        terms += (past := past_columns(values, names, periods, series, lags))
        needed["a time"] = ~np.isnan(periods)
        if lags:
            needed["a complete past"] = np.all([column.notna() for column in past], axis=0)
    elif roles.time is not None:  # it then only orders a panel's periods
        needed["a time"] = ~np.isnan(_times(roles.time))
    complete = _complete_rows(values, names, needed, min_rows, notes)
    positions = _sample(complete, min_rows, max_rows, seed)
    if periods is not None:
        group = np.zeros(len(values)) if series is None else series.cat.codes.to_numpy()
        positions = positions[np.lexsort((periods[positions], group[positions]))]

    def kept(columns: Sequence[pd.Series]) -> list[pd.Series]:
        return [column.iloc[positions] for column in columns]

    with telling_of(losses := _losses(values, names, needed, len(complete))):
        for name, column in zip(names, values[positions].T, strict=True):
            require_spread(column, name, for_effect)
        labels = [*given, cluster] if roles.clusters else given
        notes += dict.fromkeys(note for column in kept(labels) for note in level_notes(column))
        # Only an effect takes its groups for clusters.
        clustered = cluster is not None and (for_effect or roles.clusters is not None)
        design, many = None, [c for c in terms if for_effect and _levels(c) > MAX_LEVELS]
        if terms or sets:
            few = kept([column for column in terms if not any(column is c for c in many)])
            design, left_out = make_design(few, next(iter(kept(sets)), None), len(positions))
            notes += left_out
        pair = Pair(
            names,
            values[positions],
            positions,
            n_dropped=len(values) - len(complete),
            n_unsampled=len(complete) - len(positions),
            notes=tuple(notes),
            design=design,
            instruments=(make_instruments(kept(first)), make_instruments(kept(second))),
            weights=None if weight is None else weight[positions],
            intercepts={str(c.name): _codes(c) for c in kept([*sets, *many])},
            clusters=_cluster_codes(*kept([cluster])) if clustered else None,
            levels=tuple(levels for _, levels in read),
            table=roles.frame.copy(deep=False),  # which the user's later sorting spares
            factors=_factors(roles, [*terms, *sets], positions) if for_effect else {},
            event_size=_event_size(values[positions, 1]) if for_effect else 0.0,
            losses=losses,
            lags=lags,
            periods=periods[positions] if lags and periods is not None else None,
        )
    own = [pd.Series(column, name=name) for name, column in zip(names, values.T, strict=True)]
    return pair, [*own, *given]


def _losses(
    values: np.ndarray, names: tuple[str, str], needed: Mapping[str, Any], kept: int
) -> str:
    own = {
        f"a value of {name!r}": ~np.isnan(column)
        for name, column in zip(names, values.T, strict=True)
    }
    counts = {
        what: int((~np.asarray(present)).sum()) for what, present in {**own, **needed}.items()
    }
    parts = [f"{count:,} lacked {what}" for what, count in counts.items() if count]
    lost = f"{len(values) - kept:,} of the {len(values):,} rows had been dropped"
    return f"Note that {lost}: {listed(parts)}." if parts else ""


def _times(time: Column) -> np.ndarray:
    return as_numbers(time.cells, np.zeros(len(time.cells)))


def _factors(roles: Roles, columns: list[pd.Series], rows: np.ndarray) -> dict[str, pd.Categorical]:
    cells = {column.name: column.cells for column in roles.columns}
    labelled = (column for column in columns if isinstance(column.dtype, pd.CategoricalDtype))
    found = {str(own.name): as_factor(own.iloc[rows], cells[str(own.name)]) for own in labelled}
    if (time := roles.time) is not None and not getattr(found.get(time.name), "ordered", False):
        found[time.name] = pd.Categorical(_times(time)[rows], ordered=True)
    return found


def _event_size(outcome: np.ndarray) -> float:
    if has_two_values(outcome):
        return float(np.ptp(outcome))
    return float(outcome.min() >= 0 and (outcome % 1 == 0).all())


def _weights_in(column: Column) -> np.ndarray:
    if ((weights := column.numbers()) < 0).any():
        raise DataError(
            f"The weight in {column.first_row(weights < 0)} of {column.name!r} is negative. "
            "Sampling weights say how many people a row stands for; mend it, or make it missing."
        )
    return weights


def _levels(column: pd.Series) -> int:
    return 0 if column.dtype.kind == "f" else column.nunique()


def _codes(labels: pd.Series) -> np.ndarray:
    return labels.cat.remove_unused_categories().cat.codes.to_numpy(int)


def _cluster_codes(labels: pd.Series) -> np.ndarray:
    if missing := labels.isna().sum():
        raise DataError(
            f"The label in {labels.name!r} is missing in {missing:,} of the rows, so their cluster "
            "is unknown. Give each a label, or remove those rows."
        )
    if labels.nunique() < 2:
        raise DataError(
            f"{labels.name!r} has the same label in every row, and one cluster or group cannot "
            "show how they differ. There must be at least two; or do without it."
        )
    return _codes(labels)


def _complete_rows(
    values: np.ndarray,
    names: tuple[str, str],
    needed: Mapping[str, Any],
    min_rows: int,
    notes: list[str],
) -> np.ndarray:
    """Return the positions of the rows that have all that is needed, and note what others lack."""
    usable = ~np.isnan(values).any(axis=1)
    losses = []
    for what, present in needed.items():
        if lost := int((usable & ~present).sum()):
            losses.append(f"{lost:,} lacked {what}")
        usable &= np.asarray(present)
    if usable.sum() < min_rows:
        raise DataError(
            f"Only {usable.sum()} of {len(values)} rows have both {names[0]!r} and {names[1]!r}"
            f"{f' and all else in use ({listed(losses)})' if losses else ''}. At least {min_rows} "
            "are needed; fill the gaps, or do without the columns that have them."
        )
    if losses:
        notes.append(f"Of the rows dropped, {listed(losses)}.")
    return np.flatnonzero(usable)


def _sample(
    positions: np.ndarray, min_rows: int, max_rows: int | None, seed: int | None
) -> np.ndarray:
    if max_rows is not None:
        check_count("max_rows", max_rows, min_rows)
        if len(positions) > max_rows:
            positions = np.sort(np.random.default_rng(seed).choice(positions, max_rows, False))
    return positions


def require_noise(pair: Pair) -> None:
    """Refuse a pair that its design leaves without a shape to read."""
    names, values, design = pair.names, pair.recorded, pair.design
    if design is not None and len(design.group_names) > (len(values) - len(design.terms)) * 2 / 3:
        raise DataError(
            f"There are {len(design.group_names):,} groups in the {len(values):,} rows. Most of "
            "them need several rows; or do without groups."
        )
    if design is not None and not collinear(values):
        values = Adjustment(design, standardize(values)[0]).adjusted
        for name, sd in zip(names, values.std(axis=0), strict=True):
            if sd < _DETERMINED:
                raise DataError(
                    f"The covariates, groups or lags determine {name!r} exactly, so nothing is "
                    "left to explain. Leave out the one that it is computed from."
                )
    if collinear(values):
        raise DataError(
            f"{names[0]!r} and {names[1]!r} are exactly collinear"
            f"{'' if design is None else ' given the covariates'}: each is a linear function of "
            "the other, with no noise to tell a direction from. Is one computed from the other?"
        )
