"""The whole way from a pair to its verdict."""

from typing import NamedTuple

from ..data.pair import SAMPLE_ROWS, Pair
from ..families.protocol import Family, Weighing
from ..families.settings import Settings
from ..runtime.progress import Workers
from .check import Check
from .checks import check_rows, run_checks
from .inquiry import Inquiry
from .rule import Verdict, decide
from .vote import with_weights


class Judgement(NamedTuple):
    """The readings with their weights and any rivals' evidence, the checks, and the verdict."""

    weighing: Weighing
    checks: tuple[Check, ...]
    verdict: Verdict


def judge(
    family: Family, pair: Pair, settings: Settings, instrument: float, workers: Workers
) -> Judgement:
    """Take the readings, weigh their votes, check them and decide; sample on while in doubt.

    `instrument` is the log Bayes factor of any instruments.
    """
    traits, of_rows = family.traits, check_rows(pair, settings.lags)
    # The record goes by the kind of table, which `max_rows` does not change.
    large = len(pair.recorded) + pair.n_unsampled > SAMPLE_ROWS
    inquiry = Inquiry(family, settings, of_rows, workers)

    def conclude(weighing: Weighing) -> Judgement:
        weighing = with_weights(traits, weighing)
        checks = run_checks(traits, settings, weighing, of_rows, inquiry.of_line)
        verdict = decide(traits, settings, weighing, checks, instrument, large)
        return Judgement(weighing, checks, verdict)

    inquiry.settle(lambda weighing: conclude(weighing).verdict.basis is not None)
    weighing, checks, verdict = conclude(inquiry.weighing)
    return Judgement(inquiry.without_glances(weighing), checks, verdict)
