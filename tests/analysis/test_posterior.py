import warnings
from dataclasses import replace

import arviz as az
import matplotlib
import numpy as np
import pymc as pm
import pytest
from matplotlib import pyplot as plt
from scipy import stats

import pymc_mixedlingam as ml

matplotlib.use("agg")
EVERYTHING = {"prior": True, "predictive": True, "effects": True}


@pytest.fixture(scope="module")
def tree(linear_result):
    return linear_result.posterior(**EVERYTHING)


def test_summary_is_in_the_datas_units_and_converged(tree, linear_result):
    result = linear_result
    b = az.summary(tree, var_names="~effects", round_to="none").loc["b21"]
    assert b["r_hat"] <= 1.01 and b["ess_bulk"] >= 400
    assert b["mean"] == pytest.approx(result.coefficients["M1"].median, abs=b["sd"] / 2)
    assert b["mean"] == pytest.approx(40, abs=3 * b["sd"])


def test_the_kinds_of_confounding_mix_too(tree):
    for name in ("confounders", "diffuse_confounding", "confounded_share"):
        assert (az.rhat(tree.posterior[name].astype(float)) <= 1.01).all()


def test_groups(tree, clear):
    assert set(tree.children) == {
        "log_prior",
        *("posterior", "sample_stats", "observed_data", "log_likelihood"),
        *("prior", "prior_predictive", "posterior_predictive"),
    }
    assert (tree.observed_data["x2"].values == clear["response"]).all()
    assert tree.posterior["effects"].shape == (4, 500, 150, 2)
    assert tree.posterior_predictive["x2"].mean() == pytest.approx(clear["response"].mean(), 0.02)
    # Under hidden causes, b's tails are too heavy for an sd.
    assert stats.iqr(tree.prior["b21"]) > 5 * stats.iqr(tree.posterior["b21"])


def test_chains_share_no_draws(tree):
    first, *others = tree.posterior["b21"].values
    assert not np.isin(first, others).any()


def test_log_likelihood_is_in_the_datas_row_order(tree, clear):
    mean = tree.log_likelihood["x"].mean(("chain", "draw"))
    assert stats.spearmanr(mean, clear["dose"]).statistic < -4 / np.sqrt(
        150
    )  # the dose is exponential


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        (az.plot_trace_dist, {"var_names": ["b21", "h"]}),
        (az.plot_rank, {"var_names": ["b21", "mu"]}),
        (az.plot_ppc_dist, {"num_samples": 5}),
        (az.plot_loo_pit, {}),
        (az.plot_dist, {"var_names": ["b21"]}),
        (az.plot_forest, {"var_names": ["curve"]}),
        (az.plot_ess, {"var_names": ["b21"]}),
        (az.plot_prior_posterior, {"var_names": ["b21"]}),
    ],
)
def test_arviz_plots(tree, plot, options):
    figure = plot(tree, backend="matplotlib", **options).viz["figure"].item()
    assert any(axes.has_data() for axes in figure.axes)
    plt.close(figure)


@pytest.mark.filterwarnings("ignore:.*Pareto")
@pytest.mark.slow
def test_loo_compares_the_directions_on_one_scale(linear_result, tree, clear):
    reverse = linear_result.posterior("M2", chains=1, draws=400)
    table = az.compare({"M1": tree, "M2": reverse})
    # The generating density: a unit exponential, and a uniform of width 120.
    best_possible = -(clear["dose"] - 5).sum() - len(clear) * np.log(120)
    assert best_possible - 50 < az.loo(tree).elpd < best_possible
    assert np.ptp(table["elpd"]) < 15


def test_papers_posterior_and_effects(pair):
    result = ml.fit(pair, priors="paper", grid=[(0.8, 0, 0)], random_seed=1)
    posterior = result.posterior("M2", draws=100, **EVERYTHING).posterior
    # Without effects on x2, its mean and sd follow from the Laplace likelihood alone.
    centre = pair.x2.median()
    assert posterior["mu"].sel(variate="x2").mean() == pytest.approx(centre, abs=0.15)
    spread = np.sqrt(2) * abs(pair.x2 - centre).mean()
    assert posterior["h"].sel(variate="x2").mean() == pytest.approx(spread, rel=0.06)
    effects = posterior["effects"].mean(("chain", "draw")).values
    assert abs(effects[:, 1]).max() < 1e-6
    residual = pair.x1 - posterior["b12"].mean().item() * pair.x2
    assert np.corrcoef(effects[:, 0], residual)[0, 1] > 0.98


@pytest.mark.parametrize("direction", ["M1", "M2"])
def test_the_card_and_arviz_describe_one_distribution(curved_result, direction):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ml.ConvergenceWarning)
        posterior = replace(curved_result).posterior(direction).posterior
    b, card = posterior["b21" if direction == "M1" else "b12"], curved_result.summaries[direction]
    # The card's draws descend from 100 particles, for which chance gives a gap of up to 0.17.
    assert stats.ks_2samp(b.values.ravel(), card["b"]).statistic < 0.17
    if not (az.rhat(b) <= 1.01 and az.ess(b) >= 400):
        # The wrong direction has many minor modes. Its chains may fall short, but must say so.
        assert direction != curved_result.leaning
        assert any(" b (" in str(warning.message) for warning in caught)
    assert posterior["curve"].dims == posterior["noise"].dims == ("chain", "draw", "along")


def test_chains_that_leave_the_cards_draws_are_reported(curved_result):
    card = curved_result.summaries["M1"]
    wrong = {"M1": card | {"error_skewness": card["error_skewness"] + 2}}
    with pytest.warns(
        ml.ConvergenceWarning, match="moved away from the card's draws for: .*error_skewness"
    ):
        replace(curved_result, summaries=wrong, posteriors={}).posterior("M1", draws=50, chains=2)


def test_idata_has_the_columns_names_and_serves_a_whole_workflow(curved_result):
    idata = curved_result.idata
    figure = az.plot_ppc_dist(idata, num_samples=3, backend="matplotlib").viz["figure"].item()
    assert [axes.get_title() for axes in figure.axes] == ["dose", "response"]
    plt.close(figure)
    assert stats.kstest(az.loo_pit(idata)["response"].values, "uniform").pvalue > 0.001
    assert 5 < az.loo(idata).p < 40


@pytest.mark.slow
def test_the_likelihood_sways_a_curves_slope_but_not_b(bent):
    # With 2,000 draws, shuffled ones reach a sensitivity of 0.07; four times as many halve that.
    tree = ml.fit(bent, random_seed=1).posterior("M1", draws=2000)
    slopes = ["b21", "regression_slope"]
    sensitivity = az.psense_summary(tree, var_names=slopes)
    of_b, of_regression = (sensitivity.loc[name] for name in slopes)
    assert of_regression["prior"] < 0.05 < of_regression["likelihood"]
    # More rows would narrow that slope, but could not tell what unseen causes add to it in b.
    assert of_b["likelihood"] < 0.05


@pytest.fixture(scope="module")
def adjusted_result(clear):
    table = clear.assign(age=np.arange(150) % 11, kind=list("abcde") * 30, site=np.arange(150) // 5)
    return ml.fit(table, covariates=["age", "kind"], groups="site", tolerance=1, random_seed=1)


@pytest.fixture(scope="module")
def effect(clear):
    return ml.estimate_effect(clear, "dose", "response", shape=False)


@pytest.mark.filterwarnings("ignore::pymc_mixedlingam.ConvergenceWarning", "ignore::FutureWarning")
@pytest.mark.parametrize(
    "name", ["linear_result", "curved_result", "paper_result", "adjusted_result", "effect"]
)
@pytest.mark.slow
def test_plain_arviz_calls_need_no_arguments_and_show_b_first(request, name):
    idata = request.getfixturevalue(name).idata
    assert az.summary(idata).index[0] in ("b21", "b12", "b")
    plots = az.plot_trace, az.plot_dist, az.plot_rank, az.plot_trace_dist, az.plot_forest
    for plot in (*plots, az.plot_pair):
        figure = plot(idata).viz["figure"].item()
        assert any(axes.has_data() for axes in figure.axes)
        plt.close(figure)
    if name != "effect":
        assert idata.posterior["curve"].shape == idata.posterior["noise"].shape == (4, 500, 40)


def test_pymc_is_refused_the_brief_draws_and_follows_the_full_ones(curved_result):
    doses = np.full(curved_result.n_rows, 2.0)
    model = pm.do(curved_result.build_model(), {"x1": doses})
    options = {"model": model, "compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": 1}
    with pytest.raises(ValueError, match=r"Pass result.posterior\(\)"):
        pm.sample_posterior_predictive(curved_result.idata, **options)
    draws = curved_result.posterior().isel(draw=slice(10))
    found = pm.sample_posterior_predictive(draws, **options).posterior_predictive["x2"]
    assert found.mean() == pytest.approx(10 * np.tanh(2), abs=0.3)


def test_on_a_log_scale_b_has_a_mean_and_an_sd_and_the_figure_log_axes():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 4, 120)
    y = np.exp(x + 0.3 * rng.standard_t(3, 120).clip(-5, 5))
    result = ml.fit(x, y, random_seed=1)
    assert result.model == "curve, log scale"
    for direction, draws in result.summaries.items():
        card = result.coefficients[direction]
        assert card.low < draws["b"].mean() < card.high
        assert draws["b"].std() < card.high - card.low
    assert "log" in {axes.get_yscale() for axes in result.plot().axes}


@pytest.mark.filterwarnings("ignore::pymc_mixedlingam.ConvergenceWarning")
@pytest.mark.slow
def test_the_longest_chains_serve_every_later_call(paper_result, tmp_path):
    result = replace(paper_result, posteriors={})
    name = {"M1": "b21", "M2": "b12"}[result.leaning]
    assert result.posterior(draws=20).posterior.sizes["draw"] == 20
    assert result.idata.posterior.sizes["draw"] == 500
    b = result.posterior(draws=700, chains=3).posterior[name]
    assert result.posterior(draws=20).posterior.sizes["draw"] == 20
    assert result.summary(round_to="none").loc[name, "mean"] == pytest.approx(b.mean().item())
    result.save(tmp_path / "long.nc")
    for own in (result, ml.load(tmp_path / "long.nc")):
        assert own.idata.posterior[name].equals(b)
