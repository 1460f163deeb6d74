import itertools

import numpy as np
import pytest
from scipy import special, stats

from pymc_mixedlingam.kernel.conditional import Layer, draw_effects
from pymc_mixedlingam.kernel.density import RowLogp, RowLogpPullback
from pymc_mixedlingam.kernel.sources import draw_mixture

SIZES = np.array([2, 3, 2])


def random_table(rng):
    roots = rng.normal(size=(SIZES.sum(), 2, 2))
    weights = np.concatenate([rng.dirichlet(np.ones(size)) for size in SIZES])
    covariances = (roots @ roots.mT)[:, [0, 0, 1], [0, 1, 1]]
    return np.column_stack([weights, rng.normal(size=(SIZES.sum(), 2)), covariances])


def by_scipy(x, table):
    terms = []
    for rows in map(np.array, itertools.product(*np.split(table, SIZES.cumsum()[:-1]))):
        _, m1, m2, v1, c, v2 = rows.sum(axis=0)
        normal = stats.multivariate_normal([m1, m2], [[v1, c], [c, v2]])
        if rows[:, 0].all():
            terms.append(np.log(rows[:, 0]).sum() + normal.logpdf(x))
    return special.logsumexp(terms, axis=0)


@pytest.mark.parametrize(("single", "tolerance"), [(False, 1e-10), (True, 2e-5)])
@pytest.mark.parametrize("seed", range(5))
def test_density_matches_scipy_even_for_outliers(seed, single, tolerance):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    table[seed, 0] = 0
    n = [7, 16, 100, 1025, 2100][seed]
    x = rng.normal(size=(n, 2)) * 10 ** rng.uniform(-1, 4, (n, 1))
    [[found]] = RowLogp(single).batch(x[None], table[None], SIZES[None])
    np.testing.assert_allclose(found, by_scipy(x, table), rtol=tolerance)


def test_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    table, upstream = random_table(rng), rng.normal(size=9)
    x = rng.normal(size=(9, 2)) * np.array([2] * 8 + [150])[:, None]
    inputs = x, table, SIZES, by_scipy(x, table), upstream
    gradients = RowLogpPullback(single=False).batch(*(value[None] for value in inputs))
    for _ in range(5):
        dx, dt = 1e-6 * rng.normal(size=x.shape), 1e-6 * rng.normal(size=table.shape)
        change = upstream @ (by_scipy(x + dx, table + dt) - by_scipy(x - dx, table - dt)) / 2
        assert (gradients[0] * dx).sum() + (gradients[1] * dt).sum() == pytest.approx(change, 1e-5)


def test_single_precision_gives_the_same_gradient():
    rng = np.random.default_rng(0)
    table = random_table(rng)
    x = draw_mixture(rng, table, SIZES, (500,))
    inputs = [value[None] for value in (x, table, SIZES, by_scipy(x, table), np.ones(500))]
    for quick, exact in zip(
        *(RowLogpPullback(s).batch(*inputs) for s in (True, False)), strict=True
    ):
        np.testing.assert_allclose(quick, exact, rtol=1e-4, atol=1e-3)


def test_draws_follow_the_density():
    rng = np.random.default_rng(0)
    table = random_table(rng)
    x = draw_mixture(rng, table, SIZES, (100_000,))
    # Under the right density, the importance weights of any narrower one average 1.
    narrow = stats.multivariate_normal(x.mean(axis=0), 0.3 * np.cov(x.T))
    weights = np.exp(narrow.logpdf(x) - by_scipy(x, table))
    assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights))


def test_effects_given_simulated_rows_have_the_joint_distribution():
    rng = np.random.default_rng(0)
    table, n = random_table(rng), 50_000
    effects = draw_mixture(rng, table[5:], SIZES[2:], (n,))
    rows = effects + draw_mixture(rng, table[:5], SIZES[:2], (n,))
    drawn = draw_effects(rng, rows, [Layer(table, SIZES, np.array([False, False, True]))])
    for direction in rng.normal(size=(5, 4)):
        true, ours = (np.hstack([part, rows]) @ direction for part in (effects, drawn))
        assert stats.ks_2samp(true, ours).pvalue > 0.001
