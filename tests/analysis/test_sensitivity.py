from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import logsumexp

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.candidates import problem_of
from pymc_mixedlingam.families.curved.basis import LEVELS
from pymc_mixedlingam.families.linear.problem import compiled_model


def test_the_table_has_each_change_with_its_error_and_the_slopes(curved_result):
    table = curved_result.sensitivity(reliabilities={})
    assert table["same_leaning"].tolist() == [True] * 7
    fitted, changed = table.loc["as fitted"], table[1:]
    assert fitted["log_bayes_factor"] == curved_result.log_bayes_factor
    assert fitted["b21_high"] == curved_result.coefficients["M1"].high
    assert (changed["change_mcse"] > 0).all() and (changed["b21_low"] < changed["b21_high"]).all()
    assert (changed["refitted"] == (changed["pareto_k"] > 0.7)).all()


def test_the_odds_of_confounding_follow_bayes_rule(linear_result):
    """Given the data, each kind of confounding gains the factor by which its prior does."""

    def gain(draws):  # from 2/3 to 0.9, as docs/method.md shares them out
        diffuse = np.where(draws["diffuse_confounding"], 0.45 / (1 / 3), 0.55 / (2 / 3))
        first = 1 - 0.1 / 0.55
        return np.log(np.mean(diffuse * np.where(draws["confounders"], first, 1 - first) / 0.5))

    row = linear_result.sensitivity(reliabilities={}).loc["confounding likely (0.9)"]
    first, second = map(gain, linear_result.summaries.values())
    assert row["change"] == pytest.approx(first - second)


def test_every_other_prior_is_a_distribution(linear_result, curved_result):
    """So under the usual prior, its ratio to that has mean 1; a narrower one's has a variance."""
    rng = np.random.default_rng(0)
    line, curve = problem_of(linear_result, "M1"), problem_of(curved_result, "M1")
    of_line = [rng.normal(size=(40_000, compiled_model(line.structure).size))]
    of_curve = curve.by_factor(rng.normal(size=(40_000, curved_result.points["M1"].shape[1])))
    for waves in (slice(2, 14), slice(15, 20)):
        of_curve[1][:, waves] *= rng.choice(LEVELS, (40_000, 1))
    for problem, factors in ((line, of_line), (curve, of_curve)):
        for name, change in problem.prior_changes().items():
            bounded = "confound" in name or "half" in name or "nearer" in name
            for ratio, points in zip(change, factors, strict=True):
                if ratio and bounded:
                    weights = np.exp(ratio.value(points))
                    assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights)), name
                    assert 0 < stats.sem(weights) < 0.1


def test_wider_shapes_are_those_of_a_model_built_with_them(linear_result):
    problem, rng = problem_of(linear_result, "M1"), np.random.default_rng(0)
    points = rng.normal(size=(40_000, compiled_model(problem.structure).size))
    [ratio] = problem.prior_changes()["shapes nearer the Gaussian"]
    weighted = points[
        rng.choice(len(points), 2000, p=np.exp((w := ratio.value(points)) - logsumexp(w)))
    ]
    reweighted = problem.summarize(weighted)["error_kurtosis"][:, 1]
    built = problem.varied(shape_width=0.5).summarize(points[:2000])["error_kurtosis"][:, 1]
    usual = problem.summarize(points[:2000])["error_kurtosis"][:, 1]
    assert (
        stats.ks_2samp(reweighted, built).statistic < 0.08 < stats.ks_2samp(usual, built).statistic
    )


def test_an_alternative_gives_what_a_fit_with_it_would(clear):
    options = {"mechanism": "linear", "errors": "gaussian", "effects": "none", "random_seed": 1}
    priors = [pm.Normal.dist(40, 5), pm.Normal.dist(30, 0.05)]
    table = ml.fit(clear, **options).sensitivity(b21=priors, b12=pm.Normal.dist(0, 1))
    assert table["refitted"].tolist() == [False, False, True, False]
    for prior, (_, row) in zip(priors, table[1:3].iterrows(), strict=True):
        own = ml.fit(clear, b21=prior, **options | {"random_seed": 2})
        error, b = np.hypot(own.mcse, row["mcse"]), own.coefficients["M1"]
        assert row["log_bayes_factor"] == pytest.approx(own.log_bayes_factor, abs=3 * error)
        assert row["b21_median"] == pytest.approx(b.median, abs=0.15 * (b.high - b.low))


def test_the_papers_wide_priors_cost_their_width(paper_result):
    """The likelihood is far narrower than they are, so each costs the log of its sd."""
    table = paper_result.sensitivity(
        b21=pm.Normal.dist(0, 100 * paper_result.data.iloc[:, 1].std())
    )
    assert table["change"].iloc[1] == pytest.approx(
        -np.log(10), abs=3 * table["change_mcse"].iloc[1]
    )
    assert abs(paper_result.sensitivity(reliabilities={})["change"]).max() < 0.1


def test_fresh_draws_serve_a_tolerance_and_a_file_without_any(clear):
    result = ml.fit(clear, mechanism="linear", errors="gaussian", effects="none", random_seed=1)
    prior = pm.Normal.dist(40, 5)
    own, fresh = (r.sensitivity(b21=prior).iloc[1] for r in (result, replace(result, points={})))
    error = np.hypot(own["change_mcse"], fresh["change_mcse"])
    assert own["change"] == pytest.approx(fresh["change"], abs=3 * error)
    assert result.sensitivity(b21=prior, tolerance=0.05)["change_mcse"].max() < 0.05


@pytest.mark.slow
def test_arviz_checks_the_priors_of_a_posterior(paper_result):
    for tree in (paper_result.posterior("M1"), paper_result.idata):
        name = "b21" if "b21" in tree.posterior else "b12"
        assert az.psense_summary(tree, var_names=[name]).loc[name, "prior"] < 0.05
    assert az.plot_prior_posterior(paper_result.idata).viz["figure"].item().axes
    prior = paper_result.posterior("M1").prior["b21"].values.ravel()
    assert (
        stats.kstest(prior, stats.norm(0, 10 * paper_result.data.iloc[:, 1].std()).cdf)[1] > 0.001
    )
