from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy import stats

from pymc_mixedlingam.evidence.gaussian_mixture import GaussianMixture
from pymc_mixedlingam.evidence.smc.mixing import mix
from pymc_mixedlingam.evidence.smc.modes import find_modes
from pymc_mixedlingam.evidence.smc.particles import Target
from pymc_mixedlingam.evidence.smc.runs import Runs
from pymc_mixedlingam.evidence.smc.tempering import Run
from pymc_mixedlingam.runtime.progress import Workers
from pymc_mixedlingam.runtime.streams import Stream


def two_modes(size, sd):
    """Integrates to e², with a quarter of the mass in the mode at -0.7."""

    def density(x):
        left, right = (-0.5 * (((x - mean) / sd) ** 2).sum(axis=1) for mean in (-0.7, 0.7))
        return (
            np.logaddexp(left, right + np.log(3))
            + 2
            - np.log(4 * (2 * np.pi * sd**2) ** (size / 2))
        )

    return Target(density, GaussianMixture.single(np.zeros(size), np.eye(size)))


def smooth(target):
    def gradient(x):
        steps = 1e-4 * np.eye(x.shape[1])
        slopes = [(target.density(x + step) - target.density(x - step)) / 2e-4 for step in steps]
        return target.density(x), np.column_stack(slopes)

    return replace(target, gradient=gradient, smooth=True)


def run_once(target, seed):
    runs = Runs(target, Stream(seed))
    runs.add(1)
    return runs


def test_tempering_is_unbiased_and_its_error_honest():
    replicates = [run_once(two_modes(6, 0.25), seed) for seed in range(50)]
    values, errors = np.transpose(
        [(c.evidence().log_evidence, c.evidence().mcse) for c in replicates]
    )
    assert values.mean() == pytest.approx(2, abs=4 * stats.sem(values))
    assert 1 / 2 < values.std() / errors.mean() < 1.2  # the larger of two estimates errs upwards
    left = [(c.draw(400).sum(axis=1) < 0).mean() for c in replicates]
    assert np.mean(left) == pytest.approx(0.25, abs=4 * stats.sem(left))


def test_a_search_for_modes_that_finds_none_keeps_the_start():
    def overflowing(x):
        return np.full(len(x), -np.inf), np.zeros_like(x)

    target = replace(two_modes(2, 0.5), gradient=overflowing)
    rng = np.random.default_rng(0)
    draws = find_modes(target, target.start.draw(8, rng), 1, rng).mixture.draw(2000, rng)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001


def test_hamiltonian_tempering_from_the_mode_integrates_a_skewed_density():
    def density(x):  # logs of Gamma(2) variables, which Laplace's method puts 0.4 too low
        return (2 * x - np.exp(x)).sum(axis=1)

    start = GaussianMixture.single(np.zeros(10), np.eye(10))
    target = Target(density, start, lambda x: (density(x), 2 - np.exp(x)), smooth=True)
    replicates = [run_once(target, seed) for seed in range(40)]
    values, errors = np.transpose(
        [(c.evidence().log_evidence, c.evidence().mcse) for c in replicates]
    )
    assert np.exp(values).mean() == pytest.approx(1, abs=4 * stats.sem(np.exp(values)))
    assert values.std() < 1.5 * np.sqrt(np.mean(errors**2))
    means = [np.exp(c.draw(200, moved=True)).mean() for c in replicates]
    assert np.mean(means) == pytest.approx(2, abs=4 * stats.sem(means))


@pytest.mark.slow
def test_further_runs_pin_down_a_sharp_posterior():
    runs = run_once(two_modes(16, 0.02), 1)
    while runs.evidence().mcse > 0.2:
        runs.extend(0.2)
    assert runs.evidence().log_evidence == pytest.approx(2, abs=0.8)


def test_a_search_finds_a_heavy_mode_far_from_the_best_guess():
    near, far = (
        stats.multivariate_normal(np.full(4, mean), sd**2) for mean, sd in ((-0.5, 0.1), (1, 0.1))
    )

    def density(x):
        return np.logaddexp(near.logpdf(x), far.logpdf(x) + 8)

    target = smooth(Target(density, GaussianMixture.single(np.full(4, -0.5), np.eye(4))))
    (runs := Runs(target, Stream(0))).begin(1)
    assert runs.evidence().log_evidence == pytest.approx(8, abs=4 * runs.evidence().mcse)
    assert runs.evidence().mcse < 0.5


@pytest.mark.parametrize("order", [1, -1])
def test_every_run_counts_by_its_effort_however_it_came_out(order, monkeypatch):
    def made_up(effort, rng):
        found = np.log(2.0 if effort == 1 else 20.0)
        return Run(found, 0.01, np.zeros((2, 1)), np.ones(2), 1, True, runs.target.start)

    runs = Runs(two_modes(1, 1), Stream(0))
    monkeypatch.setattr(runs, "_by_walks", made_up)
    for effort in (1, 3)[::order]:
        runs.add(effort)
    assert np.exp(runs.evidence().log_evidence) == pytest.approx((2 + 3 * 20) / 4)
    # Two runs that disagree are not believed, however sure each is of itself.
    assert runs.evidence().mcse == pytest.approx(np.log(20 / 2) / 2)


def test_walkers_mend_the_weights_of_modes():
    target, rng = smooth(two_modes(8, 0.1)), np.random.default_rng(0)
    points = rng.normal(
        np.repeat([-0.7, 0.7], 1000)[:, None], 0.1, (2000, 8)
    )  # half, not a quarter
    with Workers("", 1, False) as workers:
        *_, walkers = islice(mix(target, points, Stream(0), workers), 2)
    left = walkers.points.sum(axis=1) < 0
    assert left.mean() == pytest.approx(0.25, abs=4 * np.sqrt(0.25 * 0.75 / 2000))
    assert stats.kstest(walkers.points[left, 0], stats.norm(-0.7, 0.1).cdf).pvalue > 0.001


def test_walkers_from_few_ancestors_reach_a_skewed_density_and_do_not_drift():
    """Logarithms of gamma variables; moves that are fitted to their own points fail this."""
    size, rng = 40, np.random.default_rng(0)

    def gradient(x):
        return [(3 * x - np.exp(x)).sum(axis=1), 3 - np.exp(x)]

    start = GaussianMixture.single(np.zeros(size), np.eye(size))
    target = Target(lambda x: gradient(x)[0], start, gradient, smooth=True)
    points = np.repeat(np.log(rng.gamma(3, size=(40, size))), 15, axis=0)
    with Workers("", 1, False) as workers:
        *_, walkers = islice(mix(target, points, Stream(0), workers), 5)
    exact = gradient(np.log(rng.gamma(3, size=(200_000, size))))[0]
    error = exact.std() / len(points) ** 0.5
    assert walkers.log_density.mean() == pytest.approx(exact.mean(), abs=4 * error)
    assert stats.kstest(np.exp(walkers.points[:, 0]), stats.gamma(3).cdf).pvalue > 0.001
