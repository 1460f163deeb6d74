import numpy as np
import pytest

from pymc_mixedlingam.analysis.choosing import choose_settings
from pymc_mixedlingam.analysis.fitting import select_pair
from pymc_mixedlingam.families.curved import factors
from pymc_mixedlingam.families.curved.condensing import condensed

COLUMNS = {
    "normal": lambda rng: rng.normal(size=2000),
    "skewed": lambda rng: rng.lognormal(0, 1.5, 2000),
    "a pile": lambda rng: np.maximum(rng.normal(0.5, 1, 2000), 0),
    "heaps": lambda rng: rng.poisson(3, 2000) + rng.normal(0, 0.01, 2000),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_moments_up_to_the_third_are_kept(kind):
    values = COLUMNS[kind](np.random.default_rng(0))
    nodes, weights = condensed(values, 0.3)
    assert len(nodes) < 300 and (weights > 0).all()
    for power in range(4):
        assert weights @ nodes**power == pytest.approx((values**power).sum())


@pytest.mark.parametrize("kind", COLUMNS)
def test_the_causes_density_is_that_of_every_row(kind):
    rng = np.random.default_rng(0)
    columns = COLUMNS[kind](rng), rng.normal(size=2000)
    pair = select_pair(*columns, None, choose_settings())
    data = factors.factor_data(pair.form.z)
    target = factors.cause_target(data, pair)
    points = target.start.means_and_draws(50, rng)
    exact = factors.compiled_cause().log_density(data)(points)
    # The samplers' own error is some tenths of a nat, and both sums are in single precision.
    np.testing.assert_allclose(target.density(points), exact, rtol=2e-5, atol=0.1)
