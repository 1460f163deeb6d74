"""The models, as a PyMC user meets them."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.evidence.compiled import NUMPY_MODE

FAST = {"compile_kwargs": {"mode": NUMPY_MODE}}
FORMS = [
    {},
    {"collapsed": True},
    {"priors": "unit-free"},
    {"priors": "unit-free", "mechanism": "any"},
]


@pytest.fixture(scope="module")
def engel():
    return np.log(ml.load_example("engel")).head(100)


@pytest.mark.parametrize("form", FORMS)
def test_graph_and_prior_predictive_with_covariates_and_groups(engel, form):
    table = engel.assign(size=np.arange(100) % 7, town=np.arange(100) // 10)
    model = ml.build_model(table, covariates=["size"], groups="town", **form)
    assert set(model.coords) - {"along"} == {"row", "variate", "covariate", "group"}
    assert "b21" in pm.model_to_graphviz(model).source
    assert np.isfinite(model.compile_logp(mode=NUMPY_MODE)(model.initial_point()))
    prior = pm.sample_prior_predictive(3, model=model, random_seed=1, **FAST)
    assert prior.prior["covariate_effect"].shape == (1, 3, 2, 1)
    assert all(v.sizes["row"] == 100 for v in prior.prior_predictive.data_vars.values())


def test_setting_the_cause_moves_the_effect_by_b(engel):
    model = ml.build_model(engel, priors={"h": pm.Gamma.dist(100, 1e6)}, effect_scale=0)
    means = []
    for level in (0.0, 1.0):
        forced = pm.do(model, {"x1": np.full(100, level)})
        prior = pm.sample_prior_predictive(5, model=forced, random_seed=1, **FAST)
        means.append(prior.prior_predictive["x2"].mean("row"))
    np.testing.assert_allclose(means[1] - means[0], prior.prior["b21"], atol=1e-3)


@pytest.mark.parametrize("form", [*FORMS[1:3], FORMS[3] | {"direction": "M3"}])
def test_jointly_observed_columns_can_be_set_and_stay_out_of_the_trace(engel, form):
    model = ml.build_model(engel, **form)
    assert {"x1", "x2"}.isdisjoint(v.name for v in model.unobserved_value_vars)
    for column, other in (("x1", "x2"), ("x2", "x1")):
        low, high = (
            pm.sample_prior_predictive(
                3, pm.do(model, {column: np.full(100, level)}), random_seed=1, **FAST
            )
            for level in (0.0, 1.0)
        )
        moved = (high.prior[other] - low.prior[other]).mean("row")
        expected = low.prior["b21"] if column == "x1" and "b21" in low.prior else 0
        np.testing.assert_allclose(moved, expected, atol=1e-6)


@pytest.mark.filterwarnings("ignore::pymc_mixedlingam.ConvergenceWarning")
@pytest.mark.parametrize(
    ("name", "level", "truth", "error"),
    [("curved_result", 1.0, 10 * np.tanh(1), 0.1), ("linear_result", 7.0, 280, 5)],
)
@pytest.mark.slow
def test_what_if_the_cause_is_set(request, name, level, truth, error):
    result = request.getfixturevalue(name)
    model = pm.do(result.build_model("M1"), {"x1": np.full(result.n_rows, level)})
    found = pm.sample_posterior_predictive(
        result.posterior("M1", draws=25), model, var_names=["x2"], random_seed=1, **FAST
    )
    assert found.posterior_predictive["x2"].mean() == pytest.approx(truth, abs=3 * error)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_plain_sampling_converges_and_matches_importance_sampling(engel, sampler):
    model = ml.build_model(engel, effect_scale=0.3, effect_corr=0.5)
    trace = pm.sample(
        model=model, chains=2, cores=1, nuts_sampler=sampler, random_seed=1, quiet=True
    )
    names = {"var_names": ["b21", "mu"], "round_to": "none"}
    own = az.summary(trace, **names)
    assert (own["r_hat"].max() <= 1.01, own["ess_bulk"].min() >= 400) == (True, True)
    result = ml.fit(engel, priors="paper", grid=[(0.3, 0.3, 0.5)], random_seed=1)
    theirs = result.summary("M1", **names)
    gap = abs(own["mean"] - theirs["mean"])
    assert (gap < 4 * np.hypot(own["mcse_mean"], theirs["mcse_mean"])).all()


@pytest.mark.slow
def test_the_fits_adjustment_agrees_with_the_joint_model():
    rng = np.random.default_rng(0)
    measured, errors = rng.normal(size=(40, 6)), rng.normal(size=(40, 2))
    cause = measured.sum(axis=1) + errors[:, 0]
    table = dict(zip("abcdef", measured.T, strict=True)) | {
        "x": cause,
        "y": 2 * cause - measured[:, 0] + errors[:, 1],
    }
    options = {
        "covariates": list("abcdef"),
        "errors": "gaussian",
        "effects": "none",
        "priors": "paper",
    }
    trace = pm.sample(
        model=ml.build_model(table, **options), chains=2, cores=1, random_seed=1, quiet=True
    )
    names = {"var_names": ["b21", "covariate_effect"], "round_to": "none"}
    joint, ours = (
        az.summary(trace, **names),
        ml.fit(table, random_seed=1, **options).summary("M1", **names),
    )
    assert (abs(ours["mean"] - joint["mean"]) < 0.2 * joint["sd"]).all()
    np.testing.assert_allclose(ours["sd"], joint["sd"], rtol=0.12)
