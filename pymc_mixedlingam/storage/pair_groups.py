"""A pair's record as netCDF groups."""

import json
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
import xarray as xr

from ..data.design import Design
from ..evidence.estimate import Evidence
from ..evidence.priors import OwnPrior
from ..families.options import ROWS
from ..families.problem import DIMENSIONS
from ..families.readings import Reading, Sources
from ..families.settings import Settings
from ..records.pair import PairRecord, Sampled
from ..verdict.check import Check
from ..verdict.reliability import Reliability
from ..verdict.rule import Verdict
from .data_groups import Groups, arrays, data_fields, data_groups, json_group, read_data, tuples
from .migrations import migrate_draws, migrate_pair


def pair_groups(result: PairRecord) -> Groups:
    """Return the groups, by their path."""
    pair = result.pair
    groups = {
        "": json_group(
            **data_fields(pair),
            settings=asdict(result.settings),
            evidence={name: asdict(value) for name, value in result.estimated.items()},
            usual_evidence={name: asdict(value) for name, value in result.usual_evidence.items()},
            cautions=result.cautions,
            influential_rows=result.influential_rows,
            log_bayes_factor=result.log_bayes_factor,
            verdict=asdict(result.verdict),
            confounded=result._known_confounded,
            instrument_finding=result.instrument_finding,
            model=result.model,
            readings=[asdict(reading) for reading in result.all_readings],
            rounding_error=result.rounding_error,
            choice_error=result.choice_error,
            sources=result.sources and asdict(result.sources),
            likelihood=result.likelihood,
            allowances=result.allowances,
            inflation=pair.inflation,
            instrument_terms=[own and [own.terms, own.owners] for own in pair.instruments],
            checks=[asdict(check) for check in result.checks],
        ),
        **data_groups(pair),
    }
    for column, own in enumerate(pair.instruments):
        if own is not None:
            groups[f"instruments/x{column + 1}"] = xr.Dataset(
                {"terms": (("row", "term"), own.matrix)}
            )
    for kind in ("points", "usual_points"):
        for direction, points in getattr(result, kind).items():
            groups[f"{kind}/{direction}"] = xr.Dataset({"points": (("draw", "coordinate"), points)})
    if result.grid is not None:
        groups["grid"] = xr.Dataset(
            {name: ("point", c.to_numpy()) for name, c in result.grid.items()}
        )
    for direction, draws in result.summaries.items():
        variables = {name: (("draw", *DIMENSIONS.get(name, ())), v) for name, v in draws.items()}
        groups[f"summary/{direction}"] = xr.Dataset(variables)
    for direction, sampled in result.posteriors.items():
        for name, node in sampled.tree.children.items():
            groups[f"draws/{direction}/{name}"] = node.to_dataset()
    return groups


def read_pair(tree: Any) -> PairRecord:
    """Undo `pair_groups`, for any format version."""
    record = json.loads(tree.attrs["record"])
    migrate_pair(record, version := tree.root.attrs["format_version"])
    grid, verdict = tree.children.get("grid"), tuples(record["verdict"])
    verdict["reliability"] = verdict["reliability"] and Reliability(**verdict["reliability"])
    settings = tuples(record["settings"])
    settings["own_priors"] = {k: OwnPrior(**own) for k, own in settings["own_priors"].items()}
    first, second = (_instruments(record, tree, column) for column in (0, 1))
    found: dict[str, Any] = {
        "instruments": (first, second),
        "inflation": tuple(record["inflation"]),
    }
    pair = replace(read_data(record, tree), **found)
    if record["likelihood"] == ROWS:  # before format 5, that of a large table too
        pair = replace(pair, sample_rows=len(pair.recorded))
    return PairRecord(
        settings=Settings(**settings),
        estimated=_evidence(record["evidence"]),
        usual_evidence=_evidence(record["usual_evidence"]),
        cautions=tuple(record["cautions"]),
        influential_rows=record["influential_rows"],
        log_bayes_factor=record["log_bayes_factor"],
        verdict=Verdict(**verdict),
        saved_as_confounded=record["confounded"],
        instrument_finding=record["instrument_finding"],
        model=record["model"],
        all_readings=tuple(Reading(**reading) for reading in record["readings"]),
        rounding_error=record["rounding_error"],
        choice_error=record["choice_error"],
        sources=record["sources"] and Sources(**tuples(record["sources"])),
        likelihood=record["likelihood"],
        allowances=tuple(record["allowances"]),
        points=_points(tree, "points") if record.get("points_hold", True) else {},
        usual_points=_points(tree, "usual_points"),
        checks=tuple(Check(**check) for check in record["checks"]),
        grid=None if grid is None else pd.DataFrame(arrays(grid)),
        pair=pair,
        summaries={name: arrays(node) for name, node in sorted(_children(tree, "summary").items())},
        posteriors={
            name: _sampled(node, version) for name, node in _children(tree, "draws").items()
        },
    )


def _sampled(node: Any, version: int) -> Sampled:
    groups = {name: own.to_dataset() for name, own in node.children.items()}
    migrate_draws(groups, version)
    return Sampled(xr.DataTree.from_dict(groups))


def _instruments(record: dict[str, Any], tree: Any, column: int) -> Design | None:
    if not (names := tuples(record["instrument_terms"][column])):
        return None
    return Design(names[0], tree[f"instruments/x{column + 1}/terms"].values, owners=names[1])


def _evidence(saved: dict[str, Any]) -> dict[str, Evidence]:
    return {name: Evidence(**tuples(value)) for name, value in saved.items()}


def _points(tree: Any, kind: str) -> dict[str, Any]:
    return {name: node["points"].values for name, node in _children(tree, kind).items()}


def _children(tree: Any, name: str) -> Any:
    return tree.children.get(name, xr.DataTree()).children
