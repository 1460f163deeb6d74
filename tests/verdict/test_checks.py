from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.choosing import choose_settings
from pymc_mixedlingam.analysis.refining import refine
from pymc_mixedlingam.data.canonical import canonical
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.runtime.progress import Workers
from pymc_mixedlingam.verdict import evidence_checks
from pymc_mixedlingam.verdict.data_checks import look_independent, ties_check
from pymc_mixedlingam.verdict.dependence import dependent_rows_check
from pymc_mixedlingam.verdict.few_rows import outlying_rows
from pymc_mixedlingam.verdict.findings import WITHOUT_OUTLIERS, Need
from pymc_mixedlingam.verdict.line_checks import line_checks


def failed(found):
    return [check.name for check in found if not check.passed]


def regression_failures(n, bend=0.0, fan=0.0, seed=0, model_bends=False):
    rng = np.random.default_rng(seed)

    def draw(bend, fan):
        x = rng.uniform(-1, 1, n)
        return np.column_stack([x, x + bend * x**2 + np.exp(fan * x) * rng.laplace(0, 0.7, n)])

    replicates = [draw(1.2 * bend * model_bends, 0) for _ in range(20)]
    rows = draw(bend, fan)
    return failed(line_checks(rows, ("a", "b"), lambda: replicates))


def test_violations_are_judged_by_their_size():
    assert regression_failures(20_000, bend=0.25, fan=0.08) == []
    assert regression_failures(300, bend=2) == ["curvature"]
    assert regression_failures(300, fan=0.8) == ["uneven noise"]


def test_only_a_moderate_bend_can_be_put_down_to_confounding():
    assert regression_failures(3000, bend=0.8) == ["curvature"]
    assert regression_failures(3000, bend=0.8, model_bends=True) == []
    assert regression_failures(3000, bend=2, model_bends=True) == ["curvature"]


def test_valid_data_rarely_fail():
    assert sum(bool(regression_failures(60, seed=seed)) for seed in range(100)) <= 4


@pytest.mark.parametrize(
    ("change", "passed"),
    [
        (lambda x: x, True),
        (lambda x: np.round(3 * x), True),
        (lambda x: np.clip(np.round(x), -2, 2), False),
        (lambda x: np.minimum(x, 1.2), False),
        (lambda x: np.where(np.arange(500) % 3, (4 * x).round(), (4 * x).round(1)), False),  # heaps
    ],
)
def test_ties(change, passed):
    values = np.random.default_rng(0).normal(size=(500, 2))
    values[:, 1] = change(values[:, 1])
    assert ties_check(values, canonical(values), ("a", "b")).passed == passed


def test_outliers_cannot_hide_each_other():
    z = np.random.default_rng(0).normal(size=(40, 2))
    assert not len(outlying_rows(z))
    z[[3, 8]] = [0, 50]
    assert sorted(outlying_rows(z)) == [3, 8]


def test_one_typo_cannot_carry_a_verdict(made_up):
    rng = np.random.default_rng(3)
    x = rng.normal(size=200)
    y = x + rng.normal(size=200)
    y[17] += 15
    assert ml.fit(x, y, random_seed=1, tolerance=3).cause is None
    decisive = made_up([], 5.0, options={"random_seed": 1})
    decisive = replace(decisive, fit=replace(decisive.fit, pair=make_pair(x, y)))
    with Workers("", None, False) as workers:
        [check] = refine(None, Need(WITHOUT_OUTLIERS), decisive, workers).of_draws[WITHOUT_OUTLIERS]
    assert not check.passed
    assert "row 17" in check.message


def test_rank_test_holds_its_level_and_sees_uncorrelated_dependence():
    rng = np.random.default_rng(0)
    rejected = sum(not look_independent(rng.exponential(size=(100, 2))) for _ in range(1000))
    assert 20 < rejected < 70
    x = rng.normal(size=200)
    assert not look_independent(np.column_stack([x, x * rng.normal(size=200)]))


def test_independent_columns_have_no_edge():
    x = np.random.default_rng(1).exponential(size=(100, 2))
    assert "no edge" in failed(ml.fit(x, random_seed=1, tolerance=3).checks)


def test_model_3_includes_independence_where_the_rank_test_errs():
    x = np.random.default_rng(0).exponential(size=(100, 2))
    assert not look_independent(x)
    result = ml.fit(x, random_seed=1)
    assert not result.decided
    assert evidence_checks.lead_over(result.evidence, "M3")[0] < 3


def test_engel_as_a_line_is_undecided_and_says_why():
    result = ml.fit(ml.load_example("engel"), mechanism="linear", random_seed=1, tolerance=3)
    assert result.cause is None
    assert "uneven noise" in failed(result.checks)
    assert "logarithms" in str(result)


def test_an_unconverged_estimate_fails_its_check(result):
    evidence = result.evidence | {"M2": ml.Evidence(0.0, 0.01, ("It stalled.",))}
    check = evidence_checks.convergence_check(result.settings, replace(result, estimated=evidence))
    assert not check.passed
    assert "It stalled." in check.message


@pytest.mark.parametrize(("error", "passed"), [(0.1, True), (1.5, False)])
def test_a_rivals_error_counts_against_a_verdict(error, passed):
    assert evidence_checks.edge_check("line", 2, error).passed == passed
    check = evidence_checks.non_gaussian_check(choose_settings(), 2, error)
    assert check.passed == passed


@pytest.mark.parametrize("seed", range(10))
def test_dependent_rows_fail_and_sorted_or_rounded_ones_pass(seed):
    rng = np.random.default_rng(seed)
    noise = rng.laplace(size=(150, 2))
    rows = noise @ [[1, 2], [0, 1]]

    def passes(values):
        return [dependent_rows_check(make_pair(values), cause, 0).passed for cause in (0, 1)]

    rounded = rows.round()
    for harmless in (
        rows,
        rows[rows[:, 0].argsort()],
        rows[(-rows[:, 1]).argsort()],
        rounded,
        rounded[np.lexsort(rounded.T)],
    ):
        assert passes(harmless) == [True, True]
    copies = rng.permutation(np.repeat(rows, 2, axis=0))
    totals, series = abs(noise).cumsum(axis=0), signal.lfilter([1], [1, -0.9], noise, axis=0)
    beside_a_total = np.column_stack([noise[:, 0].cumsum(), totals[:, 1]])
    for dependent in (noise.cumsum(axis=0), series, copies, totals, beside_a_total):
        assert passes(dependent) == [False, False]


def test_unrelated_random_walks_get_no_cause_and_a_remedy():
    result = ml.fit(np.random.default_rng(0).laplace(size=(100, 2)).cumsum(0), random_seed=1)
    assert "dependent rows" in failed(result.checks)
    assert result.calibrated_probability is result.reliability is None
    assert "set lags" in " ".join(str(result).split())


def test_means_of_ratings_are_not_called_copies():
    rng = np.random.default_rng(0)
    items = (3 + rng.normal(size=(600, 1, 1)) / 2 + rng.normal(size=(600, 2, 4))).round().clip(1, 5)
    items[:, :, 3][rng.random((600, 2)) < 0.2] = np.nan  # so that thirds lie between the quarters
    assert dependent_rows_check(make_pair(np.nanmean(items, axis=2)), 0, 0).passed
