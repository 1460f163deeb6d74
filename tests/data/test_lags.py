"""Lags follow the dates, and are not biased by short series."""

import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.selection import make_pair

DAYS, MONTHS = (pd.date_range("1990", periods=200, freq=step) for step in ("D", "MS"))
DATES = {
    "dates": DAYS,
    "ISO": DAYS.strftime("%Y-%m-%d"),
    "day first": DAYS.strftime("%d.%m.%Y"),
    "month first": DAYS.strftime("%m/%d/%y"),
    "firsts of months": MONTHS.strftime("%d/%m/%Y"),
    "the same, month first": MONTHS.strftime("%m/%d/%Y"),
    "in words": DAYS.strftime("%B %d, %Y"),
    "months in words": MONTHS.strftime("%b %Y"),
    "hours": pd.date_range("1990-01-10", periods=200, freq="h").strftime("%d/%m/%Y %H:%M"),
    "years": 1801 + np.arange(200),
    "digits": DAYS.strftime("%Y%m%d").astype(int),
}


def series(rows=200):
    """x acts on y only a period later."""
    x, noise = np.random.default_rng(0).normal(size=(2, rows + 1))
    x = np.convolve(x, 0.7 ** np.arange(30))[: rows + 1]
    return pd.DataFrame({"x": x[1:], "y": 2 * x[:-1] + noise[1:]})


def test_newest_first_has_no_effect_within_the_day():
    data = series(2000).assign(day=pd.date_range("2001", periods=2000))[::-1]
    slopes = ml.estimate_effect(data, "x", "y", lags=1, adjust="linear").slopes
    assert abs(slopes.values[0]) < 3 * slopes.errors[0] < 0.1


@pytest.mark.parametrize("name", DATES)
def test_lags_follow_any_column_of_dates(name):
    data, expected = series().assign(t=DATES[name]), make_pair(series(), lags=1).values
    for rows in (data[::-1], data.sample(frac=1, random_state=0)):
        for time in (None, "t"):
            found = make_pair(rows.reset_index(drop=True), "x", "y", lags=1, time=time)
            np.testing.assert_allclose(found.values, expected, atol=1e-9)


@pytest.mark.parametrize(
    "columns",
    [
        {"year": MONTHS.year[::-1]},
        {"day": np.tile(DAYS[:100], 2)},
        {"year": np.tile(np.arange(2000, 2020), 10)},
        {"day": DAYS, "other": DAYS[::-1]},
        {"born": DAYS[0] + pd.to_timedelta(np.arange(200) * 7919 % 9973, "D")},
    ],
)
def test_dates_that_do_not_settle_the_order_stop_the_lags(columns):
    with pytest.raises(ml.DataError, match="not in the order of the dates"):
        make_pair(series().assign(**columns), "x", "y", lags=1)


def test_rising_years_and_measurements_leave_the_rows_as_they_stand():
    data = series().assign(year=MONTHS.year, price=1900 + np.arange(200) * 37 % 150, kind="may")
    assert make_pair(data, "x", "y", lags=1).positions.tolist() == list(range(1, 200))


def test_day_and_month_are_not_guessed():
    days = [f"{day}/{month}/2001" for month in range(1, 9) for day in (1, 3, 4, 9, 11)]
    with pytest.raises(ml.DataError, match="the day or the month first"):
        make_pair(series(40).assign(t=days), "x", "y", lags=1, time="t")


def waves(units, own=0.3, later=0.0, count=5, seed=0):
    """x acts on y by 0.5 at once, and by `later` a wave later."""
    rng = np.random.default_rng(seed)
    x, y, (of_x, of_y) = [np.zeros(units)], [np.zeros(units)], rng.normal(size=(2, units))
    for move in (z := rng.normal(size=(30, units))):
        x.append(0.3 * x[-1] + move + of_x + rng.exponential(size=units))
        y.append(own * y[-1] + x[-1] / 2 + later * x[-2] + of_x + of_y + rng.laplace(size=units))
    wave, unit = np.divmod(np.arange(count * units), units)
    return pd.DataFrame(
        {
            "x": np.ravel(x[-count:]),
            "y": np.ravel(y[-count:]),
            "unit": unit,
            "wave": wave,
            "z": np.ravel(z[-count:]),
        }
    )


PANEL = {"groups": "unit", "time": "wave"}


@pytest.mark.parametrize(
    "options", [{}, {"groups": ["unit", "wave"]}, {"instruments": "z"}, {"weights": "w"}]
)
def test_a_short_panels_effect_is_not_biased(options):
    data = waves(8000, 0.6, 1, 4).eval("w = 1 + unit % 3")
    effect = ml.estimate_effect(data, "x", "y", lags=1, adjust="linear", **PANEL | options)
    b = effect.samples["posterior"]["b"]
    assert abs(b.mean() - 0.5) < 3 * b.std() < 0.08


def test_a_short_panels_lags_are_not_biased_and_are_saved(tmp_path):
    result = ml.fit(waves(400), "x", "y", lags=2, random_seed=0, tolerance=3, **PANEL)
    result.save(tmp_path / "r.nc")
    np.testing.assert_array_equal(ml.load(tmp_path / "r.nc").pair.values, result.pair.values)
    found = result.covariate_effects.query("direction == 'M1' and equation == 'y'")
    assert (abs(found["median"] - [0, 0.3, 0, 0]) < found["high"] - found["low"]).all()


def test_the_corrected_lags_are_right_in_any_units():
    data = waves(20_000).eval("x = -1e4 * x\ny = y / 30")
    pair = make_pair(data, "x", "y", lags=2, covariates=["z"], **PANEL)
    draws = pair.adjustment.draw(500, np.random.default_rng(0))[0] / [-1e4, 1 / 30]
    draws *= np.array([1, -1e4, 1 / 30, -1e4, 1 / 30])[:, None]
    truth = [[1, 0.5], [0.3, 0.15], [0, 0.3], [0, 0], [0, 0]]
    assert (abs(draws.mean(axis=0) - truth) < 3.3 * draws.std(axis=0)).all()
    assert draws.std(axis=0).max() < 0.025
