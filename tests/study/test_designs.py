import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_mixedlingam as ml

SMALL = {"sizes": [50], "trials": 6, "scalings": ["raw"], "methods": ["variance-rule"]}


def doubling(n, rng):
    x = rng.normal(size=n)
    return x, 2 * x + rng.normal(size=n)


def confounded(n, confounders, rng):
    hidden = rng.normal(size=(confounders, n)).sum(axis=0)
    x = hidden + rng.normal(size=n)
    table = pd.DataFrame({"y": 100 * (2 * x + hidden + rng.normal(size=n)), "x": x})
    return ml.Simulation(table, "x", "y", 200)


@pytest.mark.parametrize(
    "design",
    [
        doubling,
        lambda size, generator: np.column_stack(doubling(size, generator)),
        lambda n, q, rng: np.array(doubling(n, rng)),
        lambda n, rng, confounders=0: dict(zip("ba", doubling(n, rng), strict=True)),
        confounded,
    ],
)
def test_the_cause_comes_first_and_is_then_hidden_from_the_methods(design):
    methods = {"rule": "variance-rule", "first": lambda x1, x2: 1.0}
    fits = ml.run_study(design=design, **SMALL | {"trials": 40, "methods": methods})
    rates = ml.summarize_study(fits, ["method"])
    assert rates.loc["rule", "success"] == pytest.approx(100)
    assert rates.loc["first", "success"] == pytest.approx(50, abs=25)  # 3 errors


def test_least_squares_has_its_known_bias_and_coverage_on_either_scale():
    options = {"sizes": [400], "confounders": [0, 1], "trials": 200, "methods": ["least-squares"]}
    fits = ml.run_study(design={"mine": confounded}, **options)
    rates = ml.summarize_study(fits, ["confounders", "scaling"])
    assert rates.loc[0, "covered"].tolist() == pytest.approx([89, 89], abs=7)
    assert rates.loc[1, "b_error"].tolist() == pytest.approx([50, 50], abs=2)  # 100 × 1 / (1 + 1)
    assert rates.loc[1, "covered"].max() == 0


def test_without_an_edge_every_named_cause_is_wrong():
    def unrelated(n, rng):
        return ml.Simulation(pd.DataFrame(rng.normal(size=(n, 2))), None, None)

    methods = {"always": "coin", "never": lambda x1, x2: ml.Answer(1.0, decided=False)}
    fits = ml.run_study(design={"a": unrelated, "b": "paper"}, **SMALL | {"methods": methods})
    rates = ml.summarize_study(fits).loc["a, no edge", "raw"]
    assert rates["named_wrong"].tolist() == pytest.approx([100, 0])
    assert rates["success"].isna().all() and (rates["named_right"] == 0).all()
    assert "names a cause, %" in [axes.get_xlabel() for axes in ml.plot_study(fits).axes]


def test_a_changed_design_is_noticed_and_an_unchanged_one_resumes(tmp_path):
    path = tmp_path / "study.csv"
    ml.run_study(path, design={"mine": doubling}, **SMALL)
    more = ml.run_study(path, design={"mine": doubling}, **SMALL | {"sizes": [50, 60]})
    assert len(more) == len(pd.read_csv(path)) == 12
    with pytest.raises(ml.DataError, match="other data, in the design 'mine'"):
        ml.run_study(path, design={"mine": lambda n, rng: doubling(n, rng)[::-1]}, **SMALL)


def test_a_failure_names_its_seed_and_keeps_the_fits(tmp_path):
    seen = []

    def fragile(n, rng):
        seen.append(rng.random())
        return doubling(n, rng) if len(seen) < 4 else 1 / 0

    with pytest.raises(ml.DataError, match=r"'fragile' failed with n=50.*ZeroDivision") as caught:
        ml.run_study(tmp_path / "s.csv", design=fragile, **SMALL)
    seed = int(re.search(r"default_rng\((\d+)\)", str(caught.value))[1])
    assert np.random.default_rng(seed).random() == seen[-1]
    assert len(caught.value.results) == len(pd.read_csv(tmp_path / "s.csv")) == 3


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        (lambda n, rng: rng.normal(size=(n, 3)), {}, r"'custom' failed.*two columns of 50 rows"),
        (lambda n, rng: doubling(n - 1, rng), {}, "two columns of 50 rows"),
        (lambda n, rng: None, {}, "NoneType"),
        (lambda n, rng: np.full((n, 2), np.nan), {}, "no missing"),
        (lambda n, rng: ml.Simulation(pd.DataFrame(np.eye(n, 2)), "x", "y"), {}, "cause must"),
        (doubling, {"confounders": [1]}, "To vary confounders"),
        ("papers", {}, "must be one of"),
    ],
)
def test_bad_designs(design, options, message):
    with pytest.raises(ValueError, match=message):
        ml.run_study(design=design, **SMALL | options)


@pytest.mark.slow
def test_lambdas_reach_other_processes(clear):
    options = SMALL | {
        "design": lambda n, rng: doubling(n, rng),
        "methods": {"own": lambda a, b: a[0]},
    }
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        apart = ml.run_study(executor=pool, **options)
        compared = ml.compare_methods(clear, methods=options["methods"], executor=pool)
    assert apart["score"].tolist() == ml.run_study(**options)["score"].tolist()
    assert compared["score"].tolist() == [clear["dose"][0]]


def test_a_comparison_without_directions_cannot_be_scored(clear):
    table = ml.compare_methods(clear, methods=["coin"])
    for function in (ml.summarize_study, ml.plot_study):
        with pytest.raises(ml.DataError, match=r"directions are known.*run_study"):
            function(table)


def test_the_figure_has_accuracy_by_rows_and_by_the_share_answered():
    def knows_half(x1, x2, rng):
        truth = np.sign(x2.var() - x1.var())
        return ml.Answer(truth) if rng.random() < 0.5 else ml.Answer(-9 * truth, decided=False)

    fits = ml.run_study(
        design=doubling, **SMALL | {"sizes": [20, 40], "trials": 30, "methods": {"$a$": knows_half}}
    )
    rows, answered = ml.plot_study(fits).axes
    success = ml.summarize_study(fits, ["n"])["success"]
    assert rows.lines[0].get_xydata() == pytest.approx(success.reset_index().to_numpy())
    named = 100 * (fits["status"] == "decided").mean()
    assert answered.lines[0].get_xydata() == pytest.approx(np.array([[named, 100], [100, named]]))


def test_simulate_takes_the_users_numbers():
    options = {"coefficient": 3, "loadings": [2, -1], "error_sd": [0.5, 1], "random_seed": 0}
    truth = ml.simulate(200_000, 1, sources=["uniform", stats.gamma(4), "gaussian"], **options)
    cause = truth.data[truth.cause]
    rest = truth.data[truth.effect] - 3 * cause
    assert np.cov(cause, rest) == pytest.approx(np.array([[4.25, -2], [-2, 2]]), abs=0.05)
    assert stats.skew(rest) == pytest.approx(1 / 2**1.5, abs=0.03)
    assert truth.sources == ("uniform", "gamma", "gaussian")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": "laplase"}, "Did you mean 'laplace'"),
        ({"sources": stats.cauchy()}, "finite variance"),
        ({"sources": ["a"] * 3}, "one entry, or 2"),
        ({"error_sd": [1, 2, 3]}, "one finite number, two"),
        ({"coefficient": 1, "edge": False}, "leave it out"),
    ],
)
def test_bad_numbers(options, message):
    with pytest.raises(ValueError, match=message):
        ml.simulate(**options)


def test_one_strength_serves_a_study_of_any_number_of_confounders():
    for count in (0, 2):
        found = ml.simulate(50, count, loadings=0.2, random_seed=0).loadings
        assert np.array_equal(found, np.full((2, count), 0.2))


def test_a_design_may_take_its_options_by_keyword():
    seen = []

    def recorded(n, **options):
        seen.append(sorted(options))
        return doubling(n, options["rng"])

    ml.run_study(design=lambda n, **options: recorded(n, **options), **SMALL)
    assert set(map(tuple, seen)) == {("rng",)}
    fits = ml.run_study(design=recorded, confounders=[0, 2], **SMALL)
    assert seen[-1] == ["confounders", "rng"] and set(fits["confounders"]) == {0, 2}


@pytest.mark.parametrize("trials", [1, 3, 12])
def test_one_size_is_a_dot_plot_of_the_methods(trials):
    options = SMALL | {"trials": trials, "methods": ["coin", "pairwise-lingam"]}
    fits = ml.run_study(design=doubling, **options)
    figure = ml.plot_study(fits)
    figure.draw_without_rendering()
    dots = figure.axes[0]
    assert [tick.get_text() for tick in dots.get_yticklabels()] == options["methods"]
    expected = ml.summarize_study(fits, ["method"])["success"]
    assert [line.get_xdata()[0] for line in dots.lines[:2]] == pytest.approx(expected.tolist())
    assert len(figure.axes) == 1 + (trials > 10)
    for axes in figure.axes:
        assert all(figure.bbox.contains(*corner) for corner in axes.get_tightbbox().corners())
