import numpy as np
import pytest
from scipy import stats

from pymc_mixedlingam.evidence.gaussian_mixture import GaussianMixture
from pymc_mixedlingam.evidence.smc.modes import loosened
from pymc_mixedlingam.evidence.smc.particles import Target


@pytest.mark.parametrize("seed", range(5))
def test_a_mode_that_is_a_millionth_as_wide_one_way_is_loosened_along_its_axes(seed):
    axes, sds = stats.ortho_group.rvs(40, random_state=seed), np.r_[1e-6, 3e-6, np.ones(38)]
    mode = GaussianMixture.single(np.zeros(40), np.linalg.cholesky(axes * sds**2 @ axes.T))
    prior = GaussianMixture.single(np.zeros(40), np.eye(40))
    root = loosened(mode, Target(prior.log_density, prior)).roots[1]
    assert not np.triu(root, 1).any()
    expected = (0.04 / sds**2 + 0.96) ** -0.5
    np.testing.assert_allclose(np.linalg.norm(axes.T @ root, axis=1), expected, rtol=1e-3)
