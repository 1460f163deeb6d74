import io
import re
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.records.interval import Interval, modes_of
from pymc_mixedlingam.runtime.text import joined
from pymc_mixedlingam.verdict.check import Check


def words(result):
    return " ".join(str(result).split())


def test_the_card_has_the_answer_and_four_lines(curved_result):
    title, *lines = str(curved_result).splitlines()
    assert title.endswith(f"{curved_result.calibrated_probability:.0%} probable")
    assert [line.split()[0] for line in lines if line[2] != " "] == ["Why", "Slope", "Next", "Data"]
    assert str(curved_result.coefficients["M1"]) in words(curved_result)


def test_explain_has_every_reading_and_check_and_folds_out_under_the_card(curved_result):
    text, html = curved_result.explain(), curved_result._repr_html_()
    assert repr(text) == text and "<details>" not in text._repr_html_()
    for name in [*curved_result.readings.index, *(check.name for check in curved_result.checks)]:
        assert repr(name) in words(text) and name in html.partition("<details>")[2]


def test_a_reading_that_dissents_from_a_verdict_is_named(curved_result):
    def with_ranks(strength):
        readings = (
            replace(own, strength=strength if own.name == "ranks" else 2)
            for own in curved_result.all_readings
        )
        return words(replace(curved_result, all_readings=tuple(readings)))

    assert "The 'ranks' reading leans the other way" in with_ranks(-0.3)
    assert "ranks" not in with_ranks(0.3)


@pytest.fixture(scope="module")
def untidy():
    """Gaussian columns, with covariates that have gaps, codes, and no variation."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(200, 7)), columns=["x", "y", *"abcde"]).assign(f=1, g=2)
    table["y"] += table["x"]
    table.loc[:4, "a"] = table.loc[5:7, "b"] = np.nan
    table.loc[10:12, ["c", "d"]] = -999
    return ml.fit(table, "x", "y", covariates=list("abcdefg"), random_seed=1)


def test_notes_of_a_kind_are_joined_and_none_is_lost(untidy):
    assert "5 lacked a value of 'a' and 3 lacked a value of 'b'" in words(untidy)
    assert "constant: 'f', 'g'" in words(untidy)
    assert "on the data in explain()" in words(untidy)
    assert all(note in words(untidy.explain()) for note in untidy.notes)
    codes = joined(note for note in untidy.notes if "-999" in note)
    assert (codes.count("-999"), codes.count("missing=")) == (2, 1)


def test_gaussian_rows_get_no_hope_from_more_of_them(untidy):
    assert "nearly Gaussian" in words(untidy)
    assert "More rows" not in words(untidy) + words(untidy.explain())


@pytest.mark.parametrize("name", ["result", "linear_result", "paper_result", "untidy"])
def test_cards_are_short_and_statements_are_three_sentences(request, name):
    result = request.getfixturevalue(name)
    assert len(str(result).split()) <= 120
    method, finding, _ = re.split(r"(?<=\.) (?=[A-Z])", result.statement)
    assert all(name in method for name in result.names)
    assert ("could not be determined" in finding) == (not result.decided)
    assert (str(result.coefficients[result.leaning]) in finding) == result.decided


def test_a_name_cannot_steer_a_terminal_through_the_statement_or_the_details(result):
    awkward = replace(result, pair=replace(result.pair, names=("\x1b[2J", "<b>")))
    assert "\x1b" not in awkward.statement + awkward.explain()
    assert "<b>" not in awkward.explain()._repr_html_()


@pytest.mark.parametrize(
    ("leaning", "chance", "ending"),
    [
        ("M1", 0.6, ": about 60 to 40 for dose → response"),
        ("M2", 0.3, ": about 70 to 30 for response → dose"),
        ("M1", 0.501, ": about 50 to 50"),
        ("M1", None, ""),
    ],
)
def test_an_undecided_card_gives_its_odds_and_what_would_help(result, leaning, chance, ending):
    verdict = replace(result.verdict, basis=None, leaning=leaning, calibrated_probability=chance)
    undecided = replace(result, verdict=verdict)
    assert str(undecided).splitlines()[0] == f"Undecided{ending}"
    assert all(way in words(undecided) for way in ("instruments=", "estimate_effect"))


def test_an_unconverged_fit_warns_wherever_its_numbers_go(result, tmp_path):
    checks = (
        Check("near-Gaussian", False, 0, "Gaussian."),
        Check("convergence", False, 326, "No."),
    )
    failed = replace(result, checks=checks, posteriors={})
    with pytest.warns(ml.ConvergenceWarning, match="do not rely on b"):
        posterior = failed.posterior(draws=10).posterior
    shown = (
        words(failed),
        failed._repr_html_(),
        failed.to_dict()["warning"],
        posterior.attrs["warning"],
    )
    assert all("has not converged" in text for text in (*shown, failed.plot().get_suptitle()))
    assert result.to_dict()["warning"] is None


@pytest.mark.parametrize("seed", range(5))
def test_two_modes_are_told_from_one_however_skewed_or_spiky(seed):
    rng = np.random.default_rng(seed)
    z, few = rng.normal(size=1000), np.arange(1000) < 200
    for single in (z, np.exp(z), rng.standard_cauchy(1000), z * np.where(few, 30, 1)):
        assert len(modes_of(single, 0.89)) == 1
    (low, share), (high, _) = modes_of(np.where(few, z - 12, z), 0.89)
    assert (low.median, high.median, share) == pytest.approx((-12, 0, 0.2), abs=0.3)


def test_printing_on_an_old_windows_console(result, monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(replace(result, pair=replace(result.pair, names=("дoza", "b"))), flush=True)
    assert b"\\u0434oza -> b" in console.buffer.getvalue()


def test_a_narrow_interval_shows_its_width():
    assert str(Interval(1.07123, 1.07061, 1.07187)) == "1.0712 (89% interval 1.0706 to 1.0719)"


@pytest.mark.parametrize(
    ("interval", "text"),
    [
        ((1523.4, 412.2, 2634.9), "1,520 (89% interval 410 to 2,630)"),
        ((-1e-5, -0.0312, 0.0301), "0.0000 (89% interval -0.0312 to 0.0301)"),
        ((2e-9, 1e-9, 3.1e-9), "2e-09 (89% interval 1e-09 to 3.1e-09)"),
    ],
)
def test_numbers_are_written_as_people_write_them(interval, text):
    assert str(Interval(*interval)) == text


def test_gaussian_is_said_of_the_scale_on_which_it_holds():
    logs = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 100)
    assert "Gaussian after taking logarithms" in words(ml.fit(np.exp(logs), random_seed=1))


def test_an_interval_that_rows_make_too_narrow_is_widened_and_shown():
    rng = np.random.default_rng(0)
    group, (x, noise) = np.repeat(np.arange(15), 10), rng.normal(size=(2, 150))
    table = {"x": x, "y": rng.normal(1, 1, 15)[group] * x + noise, "group": group}
    walks = ml.fit(rng.normal(size=(80, 2)).cumsum(axis=0), random_seed=1, tolerance=3)
    level = rng.normal(1, 2, 150).cumsum()
    trends = ml.fit(
        level, level + np.sin(np.arange(150) / 9) + noise / 9, random_seed=1, tolerance=3
    )
    assert "dependent rows" in {check.name for check in trends.checks if not check.passed}
    for result in (walks, trends, ml.fit(table, groups="group", random_seed=1, tolerance=3)):
        plain, naive = result.regression_slopes["M1"], stats.linregress(*result.pair.values.T)
        assert plain.high - plain.median > 1.2 * 1.6 * naive.stderr
        assert "89% interval" in words(result) and "independent rows" in words(result)


@pytest.mark.parametrize("seed", range(5))
def test_copies_of_a_draw_make_no_mode_but_count_in_its_share(seed):
    z = np.random.default_rng(seed).normal(size=800)
    stuck = np.r_[z, np.repeat([-1.0, 0.8], 100)]
    assert len(modes_of(stuck, 0.89)) == 1
    assert [share for _, share in modes_of(np.r_[stuck, z[:250] + 20], 0.89)] == [0.8, 0.2]
