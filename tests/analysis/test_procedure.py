"""Who votes, and when sampling goes on; the candidate is a stand-in whose estimates are given."""

import numpy as np
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis import procedure
from pymc_mixedlingam.analysis.candidates import Chosen
from pymc_mixedlingam.families.candidate import Report
from pymc_mixedlingam.families.readings import Piles, Reading, RoughLook
from pymc_mixedlingam.verdict.vote import Vote

QUICK = "curve", "curve, log scale", "ranks", "independence", "independence, log scale"


@pytest.fixture
def found(made_up):
    def findings(odds, error, model="line", bend=0.0):
        readings = Reading("line", odds), *(Reading(name, 2.0) for name in QUICK)
        rough = RoughLook(bend, curve=0, gaussian=-50, best_bend=bend, piles=Piles(0, 20, 20))
        return made_up(readings, odds, error, model, rough=rough)

    return findings


class Scripted:
    """Reports its findings in turn, and Model 3's evidence by effort."""

    def __init__(self, findings, rivals):
        self.findings, self.rivals, self.looks, self.efforts = findings, rivals, 0, []
        self.settings = findings[0].settings

    def report(self, workers):
        own = self.findings[self.looks]
        self.looks += 1
        return Report(own.fit, own.readings[0])

    def sharpen(self, workers):
        return self.looks < len(self.findings)

    def rival(self, name, cause, points, effort, workers):
        self.efforts.append(effort)
        return ml.Evidence(*self.rivals[len(self.efforts) - 1])


@pytest.fixture
def run(monkeypatch):
    def run_fit(model):
        first = model.findings[0]
        chosen = Chosen(model, first.readings, first.rough)
        monkeypatch.setattr(procedure, "choose", lambda *_: chosen)
        for needs_draws in ("allowing_for_unseen", "_with_covariate_effects"):
            monkeypatch.setattr(procedure, needs_draws, lambda fit, *_: fit)
        return procedure.run_fit(first.fit.pair, first.settings, 1, False)

    return run_fit


@pytest.mark.parametrize(
    ("estimates", "looks", "basis"),
    [
        ([(9, 1), (0, 0)], 1, "shape"),  # far above log 9
        ([(0.2, 1), (9, 0)], 1, None),  # far below
        ([(1.5, 1), (2.5, 0.5), (2.7, 0.2), (0, 0)], 3, "shape"),
        ([(2.9, 1), (1.2, 0.5), (9, 0)], 2, None),
        ([(2.3, 1)], 1, "shape"),  # the budget is spent
        ([(20, 5), (19, 2.5), (19, 1), (0, 0)], 3, "shape"),  # only convergence was wanting
        ([(0.2, 5), (19, 1)], 1, None),
    ],
)
def test_sampling_goes_on_while_the_error_straddles_a_limit(found, run, estimates, looks, basis):
    model = Scripted([found(*own) for own in estimates], [(-30, 0.3)])
    assert (run(model).verdict.basis, model.looks) == (basis, looks)


def test_model_3_waits_for_a_verdict_and_is_refitted_only_in_doubt(found, run):
    for odds, rivals, efforts, basis in [
        (0.2, [], [], None),
        (9, [(0, 0.5)], [1], "shape"),
        (9, [(7.3, 0.8), (7.0, 0.2)], [1, 4], "shape"),
        (9, [(6.9, 0.8), (8.5, 0.2)], [1, 4], None),
    ]:
        model = Scripted([found(odds, 0.1)], rivals)
        assert (run(model).verdict.basis, model.efforts) == (basis, efforts)


@pytest.mark.parametrize(("rivals", "kept"), [([(-40, 0)], False), ([(-5, 0), (0, 0.3)], True)])
def test_a_glance_at_a_curves_rival_settles_only_a_large_lead_and_is_not_kept(
    found, run, rivals, kept
):
    model = Scripted([found(5, 0.1, "curve")], rivals)
    record = run(model)
    assert record.verdict.basis == "shape" and len(model.efforts) == len(rivals)
    assert ("M3" in record.estimated) == kept


@pytest.mark.parametrize(
    ("reported", "bend", "sixths"),
    [("line", 0, [2, 2, 0, 0, 2]), ("line", 9, [0, 1, 1, 2, 2]), ("curve", 0, [0, 1, 1, 2, 2])],
)
def test_the_line_votes_only_on_a_straight_pair_that_it_fits(found, reported, bend, sixths):
    readings = Vote().weighted(found(1, 0, reported, bend))
    assert [r.name for r in readings] == ["line", *QUICK[:-1]]
    np.testing.assert_allclose([6 * r.weight for r in readings], sixths)
