"""LOO and prior sensitivity, each against a value that does not come from the same draws."""

from dataclasses import replace

import arviz as az
import numpy as np
import pytest
from scipy import special, stats

import pymc_mixedlingam as ml

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::pymc_mixedlingam.ConvergenceWarning", "ignore:.*Pareto"),
]
POWER = 0.8


def draw(curved, rows, seed):
    rng = np.random.default_rng(seed)
    if curved:
        return (x := rng.normal(size=rows)), x + np.sin(2 * x) + rng.normal(0, 0.4, rows)
    return (x := rng.laplace(size=rows)), 0.8 * x + rng.uniform(-1.7, 1.7, rows)


@pytest.fixture(scope="module", params=[(False, 300), (True, 300), (True, 8000)], ids=str)
def case(request):
    result = ml.fit(*draw(*request.param, 0), random_seed=1)
    assert (result.model != "line", result.leaning) == (request.param[0], "M1")
    return result, result.posterior("M1")


def test_loo_counts_the_parameters_and_prefers_the_true_direction(case):
    result, tree = case
    loo = az.loo(tree, pointwise=True)
    # Both means, both variances, the slope and some shape; at most every coordinate.
    assert 6 < loo.p < result.points["M1"].shape[1] and (loo.pareto_k > 0.7).mean() < 0.01
    assert set(tree.log_prior) == {variable.name for variable in result.build_model().free_RVs}
    reverse = result.posterior("M2", draws=100)
    assert az.compare({"M1": tree, "M2": reverse}).index[0] == "M1"


def test_power_scaling_matches_a_refit_under_the_scaled_likelihood(case):
    result, tree = case
    # This design effect gives the rows that were fitted the weight POWER.
    effect = 1 + (1 / POWER - 1) * result.n_rows / len(result.pair.sample)
    weaker = replace(result.pair, inflation=(effect, effect))
    assert weaker.sample_weight == pytest.approx(POWER)
    refit = replace(result, pair=weaker, posteriors={}).posterior("M1")
    total, again = (own.log_likelihood["x"].sum("row") for own in (tree, refit))
    weights = special.softmax(total.azstats.power_scale_lw(alpha=POWER).values)
    count = min(az.ess(total.values) / (weights**2).sum() / weights.size, az.ess(again.values))
    error = float(total.std()) * np.sqrt(2 / count)
    scaled = np.average(total, weights=weights)
    assert scaled == pytest.approx(again.mean() / POWER, abs=4 * error)
    assert total.mean() - scaled > 4 * error  # so the test can tell
    centre, wanted = (own.posterior["mu"].values[..., 0] for own in (tree, refit))
    spread = np.sqrt(np.cov(centre.ravel(), aweights=weights.ravel()))
    assert spread == pytest.approx(wanted.std(), rel=4 / np.sqrt(count))


def test_a_spectrum_offers_no_loo():
    result = ml.fit(*draw(False, 8000, 0), random_seed=1)
    assert (result.cause, result.likelihood) == ("x1", "spectrum")
    with pytest.raises(TypeError, match="log likelihood"):
        az.loo(result.posterior(draws=50))


def test_a_log_prior_can_be_picked_by_its_variables_name(paper_result):
    idata = paper_result.idata
    [name] = {"b21", "b12"} & set(idata.posterior)
    effect = paper_result.data.iloc[:, int(name == "b21")]
    expected = stats.norm(0, 10 * effect.std(ddof=0)).logpdf(idata.posterior[name])
    assert idata.log_prior[name].values == pytest.approx(expected, abs=0.01)
    assert az.psense_summary(idata, prior_var_names=[name]).loc[name, "prior"] < 0.05
