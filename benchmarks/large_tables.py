"""The labelled tables of thousands of rows, for real_pairs.py.

Their folder's index.csv has each one's `file`, `source`, `cause` and `effect`, whether there is an
`edge`, and the `covariates` and `groups` to adjust for. Each is fitted plain, adjusted, and in
every subgroup of those columns that has 2,000 rows.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import FRESH_SEED

from pymc_mixedlingam.verdict.reliability import NAMING_STRENGTH

LARGE = "large"
_SUBGROUP_ROWS, _SAMPLE_ROWS = 2000, 500


def names(folder: Path, whole: bool) -> Iterator[str]:
    """Yield "file: variant" for each fit; one that is not taken `whole` is only fitted plain."""
    for file, about in _index(folder).iterrows():
        yield f"{file}: plain"
        columns = [*about["covariates"].split(), *about["groups"].split()]
        if not (whole and columns):
            continue
        yield f"{file}: adjusted"
        table = pd.read_csv(folder / file)
        for column in columns:
            sizes = table[column].value_counts()
            levels = sizes.index[sizes.between(_SUBGROUP_ROWS, len(table) - 1)]
            yield from (f"{file}: {column}={level}" for level in levels)


def case(folder: Path, name: str, whole: bool) -> tuple[pd.DataFrame, dict[str, Any], dict]:
    """Return the rows, the options of their fit with the cause first, and what they are."""
    file, variant = name.split(": ", 1)
    table, about = pd.read_csv(folder / file), _index(folder).loc[file]
    options = {"x1": about["cause"], "x2": about["effect"]}
    column, is_subgroup, level = variant.partition("=")
    if is_subgroup:
        table, variant = table[table[column].astype(str) == level], "subgroup"
    elif variant == "adjusted":
        options |= {"covariates": about["covariates"].split(), "groups": about["groups"] or None}
    if not whole:
        table = table.sample(_SAMPLE_ROWS, random_state=FRESH_SEED).sort_index()
    found = {"source": about["source"], "edge": bool(about["edge"]), "variant": variant}
    return table, options, found | {"split": f"{file}: {column}" if is_subgroup else None}


def with_weights(fits: pd.DataFrame) -> pd.DataFrame:
    """Give each source's fits of one method a total weight of 1."""
    large = fits[fits["collection"] == LARGE]
    shares = 1 / large.groupby(["method", "source"])["score"].transform("size")
    return fits.assign(weight=fits["weight"].fillna(shares))


def contradictions(fits: pd.DataFrame) -> pd.Series:
    """Count the splits of a table whose subgroups point both ways, which needs no labels."""
    splits = [own for _, own in fits.groupby("split") if len(own) > 1]

    def both_ways(scores: pd.Series) -> bool:
        return np.sign(scores).nunique() > 1

    return pd.Series({
        "splits": len(splits),
        "name both causes": sum(both_ways(own["score"][own["decided"]]) for own in splits),
        "lean clearly both ways": sum(
            both_ways(own["score"][own["score"].abs() >= NAMING_STRENGTH]) for own in splits
        ),
        "lean both ways": sum(both_ways(own["score"][own["score"] != 0]) for own in splits),
    })  # fmt: skip


def _index(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "index.csv", index_col="file").fillna("")
