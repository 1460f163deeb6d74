"""`order` beside DirectLiNGAM and RCD, on graphs with the paper's weights and sources.

Where nothing is hidden, `order` is told so. With --tunnel FOLDER it orders samples of the light
tunnel instead (table.csv and edges.csv). With --applied FOLDER it orders real tables, whose
index.csv has labelled pairs (file, cause, effect); --record then gives the package the counts.
"""

import itertools
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from causallearn.search.FCMBased.lingam import RCD, DirectLiNGAM
from common import FRESH_SEED, arguments, run_resumably, write_records

import pymc_mixedlingam as ml
from pymc_mixedlingam.runtime.streams import named_rng
from pymc_mixedlingam.study.sources import PAPER_SOURCES

VARIABLES, ROWS = 6, 200


def simulate_graph(confounders: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return rows, and whether i is a parent and an ancestor of j."""

    def weights(present: np.ndarray) -> np.ndarray:
        return present * rng.uniform(0.5, 1.5, present.shape) * rng.choice([-1, 1], present.shape)

    edges = np.triu(rng.random((VARIABLES, VARIABLES)) < 0.4, 1)
    names = rng.choice(list(PAPER_SOURCES), VARIABLES + confounders)
    sources = np.column_stack([PAPER_SOURCES[name](rng, ROWS) for name in names])
    # Each confounder reaches three variables.
    reached = rng.permuted(np.tile(np.arange(VARIABLES) < 3, (confounders, 1)), axis=1)
    noise = sources[:, :VARIABLES] * np.sqrt(rng.uniform(0.25, 2.25, VARIABLES))
    noise += sources[:, VARIABLES:] @ weights(reached)
    identity, shuffle = np.eye(VARIABLES), rng.permutation(VARIABLES)
    rows = noise @ np.linalg.inv(identity - weights(edges))
    ancestor = np.linalg.inv(identity - edges) - identity > 0.5
    return rows[:, shuffle], *(m[np.ix_(shuffle, shuffle)] for m in (edges, ancestor))


def edge_counts(method: str, adjacency: np.ndarray, parent: np.ndarray) -> dict[str, int]:
    """Count edges, given a matrix in lingam's convention."""
    found = np.nan_to_num(adjacency).T != 0
    counts = {
        "right": found & parent,
        "reversed": found & parent.T,
        "false": found & ~parent & ~parent.T,
    }
    return {f"{method}: edges {kind}": int(edges.sum()) for kind, edges in counts.items()}


def reasons(ordering: ml.Ordering, is_ancestor: Callable[[str, str], Any]) -> Counter[str]:
    """Count each kind of support, and how often it was right."""
    supported = (r for r in ordering.all_relations if r.status == "supported")
    return Counter(
        f"{r.reason.split(' through')[0]}: {'right' if is_ancestor(*r[:2]) else 'wrong'}"
        for r in supported
    )


def score_table(folder: Path, task: tuple[str]) -> dict[str, Any]:
    labelled = pd.read_csv(folder / "index.csv").query("file == @task[0]")[["cause", "effect"]]
    table = pd.read_csv(folder / task[0]).sample(
        frac=1, axis=1, random_state=named_rng(FRESH_SEED, *task)
    )
    ours = ml.order(table, missing=[], random_seed=FRESH_SEED, cores=1)
    counts, status = Counter(tables=1), {r[:2]: r.status for r in ours.all_relations}
    counts["survey fits"] = int(not any("No graph" in note for note in ours.notes))
    counts["all supported"] = list(status.values()).count("supported")
    for pair in labelled.itertuples(index=False, name=None):
        right = pair in status
        result, own = (
            ours.results.get(pair) or ours.results[pair[::-1]],
            status[pair[:: 2 * right - 1]],
        )
        counts.update({"pairs": 1, "right": int(right), own: 1, f"{own}_right": int(right)})
        counts["own lean right"] += (result.leaning == "M1") == (result.names == pair)
    return dict(counts)


def score_graph(task: tuple[int, int]) -> dict[str, Any]:
    rng = named_rng(FRESH_SEED, "graphs", *task)
    rows, parent, ancestor = simulate_graph(task[1], rng)
    ours, direct, rcd = (
        ml.order(pd.DataFrame(rows), nothing_hidden=not task[1], random_seed=rng, cores=1),
        DirectLiNGAM().fit(rows),
        RCD().fit(rows),
    )

    def in_order(order: Any) -> int:
        return int(sum(ancestor[int(i), int(j)] for i, j in itertools.combinations(order, 2)))

    return {
        "confounders": task[1],
        "graphs": 1,
        "ancestor pairs": int(ancestor.sum()),
        "edges": int(parent.sum()),
        "order: in order": in_order(ours.order),
        "DirectLiNGAM: in order": in_order(direct.causal_order_),
        "RCD: in order": int(
            sum(ancestor[i, j] for j, own in enumerate(rcd.ancestors_list_) for i in own)
        ),
        **edge_counts("order", ours.adjacency_matrix().to_numpy(), parent),
        "order: suggested": int(ours.relations["status"].eq("suggested").sum()),
        "order: suggested rightly": sum(
            int(ancestor[int(r.earlier), int(r.later)])
            for r in ours.all_relations
            if r.status == "suggested"
        ),
        **reasons(ours, lambda earlier, later: ancestor[int(earlier), int(later)]),
        **edge_counts("DirectLiNGAM", direct.adjacency_matrix_, parent),
        **edge_counts("RCD", rcd.adjacency_matrix_, parent),
    }


def score_tunnel(folder: Path, task: tuple[int]) -> dict[str, Any]:
    rng = named_rng(FRESH_SEED, "tunnel", *task)
    table = pd.read_csv(folder / "table.csv").sample(500, random_state=rng)
    parent = pd.DataFrame(False, table.columns, table.columns)
    for cause, effect in pd.read_csv(folder / "edges.csv").to_numpy():
        parent.loc[cause, effect] = True
    start = time.process_time()
    ordering = ml.order(table, nothing_hidden=True, random_seed=rng, cores=1)
    ours = ordering.adjacency_matrix().to_numpy()
    seconds = round(time.process_time() - start)
    direct = DirectLiNGAM().fit(table.to_numpy()).adjacency_matrix_
    counts = edge_counts("order", ours, parent.to_numpy()) | edge_counts(
        "DirectLiNGAM", direct, parent.to_numpy()
    )
    return (
        counts | reasons(ordering, lambda *pair: parent.loc[pair]) | {"processor seconds": seconds}
    )


if __name__ == "__main__":
    parser = arguments(__doc__, trials=50)
    parser.add_argument("--tunnel", type=Path)
    parser.add_argument("--applied", type=Path)
    parser.add_argument("--record", action="store_true")
    options = parser.parse_args()
    if options.applied:
        files = [(name,) for name in pd.read_csv(options.applied / "index.csv")["file"].unique()]
        tables = run_resumably(options, "applied", partial(score_table, options.applied), files)
        print(totals := tables.drop(columns="task").sum().astype(int))
        if options.record:
            kept = "tables", "pairs", "right", "supported", "supported_right"
            write_records({"order": {name: int(totals.get(name, 0)) for name in kept}})
    elif options.tunnel:
        tasks = [(trial,) for trial in range(options.trials)]
        print(run_resumably(options, "tunnel", partial(score_tunnel, options.tunnel), tasks).T)
    else:
        tasks = [(trial, 2) for trial in range(options.trials)]
        tasks += [(trial, 0) for trial in range(options.trials * 2 // 5)]
        graphs = run_resumably(options, "ordering", score_graph, tasks).drop(columns="task")
        print(graphs.groupby("confounders").sum().T.to_string())
