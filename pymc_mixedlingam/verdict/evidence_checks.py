"""The checks that both rules make of the evidence: against rival models, and of the samplers."""

from collections.abc import Mapping
from math import hypot

from ..evidence.estimate import Evidence
from ..evidence.odds import STRONG, TRUSTED_ERROR, WORTH_MENTION
from ..families.model_fit import NO_EDGE, ModelFit
from ..families.options import DIRECTIONS
from ..families.readings import LINE
from ..families.settings import Settings
from .check import Check, odds_in_words, unexamined
from .findings import Findings

COVARIATES = "Adjust for measured common causes (covariates=)."


def lead_over(evidence: Mapping[str, Evidence], *rivals: str) -> tuple[float, float]:
    """Return the better direction's log odds against the best of the rivals, and their error."""
    own, rival = (
        max((evidence[name] for name in names), key=lambda found: found.log_evidence)
        for names in (DIRECTIONS, rivals)
    )
    return own.log_evidence - rival.log_evidence, hypot(own.mcse, rival.mcse)


def non_gaussian_check(settings: Settings, lead: float, error: float, scale: str = "") -> Check:
    """Check that the Gaussian model, which has no direction, is worse beyond the error."""
    assumed = settings.errors == "gaussian"
    if settings.traits.reads_scale or (not assumed and lead - error >= WORTH_MENTION):
        odds = f"The odds against Gaussian data are {odds_in_words(lead)}."
        return Check("near-Gaussian", True, lead, odds)
    message = f"The data are nearly Gaussian{scale}, and such data look the same either way."
    if assumed:
        message = "Gaussian errors were assumed, and those have no direction."
    return Check("near-Gaussian", False, lead, message)


def no_edge_check(findings: Findings) -> Check:
    """Check that the columns are related, and not by a hidden cause alone."""
    if findings.rows.unrelated:
        return Check("no edge", False, 0.0, "The columns show no clear relation to each other.")
    if NO_EDGE not in findings.fit.estimated:
        return unexamined("no edge")
    return edge_check(findings.fit.model, *lead_over(findings.fit.estimated, NO_EDGE))


def edge_check(reported: str, lead: float, error: float) -> Check:
    """Check the odds against Model 3, in which neither column causes the other."""
    # A curved hidden cause can be the cause itself, measured with error. So it imitates most edges
    # with fewer parameters, and counts against one only when strongly favoured.
    if lead - error >= (WORTH_MENTION if reported == LINE else -STRONG):
        return Check("no edge", True, lead, "A hidden common cause alone does not fit better.")
    message = "A hidden common cause, with no effect either way, could make this scatter."
    return Check("no edge", False, lead, message, COVARIATES)


def convergence_check(settings: Settings, fit: ModelFit) -> Check:
    """Check that the samplers ended well, with an error that is small enough to be trusted."""
    problems = [p for name in DIRECTIONS for p in fit.estimated[name].problems]
    # The error from rounding is measured well, so only the samplers' own can be in doubt.
    error = fit.sampling_error
    message = f"The sampler's error in the log Bayes factor is {error:.2f}."
    if not problems and error <= TRUSTED_ERROR:
        return Check("convergence", True, fit.mcse, message)
    message = " ".join(["The sampler has not converged.", message, *problems])
    return Check("convergence", False, fit.mcse, message, settings.traits.convergence_remedy)
