import numpy as np
import pytest
from scipy import stats

from pymc_mixedlingam.evidence.gaussian_mixture import GaussianMixture
from pymc_mixedlingam.evidence.smc.particles import Target
from pymc_mixedlingam.evidence.smc.strata import Strata
from pymc_mixedlingam.runtime.streams import Stream

ANYWHERE, CUT, SEEN, NOISE = (-np.inf, np.inf), 0.5, np.array([1.0, 0.2]), 0.1


def gradient(points):
    """One estimate measures a mean, and another 0, or beyond the cut a second mean."""
    means = points[:, :2] * np.column_stack([np.ones(len(points)), points[:, 2] > CUT])
    value = stats.norm.logpdf(points).sum(1) + stats.norm.logpdf(SEEN, means, NOISE).sum(1)
    slope = -points
    slope[:, :2] += (SEEN - means) / NOISE**2 * (means == points[:, :2])
    return [value, slope]


@pytest.mark.parametrize("seed", range(3))
def test_parts_have_their_closed_form_evidence_and_share_of_the_draws(seed):
    start = GaussianMixture.diagonal(np.array([[1.0, 0, 0]]), np.array([[0.2, 1, 1]]))
    target = Target(lambda points: gradient(points)[0], start, gradient)
    strata = Strata(target, [{1: ANYWHERE, 2: (-np.inf, CUT)}, {2: (CUT, np.inf)}], Stream(seed))
    strata.begin(1)
    strata.extend(0.01)
    wide = np.hypot(1, NOISE)
    second = stats.norm.logpdf(SEEN[1], 0, [NOISE, wide]) + stats.norm.logcdf([CUT, -CUT])
    exact = stats.norm.logpdf(SEEN[0], 0, wide) + second
    found = [*(part.evidence() for part in strata.parts), strata.evidence()]
    for own, truth in zip(found, [*exact, np.logaddexp(*exact)], strict=True):
        assert own.mcse < 0.15
        assert own.log_evidence == pytest.approx(truth, abs=4 * own.mcse)

    points = strata.draw(2000, moved=True)
    larger, share = points[:, 2] > CUT, 1 / (1 + np.exp(exact[0] - exact[1]))
    assert larger.reshape(4, -1).mean(axis=1) == pytest.approx([share] * 4, abs=0.06)
    assert points[larger, 1].std() == pytest.approx(NOISE / wide, rel=0.25)
    assert points[~larger, 1].std() == pytest.approx(1, rel=0.1)  # unused, so from its prior
