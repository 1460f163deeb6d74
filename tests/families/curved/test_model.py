import itertools

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph.replace import graph_replace
from scipy import special, stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.choosing import choose_settings
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.evidence.compiled import NUMPY_MODE, CompiledModel
from pymc_mixedlingam.evidence.smc.runs import Runs
from pymc_mixedlingam.families import shapes
from pymc_mixedlingam.families.curved import basis, factors, levels, quick
from pymc_mixedlingam.families.curved.curve import Curve
from pymc_mixedlingam.families.options import Structure
from pymc_mixedlingam.families.problem import curve_points
from pymc_mixedlingam.families.readings import CURVE, LOG_CURVE
from pymc_mixedlingam.families.scales import normal_scores
from pymc_mixedlingam.runtime.streams import Stream

CURVED = {"priors": "unit-free", "mechanism": "any"}
FAST = {"mode": NUMPY_MODE}


@pytest.mark.parametrize(("cause", "scale", "reading"), [(0, "own", CURVE), (1, "log", LOG_CURVE)])
def test_fast_path_is_the_users_model(clear, as_point, cause, scale, reading):
    rng, frame = np.random.default_rng(cause), clear * [-3, 1]
    problem = Curve(make_pair(frame), choose_settings(), None, (1, 1), reading).problems[cause]
    model = ml.build_model(frame, ["M1", "M2"][cause], scale=scale, **CURVED)
    targets = problem.targets(rng)
    parts = [t.start.draw(5, rng) + 0.05 * rng.normal(size=t.start.means.shape[1]) for t in targets]
    logp, cause_part, mechanism_part = model.compile_logp(**FAST), *parts
    # The samplers' two switches are summed out: in each cell, the density is a standard normal's.
    switches = [-5, -4]  # before the coordinates of the unseen hidden causes
    cells = list(itertools.product(stats.norm.ppf([1 / 6, 1 / 2, 5 / 6]), repeat=2))
    values, slopes = [], []
    for cell in cells:
        mechanism_part[:, switches] = cell
        values.append(targets[1].density(mechanism_part) - stats.norm.logpdf(cell).sum())
        slopes.append(np.delete(targets[1].gradient(mechanism_part)[1], switches, axis=1))
    ours = targets[0].density(cause_part) + special.logsumexp(values, axis=0) - np.log(len(cells))
    points = np.delete(np.hstack(parts), switches, axis=1)
    expected = [logp(as_point(model, point)) for point in points]
    np.testing.assert_allclose(ours + problem.log_jacobian, expected, rtol=1e-6)
    averaged = (special.softmax(values, axis=0)[..., None] * slopes).sum(axis=0)
    slopes = np.hstack([targets[0].gradient(cause_part)[1], averaged])
    for point, slope in zip(points, slopes, strict=True):
        step = 1e-6 * rng.normal(size=point.shape)
        change = (logp(as_point(model, point + step)) - logp(as_point(model, point - step))) / 2
        assert slope @ step == pytest.approx(change, abs=1e-4 * np.linalg.norm(slope * step))


@pytest.mark.parametrize(("direction", "scale"), [("M1", "own"), ("M2", "log"), ("M3", "log")])
def test_simulated_rows_follow_the_models_density(clear, direction, scale):
    rng = np.random.default_rng(0)
    model = ml.build_model(clear, direction, scale=scale, **CURVED)
    compiled = CompiledModel(model)
    point = 0.3 * rng.normal(size=compiled.size)
    fixed = pm.do(
        model, {n: point[s].reshape(compiled.shapes[n]) for n, s in compiled.slices.items()}
    )
    observed = sorted(fixed.observed_RVs, key=lambda rv: rv.name)
    draws = pm.draw(observed, 60, random_seed=1, **FAST)
    rows = np.stack(draws, axis=-1).reshape(-1, 2)
    values = {fixed.rvs_to_values[rv]: rv.type() for rv in observed}
    total = pt.add(*fixed.logp(observed, sum=False))
    density = pytensor.function(list(values.values()), graph_replace(total, values), **FAST)
    logp = np.concatenate([density(*(column[i] for column in draws)) for i in range(60)])
    # Under the right density, the importance weights of any narrower one average 1.
    narrow = stats.multivariate_normal(np.median(rows, 0), np.diag(stats.iqr(rows, 0) / 6) ** 2)
    weights = np.exp(narrow.logpdf(rows) - logp)
    assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights))


def test_evidence_of_a_gaussian_curve_matches_importance_sampling_of_its_noise(bent):
    rng, rows = np.random.default_rng(0), stats.zscore(bent.to_numpy()[:80])
    (x, y), data, count = rows.T, factors.factor_data(rows), 40_000
    rank = basis.position(x, data["knots"])
    terms = basis.MEAN.terms(x, rank)

    def log_mixture(values, sds):
        logs = [stats.norm.logpdf(values, 0, sd).sum(axis=1) for sd in sds]
        return special.logsumexp(logs, axis=0) - np.log(len(sds))

    sds, noise = (0.02, 0.14, 0.3), stats.norm(-1.3, 0.2)
    fans = rng.choice(sds, (count, 1)) * rng.normal(size=(count, 5))
    log_noise = noise.rvs(count, rng)
    log_sd = np.column_stack([log_noise, fans]) @ basis.SPREAD.terms(x, rank).T
    precision, logs = np.exp(-2 * log_sd), []
    for level in basis.LEVELS:  # given the noise, the curve's coefficients integrate out
        scaled = terms * np.r_[1, 1, np.full(12, level)]
        information = np.tensordot(precision, scaled[:, None] * scaled[..., None], 1) + np.eye(14)
        pull = (precision * y) @ scaled
        explained = (pull * np.linalg.solve(information, pull[..., None])[..., 0]).sum(axis=1)
        logs.append((explained - np.linalg.slogdet(information)[1]) / 2)
    logs = special.logsumexp(logs, axis=0) - np.log(3)
    logs += stats.norm.logpdf(y, 0, np.exp(log_sd)).sum(axis=1)
    logs += log_mixture(fans, basis.LEVELS) - log_mixture(fans, sds)
    weights = np.exp(logs + stats.norm.logpdf(log_noise, 0, 1.5) - noise.logpdf(log_noise))

    runs = Runs(
        factors.mechanism_target(Structure("gaussian", "none", 6.0), data, make_pair(rows)),
        Stream(0),
    )
    for _ in range(6):
        runs.add(12)
    found = runs.evidence()
    error = np.hypot(found.mcse, stats.sem(weights) / weights.mean())
    assert error < 0.1
    assert found.log_evidence == pytest.approx(np.log(weights.mean()), abs=4 * error)


def test_evidence_of_the_cause_matches_an_average_over_its_prior():
    rng, rows = (
        np.random.default_rng(0),
        stats.zscore(np.random.default_rng(1).gamma(2, size=(12, 2))),
    )
    data, compiled = factors.factor_data(rows), factors.compiled_cause()
    likelihood = np.exp(
        compiled.log_likelihood(rng.normal(size=(200_000, compiled.size)), data).sum(1)
    )
    runs = Runs(factors.cause_target(data, make_pair(rows)), Stream(0))
    runs.add(9)
    found = runs.evidence()
    error = np.hypot(found.mcse, stats.sem(likelihood) / likelihood.mean())
    assert found.log_evidence == pytest.approx(np.log(likelihood.mean()), abs=4 * error)


def test_gaussian_copula_matches_scipy(clear):
    pair = make_pair(clear.head(30))
    scores, grid = normal_scores(pair.form.z), np.linspace(-0.999, 0.999, 1000)
    logs = [stats.multivariate_normal.logpdf(scores, cov=[[1, r], [r, 1]]).sum() for r in grid]
    expected = special.logsumexp(logs) - np.log(1000) - stats.norm.logpdf(scores).sum()
    no_margins = quick.ScaleReading(None, None, 0, 0, np.zeros(2), -np.inf, None, None)
    assert quick.gaussian_log_evidence(pair, [no_margins]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("components", [3, 5])
def test_a_shape_gives_back_its_coordinates(components):
    z = 0.5 * np.random.default_rng(0).normal(size=(1, 3 * (components - 1)))
    with pm.Model() as model:
        shape = shapes.mixture("s", 1, components, 1.0, 2.0)
    values = shapes.Shape(*(part.eval({model["s_z"]: z}, **FAST)[0] for part in shape))
    np.testing.assert_allclose(shapes.mixture_coordinates(values, 1.0, 2.0), z[0], atol=1e-8)


@pytest.mark.parametrize("reading", [CURVE, LOG_CURVE])
def test_on_every_scale_the_curve_is_the_mean_and_b_its_slope_at_the_rows(reading):
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=1000)
    pair = make_pair(x, -np.sqrt(x) * rng.lognormal(0, 0.5, 1000))
    problem = Curve(pair, choose_settings(), None, name=reading).problems[0]
    model, along = problem.model(), curve_points(pair, 0)
    compiled = CompiledModel(model)
    point = 0.3 * rng.normal(size=compiled.size)
    fixed = {n: point[s].reshape(compiled.shapes[n]) for n, s in compiled.slices.items()}
    stated = compiled.evaluate(["b21", "curve", "noise"], point[None])

    def simulate(cause):
        draws = pm.draw(pm.do(model, fixed | {"x1": cause})["x2"], 200, random_seed=1, **FAST)
        # On a log scale, values count up to three times as far from its origin as any row lies.
        scale = problem.scales[1]
        origin = scale.centre - scale.sd / (scale.warp.bend or 1e-9)
        reach = 3 * abs(pair.values[:, 1] - origin).max()
        return origin + (draws - origin).clip(-reach, reach)

    draws = simulate(np.full(1000, along[5])).ravel()
    assert stated["curve"][0, 5] == pytest.approx(draws.mean(), abs=4 * stats.sem(draws))
    assert stated["noise"][0, 5] == pytest.approx(draws.std(), rel=0.03)
    slopes = np.polyfit(x, simulate(x).T, 1)[0]
    assert stated["b21"][0] == pytest.approx(slopes.mean(), abs=4 * stats.sem(slopes))


def test_a_levels_switch_is_drawn_with_that_levels_probability():
    rng, waves = np.random.default_rng(0), np.full((20_000, 5), 0.04)
    expected = special.softmax(stats.norm.logpdf(waves[0], 0, basis.LEVELS[:, None]).sum(axis=1))
    found = np.bincount(np.searchsorted(levels.CUTS, levels.draw_switches(waves, rng)), minlength=3)
    assert 0.1 < expected[0] < 0.9
    np.testing.assert_allclose(found / len(waves), expected, atol=4 * 0.5 / len(waves) ** 0.5)
