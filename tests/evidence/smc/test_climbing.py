import numpy as np
import pytest
from scipy import stats

from pymc_mixedlingam.evidence.gaussian_mixture import GaussianMixture
from pymc_mixedlingam.evidence.smc.climbing import climb
from pymc_mixedlingam.evidence.smc.modes import find_modes
from pymc_mixedlingam.evidence.smc.particles import Target


def gaussian_target(mean, covariance, **options):
    truth, precision = stats.multivariate_normal(mean, covariance), np.linalg.inv(covariance)

    def density(x):
        return np.atleast_1d(truth.logpdf(x))

    start = GaussianMixture.single(np.zeros(len(mean)), np.eye(len(mean)))
    return Target(density, start, lambda x: [density(x), (mean - x) @ precision], **options)


@pytest.mark.parametrize("seed", range(3))
def test_climbers_reach_the_top_and_keep_count_of_their_volume(seed):
    rng = np.random.default_rng(seed)
    mean, covariance = rng.normal(size=5), stats.wishart(8, np.eye(5) / 200).rvs(random_state=rng)
    target = gaussian_target(mean, covariance)
    found = climb(target, rng.normal(size=(6, 5)))
    # A climber stops once it gains under half a nat.
    assert (found.height > target.density(mean[None]) - 0.5).all() and found.agree
    np.testing.assert_allclose(found.log_volume, np.linalg.slogdet(found.inverse)[1] / 2)


def test_each_cell_of_a_switch_keeps_its_own_mode():
    rng, cuts = np.random.default_rng(0), np.array([-0.4, 0.4])
    target = gaussian_target(np.zeros(3), np.diag([0.01, 0.04, 1]), switches={2: cuts})
    modes = find_modes(target, target.start.draw(30, rng), 1, rng)
    assert sorted(np.searchsorted(cuts, modes.mixture.means[:, 2])) == [0, 1, 2]
