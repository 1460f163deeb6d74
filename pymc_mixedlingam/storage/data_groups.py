"""What all kinds of saved result share: JSON records, and a pair's rows."""

import json
from dataclasses import asdict
from typing import Any

import xarray as xr

from ..data.design import Design
from ..data.pair import Pair
from ..data.score_errors import ScoreError

type Groups = dict[str, xr.Dataset]


def json_group(**fields: Any) -> xr.Dataset:
    """Hold names and other text as JSON, where netCDF's rules for names cannot touch them."""
    return xr.Dataset(attrs={"record": json.dumps(fields)})


def tuples(value: Any) -> Any:
    """Turn JSON's lists back into tuples, at any depth."""
    if isinstance(value, dict):
        return {key: tuples(item) for key, item in value.items()}
    return tuple(map(tuples, value)) if isinstance(value, list) else value


def arrays(node: xr.DataTree) -> dict[str, Any]:
    """Return a group's variables."""
    return {str(name): variable.values for name, variable in node.data_vars.items()}


def data_fields(pair: Pair) -> dict[str, Any]:
    """Return the part of a pair that goes into a JSON record."""
    return {
        "names": pair.names,
        "n_dropped": pair.n_dropped,
        "n_unsampled": pair.n_unsampled,
        "notes": pair.notes,
        "lags": pair.lags,
        "errors": [asdict(own) for own in pair.errors] if pair.is_noisy else None,
        "design": pair.design and {"terms": pair.design.terms, "groups": pair.design.group_names},
    }


def data_groups(pair: Pair) -> Groups:
    """Return the groups that hold a pair's rows."""
    groups = {
        "data": xr.Dataset({"x": (("row", "variate"), pair.recorded)}, {"row": pair.positions})
    }
    if pair.clusters is not None:
        groups["data"]["cluster"] = "row", pair.clusters
    if pair.periods is not None:
        groups["data"]["period"] = "row", pair.periods
    if pair.design is not None:
        groups["design"] = xr.Dataset({"terms": (("row", "term"), pair.design.matrix)})
        if pair.design.group is not None:
            groups["design"]["group"] = "row", pair.design.group
    return groups


def read_data(record: dict[str, Any], tree: Any) -> Pair:
    """Undo `data_fields` and `data_groups`."""
    data, design = tree["data"], tuples(record["design"])
    if design is not None:
        saved = arrays(tree["design"])
        design = Design(design["terms"], saved["terms"], design["groups"], saved.get("group"))
    lost, notes = (record["n_dropped"], record["n_unsampled"]), tuple(record["notes"])
    rows, given = (data["x"].values, data["row"].values), arrays(data)
    more: dict[str, Any] = {"clusters": given.get("cluster"), "periods": given.get("period")}
    # Before format 7 there were no periods, and lags were adjusted for as covariates are.
    more["lags"] = record["lags"] if "period" in given else 0
    if errors := record.get("errors"):
        more["errors"] = tuple(ScoreError(**tuples(own)) for own in errors)
    return Pair(tuple(record["names"]), *rows, *lost, notes, design, **more)
