"""Which estimate's Monte Carlo error could change whether a cause is named."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

from scipy.special import expit, logit

from ..evidence.odds import TRUSTED_ERROR
from ..families.model_fit import NO_EDGE
from ..families.options import DIRECTIONS
from ..families.readings import LINE
from .findings import CLOSER_LOOK, GLANCE, USUAL, UTMOST, Findings, Need

# Errors in each of two estimates at once, which makes about two in their difference.
_LOW, _HIGH = _SIDES = -1.5, 1.5


def doubtful_estimate(findings: Findings, names_a_cause: Callable[[Findings], bool]) -> Need | None:
    """Move the estimates by their errors, and ask for the one on which the verdict turns.

    Model 3 can only withhold a verdict, so it waits for one.
    """
    fit, closer = findings.fit, None if findings.spent else Need(CLOSER_LOOK)
    if fit.sampling_error > TRUSTED_ERROR:  # that withholds any verdict from shape
        return closer if names_a_cause(_as_if_exact(findings)) else None
    named = {at: names_a_cause(_moved(findings, *at)) for at in product(_SIDES, _SIDES)}
    if NO_EDGE not in findings.efforts and (any(named.values()) or names_a_cause(findings)):
        # The curves' Model 3 is slow, and mostly far behind.
        return Need(NO_EDGE, USUAL if fit.model == LINE else GLANCE)
    if any(named[own, _LOW] != named[own, _HIGH] for own in _SIDES):
        rival = max(findings.efforts, key=lambda name: fit.estimated[name].mcse)
        effort = findings.efforts[rival]
        if effort < UTMOST and fit.estimated[rival].mcse > findings.settings.tolerance:
            return Need(rival, max(USUAL, 4 * effort))  # which halves the error
    if any(named[_LOW, rivals] != named[_HIGH, rivals] for rivals in _SIDES):
        return closer
    return None


def _as_if_exact(findings: Findings) -> Findings:
    fit = findings.fit
    exact = {name: replace(fit.estimated[name], mcse=0.0) for name in DIRECTIONS}
    return replace(findings, fit=replace(fit, estimated=fit.estimated | exact))


def _moved(findings: Findings, own: float, rivals: float) -> Findings:
    """Raise the better direction's evidence, and the rivals', by these numbers of their errors.

    Hidden causes become less probable as the direction gains, since both favour a verdict.
    """
    fit, old = findings.fit, findings.fit.log_bayes_factor
    shifts = {name: rivals * found.mcse for name, found in fit.estimated.items()}
    shifts |= {"M1": 0.0, "M2": 0.0, DIRECTIONS[old < 0]: own * fit.sampling_error}
    new = old + shifts["M1"] - shifts["M2"]
    readings = (
        replace(r, strength=r.strength * new / old) if r.name == fit.model and old else r
        for r in findings.readings
    )
    estimated = {
        name: replace(found, log_evidence=found.log_evidence + shifts[name])
        for name, found in fit.estimated.items()
    }
    return replace(
        findings,
        fit=replace(fit, estimated=estimated, log_bayes_factor=new),
        readings=tuple(readings),
        confounding=float(expit(logit(findings.confounding) - own * fit.sampling_error)),
    )
