import sys

import numpy as np
import pytest
from scipy import optimize, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.study.methods.cumulants import joint_cumulants, singular_ratio
from pymc_mixedlingam.study.methods.lvlingam import negative_log_likelihood
from pymc_mixedlingam.study.methods.pnl import hsic_test
from pymc_mixedlingam.study.methods.registry import METHODS


def linear(draw, n, hidden=None):
    def simulate(rng):
        common = hidden(rng, n) if hidden else 0
        cause = draw(rng, n) + common
        return cause, cause + draw(rng, n) - 2 * common

    return simulate


def laplace(rng, n):
    return rng.laplace(size=n)


def uniform(rng, n):
    return rng.uniform(-1, 1, n)


def two_gaussians(rng, n):
    return rng.normal(rng.random(n) < 0.3, 0.2)


def two_gaussians_apart(rng, n):
    return 2 * two_gaussians(rng, n)


def four_confounders(rng):
    """Six sources that jump rarely, each along a line of its own."""
    cause_error, effect_error, *hidden = rng.normal(4 * (rng.random((6, 600)) < 0.1), 0.3)
    cause = cause_error + sum(hidden)
    return cause, cause + effect_error + np.dot([-2, 1, -3, 2], hidden)


def fanned(rng):
    x = rng.normal(size=500)
    return x, np.tanh(x) + 0.2 * np.exp(0.5 * x) * rng.normal(size=500)


def distorted(rng):
    cause = rng.uniform(-2, 2, 400)
    return cause, np.exp(0.3 * (2 * np.tanh(2 * cause) + rng.uniform(-2, 2, 400)))


OWN_GROUND = {
    "ica-lingam": linear(uniform, 300),
    "direct-lingam": linear(uniform, 300),
    "pairwise-lingam": linear(uniform, 300),
    "rcd": linear(lambda rng, n: rng.exponential(size=n), 300),
    "parce-lingam": linear(lambda rng, n: rng.exponential(size=n), 300),
    "relvlingam": linear(lambda rng, n: rng.exponential(size=n), 100_000, two_gaussians_apart),
    "variance-rule": linear(uniform, 300),
    "lingam-gc-uk": linear(uniform, 20_000, lambda rng, n: rng.normal(0, 0.4, n)),
    "lvlingam-1": linear(two_gaussians, 300, two_gaussians),
    "lvlingam-4": four_confounders,
    "slim-1": linear(laplace, 1000),
    "slim-4": linear(laplace, 1000),
    "slim-10": linear(laplace, 1000),
    "pnl": distorted,
    "loci": fanned,
    "qccd": fanned,
    "fewer-values": linear(lambda rng, n: rng.integers(9, size=n) + (rng.random(n) < 0.5) / 7, 300),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name == "lvlingam-4")) for name in OWN_GROUND],
)
@pytest.mark.slow
def test_each_rival_is_right_where_its_assumptions_hold(name):
    right = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sign = (-1) ** seed
        outcome = METHODS[name].run(np.column_stack(OWN_GROUND[name](rng)[::sign]), rng)
        assert outcome.status != "failed", outcome.answer.note
        right += sign * (outcome.answer.score or 0) > 0
    assert right >= 7


def test_lvlingam_gradient():
    rng = np.random.default_rng(0)
    z, point = rng.normal(size=(30, 2)), rng.normal(size=15)
    numeric = optimize.approx_fprime(point, lambda p: negative_log_likelihood(p, z)[0])
    np.testing.assert_allclose(negative_log_likelihood(point, z)[1], numeric, atol=1e-4)


def test_joint_cumulants_add_up_over_sources():
    """Rows that list every combination of two sources' values make them exactly independent."""
    first, second = np.repeat([0.0, 0, 0, 1], 2), np.tile([-1.0, 1], 4)
    p = 0.25
    own = [0, p, p * (1 - p), p * (1 - p) * (1 - 2 * p), p * (1 - p) * (1 - 6 * p * (1 - p))]
    table = joint_cumulants(first + second, 2 * first - 3 * second, 6)
    for i, j in [(1, 1), (3, 0), (1, 2), (2, 2), (1, 3), (0, 4)]:
        assert table[i, j] == pytest.approx(2**j * own[i + j] + (-3) ** j * [0, 0, 1, 0, -2][i + j])
    assert joint_cumulants(second, second, 6)[2, 4] == pytest.approx(16)
    assert singular_ratio(table, 1) < 1e-12 < 0.01 < singular_ratio(table, 0)


def test_parce_lingam_only_leans_under_a_confounder():
    rng = np.random.default_rng(0)
    rows = np.column_stack(linear(uniform, 400, two_gaussians_apart)(rng))
    assert METHODS["parce-lingam"].run(rows, rng).status == "undecided"


def test_hsic_is_calibrated_and_sees_uncorrelated_dependence():
    rng = np.random.default_rng(0)
    p_values = np.array([hsic_test(*rng.normal(size=(2, 100)))[1] for _ in range(300)])
    assert stats.binomtest(int((p_values < 0.1).sum()), 300, 0.1).pvalue > 0.001
    x = rng.normal(size=200)
    assert hsic_test(x, x * rng.normal(size=200))[1] < 0.001


def test_comparison_records_each_kind_of_outcome(clear, monkeypatch):
    def spoiler(x1, x2):
        x1[:] = 0
        raise RuntimeError("broke")

    monkeypatch.setitem(sys.modules, "causallearn.search.FCMBased", None)
    methods = {
        "spoiler": spoiler,
        "silent": lambda x1, x2: None,
        "unsure": lambda x1, x2, rng: ml.Answer(-1.0, decided=False),
        "nan": lambda x1, x2: np.nan,
        **{name: name for name in ("direct-lingam", "pairwise-lingam", "variance-rule")},
    }
    table = ml.compare_methods(clear, methods=methods, random_seed=1).set_index("method")
    assert table["status"].tolist() == [
        *("failed", "abstained", "undecided", "failed", "failed", "decided", "decided")
    ]
    assert table["cause"].dropna().to_dict() == {"pairwise-lingam": "dose", "variance-rule": "dose"}
    assert table["survives_standardising"].iloc[-2:].tolist() == [True, False]
    assert "[compare]" in table.loc["direct-lingam", "note"]
