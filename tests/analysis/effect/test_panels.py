import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS
from scipy import stats

import pymc_mixedlingam as ml

UNIT, YEAR = np.divmod(np.arange(400), 10)
MONTHS = np.array(["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct"])
SOME_ALWAYS, ALL_IN_TURN = np.select([UNIT < 10, UNIT < 30], [5, -3], 99), 1 + UNIT % 8


def panel(start, seed=0, noise=0.5):
    """The effect grows by 0.3 in each period from the start."""
    x, e = start <= YEAR, np.random.default_rng(seed).normal(0, noise, 400)
    return pd.DataFrame({"x": x, "y": 0.3 * x * (YEAR - start + 1) + e, "unit": UNIT, "year": YEAR})


def estimate(data, **options):
    return ml.estimate_effect(data, "x", "y", **{"groups": ["unit", "year"]} | options)


def words(effect):
    return " ".join(str(effect).split())


def is_near(effect, truth):
    return abs(effect.slopes.values[0] - truth) < 3 * effect.slopes.errors[0]


@pytest.mark.parametrize(
    ("start", "left_out"),
    [
        (SOME_ALWAYS, "200 of the 250 .* unit is '10'"),
        (ALL_IN_TURN, "80 of the 220 .* year is '8', '9'"),
    ],
)
def test_a_growing_effect_is_averaged_over_the_rows_that_can_be_compared(start, left_out):
    # 0.3 × (1 + ... + 5) / 5; and 0.3 × Σ k (8 - k) / Σ (8 - k), for k from 1 to 7.
    assert estimate(panel(start, noise=1e-6)).slopes.values[0] == pytest.approx(0.9, abs=1e-5)
    effect = estimate(panel(start))
    assert is_near(effect, 0.9) and "Caution" not in str(effect)
    assert pd.Series(effect.notes).str.match(left_out).any()
    assert "among the treated" in words(effect) and "trends are parallel" in effect.statement


@pytest.mark.parametrize(
    ("change", "options", "sign"),
    [
        ({"year": [f"w{5 + year}" for year in YEAR]}, {}, 1),
        ({"year": MONTHS[YEAR]}, {"among": "treated"}, 1),
        ({"x": np.where(YEAR >= ALL_IN_TURN, "law", "none")}, {"treated": "none"}, -1),
        (
            {"x": np.where(YEAR >= ALL_IN_TURN, "law", "none"), "year": MONTHS[YEAR]},
            {"treated": "law"},
            1,
        ),
        ({"x": 7 - 2 * (YEAR >= ALL_IN_TURN)}, {}, -0.5),
        ({"year": (2000 + YEAR).astype(str)}, {"groups": "unit", "covariates": "year"}, 1),
        ({}, {"groups": ["year", "unit"], "clusters": "unit"}, 1),
    ],
)
def test_labels_change_nothing_but_the_sign(change, options, sign):
    usual = estimate(panel(ALL_IN_TURN)).slopes
    found = estimate(panel(ALL_IN_TURN).assign(**change), adjust="linear", **options).slopes
    assert found.values[0] == pytest.approx(sign * usual.values[0])
    assert found.errors[0] == pytest.approx(abs(sign) * usual.errors[0])


@pytest.mark.parametrize("start", [SOME_ALWAYS, ALL_IN_TURN])
@pytest.mark.parametrize("size", [1 + UNIT % 3, UNIT % 5 - 1.5, 1 + UNIT / 20])
def test_doses_give_their_summed_effects_over_their_sum(start, size):
    data = panel(start, noise=1e-6)
    compared = data.x & (start > 0) & np.isin(YEAR, YEAR[~data.x])
    truth = np.average(data.y[compared], weights=abs(size)[compared])
    data = data.assign(x=data.x * size, y=data.y * size)
    for rows in (data, data.assign(year=MONTHS[YEAR]).sample(frac=1, random_state=0)):
        effect = estimate(rows)
        assert effect.slopes.values[0] == pytest.approx(truth, abs=1e-4)
        assert "rows with a dose that can be compared" in words(effect)


def test_a_dose_may_start_from_each_units_own_level():
    data = panel(ALL_IN_TURN, noise=1e-6)
    found = estimate(data.assign(x=5 + UNIT / 7 + 2 * data.x)).slopes
    assert found.values[0] == pytest.approx(0.9 / 2, abs=1e-5)


def test_with_lags_a_treatment_that_stays_on_has_the_effect_of_its_first_period():
    effect = estimate(panel(1 + ALL_IN_TURN, noise=0.05), lags=1, time="year", adjust="linear")
    assert is_near(effect, 0.3) and effect.slopes.errors[0] < 0.03


@pytest.mark.parametrize("kind", [int, str, lambda year: pd.Timestamp(f"{year}-06-30")])
def test_trends_run_along_the_periods_own_values(kind):
    unit, year = np.arange(240) // 6, np.tile([0, 1, 2, 3, 10, 20], 40)
    y = 0.2 * year * (unit < 20) + np.random.default_rng(0).normal(0, 1e-3, 240)
    x, labels = (unit < 20) & (year >= 10), [kind(2000 + own) for own in year]
    effect = estimate({"x": x, "y": y, "unit": unit, "year": labels})
    assert [effect.slopes.values[0], effect.panel.trend_bias] == pytest.approx([2.7] * 2, abs=0.01)
    assert [step for step, *_ in effect.panel.course] == [-10, -9, -8, -7, 0, 10]


@pytest.mark.parametrize(
    ("options", "value", "error"),
    [
        ({}, 1.58380815, 0.27676108),
        ({"covariates": "z"}, 0.82624362, 0.11910816),
        ({"covariates": "z", "weights": "w"}, 0.79266119, 0.13079429),
    ],
)
def test_pyfixests_did2s_agrees(fixtures, options, value, error):
    found = estimate(fixtures / "staggered.csv", adjust="linear", **options).slopes
    assert found.values[0] == pytest.approx(value, abs=1e-5)  # their solver stops at about 1e-6
    assert found.errors[0] == pytest.approx(error, rel=0.15)  # theirs is no jackknife


def test_with_one_start_it_is_the_two_way_estimate():
    data = panel(np.where(UNIT < 15, 4, 99))
    indexed = data.astype({"x": float}).set_index(["unit", "year"])
    model = PanelOLS(indexed.y, indexed.x, entity_effects=True, time_effects=True)
    theirs, found = model.fit(cov_type="clustered", cluster_entity=True), estimate(data).slopes
    assert found.values[0] == pytest.approx(theirs.params["x"])
    assert found.errors[0] == pytest.approx(theirs.std_errors["x"], rel=0.08)


def test_a_covariates_curve_is_learnt_from_the_untreated_rows():
    rng, (unit, year) = np.random.default_rng(0), np.divmod(np.arange(2000), 10)
    x = year >= 2 + unit % 12
    z = rng.normal(0, 1 + x / 2)
    data = {
        "x": x,
        "y": x + np.abs(z) + rng.normal(0, 0.3, 2000),
        "z": z,
        "unit": unit,
        "year": year,
    }
    effect = (
        estimate(data, covariates="z", hidden="z", adjust="linear"),
        estimate(data, covariates="z"),
    )
    assert effect[0].slopes.values[0] == pytest.approx(1 + 0.5 * (2 / np.pi) ** 0.5, abs=0.15)
    assert effect[1].curved and effect[1].slopes.values[0] == pytest.approx(1, abs=0.12)


def drifting(seed=0, drift=0.2):
    x, e = (UNIT < 20) & (YEAR >= 5), np.random.default_rng(seed).normal(0, 0.5, 400)
    return pd.DataFrame(
        {"x": x, "y": x + drift * YEAR * (UNIT < 20) + e, "unit": UNIT, "year": YEAR}
    )


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({}, {}),
        ({"year": (30 + YEAR).astype("datetime64[Y]").astype("datetime64[s]")}, {}),
        ({"year": pd.Categorical(MONTHS[YEAR], MONTHS, ordered=True)}, {}),
        ({"year": MONTHS[YEAR], "t": YEAR}, {"time": "t"}),
    ],
)
def test_an_earlier_drift_is_a_caution_wherever_periods_have_an_order(change, options):
    effect = estimate(drifting().assign(**change).sample(frac=1, random_state=0), **options)
    assert "trends are not parallel" in str(effect).splitlines()[0]
    # The slope's error is 0.035, and it is carried over five periods.
    assert effect.panel.trend_bias == pytest.approx(1, abs=0.55)


def test_without_an_order_trends_are_said_to_be_unchecked():
    effect = estimate(drifting().assign(year=MONTHS[YEAR]))
    assert "Parallel trends were not checked" in effect.statement and len(effect.plot().axes) == 2
    assert "randomised" not in effect.statement


def test_the_course_is_drawn_and_saved(tmp_path):
    estimate(panel(SOME_ALWAYS)).save(tmp_path / "e.nc")
    effect = ml.load(tmp_path / "e.nc")
    step, gap, error = np.array(effect.panel.course).T
    assert step.tolist() == list(range(-5, 5))
    assert (abs(gap - 0.3 * np.maximum(step + 1, 0)) < 3 * error).all()
    # After the start: 10 treated and 10 untreated units, each less its mean of 5 earlier periods.
    assert error[5:].mean() == pytest.approx(0.5 * np.sqrt(1.2 * 2 / 10), rel=0.25)
    assert effect.plot().axes[2].get_xlabel() == "periods since the start"
    assert "no clear difference in trends" in words(effect)


def test_two_by_two_rests_on_lines_and_says_so():
    g, post = UNIT < 20, YEAR >= 5
    y = g + 2 * post + 0.5 * g * post + np.random.default_rng(0).normal(0, 0.5, 400)
    means = pd.Series(y).groupby([g, post]).mean().to_numpy()
    data = {"x": g * post, "y": y, "g": g, "post": post, "unit": UNIT}
    for among in ("all", "treated"):
        effect = estimate(data, groups=None, covariates=["g", "post"], clusters="unit", among=among)
        assert effect.slopes.values[0] == pytest.approx(means @ [1, -1, -1, 1])
        assert is_near(effect, 0.5) and "rests on the covariates' acting in straight" in words(
            effect
        )
        assert "cannot be estimated" not in words(effect)
        assert "among='treated'" not in words(effect)  # they have no matches either


@pytest.mark.parametrize("start", [SOME_ALWAYS, ALL_IN_TURN])
def test_a_numeric_year_among_the_covariates_is_the_periods(start):
    data = panel(start)
    effect = estimate(data, groups="unit", covariates="year", adjust="linear")
    # A line in the years reaches the periods in which every unit is treated, too.
    compared = data.x & (start > 0)
    assert is_near(effect, 0.3 * (YEAR - start + 1)[compared].mean())
    assert effect.panel.compared == compared.sum() and effect.panel.trend_p is not None


def test_a_measurement_is_not_taken_for_the_periods():
    rng = np.random.default_rng(0)
    z = rng.normal(size=400)
    data = panel(ALL_IN_TURN).assign(x=z > 0, z=z, grade=rng.integers(0, 5, 400))
    assert estimate(data, groups="unit", covariates=["z", "grade"], adjust="linear").panel is None


@pytest.mark.parametrize("function", [ml.estimate_effect, ml.fit])
@pytest.mark.parametrize("role", ["groups", "clusters"])
def test_a_time_that_nothing_is_adjusted_for_is_refused(function, role):
    with pytest.raises(ml.DataError, match="time='year' adjusts for nothing"):
        function(panel(ALL_IN_TURN).eval("x = x + unit"), "x", "y", time="year", **{role: "unit"})


@pytest.mark.parametrize(
    ("periods", "groups"), [(YEAR < 5, ["unit", "year"]), (YEAR >= 5, ["year", "unit"])]
)
def test_the_treated_level_is_the_one_that_has_controls(periods, groups):
    x = (UNIT < 20) & periods
    data = drifting().assign(x=x, y=x + np.random.default_rng(0).normal(0, 0.5, 400))
    effect = estimate(data, groups=groups)
    assert is_near(effect, 1) and effect.panel.compared == 100
    assert "different times" not in words(effect)


@pytest.mark.parametrize("size", [UNIT % 3, 1 + UNIT % 3])
def test_the_trends_of_doses_are_tested(size):
    x, e = size * (YEAR >= 5), np.random.default_rng(0).normal(0, 0.5, 400)
    data = drifting().assign(x=x, y=x + e)
    before = data.assign(drift=size * YEAR).query("x == 0").set_index(["unit", "year"])
    model = PanelOLS(before.y, before.drift, entity_effects=True, time_effects=True)
    theirs, found = model.fit(cov_type="clustered", cluster_entity=True), estimate(data).panel
    assert found.trend_bias == pytest.approx(5 * theirs.params["drift"])
    assert stats.t.isf(found.trend_p / 2, 39) == pytest.approx(
        abs(theirs.tstats["drift"]), rel=0.15
    )
    effect = estimate(data.assign(y=data.y + 0.2 * size * YEAR))
    assert "trends are not parallel" in words(effect)
    # The drift's error is 0.031, and it is carried over five periods.
    assert effect.panel.trend_bias == pytest.approx(1, abs=0.47)
