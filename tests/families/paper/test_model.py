import itertools

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.model.transform.optimization import freeze_dims_and_data
from pymc_mixedlingam.reference import PAPER_GRID
from scipy import special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.evidence.compiled import NUMPY_MODE, CompiledModel
from pymc_mixedlingam.families.options import Structure
from pymc_mixedlingam.families.paper.collapsed import row_logp

FAST = {"mode": NUMPY_MODE}


def laplace_plus_normal(x, h, sd):
    """Closed form of the convolution, in logs."""
    rate = np.sqrt(2) / h
    sides = [-s * rate * x + special.log_ndtr(s * x / sd - rate * sd) for s in (1, -1)]
    return np.log(rate / 2) + (rate * sd) ** 2 / 2 + np.logaddexp(*sides)


def integrate_row(r, h, sd, corr, effects):
    """Integrate over the t's scale and the first effect; the second has a closed form."""
    log_precision = np.linspace(-16, 4, 101) if effects == "t" else np.zeros(1)
    log_weight = special.log_softmax(3 * log_precision - np.exp(log_precision))
    scale = np.sqrt(2 / np.exp(log_precision))[:, None] if effects == "t" else np.ones((1, 1))
    if not sd.all():
        parts = [
            laplace_plus_normal(r[i], h[i], sd[i] * scale[:, 0])
            if sd[i]
            else stats.laplace.logpdf(r[i], 0, h[i] / np.sqrt(2))
            for i in (0, 1)
        ]
        return special.logsumexp(log_weight + parts[0] + parts[1])
    # Nodes crowd around the error's cusp and around the effect's centre.
    spread = np.sinh(np.linspace(-12, 12, 1201)) * min(h[0], sd[0]) / 20
    u = np.unique(np.concatenate([spread, r[0] + spread, np.linspace(-1, 1, 801) * abs(r).sum()]))
    rest = r[1] - corr * sd[1] / sd[0] * u
    integrand = (
        stats.norm.logpdf(u, 0, sd[0] * scale)
        - (np.sqrt(2) * abs(r[0] - u) / h[0] + np.log(np.sqrt(2) * h[0]))
        + laplace_plus_normal(rest, h[1], sd[1] * scale * np.sqrt(1 - corr**2))
    )
    return special.logsumexp(integrand + log_weight[:, None] + np.log(np.gradient(u)))


@pytest.mark.parametrize("effects", ["t", "gaussian"])
def test_row_density_matches_numerical_integration_over_the_grid(effects):
    inputs = [pt.vector(shape=(2,)) for _ in range(3)] + [pt.scalar()]
    r, h, sd, corr = inputs
    structure = Structure("laplace", effects, 6.0)
    coarse, mu, b = pt.constant(False), pt.zeros(2), pt.zeros(())
    logp = row_logp(structure, 0, False, coarse, r[None], mu, b, h, sd, corr)
    density = pytensor.function(inputs, logp[0], mode=NUMPY_MODE)
    rng = np.random.default_rng(0)
    for (c1, c2, rho), distance in zip(PAPER_GRID, itertools.cycle([0.01, 0.5, 2, 6, 25])):
        errors, scales = 10 ** rng.uniform(-2.5, 0.2, 2), np.array([c1, c2])
        row = distance * rng.normal(size=2) * np.hypot(errors, scales)
        expected = integrate_row(row, errors, scales, rho, effects)
        found = density(row, errors, scales, rho)
        assert found == pytest.approx(expected, abs=0.015, rel=0.003), (row, errors, scales, rho)


def test_latent_density_is_the_papers_up_to_the_change_of_variables(pair):
    model = freeze_dims_and_data(ml.build_model(pair.head(4), "M2"))
    x, sd, compiled = pair.head(4).to_numpy(), pair.head(4).std().to_numpy(), CompiledModel(model)
    point = 0.5 * np.random.default_rng(0).normal(size=compiled.size)
    names = ["effect_scale", "effect_corr", "b12", "mu", "h", "effects"]
    steps = np.vstack([np.zeros(compiled.size), 1e-6 * np.eye(compiled.size)])
    values = compiled.evaluate(names, point + steps)
    flat = np.column_stack([values[name].reshape(len(steps), -1) for name in names])
    jacobian = np.linalg.slogdet((flat[1:] - flat[0]) / 1e-6)[1]
    scale, corr, b, mu, h, effects = (values[name][0] for name in names)
    covariance = np.outer(scale * sd, scale * sd) * [[1, corr], [corr, 1]]
    expected = (
        stats.laplace.logpdf(x - effects - b * x[:, 1:] * [1, 0], mu, h / np.sqrt(2)).sum()
        + stats.multivariate_t.logpdf(effects, shape=covariance * 4 / 6, df=6).sum()
        + stats.norm.logpdf([*mu, b], 0, 10 * sd[[0, 1, 0]]).sum()
        + stats.halfnorm.logpdf(h, 0, 10 * sd).sum()
        - np.log(1.8)
    )
    assert compiled.log_density()(point[None])[0] == pytest.approx(expected + jacobian, abs=1e-4)


@pytest.mark.parametrize("collapsed", [False, True])
def test_the_papers_variables_take_initial_values(pair, collapsed):
    model, start = ml.build_model(pair.head(4), collapsed=collapsed), {"mu": [1, -2], "b21": 0.5}
    for name, value in start.items():
        model.set_initval(model[name], np.array(value, dtype=float))
    values = model.replace_rvs_by_values([model[name] for name in start])
    read = model.compile_fn(values, inputs=model.value_vars, on_unused_input="ignore", **FAST)
    assert np.hstack(read(model.initial_point())) == pytest.approx([1, -2, 0.5])


@pytest.mark.parametrize("scale", [(0.8, 0.5), (0, 0.8), 0])
def test_both_forms_simulate_the_same_data(pair, scale):
    priors = {
        "mu": pm.Normal.dist([1, -2], 1e-9),
        "b": pm.Normal.dist(2, 1e-9),
        "h": pm.LogNormal.dist(0, 1e-9),
    }
    options = {"priors": priors, "effect_scale": scale, "effect_corr": 0.7, "nu": 5}
    latent, collapsed = (
        pm.sample_prior_predictive(
            200,
            model=ml.build_model(pair, "M2", collapsed=form, **options),
            random_seed=int(form),
            compile_kwargs=FAST,
        ).prior_predictive
        for form in (False, True)
    )
    for weights in ([1, 0], [0, 1], [1, -2], [1, -3]):
        first = weights[0] * latent["x1"].values + weights[1] * latent["x2"].values
        assert (
            stats.ks_2samp(first.ravel(), (collapsed["x"].values @ weights).ravel()).pvalue > 1e-3
        )


@pytest.mark.slow
@pytest.mark.parametrize("collapsed", [False, True])
def test_pymc_workflow_with_priors_on_the_effects(pair, collapsed):
    model = ml.build_model(pair.head(12), collapsed=collapsed, effects="gaussian")
    with model:
        trace = pm.sample(100, tune=200, chains=1, random_seed=1, quiet=True)
        predicted = pm.sample_posterior_predictive(
            trace, random_seed=1, progressbar=False, compile_kwargs=FAST
        ).posterior_predictive
        pm.compute_log_likelihood(trace, progressbar=False, compile_kwargs=FAST)
    assert {"mu", "b21", "h", "effect_scale", "effect_corr"} <= set(trace.posterior.data_vars)
    assert list(trace.posterior["h"]["variate"].values) == ["x1", "x2"]
    first = predicted["x"].values[..., 0] if collapsed else predicted["x1"].values
    assert np.median(first) == pytest.approx(pair.x1.head(12).median(), abs=pair.x1.std() / 2)
    assert all(v.shape == (1, 100, 12) for v in trace.log_likelihood.data_vars.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direction": "M3"}, "direction must be one of"),
        ({"mechanism": "any"}, "needs priors='unit-free'"),
        ({"scale": "log"}, "mechanism='any'"),
        ({"nu": 2}, "above 2"),
        ({"effect_scale": -1}, "at least 0"),
        ({"effect_corr": 1}, "between -1 and 1"),
        ({"priors": {"beta": 1}}, "'mu', 'b', 'h'"),
        ({"priors": {"b": 1}}, "unnamed"),
        ({"errors": "mixture"}, "paper's priors"),
        ({"priors": "unit-free", "collapsed": False}, "paper's priors"),
    ],
)
def test_bad_options(pair, options, message):
    with pytest.raises(ValueError, match=message):
        ml.build_model(pair, **options)
