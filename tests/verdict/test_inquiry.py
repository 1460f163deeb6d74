"""Who votes, and when sampling goes on; the family is a stand-in whose estimates are given."""

import numpy as np
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.choosing import choose_settings, family_of
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.families.protocol import Piles, RoughLook, Weighing
from pymc_mixedlingam.families.readings import Reading
from pymc_mixedlingam.runtime.progress import Workers
from pymc_mixedlingam.verdict.judging import judge
from pymc_mixedlingam.verdict.vote import with_weights

SETTINGS = choose_settings(random_seed=1)
QUICK = "curve", "curve, log scale", "ranks", "independence", "independence, log scale"


def weighing(odds, error, reported="line", bend=0.0, others=2.0):
    return Weighing(
        readings=(Reading("line", odds), *(Reading(name, others) for name in QUICK)),
        reported=reported,
        evidence={"M1": ml.Evidence(odds, error), "M2": ml.Evidence(0, 0)},
        log_bayes_factor=odds,
        problems=[],
        points=[None, None],
        summaries=[],
        confounding=1.0,
        rough=RoughLook(bend, curve=0, gaussian=-50, best_bend=bend, piles=Piles(0, 20, 20)),
    )


class Scripted:
    """Gives its weighings in turn, and Model 3's evidence by effort."""

    traits = family_of(SETTINGS).traits

    def __init__(self, weighings, rivals):
        self.weighings, self.rivals, self.looks, self.efforts = weighings, rivals, 0, []

    def weigh(self, *_):
        for own in self.weighings:
            self.looks += 1
            yield own

    def rival(self, name, *arguments):
        self.efforts.append(arguments[-1])
        return ml.Evidence(*self.rivals[len(self.efforts) - 1])

    def judged(self, clear):
        with Workers("", 1, False) as workers:
            return judge(self, make_pair(clear), SETTINGS, 0.0, workers)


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
def test_sampling_goes_on_while_the_error_straddles_a_limit(clear, estimates, looks, basis):
    family = Scripted([weighing(*own) for own in estimates], [(-30, 0.3)])
    assert (family.judged(clear).verdict.basis, family.looks) == (basis, looks)


def test_model_3_waits_for_a_verdict_and_is_refitted_only_in_doubt(clear):
    for odds, rivals, efforts, basis in [
        (0.2, [], [], None),
        (9, [(0, 0.5)], [1], "shape"),
        (9, [(7.3, 0.8), (7.0, 0.2)], [1, 4], "shape"),
        (9, [(6.9, 0.8), (8.5, 0.2)], [1, 4], None),
    ]:
        family = Scripted([weighing(odds, 0.1)], rivals)
        assert (family.judged(clear).verdict.basis, family.efforts) == (basis, efforts)


@pytest.mark.parametrize(("rivals", "kept"), [([(-40, 0)], False), ([(-5, 0), (0, 0.3)], True)])
def test_a_glance_at_a_curves_rival_settles_only_a_large_lead_and_is_not_kept(clear, rivals, kept):
    family = Scripted([weighing(5, 0.1, "curve")], rivals)
    found = family.judged(clear)
    assert found.verdict.basis == "shape" and len(family.efforts) == len(rivals)
    assert ("M3" in found.weighing.evidence) == kept


@pytest.mark.parametrize(
    ("reported", "bend", "sixths"),
    [("line", 0, [2, 2, 0, 0, 2]), ("line", 9, [0, 1, 1, 2, 2]), ("curve", 0, [0, 1, 1, 2, 2])],
)
def test_the_line_votes_only_on_a_straight_pair_that_it_fits(reported, bend, sixths):
    readings = with_weights(Scripted.traits, weighing(1, 0, reported, bend)).readings
    assert [r.name for r in readings] == ["line", *QUICK[:-1]]
    np.testing.assert_allclose([6 * r.weight for r in readings], sixths)
