"""The default rule: several readings vote, as no one model describes real pairs."""

from collections.abc import Collection
from dataclasses import replace

from scipy.special import expit

from ..evidence.odds import SMALL_GAIN, STRONG, THRESHOLD
from ..families.options import DIRECTIONS
from ..families.readings import (
    CURVE,
    INDEPENDENCE,
    LINE,
    LOG_CURVE,
    LOG_INDEPENDENCE,
    RANKS,
    Reading,
)
from ..runtime.text import quoted
from .check import Check, odds_against_limit
from .evidence_checks import COVARIATES, non_gaussian_check
from .findings import Findings
from .reliability import LARGE, NAMING_STRENGTH, PILED, SOUND, UNSOUND, TrackRecord
from .rule import Rule
from .weights import mean_strength

PILES = "piles"
_ROUGH_ERROR = 1.0  # nats, of an evidence that was not sampled


class Vote(Rule):
    """A vote has no odds but those of its track record."""

    least_backing = 0.0  # the reported model only must agree

    def weighted(self, findings: Findings) -> tuple[Reading, ...]:
        """Give a third each to the curves, to independence, and to the ranks.

        Ranks and logarithms only bend a relation that is straight, so there the line speaks in
        their place, if it fits.
        """
        assert findings.rough is not None
        found = {reading.name: reading for reading in findings.readings}
        straight = findings.fit.model == LINE and findings.rough.bend < STRONG
        scales = 1 if straight or LOG_CURVE not in found else 2
        weights = dict.fromkeys((CURVE, LOG_CURVE)[:scales], 1 / 3 / scales)
        weights |= {LINE if straight else RANKS: 1 / 3, INDEPENDENCE: 1 / 3}
        tests = (INDEPENDENCE, LOG_INDEPENDENCE)[:scales]
        independence = mean_strength((found[name].strength, 1 / scales) for name in tests)
        found[INDEPENDENCE] = Reading(INDEPENDENCE, independence)
        found.pop(LOG_INDEPENDENCE, None)
        return tuple(replace(own, weight=weights.get(name, 0.0)) for name, own in found.items())

    def gaussian_check(self, findings: Findings) -> Check:
        """Set the best model against a Gaussian pair, with its columns distorted or not."""
        rough, fit, sources = findings.rough, findings.fit, findings.sources
        assert rough is not None
        best = rough.curve
        # The Gaussian evidence is too rough to set against a line that finds no direction either.
        if fit.model == LINE and abs(fit.log_bayes_factor) >= THRESHOLD and not fit.on_spectrum:
            best = max(best, *(fit.estimated[name].log_evidence for name in DIRECTIONS))
        lead = best - rough.gaussian
        if sources and sources.decisive:  # Gaussian pairs are among its rivals
            lead = max(lead, sources.lead())
        return non_gaussian_check(findings.settings, lead, _ROUGH_ERROR, _scale_of(findings))

    def model_checks(self, findings: Findings, cause: int) -> tuple[Check, ...]:
        """Check that the readings agree, and that neither hidden causes nor piles mislead them."""
        checks = agreement_check, confounding_check, piles_check
        return tuple(check(findings, cause) for check in checks)

    def kind(self, findings: Findings, failed: Collection[str]) -> str:
        """Go by the size of the table, and then by the checks that fail."""
        if findings.rows.large:
            return LARGE
        if "ties" in failed or PILES in failed:
            return PILED
        return UNSOUND if failed else SOUND

    def is_clear(self, findings: Findings, record: TrackRecord, sign: int, total: float) -> bool:
        """Ask for the odds that a vote of the naming strength is worth."""
        return expit(abs(total)) >= record.probability(NAMING_STRENGTH)


def agreement_check(findings: Findings, cause: int) -> Check:
    """Check that no voter clearly opposes the vote, and that the reported model sides with it."""
    sign = 1 - 2 * cause

    def opposes(reading: Reading) -> bool:
        if reading.name == findings.fit.model:
            return sign * reading.strength <= 0
        return reading.weight > 0 and sign * reading.strength <= -NAMING_STRENGTH

    opposed = [reading.name for reading in findings.readings if opposes(reading)]
    least = min(sign * reading.strength for reading in findings.readings if reading.weight)
    if not opposed:
        return Check("agreement", True, least, "No reading clearly opposes the others.")
    lean = "leans" if len(opposed) == 1 else "lean"
    message = f"Ways of reading the scatter disagree: {quoted(opposed)} {lean} against the rest."
    return Check("agreement", False, least, message)


def confounding_check(findings: Findings, cause: int) -> Check:
    """Check that the line itself backs the vote, if it finds hidden causes probable.

    The other readings assume that there are none, so then they cannot carry the verdict.
    """
    if findings.fit.model != LINE:
        return Check("hidden causes", True, 0.0, "The line is not the model that fits best.")
    if (chance := findings.confounding) <= 0.5:
        return Check("hidden causes", True, chance, "The line finds hidden causes improbable.")
    own, needed = float((1 - 2 * cause) * findings.fit.log_bayes_factor), THRESHOLD
    if findings.sources and (findings.fit.on_spectrum or findings.sources.decisive):
        own, needed = findings.sources.lead(cause), STRONG
    message = (
        "Hidden common causes are probable. Allowing for them, the odds that "
        f"{findings.fit.pair.names[cause]!r} is the cause are {odds_against_limit(own, needed)}."
    )
    return Check(
        "hidden causes", own >= needed, chance, message, "" if own >= needed else COVARIATES
    )


def piles_check(findings: Findings, cause: int) -> Check:
    """Check that the curves' lead for this cause is more than a lumpy effect would give it.

    Few rows cannot tell a lumpy cause from a lumpy effect, and in real pairs the first is commoner.
    So the check fails only at strong odds that what is left of the lead is small.
    """
    assert findings.rough is not None
    if findings.decisive:
        return Check(PILES, True, 0.0, "The curves have no vote.")
    pair, (leader, lead, left) = findings.fit.pair, findings.rough.piles
    small = SMALL_GAIN * len(pair.sample) * pair.sample_weight
    if leader != cause or left >= min(small - STRONG, lead / 2):
        return Check(PILES, True, left, "Piles in an effect do not explain the curves' lead.")
    name = pair.names[cause]
    message = (
        f"{name!r} comes in piles or lumps, and such a column looks like a cause even when it is "
        "the effect."
    )
    return Check(PILES, False, left, message)


def _scale_of(findings: Findings) -> str:
    """Say on which scale a pair is compared with a Gaussian one, unless that is its own."""
    if findings.rows.gaussian_columns:
        return ""
    if findings.fit.model == LOG_CURVE:
        return " after taking logarithms"
    return " after transforming each column"
