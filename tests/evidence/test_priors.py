import json
from dataclasses import asdict
from functools import partial

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.evidence.gaussian_mixture import GaussianMixture
from pymc_mixedlingam.evidence.priors import OwnPrior, conflict
from pymc_mixedlingam.evidence.smc.particles import Target
from pymc_mixedlingam.evidence.smc.reweighting import Ratio, reweight
from pymc_mixedlingam.storage.data_groups import tuples


@pytest.mark.parametrize(
    ("prior", "truth"),
    [
        (pm.HalfNormal.dist(2), stats.halfnorm(0, 2)),
        (pm.Gamma.dist(2, 3), stats.gamma(2, scale=1 / 3)),
        (pm.Exponential.dist(4), stats.expon(0, 1 / 4)),
        (pm.TruncatedNormal.dist(0, 2, upper=0), stats.truncnorm(-np.inf, 0, scale=2)),
        (pm.Weibull.dist(2, 3), stats.weibull_min(2, scale=3)),
        (pm.Beta.dist(2, 5), stats.beta(2, 5)),
        (pm.StudentT.dist(3, mu=1e6, sigma=10), stats.t(3, 1e6, 10)),
        (pm.Mixture.dist([0.5, 0.5], pm.HalfNormal.dist([2, 2])), stats.halfnorm(0, 2)),
        (pm.NormalMixture.dist([0.3, 0.7], mu=[1, 1], sigma=[2, 2]), stats.norm(1, 2)),
    ],
)
def test_a_prior_comes_back_from_json_with_its_density(prior, truth):
    saved = json.dumps(asdict(OwnPrior.of(prior, "b21")))
    own, values = OwnPrior(**tuples(json.loads(saved))), truth.ppf([0.01, 0.3, 0.6, 0.99])
    assert own.logp(values) == pytest.approx(truth.logpdf(values), abs=0.01)
    assert stats.kstest(own.draws, truth.cdf).pvalue > 0.001
    beyond = np.add(truth.support(), [-1e-3, 1e-3])
    assert (own.logp(beyond[np.isfinite(beyond)]) < -1e3).all()


@pytest.mark.parametrize(("centre", "sd", "tempered"), [(0.5, 1, False), (6, 0.1, True)])
def test_reweighting_has_the_gaussian_answer_and_an_honest_error(centre, sd, tempered):
    def density(x):
        return -(x**2).sum(axis=1) / 2

    def value(x):
        return stats.norm.logpdf(x[:, 0], centre, sd)

    ratio = Ratio(value, lambda x: [value(x), (centre - x) / sd**2 * [1, 0]])
    start = GaussianMixture.single(np.zeros(2), np.eye(2))
    target, found = Target(density, start, lambda x: [density(x), -x]), []
    for rng in map(np.random.default_rng, range(20)):
        copies = np.repeat(rng.normal(size=(250, 2)), 4, axis=0)
        found.append(reweight(copies, ratio, lambda: target, rng, 250))
    truth = stats.norm.logpdf(centre, 0, np.hypot(1, sd))
    z = np.array([(own.change.log_evidence - truth) / own.change.mcse for own in found])
    assert 0.5 < np.sqrt(np.mean(z**2)) < 1.6  # for 20 normal values, in 999 cases of 1000
    means = [own.points[:, 0].mean() for own in found]
    assert np.mean(means) == pytest.approx(centre / (1 + sd**2), abs=0.04)
    assert {own.tempered for own in found} == {tempered}


@pytest.mark.parametrize(
    "prior",
    [
        pm.Censored.dist(pm.Normal.dist(0, 1), lower=0, upper=None),
        pm.Censored.dist(pm.Normal.dist(5, 1), lower=0, upper=None),  # too rare to be drawn
        pm.HurdleGamma.dist(0.5, 2, 1),
        pm.Mixture.dist([0.5, 0.5], [pm.DiracDelta.dist(0.0), pm.Normal.dist()]),
        pm.Gamma.dist(0.001, 0.001),
    ],
)
def test_point_masses_are_refused_by_name(prior, clear):
    for call in (partial(ml.fit, b21=prior), partial(ml.estimate_effect, prior=prior)):
        with pytest.raises(ValueError, match="point mass"):
            call(clear, "dose", "response")


@pytest.mark.parametrize("estimate", [-0.1, 0.02, 0.4, 1.05])
@pytest.mark.parametrize(
    ("prior", "truth"),
    [(pm.Beta.dist(0.5, 0.5), stats.beta(0.5, 0.5)), (pm.Gamma.dist(0.2, 1), stats.gamma(0.2))],
)
def test_a_density_may_rise_without_limit_at_its_edge(prior, truth, estimate):
    found = OwnPrior.of(prior, "b21").updated(estimate, 0.05)
    b = truth.ppf((np.arange(20_000) + 0.5) / 20_000)  # where the prior is uniform
    weights = np.exp(-(((b - estimate) / 0.05) ** 2) / 2)
    assert found.log_evidence == pytest.approx(np.log(weights.mean()), abs=0.005)
    middle = np.quantile(b, 0.5, weights=weights, method="inverted_cdf")
    assert found.quantile(0.5) == pytest.approx(middle, rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_a_wider_prior_never_makes_a_conflict(seed):
    rng = np.random.default_rng(seed)
    values, centre = rng.normal(rng.normal(0, 2), 1, 1000), rng.normal(0, 6)
    for family in (partial(stats.norm, centre), partial(stats.halfnorm, 0)):
        priors = [family(scale) for scale in np.geomspace(0.01, 1e6, 30)]
        found = [bool(conflict(values, p.logpdf(values), p.median()).caution) for p in priors]
        assert found == sorted(found, reverse=True)
        assert found[-1] == (priors[-1].pdf(np.quantile(values, 0.975)) == 0)


@pytest.mark.parametrize(("centre", "side"), [(3.6, None), (4.4, "below"), (-4.4, "above")])
def test_a_conflict_is_a_shift_of_two_standard_errors(centre, side):
    # A prior as precise as the data takes the posterior half of the way to its centre.
    values = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    caution = conflict(values, stats.norm(centre).logpdf(values), centre).caution
    assert caution is None if side is None else f"well {side} it" in caution
