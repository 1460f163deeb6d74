import io
import sys
from dataclasses import replace

import pytest

from pymc_mixedlingam.records.interval import Interval
from pymc_mixedlingam.verdict.check import Check
from pymc_mixedlingam.verdict.reliability import Reliability


def test_the_card_leads_with_the_track_record(curved_result):
    record, lines = curved_result.reliability, str(curved_result).splitlines()
    assert record.interval[0] <= record.rate <= record.interval[1]
    assert lines[1].split()[:2] == ["Track", "record"]
    assert f"{record.rate:.0%} of {record.count} labelled" in lines[1]
    assert "99.9" not in str(curved_result)


@pytest.mark.parametrize(
    ("low", "headline"), [(0.55, "Undecided, leaning to dose → response"), (0.45, "Undecided")]
)
def test_a_lean_shows_only_if_its_kind_has_beaten_a_coin(result, low, headline):
    record = Reliability("lean", 0.7, (low, 0.8), 30, 20)
    assert str(replace(result, decided=False, reliability=record)).splitlines()[0] == headline


def test_nearly_gaussian_data_show_no_lean_whatever_their_record(result):
    record = Reliability("no signal", 0.8, (0.6, 0.9), 30, 20)
    checks = (Check("near-Gaussian", False, 0.0, "Gaussian."),)
    card = str(replace(result, decided=False, reliability=record, checks=checks))
    assert card.splitlines()[0] == "Undecided"


def test_printing_on_an_old_windows_console(result, monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    print(replace(result, pair=replace(result.pair, names=("дoza", "b"))), flush=True)
    assert b"\\u0434oza -> b" in console.buffer.getvalue()


def test_a_narrow_interval_shows_its_width():
    assert str(Interval(1.07123, 1.07061, 1.07187)) == "1.0712 (89% interval 1.0706 to 1.0719)"
