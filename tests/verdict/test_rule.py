"""The rule, on made-up readings; and what the user knows, through `fit`."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.choosing import choose_settings
from pymc_mixedlingam.analysis.procedure import RULES
from pymc_mixedlingam.evidence.priors import Conflict
from pymc_mixedlingam.families.readings import Reading, Sources
from pymc_mixedlingam.verdict.check import Check
from pymc_mixedlingam.verdict.line_alone import sources_check
from pymc_mixedlingam.verdict.own_priors import reconsider
from pymc_mixedlingam.verdict.reliability import track_record
from pymc_mixedlingam.verdict.rule import Decision
from pymc_mixedlingam.verdict.vote import agreement_check, confounding_check
from pymc_mixedlingam.verdict.weights import favoured_cause, with_sources

FAILED = [ml.Check("ties", False, 0, "")]


@pytest.fixture
def judge(made_up):
    def verdict(
        *strengths, checks=(), instrument=0.0, log_bayes_factor=20, mcse=0.1, large=False, **options
    ):
        names = "curve", "ranks", "independence"
        readings = map(Reading, names, strengths, [1 / len(strengths)] * 3)
        findings = made_up(readings, log_bayes_factor, mcse, "curve", options=options)
        findings = replace(findings, instrument=instrument, rows=SimpleNamespace(large=large))
        checks = [*checks, agreement_check(findings, favoured_cause(findings))]
        return RULES[findings.settings.mechanism].verdict(findings, checks)

    return verdict


@pytest.mark.parametrize(
    ("strengths", "basis"),
    [((3, 1, 1), "shape"), ((30, 0, 0), None), ((9, -1.2, 9), None), ((0.9, 0.9, 0.9), None)],
)
def test_no_reading_can_name_a_cause_alone_or_against_another(judge, strengths, basis):
    assert judge(*strengths).basis == basis


@pytest.mark.parametrize("seed", range(10))
def test_the_probability_is_symmetric_and_rises_with_every_reading(judge, seed):
    strengths = np.random.default_rng(seed).normal(0, 2, 3)
    found, mirrored = judge(*strengths), judge(*-strengths)
    assert found.calibrated_probability + mirrored.calibrated_probability == pytest.approx(1)
    assert (found.calibrated_probability > 0.5) == (found.leaning == "M1")
    assert judge(*strengths + 1e-3).calibrated_probability > found.calibrated_probability


def test_a_prior_enters_by_bayes_rule_but_names_nothing_against_the_data(judge):
    plain, helped = judge(0.7, 0.7, 0.7), judge(0.7, 0.7, 0.7, prior_probability=0.8)
    expected = expit(logit(plain.calibrated_probability) + np.log(4))
    assert helped.calibrated_probability == pytest.approx(expected)
    assert (plain.basis, helped.basis) == (None, "shape")
    opposed = judge(1.5, 1.5, 1.5, prior_probability=0.001)
    assert (opposed.leaning, opposed.basis) == ("M2", None)
    assert judge(2, 2, 2, checks=FAILED, prior_probability=0.999).basis is None


def test_an_instrument_needs_no_shape_but_does_need_independent_rows(judge):
    assert judge(0, 0, 0.1, checks=FAILED, instrument=-5).basis == "instrument"
    series = [ml.Check("dependent rows", False, 0, "")]
    assert judge(0, 0, 0.1, checks=series, instrument=-5).basis is None


@pytest.mark.parametrize("options", [{"priors": "paper"}, {"errors": "laplace"}, {"effects": "t"}])
def test_other_models_have_no_record(judge, options):
    found = judge(3, **options)
    assert (found.basis, found.calibrated_probability, found.reliability) == ("shape", None, None)


@pytest.mark.parametrize(("mcse", "basis"), [(0.05, "shape"), (0.3, None)])
def test_monte_carlo_error_can_withhold_a_lines_verdict(judge, mcse, basis):
    # Shared units have no track record, which could withhold it too.
    assert judge(2, log_bayes_factor=2.5, mcse=mcse, priors="shared-units").basis == basis


@pytest.fixture(scope="module")
def gaussian():
    hidden, push, pull, idle, own, noise = np.random.default_rng(0).normal(size=(6, 300))
    x = push + hidden + own
    return pd.DataFrame(
        {"y": x + pull + hidden + noise, "x": x, "push": push, "pull": pull, "idle": idle}
    )


def fit(table, **instruments):
    return ml.fit(table, "y", "x", instruments=instruments, tolerance=1, random_seed=1)


def test_an_instrument_gives_gaussian_data_a_direction_and_is_saved(gaussian, tmp_path):
    result = fit(gaussian, x=["push"], y="pull")
    assert (result.cause, result.readings.loc["instrument", "lean"]) == ("x", "M2")
    assert result.calibrated_probability < 0.01
    assert str(result).startswith("x → y, if the instrument holds")
    result.save(tmp_path / "r.nc")
    loaded = ml.load(tmp_path / "r.nc")
    assert (loaded.to_dict(), str(loaded)) == (result.to_dict(), str(result))
    subsets = loaded.stability(2, sizes=[250, 300])
    assert subsets["named_M2"].tolist() == [100, 100]  # which shape alone could not do
    older = replace(loaded, pair=replace(loaded.pair, instruments=(None, None)))
    with pytest.raises(ValueError, match="without its instruments"):
        older.stability(sizes=[250])


@pytest.mark.filterwarnings("ignore:idle explains more")
@pytest.mark.parametrize("instruments", [{"y": ["pull"]}, {"x": ["idle"]}])
def test_an_instrument_that_leaves_the_other_column_alone_proves_nothing(gaussian, instruments):
    found = fit(gaussian, **instruments)
    assert found.calibrated_probability == fit(gaussian).calibrated_probability
    assert found.cause is None


def test_an_instrument_of_the_wrong_column_is_pointed_out(gaussian):
    with pytest.warns(UserWarning, match="push explains more of x .* than of y"):
        assert fit(gaussian, y=["push"]).cause is None


def test_the_card_says_when_shape_disagrees_and_what_the_prior_added(bent):
    # This column follows the response, and so passes for an instrument of it.
    table = bent.assign(z=bent.response + np.random.default_rng(0).normal(size=250))
    result = ml.fit(
        table,
        "dose",
        "response",
        instruments={"response": "z"},
        prior_probability=0.2,
        random_seed=1,
    )
    brief = " ".join(str(result).split())
    assert "readings lean the other way" in brief and "You gave response → dose 80%" in brief
    card = " ".join(result.explain().split())
    assert "shape of the data disagrees: it points clearly to dose → response" in card
    assert "You gave response → dose 80%. The data alone" in card


@pytest.mark.parametrize(
    ("confounded", "odds", "passed"), [(0.8, 5, False), (0.8, 12, True), (0.3, 2, True)]
)
def test_under_probable_confounding_the_line_must_itself_back_the_vote(
    made_up, confounded, odds, passed
):
    findings = made_up([], np.log(odds), confounding=confounded)
    assert confounding_check(findings, 0).passed == passed
    assert confounding_check(findings, 1).passed == (confounded < 0.5)


@pytest.fixture
def with_test(made_up):
    def verdict(
        first, second, many, *, mechanism="any", others=-1.5, checks=(), two=(1e-20, 1e-20)
    ):
        """The spectrum gives one hidden cause, and `two`, these probabilities by direction."""
        odds = np.log((first + two[0]) / (second + two[1]))
        few = tuple((-50.0, *np.log(own)) for own in zip((first, second), two, strict=True))
        line = Reading("line", np.sign(odds) * 3, 1 / 3 if mechanism == "any" else 1.0)
        readings = line, *[Reading("curve", others, 2 / 3)] * (mechanism == "any")
        sources, options = Sources(few, np.log(many), 0.1), {"mechanism": mechanism}
        findings = with_sources(
            made_up(
                readings, odds, 0.1, "line", "spectrum", options, sources=sources, confounding=1.0
            )
        )
        check = confounding_check if mechanism == "any" else sources_check
        return RULES[mechanism].verdict(
            findings, [check(findings, favoured_cause(findings)), *checks]
        )

    return verdict


@pytest.mark.parametrize("mechanism", ["any", "linear"])
@pytest.mark.parametrize(
    ("shares", "named"),
    [
        ((0.97, 0.01, 0.02), True),
        ((0.94, 0.03, 0.03), False),
        ((0.85, 0.001, 0.149), False),
        ((0.85, 0.149, 0.001), False),
    ],
)
def test_the_line_decides_alone_only_against_all_its_rivals_together(
    with_test, mechanism, shares, named
):
    found = with_test(*shares, mechanism=mechanism)
    assert (found.basis is not None) == named
    assert found.leaning == "M1" or not named
    assert with_test(*shares, mechanism=mechanism, others=3).basis == found.basis
    assert with_test(*shares, mechanism=mechanism, checks=FAILED).basis is None


@pytest.mark.parametrize("mechanism", ["any", "linear"])
def test_two_hidden_causes_count_against_the_other_direction_but_not_for_their_own(
    with_test, mechanism
):
    def judged(first, two):
        return with_test(first, 1e-4, 1e-3, mechanism=mechanism, others=0, two=two)

    imitation = judged(1e-5, two=(0.999, 1e-9))
    assert (imitation.basis, imitation.calibrated_probability) == (None, 0.5)
    assert judged(0.1, two=(0.899, 1e-9)).basis == "shape"  # 90 to 1, whatever its own two take
    assert judged(0.9, two=(1e-9, 0.099)).basis is None


@pytest.mark.parametrize("seed", range(20))
def test_one_probability_that_stays_under_its_kinds_record(judge, seed):
    rng = np.random.default_rng(seed)
    checks = [ml.Check(name, False, 0, "") for name in ("piles", "no edge") if rng.random() < 0.3]
    found = judge(*rng.normal(0, 30) * rng.random(3), checks=checks, large=rng.random() < 0.3)
    stated, record = (
        max(found.calibrated_probability, 1 - found.calibrated_probability),
        found.reliability,
    )
    assert record.rate == pytest.approx(stated) and record.kind == found.kind
    assert record.interval[0] <= record.rate <= record.interval[1]
    assert stated <= track_record(found.kind).ceiling + 1e-9 <= 0.85


def test_a_vote_names_nothing_in_a_large_table_even_with_the_users_odds(judge):
    assert judge(4, 4, 4).basis == "shape"
    assert judge(4, 4, 4, large=True).basis is None
    assert judge(4, 4, 4, large=True, prior_probability=0.8).basis is None
    assert judge(4, 4, 4, large=True, errors="laplace").basis is None


@pytest.mark.parametrize("options", [{}, {"mechanism": "linear"}, {"priors": "shared-units"}])
@pytest.mark.parametrize("seed", range(20))
def test_more_odds_against_a_direction_never_help_it(judge, options, seed):
    rng, settings = np.random.default_rng(seed), choose_settings(**options)
    strengths, usual = rng.normal(2.5, 1, 3), rng.normal(6, 2)
    instrument = rng.choice([0, 0, -1.2, 1.2])
    conflicts = {name: [Conflict(rng.uniform(0.03, 1), None)] for name in ("M1", "M2")}
    sampler = Check("convergence", True, 0, "")

    def named(chance):
        known = {"prior_probability": chance, "instrument": instrument}
        verdict = judge(*strengths, log_bayes_factor=usual, **known, **options)
        verdict = reconsider(
            RULES[settings.mechanism], Decision((), (), verdict), usual, conflicts, sampler
        ).verdict
        return (1 if verdict.leaning == "M1" else -1) * (verdict.basis is not None)

    found = [named(chance) for chance in expit(np.linspace(-5, 5, 41))]
    assert found == sorted(found)


def test_a_line_that_does_not_fit_falls_back_to_a_half(with_test):
    assert with_test(1e-3, 1e-9, 0.999, mechanism="linear").calibrated_probability == 0.5


@pytest.mark.parametrize("mechanism", ["any", "linear"])
@pytest.mark.parametrize("strength", np.geomspace(0.05, 5, 9))
def test_no_cause_is_named_beside_a_probability_near_a_half(judge, mechanism, strength):
    found = judge(strength, mechanism=mechanism)
    assert found.basis is None or found.calibrated_probability >= 2 / 3
