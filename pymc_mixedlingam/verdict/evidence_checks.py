"""Checks of the evidence: against rival models, between readings, and of the samplers."""

from collections.abc import Mapping
from math import exp, hypot

from ..data.pair import Pair
from ..evidence.estimate import Evidence
from ..evidence.odds import SMALL_GAIN, STRONG, THRESHOLD, TRUSTED_ERROR, WORTH_MENTION
from ..families.options import DIRECTIONS
from ..families.protocol import GAUSSIAN_RIVALS, Traits, Weighing
from ..families.readings import FEW_SOURCES, LINE
from ..families.settings import Settings
from ..runtime.text import quoted
from .check import Check, odds_in_words
from .reliability import NAMING_STRENGTH

PILES = "piles"


def lead_over(evidence: Mapping[str, Evidence], *rivals: str) -> tuple[float, float]:
    """Return the better direction's log odds against the best of the rivals, and their error."""
    own, rival = (
        max((evidence[name] for name in names), key=lambda found: found.log_evidence)
        for names in (DIRECTIONS, rivals)
    )
    return own.log_evidence - rival.log_evidence, hypot(own.mcse, rival.mcse)


def lead_over_gaussian(weighing: Weighing) -> tuple[float, float]:
    """Return the log odds against a Gaussian pair, and their error."""
    if (rough := weighing.rough) is None:
        return lead_over(weighing.evidence, *GAUSSIAN_RIVALS)
    best, sources = rough.curve, weighing.sources
    # The Gaussian evidence is too rough to set against a line that finds no direction either.
    directed = abs(weighing.log_bayes_factor) >= THRESHOLD
    if weighing.reported == LINE and directed and not weighing.spectral:
        best = max(best, *(weighing.evidence[name].log_evidence for name in DIRECTIONS))
    if sources and sources.decisive:  # Gaussian pairs are among its rivals
        return max(best - rough.gaussian, sources.lead()), 1.0
    return best - rough.gaussian, 1.0


def non_gaussian_check(
    traits: Traits, settings: Settings, lead: float, error: float, scale: str = ""
) -> Check:
    """Check that the Gaussian model, which has no direction, is worse beyond the error."""
    odds = f"The odds against Gaussian data are {odds_in_words(lead)}."
    if traits.reads_scale or (settings.errors != "gaussian" and lead - error >= WORTH_MENTION):
        return Check("near-Gaussian", True, lead, odds)
    message = f"The scatter is close to Gaussian{scale}, so its lean may be mere chance."
    if settings.errors == "gaussian":
        message = "Gaussian errors were assumed, and those have no direction."
    remedy = "If both columns are one quantity on one scale, the shared-units priors." * (not scale)
    return Check("near-Gaussian", False, lead, message, remedy)


def edge_check(reported: str, lead: float, error: float) -> Check:
    """Check the odds against Model 3, in which neither column causes the other."""
    # A curved hidden cause can be the cause itself, measured with error. So it imitates most edges
    # with fewer parameters, and counts against one only when strongly favoured.
    if lead - error >= (WORTH_MENTION if reported == LINE else -STRONG):
        return Check("no edge", True, lead, "A hidden common cause alone does not fit better.")
    message = "A hidden common cause, with no effect either way, could make this scatter."
    return Check("no edge", False, lead, message, "Measured common causes, as covariates.")


def agreement_check(weighing: Weighing, sign: int) -> Check:
    """Check that no voter clearly opposes the vote, and that the reported model sides with it."""
    opposed = [
        reading.name
        for reading in weighing.readings
        if (reading.weight or reading.name == weighing.reported)
        and sign * reading.strength
        <= (0 if reading.name == weighing.reported else -NAMING_STRENGTH)
    ]
    least = min(sign * reading.strength for reading in weighing.readings if reading.weight)
    if not opposed:
        return Check("agreement", True, least, "No reading clearly opposes the others.")
    lean = "leans" if len(opposed) == 1 else "lean"
    message = f"The readings disagree: {quoted(opposed)} {lean} against their average."
    return Check("agreement", False, least, message)


def confounding_check(weighing: Weighing, cause: int) -> Check:
    """Check that the line itself backs the vote, if it finds hidden causes probable.

    The other readings assume that there are none, so then they cannot carry the verdict.
    """
    if weighing.reported != LINE:
        return Check("hidden causes", True, 0.0, "The line is not the model that fits best.")
    if (chance := weighing.confounding) <= 0.5:
        return Check("hidden causes", True, chance, "The line finds hidden causes improbable.")
    own, needed = float((1 - 2 * cause) * weighing.log_bayes_factor), THRESHOLD
    if weighing.sources and (weighing.spectral or weighing.sources.decisive):
        own, needed = weighing.sources.lead(cause), STRONG
    message = (
        "Taking both directions together, hidden causes are probable. Only the line allows for "
        f"them, and its odds for the readings' direction are {_against(own, needed)}."
    )
    return Check("hidden causes", own >= needed, chance, message, _remedy(own >= needed))


def piles_check(weighing: Weighing, cause: int, pair: Pair) -> Check:
    """Check that the curves' lead for this cause is more than a lumpy effect would give it.

    Few rows cannot tell a lumpy cause from a lumpy effect, and in real pairs the first is commoner.
    So the check fails only at strong odds that what is left of the lead is small.
    """
    assert weighing.rough is not None
    if weighing.sources and weighing.sources.decisive:
        return Check(PILES, True, 0.0, "The curves have no vote.")
    leader, lead, left = weighing.rough.piles
    small = SMALL_GAIN * len(pair.sample) * pair.sample_weight
    if leader != cause or left >= min(small - STRONG, lead / 2):
        return Check(PILES, True, left, "Piles in an effect do not explain the curves' lead.")
    name, other = pair.names[cause], pair.names[1 - cause]
    message = (
        f"The rows fit about as well if {name!r} comes in piles or lumps whose shares vary with "
        f"{other!r}. Such a column looks like a cause even when it is the effect."
    )
    return Check(PILES, False, left, message)


def sources_check(traits: Traits, weighing: Weighing, cause: int) -> Check:
    """Check that a line alone has earned a verdict, by a decisive test of fit.

    Where the variances can tell the direction, the line only must not be rejected.
    """
    if (sources := weighing.sources) is None:
        return Check(FEW_SOURCES, True, 0.0, "The line's fit was not tested.")
    if traits.reads_scale:
        odds, passed = sources.log_odds, not sources.rejected
        claim = (
            f"that a straight line with at most two hidden causes fits are {odds_in_words(odds)}"
        )
    else:
        odds, passed = sources.lead(cause), sources.lead(cause) >= STRONG
        claim = "of this direction with at most one hidden cause, against all its rivals, are "
        claim += _against(odds, STRONG)
    return Check(FEW_SOURCES, passed, odds, f"The odds {claim}.", _remedy(passed))


def _against(log_odds: float, needed: float) -> str:
    words = odds_in_words(log_odds)
    return words if log_odds >= needed else f"{words}, where {exp(needed):.0f} to 1 are needed"


def _remedy(passed: bool) -> str:
    return "" if passed else "Measured common causes, as covariates."


def convergence_check(traits: Traits, weighing: Weighing) -> Check:
    """Check that the samplers ended well, with an error that is small enough to be trusted."""
    problems = [p for name in DIRECTIONS for p in weighing.evidence[name].problems]
    # The error from rounding is measured well, so only the samplers' own can be in doubt.
    error = weighing.sampling_error
    message = f"The sampler's error in the log Bayes factor is {error:.2f}."
    if not problems and error <= TRUSTED_ERROR:
        return Check("convergence", True, weighing.mcse, message)
    message = " ".join(["The sampler has not converged.", message, *problems])
    return Check("convergence", False, weighing.mcse, message, traits.convergence_remedy)
