"""An effect's record as netCDF groups."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from ..effects.arms import Arms
from ..effects.estimate import Estimate
from ..effects.hidden import Sensitivity
from ..effects.instruments import ReducedForm
from ..effects.overlap import Overlap
from ..effects.trends import PanelFindings
from ..records.effect import EffectRecord, EffectSettings, Row
from ..records.interval import Interval
from .data_groups import Groups, data_fields, data_groups, json_group, read_data, tuples
from .migrations import migrate_effect

_PLAIN = (
    *("cause", "outcome", "hidden_shares", "unit", "binary", "levels", "curved", "notes"),
    *("n_rows", "n_unmatched", "n_groups", "n_clusters", "n_dropped", "covariate_shares"),
    *("own_slopes", "means", "ratio_ends", "log_bayes_factor"),
)


def effect_groups(effect: EffectRecord) -> Groups:
    """Return the groups, by their path."""
    form, pair = effect.reduced_form, effect.shape_pair
    root = json_group(
        **{name: getattr(effect, name) for name in _PLAIN},
        influential_rows=effect.influential_rows,
        settings=asdict(effect.settings),
        rows={name: asdict(row) for name, row in effect.known_rows.items()},
        slopes=_listed(effect.slopes),
        sensitivity=asdict(effect.sensitivity),
        linear_coefficient=effect.linear_coefficient and asdict(effect.linear_coefficient),
        overlap=effect.overlap and asdict(effect.overlap),
        panel=effect.panel and asdict(effect.panel),
        reduced_form=form and vars(form) | {"slopes": _listed(form.slopes)},
        shape_pair=pair and data_fields(pair),
        variables={name: list(group.data_vars) for name, group in effect.samples.items()},
    )
    return {"": root, **effect.samples, **(data_groups(pair) if pair else {})}


def read_effect(tree: Any) -> EffectRecord:
    """Undo `effect_groups`."""
    record = json.loads(tree.attrs["record"])
    migrate_effect(record, tree.attrs["format_version"])
    form, pair = record["reduced_form"], record["shape_pair"]
    line, overlap = record["linear_coefficient"], record["overlap"]
    level = record["settings"]["ci_prob"]
    return EffectRecord(
        **tuples({name: record[name] for name in _PLAIN}),
        settings=EffectSettings(**tuples(record["settings"])),
        influential_rows=record["influential_rows"],
        known_rows={
            name: Row(Interval(**row["interval"], level=level), tuple(row["cautions"]))
            for name, row in record["rows"].items()
        },
        slopes=_estimate(record["slopes"]),
        sensitivity=Sensitivity(**record["sensitivity"]),
        linear_coefficient=line and Interval(**line, level=level),
        overlap=overlap and Overlap(**tuples(overlap)),
        panel=record["panel"] and PanelFindings(**tuples(record["panel"])),
        reduced_form=form and ReducedForm(**tuples(form) | {"slopes": _estimate(form["slopes"])}),
        shape_pair=pair and read_data(pair, tree),
        samples={name: tree[name].to_dataset()[own] for name, own in record["variables"].items()},
    )


def _listed(estimate: Estimate) -> list[Any]:
    arms = estimate.arms and asdict(estimate.arms)
    arrays = estimate.values.tolist(), estimate.covariance.tolist()
    return [*arrays, estimate.freedom, estimate.bound, arms]


def _estimate(listed: list[Any]) -> Estimate:
    values, covariance, freedom, bound, arms = listed
    arms = arms and Arms(**tuples(arms))
    return Estimate(np.array(values), np.array(covariance), freedom, bound, arms)
