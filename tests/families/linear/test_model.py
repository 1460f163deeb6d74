from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.evidence.compiled import NUMPY_MODE
from pymc_mixedlingam.evidence.gaussian_mixture import GaussianMixture
from pymc_mixedlingam.evidence.smc.random_walk import RandomWalk
from pymc_mixedlingam.evidence.smc.tempering import temper
from pymc_mixedlingam.families.linear.model import LinearStructure
from pymc_mixedlingam.families.linear.problem import LinearProblem, compiled_model
from pymc_mixedlingam.families.options import EFFECTS, ERRORS
from pymc_mixedlingam.kernel.quadrature import GENERALIZED_SHAPES, generalized_gaussian_table


@pytest.mark.parametrize("cause", [0, 1])
def test_fast_path_is_the_users_model(clear, cause, as_point):
    rng, frame = np.random.default_rng(cause), (clear * [-3, 1]).round(0)
    pair = make_pair(frame)
    problem = LinearProblem(LinearStructure("mixture", "mixture", 6.0, False), pair, cause)
    model = ml.build_model(frame, ["M1", "M2"][cause], priors="unit-free")
    logp, target = model.compile_logp(mode=NUMPY_MODE), problem.targets(rng)[0]
    points = target.start.draw(30, rng)
    expected = [logp(as_point(model, point)) for point in points]
    np.testing.assert_allclose(target.density(points) + problem.form.log_jacobian, expected, 1e-5)


@pytest.mark.slow
def test_fast_path_agrees_with_sample_smc(clear):
    rows, options = clear.head(25), {"priors": "unit-free", "errors": "laplace", "effects": "none"}
    ours = ml.fit(rows, mechanism="linear", tolerance=0.05, random_seed=1, **options).evidence["M2"]
    theirs = ml.log_evidence(ml.build_model(rows, "M2", **options), "smc", random_seed=1)
    error = np.hypot(ours.mcse, theirs.mcse)
    assert ours.log_evidence == pytest.approx(theirs.log_evidence, abs=4 * error)


def test_gaussian_evidence_matches_an_average_over_the_wishart_prior(clear):
    result = ml.fit(clear.head(10), mechanism="linear", random_seed=1, tolerance=3)
    x = result.data.to_numpy()
    z, n, draws = stats.zscore(x), len(x), 400_000
    covariance = stats.wishart(3, np.eye(2) / 3).rvs(draws, random_state=1)
    # The mean, N(0, covariance), integrates out in closed form.
    log_likelihood = (
        -n * np.log(2 * np.pi) - np.log(n + 1) - n / 2 * np.linalg.slogdet(covariance)[1]
    )
    log_likelihood -= 0.5 * (np.linalg.inv(covariance) * (z.T @ z)).sum(axis=(1, 2))
    expected = special.logsumexp(log_likelihood) - np.log(draws) - n * np.log(x.std(axis=0)).sum()
    found = result.evidence["gaussian-M1"]
    assert found.log_evidence == pytest.approx(expected, abs=4 * np.hypot(found.mcse, 0.01))


@pytest.mark.parametrize(("errors", "effects"), list(zip(ERRORS, EFFECTS, strict=True)))
def test_every_family_has_the_covariance_that_its_parameters_state(errors, effects):
    frame = stats.zscore(np.random.default_rng(0).normal(size=(40_000, 2)))
    model = ml.build_model(frame, priors="unit-free", errors=errors, effects=effects)
    prior = pm.sample_prior_predictive(
        8, model=model, random_seed=1, compile_kwargs={"mode": NUMPY_MODE}
    )
    for draw in range(8):
        point = {name: values.values[0, draw] for name, values in prior.prior.data_vars.items()}
        x = prior.prior_predictive["x"].values[0, draw]
        slope = np.polyfit(*x.T, 1)[0]
        assert x[:, 0].var() == pytest.approx(point["cause_variance"], rel=0.08)
        assert (x @ [-slope, 1]).var() == pytest.approx(point["residual_variance"], rel=0.08)
        # The structural equation holds with the coefficient, intercept and error sd reported.
        disturbance = x @ [-point["b21"].item(), 1]
        sd = (point["h"][1] / np.sqrt(1 - point["confounded_share"][1])).item()
        assert disturbance.std() == pytest.approx(sd, rel=0.04)
        assert disturbance.mean() == pytest.approx(point["mu"][1], abs=4 * sd / 200)


def test_generalized_gaussians_are_close_to_scipys():
    x = np.linspace(-25, 25, 20_001)
    for shape, (weight, mean, variance) in zip(
        GENERALIZED_SHAPES, generalized_gaussian_table(), strict=True
    ):
        exact = stats.gennorm.pdf(x, shape, scale=1 / stats.gennorm.std(shape))
        half = stats.norm.pdf(x[:, None], mean, np.sqrt(variance)) @ weight
        assert special.rel_entr(exact, (half + half[::-1]) / 2).sum() * (x[1] - x[0]) < 0.002


def test_shared_units_scale_evidence_matches_an_average_over_the_stated_prior():
    x = np.random.default_rng(3).normal(size=(12, 2)) @ [[1, 1.2], [0, 1]]
    options = {"priors": "shared-units", "effects": "none", "errors": "gaussian"}
    result = ml.fit(x, random_seed=1, tolerance=0.05, **options)
    rng, draws, n = np.random.default_rng(0), 10**6, len(x)
    variance = rng.lognormal(np.log(x.std(axis=0).prod()), 2, draws)
    ratio = np.exp(rng.normal(0, rng.choice([0.05, 0.05**0.5, 1], draws)))
    b = rng.normal(size=draws)
    for name, columns in {"M1": x, "M2": x[:, ::-1]}.items():
        (cause, both), (_, effect) = n * np.cov(columns.T, ddof=0)
        squares = (cause + (effect - 2 * b * both + b**2 * cause) / ratio**2) / variance
        log_likelihood = -n * np.log(2 * np.pi * variance * ratio) - np.log(n + 1) - squares / 2
        expected = special.logsumexp(log_likelihood) - np.log(draws)
        found = result.evidence[name]
        assert found.log_evidence == pytest.approx(expected, abs=4 * np.hypot(found.mcse, 0.01))


def test_which_source_is_the_causes_own_sets_b_and_leaves_the_likelihood(clear):
    problem = LinearProblem(LinearStructure("mixture", "mixture", 6.0, False), make_pair(clear), 0)
    compiled, rng = compiled_model(problem.structure), np.random.default_rng(0)
    for confounders, switch in ((1, 0.5), (2, 3)):
        points = np.tile(problem.targets(rng)[0].start.draw(1, rng), (200, 1))
        points[:, compiled.slices["confounder_switch_z"]] = switch
        points[:, compiled.slices["own_source_z"].start] = stats.norm.ppf(np.arange(0.5, 200) / 200)
        assert np.ptp(problem.log_likelihood(points).sum(axis=1)) < 1e-3
        found = problem.variables(points)
        _, first, counts = np.unique(found["b21"].round(6), return_index=True, return_counts=True)
        assert len(counts) == 1 + confounders
        own_sd = found["h"][first, 0]
        assert counts / 200 == pytest.approx(own_sd / own_sd.sum(), abs=0.006)


@pytest.mark.slow
def test_on_sharp_edged_errors_the_evidence_is_that_of_a_long_run_from_the_prior(linear_result):
    problem = problem_of(linear_result, "M1")
    [target] = problem.targets(rng := np.random.default_rng(0))
    prior = GaussianMixture.single(target.start.means[0], target.start.roots[0])
    target = replace(target, start=prior)
    run, found = temper(target, RandomWalk(target), 60, 900, rng), linear_result.estimated["M1"]
    error = np.sqrt(run.variance + found.mcse**2)
    assert error < 0.6
    expected = run.log_evidence + problem.log_jacobian
    assert found.log_evidence == pytest.approx(expected, abs=3 * error)


@pytest.mark.slow
def test_on_a_clumped_cause_seeds_agree_within_their_errors():
    rng = np.random.default_rng(0)
    x = rng.normal(3 * rng.integers(5, size=200), 0.4)
    y = 0.5 * x + rng.laplace(size=200)
    fits = [ml.fit(x, y, mechanism="linear", random_seed=seed) for seed in range(2)]
    assert all(result.converged for result in fits)
    for name in ("M1", "M2"):
        one, other = (result.estimated[name] for result in fits)
        assert abs(one.log_evidence - other.log_evidence) < 0.3 + 4 * np.hypot(one.mcse, other.mcse)
