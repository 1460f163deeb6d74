import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.selection import select_rows
from pymc_mixedlingam.effects.regression import Regression


def estimate(data, **options):
    return ml.estimate_effect(data, "x", "y", shape=False, **options)


@pytest.mark.parametrize("among", ["all", "treated"])
def test_each_stratum_counts_by_its_share_of_the_rows_that_the_effect_is_for(among):
    rng = np.random.default_rng(0)
    stratum = rng.integers(2, size=2000)
    x = rng.random(2000) < np.where(stratum, 0.08, 0.5)
    data = pd.DataFrame({"x": x, "y": 2 * x * stratum + rng.normal(0, 0.1, 2000), "s": stratum})
    effect = estimate(data, covariates="s", among=among, adjust="linear")
    gains = data.groupby(["s", "x"])["y"].mean().unstack().diff(axis=1)[True].to_numpy()
    own = gains[stratum[x] if among == "treated" else stratum]
    assert effect.slopes.values[0] == pytest.approx(own.mean())
    # With so little noise, the error is that of the strata's shares.
    assert effect.slopes.errors[0] == pytest.approx(stats.sem(own), rel=0.1)


def test_an_arm_without_events_is_not_without_noise():
    effect = estimate({"x": np.arange(500) < 48, "y": np.arange(500) % 90 == 89})
    assert effect.means == pytest.approx((5 / 452, 0))
    most = 1 - 0.055 ** (1 / 48)  # the risk at which 0 of 48 has a probability of 5.5%
    assert effect.coefficient.high + 5 / 452 == pytest.approx(most, rel=0.3)
    assert effect.ratio.low == 0 < 1 < effect.ratio.high


@pytest.mark.parametrize(("treated", "untreated"), [(0.02, 0.01), (0.035, 0.002), (0.06, 0.01)])
def test_the_interval_holds_with_few_expected_events(treated, untreated):
    """Summed exactly over the likely numbers of events, among 50 rows and 450."""
    x, holds, total = np.arange(500) < 50, 0, 0
    for first, second in np.ndindex(9, 12):
        chance = stats.binom.pmf(first, 50, treated) * stats.binom.pmf(second, 450, untreated)
        if chance > 1e-3 and first + second:
            y = np.r_[np.arange(50) < first, np.arange(450) < second]
            slope = Regression(select_rows({"x": x, "y": y}, for_effect=True)).slope
            margin = stats.t.ppf(0.945, slope.freedom) * slope.error
            holds, total = (
                holds + chance * (abs(slope.value - treated + untreated) < margin),
                total + chance,
            )
    assert holds / total >= 0.85


def test_the_ratio_of_common_events_has_katzs_interval(tmp_path):
    x, y = np.arange(6000) < 2000, np.r_[np.arange(2000) < 600, np.arange(4000) < 800]
    estimate({"x": x, "y": y}, ci_prob=0.95).save(tmp_path / "e.nc")
    effect, error = ml.load(tmp_path / "e.nc"), np.sqrt(1 / 600 - 1 / 2000 + 1 / 800 - 1 / 4000)
    assert effect.means == pytest.approx((0.2, 0.3))
    expected = 1.5 * np.exp(1.96 * error * np.array([0, -1, 1]))
    assert list(effect.to_dict()["ratio"].values()) == pytest.approx(expected, rel=0.005)
    assert f"a ratio of {effect.ratio}" in effect.statement and "95%" in str(effect.ratio)


@pytest.mark.parametrize(
    "options", [{"adjust": "linear"}, {"adjust": "curved"}, {"among": "treated"}]
)
def test_the_means_of_counts_are_adjusted(options):
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 1, 4000)
    x = rng.random(4000) < expit(2 * z)
    effect = estimate(
        {"x": x, "y": rng.poisson((3 + 2 * z) * (1 + x)), "z": z}, covariates="z", **options
    )
    base = 3 + 2 * z[x if "among" in options else slice(None)].mean()
    assert effect.means == pytest.approx((base, 2 * base), abs=0.2)  # 3 errors
    assert np.diff(effect.means)[0] == pytest.approx(effect.slopes.values[0])
    assert effect.ratio.median == pytest.approx(2, abs=effect.ratio.high - effect.ratio.low)
    assert estimate({"x": x, "y": z}).ratio is None


def test_a_refusal_tells_of_the_dropped_rows():
    rng, x = np.random.default_rng(0), np.arange(600) % 2
    data = {"x": x, "y": rng.normal(size=600), "dose": np.where(x, rng.random(600), np.nan)}
    for function in (ml.estimate_effect, ml.fit):
        with pytest.raises(
            ml.DataError, match=r"300 of the 600 rows .* 300 lacked a value of 'dose'"
        ):
            function(data, "x", "y", covariates="dose")
    data["x"] = np.arange(600) // 60
    with pytest.raises(ml.DataError, match=r"determine 'x'.*300 lacked a value of 'dose'"):
        estimate(data | {"g": data["x"]}, covariates="dose", groups="g")
    stated = estimate(data, covariates="dose", adjust="linear").statement
    assert "x is measured exactly" in stated and "loss of 300 rows is unrelated to y" in stated
    assert "loss of" not in estimate(data).statement


def test_the_order_of_covariates_changes_nothing():
    a, b, c, own, noise = np.random.default_rng(0).normal(size=(5, 300))
    data = {"a": a, "b": b, "c": c > 0, "x": a**2 + b * c + own, "y": a**2 + abs(b) + noise}
    first, second = (
        estimate(data, covariates=list(own), adjust="curved") for own in ("abc", "cab")
    )
    assert first.slopes.values == pytest.approx(second.slopes.values, abs=1e-9)


@pytest.mark.parametrize("among", ["all", "treated"])
def test_strata_count_by_their_shares_when_they_are_too_many_for_terms(among):
    rng = np.random.default_rng(0)
    stratum = rng.integers(30, size=6000)
    x = rng.random(6000) < np.where(stratum % 2, 0.08, 0.5)
    y = 2 * x * (stratum % 2) + stratum % 7 + rng.normal(0, 0.1, 6000)
    data = pd.DataFrame({"x": x, "y": y, "s": pd.Categorical(stratum)})
    gains = data.groupby(["s", "x"])["y"].mean().unstack().diff(axis=1)[True].to_numpy()
    own = gains[stratum[x] if among == "treated" else stratum]
    for adjust in ("linear", "auto"):
        effect = estimate(data, covariates="s", among=among, adjust=adjust)
        assert effect.slopes.values[0] == pytest.approx(own.mean())
    gaps = estimate(data.assign(x=x | (stratum < 6)), covariates="s", among=among)
    assert f"{(stratum < 6).sum():,} rows have no comparison" in gaps.notes[0]
    assert "do not overlap" in gaps.statement
    assert estimate(data, groups="s", among=among).slopes.values[0] == pytest.approx(own.mean())


@pytest.mark.parametrize("among", ["all", "treated"])
@pytest.mark.parametrize("size", [1, 10])
def test_a_covariate_that_one_treated_row_or_cluster_has_does_not_swamp_the_error(among, size):
    rng, place = np.random.default_rng(0), np.arange(1000)
    x, rare = place < 500, (place < size) | (place >= 950)
    data = {"x": x, "y": 10 * x + rng.normal(size=1000), "rare": rare, "c": place // size}
    effect = estimate(data, covariates="rare", clusters="c", among=among, adjust="linear")
    assert effect.slopes.errors[0] == pytest.approx((2 / 500) ** 0.5, rel=0.3)


def counted(*arms):
    """Write out the (events, rows) of the treated, then of the others."""
    x = np.repeat([True, False], [rows for _, rows in arms])
    return {"x": x, "y": np.concatenate([np.arange(rows) < events for events, rows in arms])}


@pytest.mark.parametrize("arms", [((0, 30), (3, 300)), ((9, 10), (3, 10)), ((56, 70), (48, 80))])
def test_a_difference_in_risks_has_newcombes_interval(arms, tmp_path):
    from statsmodels.stats.proportion import confint_proportions_2indep

    estimate(counted(*arms)).save(tmp_path / "e.nc")
    effect, prior = ml.load(tmp_path / "e.nc"), pm.Uniform.dist(-1, 1)
    ours = estimate(counted(*arms), prior=prior).coefficient
    # Ours has the degrees of freedom of the jackknife.
    alpha = 2 * stats.norm.sf(stats.t.ppf(0.945, effect.slopes.freedom))
    low, high = confint_proportions_2indep(*arms[0], *arms[1], method="newcomb", alpha=alpha)
    assert [ours.low, ours.high] == pytest.approx([low, high], abs=0.05 * (high - low))
    assert abs(effect.idata.posterior["b"]).max() < 1
    assert effect.model().compile_logp()({"b": 1.01}) == -np.inf


def test_no_events_among_the_treated_save_no_more_than_the_others_risk():
    most = stats.beta.ppf(0.945, 4, 297)  # Clopper and Pearson's limit for 3 in 300
    assert -most < estimate(counted((0, 30), (3, 300))).coefficient.low < -0.01
    counts = counted((0, 30), (3, 300))
    counts["y"] = counts["y"] * (1 + (np.arange(330) == 30))
    assert -0.04 < estimate(counts).coefficient.low < -4 / 300


def test_a_trial_that_cures_all_and_only_the_treated_has_an_effect():
    effect = estimate(counted((10, 10), (0, 10)))
    assert effect.means == pytest.approx((0, 1)) and "Caution" not in str(effect)
    assert 0.6 < effect.coefficient.low < 0.9 < effect.coefficient.high <= 1


@pytest.mark.parametrize("among", ["all", "treated"])
def test_adjusted_risks_are_possible(among):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        z = rng.normal(size=200)
        x = rng.random(200) < expit(2 * z)
        y = rng.random(200) < expit(2.5 * z - 3 - x)
        effect = estimate({"x": x, "y": y, "z": z}, covariates="z", among=among, adjust="linear")
        assert min(effect.means) >= 0 and effect.means[1] >= y[x].sum() / 200
        assert np.diff(effect.means)[0] == pytest.approx(effect.slopes.values[0])


def test_a_weak_instrument_keeps_a_difference_in_risks_possible():
    x, y, z = np.random.default_rng(0).random((3, 300)) < 0.5
    draws = estimate({"x": x, "y": y, "z": z}, instruments="z").idata.posterior["b"]
    assert 0.9 < abs(draws).max() <= 1
    with pytest.raises(ValueError, match="rules out every possible effect"):
        estimate({"x": x, "y": y}, prior=pm.Uniform.dist(2, 3))


def test_groups_that_differ_in_their_share_treated_count_by_their_rows():
    rng, group = np.random.default_rng(0), np.arange(4000) // 100
    x = np.arange(4000) % 100 < np.where(group < 10, 50, 5)
    z = rng.normal(x / 2)
    y = np.where(group < 10, -2, 1.5) * x + 5 * np.sin(group) + z**2 + rng.normal(0, 0.2, 4000)
    data = {"x": x, "y": y, "g": group, "z": z}
    effect = estimate(data, groups="g", covariates="z")
    assert effect.curved and effect.slopes.values[0] == pytest.approx(0.625, abs=0.1)
    plain = estimate(data | {"y": y - z**2}, groups="g").slopes
    assert plain.values[0] == pytest.approx(0.625, abs=0.04)  # three errors of the noise
