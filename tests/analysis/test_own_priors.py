from dataclasses import astuple

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.evidence.compiled import CompiledModel

PLAIN = {"mechanism": "linear", "errors": "gaussian", "effects": "none", "random_seed": 1}
GRID = [(0.6, 0.6, 0.5), (0, 0, 0)]


def words(result):
    return " ".join(str(result).split())


def by_importance(model, draws, name):
    """Return a model's log evidence with its error, and b's quantiles, from its own density."""
    compiled, rng = CompiledModel(model, unrolled=False), np.random.default_rng(0)
    free = [draws[rv.name].values.reshape(draws[name].size, -1) for rv in model.free_RVs]
    for i, rv in enumerate(model.free_RVs):
        if transform := model.rvs_to_transforms[rv]:
            free[i] = transform.forward(free[i], *rv.owner.inputs).eval(mode="FAST_COMPILE")
    free = np.hstack(free)
    centre, covariance = free.mean(axis=0), np.cov(free.T)
    for count in (2000, 2000, 20_000):  # the paper's mu is sampled from an origin that b moves
        proposal = stats.multivariate_t(centre, covariance, df=5, seed=rng)
        points = proposal.rvs(count)
        weights = np.hstack(list(map(compiled.log_density(), np.split(points, 20))))
        weights -= proposal.logpdf(points)
        centre, covariance = softmax(weights) @ points, np.cov(points.T, aweights=softmax(weights))
    b, shares = compiled.evaluate([name], points)[name], softmax(weights)
    found = np.quantile(b, [0.5, 0.055, 0.945], weights=shares, method="inverted_cdf")
    return logsumexp(weights, b=1 / len(points)), np.linalg.norm(shares), found


@pytest.fixture(scope="module")
def rows():
    """A slope of -3 with an error of 1, in units that are far from standard."""
    x, noise = np.random.default_rng(0).normal(size=(2, 60))
    return pd.DataFrame({"x": 2 + x / 10, "y": -0.3 * x + 0.8 * noise})


@pytest.mark.parametrize(
    ("direction", "options"),
    [
        ("M1", PLAIN | {"b21": pm.HalfNormal.dist(2)}),  # none of the usual draws is allowed
        ("M2", PLAIN | {"b12": pm.Normal.dist(-0.03, 0.0005)}),  # few of them count
        ("M1", {"priors": "paper", "b21": pm.Uniform.dist(-6, -4), "grid": GRID[1:]}),
        (
            "M2",
            {
                "priors": {
                    "b": pm.Laplace.dist(0, 0.1),
                    "h": pm.HalfNormal.dist([0.2, 1]),
                    "mu": pm.Normal.dist([2, 0], 1),
                },
                "grid": GRID,
            },
        ),
    ],
)
@pytest.mark.slow
def test_evidence_and_posterior_are_those_of_the_built_model(rows, direction, options):
    result = ml.fit(rows, **{"random_seed": 1} | options)
    name = {"M1": "b21", "M2": "b12"}[direction]
    draws = result.posterior(direction, draws=250, log_likelihood=False).posterior
    evidence, error, b = by_importance(result.build_model(direction), draws, name)
    own = result.estimated[direction]
    assert own.mcse < 0.4 and error < 0.03
    assert own.log_evidence == pytest.approx(evidence, abs=3 * np.hypot(own.mcse, error))
    # With 200 effective draws, an outer quantile has an error of 5 to 8% of the width.
    for found in (result.coefficients[direction], result._interval(draws[name].values)):
        assert astuple(found) == pytest.approx(b, abs=0.2 * (b[2] - b[1]))


def test_the_other_direction_keeps_its_default_and_a_conflict_is_a_caution(rows):
    usual, own = ml.fit(rows, **PLAIN), ml.fit(rows, b21=pm.HalfNormal.dist(0.5), **PLAIN)
    assert own.log_evidence["M2"] == usual.log_evidence["M2"]
    assert own.coefficients["M2"] == usual.coefficients["M2"]
    assert own.coefficients["M1"].low > 0 and not usual.cautions
    assert "Your prior on b21 conflicts with the data, which point well below it" in words(own)
    assert not ml.fit(rows, b21=pm.Normal.dist(-2, 1), **PLAIN).cautions


@pytest.mark.slow
def test_a_sign_chooses_between_the_modes(tmp_path):
    hidden, own1, own2 = (rng := np.random.default_rng(1)).normal(rng.random((3, 300)) < 0.3, 0.25)
    cause = own1 + 0.7 * hidden
    rows = cause, 0.8 * cause - 1.5 * hidden + own2
    result = ml.fit(*rows, b21=pm.HalfNormal.dist(2), random_seed=1)
    [mode] = result.to_dict()["coefficient_modes"]["M1"]
    assert mode["low"] < 0.8 < mode["high"]
    result.save(tmp_path / "r.nc")
    loaded = ml.load(tmp_path / "r.nc")
    assert loaded.to_dict() == result.to_dict() and "b21 ~ HalfNormal(0, 2)" in words(
        loaded.explain()
    )
    model = loaded.build_model("M1")
    assert pm.logp(model["b21"], 1.0).eval() == pytest.approx(stats.halfnorm(0, 2).logpdf(1))
    # The other mode, at 0.8 - 1.5 / 0.7, is outside the fitted prior and must still be found.
    [other] = loaded.sensitivity(b21=pm.Uniform.dist(-3, 0))[1:].itertuples()
    assert other.b21_median == pytest.approx(-1.34, abs=0.3)


def test_a_narrow_prior_raises_the_bayes_factor_but_names_no_cause(rows):
    options = {"priors": "shared-units", "errors": "gaussian", "effects": "none", "random_seed": 1}
    standard = rows.apply(stats.zscore)
    narrow = pm.Normal.dist(standard["x"].corr(standard["y"]), 0.01)
    tight = ml.fit(standard, b21=narrow, b12=pm.Normal.dist(0, 100), **options)
    assert tight.log_bayes_factor > 5 and tight.cause is None
    assert abs(tight.to_dict()["usual_log_bayes_factor"]) < 0.6


@pytest.mark.slow
def test_a_prior_leaves_the_probability_but_can_withhold_the_verdict(clear, result):
    own = ml.fit(clear, b21=pm.Normal.dist(20, 1), random_seed=1)
    assert own.calibrated_probability == result.calibrated_probability
    assert (result.cause, own.cause) == ("dose", None)
    assert [check.name for check in own.checks if not check.passed] == ["your priors"]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.slow
def test_a_curves_average_slope_takes_the_prior_exactly(log):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 2, 120)
    y = np.sin(2 * x) + rng.normal(0, 0.2, 120)
    rows = (np.exp(2 * x), np.exp(-3 * y)) if log else (x, y)
    line = stats.linregress(*rows)
    centre, sd = line.slope + line.stderr, 2 * line.stderr
    result = ml.fit(*rows, b21=pm.Normal.dist(centre, sd), random_seed=1)
    assert result.model == ("curve, log scale" if log else "curve")
    problem, points = problem_of(result, "M1"), result.points["M1"][::100]
    own, usual = (
        CompiledModel(problem.model(), False),
        CompiledModel(problem.as_usual().model(), False),
    )
    moved = np.hstack([points[:, usual.slices[name]] for name in own.slices])
    mechanism = problem.by_factor(problem.of_targets(points, rng))[1]
    gain = own.log_density()(moved) - usual.log_density()(points)
    assert problem.own_change()[1].value(mechanism) == pytest.approx(gain, abs=1e-4)
    # Along a tilt of the line, the model's prior must integrate to that of the line's level.
    pivot, point = problem._slope.pivot, moved[0]
    tilt = np.linspace(-1.5, 1.5, 3001)
    path = np.tile(point, (len(tilt), 1))
    path[:, own.slices["line"]] += tilt[:, None] * [-pivot, 1]
    density, b = np.exp(own.log_prior(path)["line"]), own.evaluate(["b21"], path)["b21"]
    level = stats.norm(0, np.hypot(1, pivot)).pdf(point[own.slices["line"]] @ [1, pivot])
    assert np.trapezoid(density, tilt) == pytest.approx(level, rel=0.01)
    assert np.average(b, weights=density) == pytest.approx(centre, abs=0.02 * sd)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"b21": pm.Flat.dist()}, "b21 must be a proper"),
        ({"b12": 2.0}, "b12 must be an unnamed"),
        ({"b21": pm.Normal.dist(0, [1, 2])}, "of one number,"),
        ({"b21": pm.Normal.dist(0, -1)}, "impossible parameters"),
        ({"b21": pm.Normal.dist(0, pm.HalfNormal.dist())}, "must be numbers"),
        ({"priors": {"b": pm.HalfFlat.dist()}}, "must be a proper"),
        ({"priors": {"h": pm.Normal.dist()}}, "must be positive"),
        ({"priors": {"b21": pm.Normal.dist()}}, "'mu', 'b', 'h'"),
    ],
)
def test_bad_priors(rows, options, message):
    with pytest.raises(ValueError, match=message):
        ml.fit(rows, **options)
    with pytest.raises(ValueError, match=message):
        ml.order(rows, **options)


@pytest.mark.slow
def test_bridge_sampling_agrees_on_the_papers_model(pair):
    priors = {"b": pm.Gamma.dist(2, 2), "h": pm.Exponential.dist(1), "mu": pm.Normal.dist(0, 3)}
    result = ml.fit(pair.head(40), priors=priors, grid=GRID[1:], random_seed=1)
    model = ml.build_model(pair.head(40), priors=priors, effect_scale=0, effect_corr=0)
    bridged, own = ml.log_evidence(model, "bridge", chains=2, random_seed=1), result.estimated["M1"]
    error = np.hypot(own.mcse, bridged.mcse)
    assert own.log_evidence == pytest.approx(bridged.log_evidence, abs=3 * error)


@pytest.mark.slow
def test_a_vague_prior_costs_no_verdict(clear, result):
    own = ml.fit(clear, b21=pm.HalfNormal.dist(1e9), random_seed=1)
    assert (own.cause, own.cautions) == (result.cause, ())
    assert own.log_bayes_factor < result.log_bayes_factor - 10


@pytest.mark.slow
def test_a_prior_with_spikes_at_its_edges_leaves_a_clear_slope_alone():
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    y = 0.6 * np.tanh(x) + noise / 10
    result = ml.fit(x, y, b21=pm.Beta.dist(0.5, 0.5), effects="none", random_seed=1)
    line = stats.linregress(x, y)
    assert result.coefficients["M1"].median == pytest.approx(line.slope, abs=line.stderr / 4)
