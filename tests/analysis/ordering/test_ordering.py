import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.ordering import fitting
from pymc_mixedlingam.analysis.ordering.graphs import (
    draw_graphs,
    fits_its_assumptions,
    shielded_by_colliders,
)
from pymc_mixedlingam.analysis.ordering.links import direct_effects, find_links
from pymc_mixedlingam.analysis.ordering.search import best_order, constraints
from pymc_mixedlingam.analysis.ordering.variables import choose_variables
from pymc_mixedlingam.cli.main import main
from pymc_mixedlingam.runtime.processes import process_pool

ONLY_IF = "only if nothing is hidden"
QUICK = {"nothing_hidden": True, "random_seed": 1, "tolerance": 1, "mechanism": "linear"}


@pytest.fixture(scope="module")
def chain():
    a, b, c = np.random.default_rng(0).exponential(size=(3, 150))
    return pd.DataFrame({"c": c - (a + b), "a": a, "b": a + b})


@pytest.fixture(scope="module")
def ordering(chain):
    return ml.order(chain, **QUICK)


@pytest.mark.parametrize("seed", range(10))
def test_search_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    score = rng.normal(size=(6, 6))
    before = constraints(list("012345"), [], [rng.choice(6, 2, replace=False)])

    def total(order):
        pairs = list(itertools.combinations(order, 2))
        return -np.inf if any(before[j, i] for i, j in pairs) else sum(score[p] for p in pairs)

    assert tuple(best_order(score, before)) == max(itertools.permutations(range(6)), key=total)


def test_finds_a_chain_and_its_direct_coefficients(ordering, tmp_path):
    assert ordering.order == ("a", "b", "c")
    assert ordering.coefficients["median"].tolist() == pytest.approx([1, 0, -1], abs=0.3)
    ordering.save(tmp_path / "order.nc")
    loaded = ml.load(tmp_path / "order.nc")
    assert loaded.to_dict() == ordering.to_dict()


def test_direct_coefficients_match_least_squares(chain):
    draws = direct_effects(
        choose_variables(chain, None, (), (), None)[0], ["a", "b"], np.random.default_rng(0)
    )[0]["b"]
    line = stats.linregress(chain.a, chain.b)
    assert draws.mean() == pytest.approx(line.slope, abs=4 * line.stderr / np.sqrt(draws.size))
    assert draws.std() == pytest.approx(line.stderr, rel=0.07)


def test_prior_knowledge_wins_and_the_conflict_shows(chain):
    found = ml.order(chain, ["a", "b"], tiers=[["b"], ["a"]], **QUICK)
    assert found.order == ("b", "a")
    assert found.relations["status"].tolist() == ["conflicting"]
    with pytest.raises(ValueError, match="circular"):
        ml.order(chain, tiers=["a", "b"], known=[("b", "c"), ("c", "a")])


def test_failures_do_not_lose_the_rest(chain, monkeypatch):
    def fit_pair(pair, *arguments, real=fitting.fit_pair, **options):
        if pair.names == ("b", "twice"):
            raise RuntimeError("no memory")
        return real(pair, *arguments, **options)

    monkeypatch.setattr(fitting, "fit_pair", fit_pair)
    found = ml.order(chain[["a", "b"]].assign(twice=2 * chain.a, label="text"), **QUICK)
    assert list(found.results) == [("a", "b")]
    assert "collinear" in found.failures["a", "twice"]
    assert "no memory" in str(found)
    assert "'label'" in found.notes[0]


@pytest.mark.parametrize(
    "make", [ThreadPoolExecutor, pytest.param(process_pool, marks=pytest.mark.slow)]
)
def test_executors_change_nothing(chain, ordering, make):
    with make(2) as executor:
        assert ml.order(chain, executor=executor, **QUICK).to_dict() == ordering.to_dict()


@pytest.mark.slow
def test_dask_survives_the_loss_of_a_worker(chain, ordering):
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        killed = []

        def kill_a_busy_worker():
            for _ in range(3000):
                if busy := [address for address, tasks in client.processing().items() if tasks]:
                    nanny = next(n for n in cluster.workers.values() if n.worker_address == busy[0])
                    nanny.process.process._process.kill()
                    killed.append(busy[0])
                    return
                time.sleep(0.02)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        found = ml.order(chain, executor=client, **QUICK)
        killer.join()
        assert killed[0] not in client.nthreads()
    assert found.to_dict() == ordering.to_dict()


def test_direct_links_are_told_from_indirect_ones_and_exported(ordering):
    assert ordering.links["kind"].tolist() == ["direct", "indirect", "direct"]
    assert ordering.results["c", "b"].settings.covariates == ("a",)
    expected = [[0, 0, -1], [0, 0, 0], [0, 1, 0]]  # effects in rows, in the input's order c, a, b
    np.testing.assert_allclose(ordering.adjacency_matrix(), expected, atol=0.3)
    assert list(ordering.to_networkx().edges) == [("a", "b"), ("b", "c")]
    assert ordering.to_dot().count("->") == 2


def test_a_collider_rules_out_the_reverse_and_a_chain_does_not(chain):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 400))
    shielded = shielded_by_colliders(np.column_stack([a, b, a + b + noise]))
    assert np.argwhere(shielded).tolist() == [[0, 2], [1, 2]]
    assert not shielded_by_colliders(chain.to_numpy()).any()


def test_nothing_is_shown_that_is_not_supported():
    rows = np.random.default_rng(0).normal(size=(80, 2)).cumsum(axis=1)
    card = str(ml.order(rows, **QUICK))
    assert card.startswith("Undecided") and "only a guess" in card and "(tiers)" in card
    assert "→" not in card
    assert "interval" not in card


def test_labels_stand_in_the_first_tier(chain, tmp_path):
    kind = np.tile(["x", "y", 'z"'], 50)
    table = chain[["a", "b"]].assign(
        a=chain.a + 3 * (kind == "y"), b=chain.b + 3 * (kind == "y"), kind=kind
    )
    found = ml.order(table, tiers=[["kind"]], **QUICK)
    assert found.order == ("kind", "a", "b")
    assert found.links["kind"].tolist() == ["direct", "indirect", "direct"]
    found.save(tmp_path / "o.nc")
    assert str(ml.load(tmp_path / "o.nc")) == str(found)


def test_both_parents_of_a_collider_are_found():
    a, b, noise = np.random.default_rng(0).uniform(-1, 1, (3, 300))
    found = ml.order({"c": a + b + 0.5 * noise, "a": a, "b": b}, nothing_hidden=True, random_seed=1)
    assert sorted(found.to_networkx().edges) == [("a", "c"), ("b", "c")]


@pytest.mark.slow
def test_a_plain_chain_is_settled_and_a_stranger_stays_unordered():
    rng = np.random.default_rng(1)
    rain = rng.exponential(size=300)
    soil = 0.8 * rain + rng.uniform(-1, 1, 300)
    table = {"growth": 1.5 * soil + rng.gamma(2, 0.7, 300), "price": rng.laplace(size=300)}
    found = ml.order(table | {"rain": rain, "soil": soil}, nothing_hidden=True, random_seed=1)
    assert (found.tiers, found.unordered) == ((("rain",), ("soil",), ("growth",)), ("price",))
    assert sorted(found.to_networkx().edges) == [("rain", "soil"), ("soil", "growth")]
    assert str(found).startswith("Partly ordered: rain → soil → growth")
    assert len(found.order) == 4


@pytest.mark.slow
def test_the_survey_only_suggests_until_the_user_says_that_nothing_is_hidden(tmp_path):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 200))
    table, options = {"c": a + b + noise, "a": a, "b": b}, {"random_seed": 1, "tolerance": 3}
    for stated, status in ((False, "suggested"), (True, "supported")):
        found = ml.order(table, nothing_hidden=stated, **options)
        into_c = found.relations.query("later == 'c'")
        assert into_c[["status", "rests_on"]].to_numpy().tolist() == [[status, ONLY_IF]] * 2
        assert len(found.to_networkx().edges) == 2 * stated
        assert ONLY_IF in " ".join(str(found).split())
        assert ONLY_IF in found.plot().legends[0].get_texts()[0].get_text()
    own = 1 - found.results["c", "a"].calibrated_probability
    assert into_c.set_index("earlier").loc["a", "calibrated_probability"] == own
    found.save(tmp_path / "o.nc")
    assert ml.load(tmp_path / "o.nc").to_dict() == found.to_dict()


def test_the_surveys_check_holds_its_level_and_sees_curves():
    def fits(bend, rng):
        a, b, c = rng.exponential(size=(3, 200))
        z, none = (
            stats.zscore(np.column_stack([a, a + b, a + bend * b**2 + c])),
            np.zeros((3, 3), bool),
        )
        return fits_its_assumptions(z, draw_graphs(z, none, none, rng))

    rng = np.random.default_rng(0)
    assert sum(fits(0, rng) for _ in range(20)) >= 16  # 19 are due, with an sd of 1
    assert not any(fits(1, rng) for _ in range(5))


def test_a_survey_that_does_not_fit_chooses_no_adjustment():
    a, b, c = np.random.default_rng(0).exponential(size=(3, 150))
    found = ml.order({"a": a, "b": a + b, "c": a + b**2 + c}, random_seed=1, tolerance=3)
    assert "judged alone" in found.notes[0]
    assert not any(result.settings.covariates for result in found.results.values())
    assert ONLY_IF not in set(found.relations["rests_on"])


def test_a_mediator_that_shares_a_hidden_cause_makes_no_direct_link():
    a, hidden, own, noise = (rng := np.random.default_rng(0)).normal(size=(4, 300))
    b = a + hidden + own
    table = pd.DataFrame({"a": a, "b": b, "c": b + 2 * hidden + noise})
    variables, pairs = (
        choose_variables(table, None, (), (), None)[0],
        set(itertools.combinations("abc", 2)),
    )
    for doubted, kind in ((pairs, "unclear"), ((), "direct")):
        links = find_links(variables, "abc", pairs, (), doubted, 0.89, rng)
        assert [link.kind for link in links] == ["direct", kind, "direct"]


def test_names_cannot_steer_a_terminal_from_a_table(tmp_path):
    name, path = "a\x1b[2J", str(tmp_path / "t.csv")
    data = ml.simulate(60, random_seed=0).data.set_axis([name, "b"], axis=1)
    ordering = ml.order(data, tolerance=3, random_seed=0)
    for table in (ordering.relations, ordering.links, ordering.coefficients):
        assert r"a\x1b[2J" in table.to_string()
    assert name in ordering.to_dict()["relations"][0].values()
    data.to_csv(path, index=False)
    assert main(["compare", path, "--methods", "coin", "--output", f"{path}.out"]) == 0
    assert r"a\x1b[2J" in (tmp_path / "t.csv.out").read_text()
