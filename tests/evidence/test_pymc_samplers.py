import numpy as np
import pymc as pm
import pytest
from pymc.distributions import transforms
from scipy import special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.evidence.bridge import bridge


@pytest.fixture(scope="module")
def conjugate():
    """Real, positive, interval and simplex parameters, with initial values that mislead SMC."""
    y, counts, tallies = np.array([0.3, 1.2, -0.4]), np.array([2, 5, 3]), [4, 1, 7]
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean", 0, 2, initval=0.4), 1, observed=y)
        pm.Poisson("counts", pm.Gamma("rate", 2, 1, initval=3), observed=counts)
        pm.Binomial("hits", 10, pm.Beta("p", 1, 1), observed=9)
        pm.Multinomial("tallies", 12, pm.Dirichlet("shares", np.ones(3)), observed=tallies)
    exact = (
        stats.multivariate_normal.logpdf(y, cov=np.eye(3) + 4)
        + (special.gammaln(12) - 12 * np.log(4) - special.gammaln(counts + 1).sum())
        - np.log(11)
        + stats.dirichlet_multinomial.logpmf(tallies, np.ones(3), 12)
    )
    return model, exact


@pytest.mark.parametrize("method", [pytest.param("smc", marks=pytest.mark.slow), "bridge"])
def test_closed_form(conjugate, method):
    model, exact = conjugate
    evidence = ml.log_evidence(model, method, random_seed=1)
    assert evidence.converged
    assert evidence.mcse < 0.04
    assert evidence.log_evidence == pytest.approx(exact, abs=4 * evidence.mcse)
    assert model.rvs_to_initial_values[model["mean"]] == 0.4


def test_smc_that_cannot_mix_is_flagged():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("z", shape=30), 0.1, observed=np.ones(30))
    with pytest.warns(ml.ConvergenceWarning, match="take more draws"):
        assert not ml.log_evidence(model, draws=150, random_seed=1).converged


@pytest.mark.parametrize(
    ("prior", "message"), [(pm.Flat, "improper"), (lambda name: pm.Poisson(name, 1), "discrete")]
)
def test_unsuitable_models(prior, message):
    with pm.Model() as model:
        pm.Normal("y", prior("mean"), observed=1.0)
    with pytest.raises(ValueError, match=message):
        ml.log_evidence(model)


def gumbel_density(x):
    return stats.gumbel_r.logpdf(x).sum(axis=1) + 3.0


def test_bridge_error_is_honest_for_autocorrelated_draws():
    rng, estimates = np.random.default_rng(0), []
    for _ in range(60):
        z = rng.normal(size=(4, 1500, 3))
        for t in range(1, z.shape[1]):
            z[:, t] = 0.9 * z[:, t - 1] + np.sqrt(1 - 0.9**2) * z[:, t]
        estimates.append(bridge(gumbel_density, stats.gumbel_r.ppf(special.ndtr(z)), rng))
    values = np.array([estimate.log_evidence for estimate in estimates])
    assert values.mean() == pytest.approx(3, abs=4 * stats.sem(values))
    assert 1 / 1.5 < values.std() / np.mean([estimate.mcse for estimate in estimates]) < 1.5


def test_bridge_flags_chains_that_disagree():
    rng = np.random.default_rng(0)
    draws = rng.gumbel(size=(2, 600, 3)) + np.array([0, 2])[:, None, None]
    assert "R-hat" in " ".join(bridge(gumbel_density, draws, rng).problems)


def ordered():
    return pm.Normal("cuts", shape=2, transform=transforms.ordered, initval=[-1, 1]).sum()


def constrained():
    mean = pm.Normal("mean")
    pm.Potential("positive", pm.math.switch(mean > 0, 0, -np.inf))
    return mean


@pytest.mark.parametrize("method", ["smc", "bridge"])
@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (ordered, "'ordered' on 'cuts'"),
        (lambda: pm.Normal("m", transform=transforms.log), "'log' on 'm'"),
        (lambda: pm.Normal("m", transform=transforms.logodds), "'logodds' on 'm'"),
        (lambda: pm.Uniform("m", 0, 2, default_transform=transforms.Interval(0, 1)), "'interval'"),
        (constrained, "potential 'positive'"),
    ],
)
def test_whatever_cuts_a_prior_is_refused_by_name(prior, message, method):
    with pm.Model() as model:
        pm.Normal("y", prior(), observed=1.0)
    with pytest.raises(ValueError, match=message):
        ml.log_evidence(model, method)


def test_another_transform_of_the_same_range_and_a_likelihood_potential_are_handled():
    with pm.Model() as model:
        rate = pm.Exponential("rate", 1, default_transform=transforms.log_exp_m1)
        pm.Potential("counts", pm.logp(pm.Poisson.dist(rate), pm.Data("count", 3)))
    evidence = ml.log_evidence(model, "bridge", chains=2, random_seed=1)
    assert evidence.log_evidence == pytest.approx(np.log(1 / 16), abs=4 * evidence.mcse)
