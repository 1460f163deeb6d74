"""The readings' weighted mean, and the share of it that the line's test of fit takes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import atanh, fsum, tanh

from ..families.readings import LINE, Reading
from .findings import Findings


def with_sources(findings: Findings) -> Findings:
    """Add the reading of the line's test of fit, with the share of a vote that it has earned.

    That is all of it where the test is decisive. Otherwise it speaks for a line on a spectrum,
    whose own odds would credit two hidden causes. It then also takes up to a third from the
    others, most of which assume that nothing is hidden, as far as that is improbable.
    """
    if (sources := findings.sources) is None:
        return findings
    if not (sources.decisive or findings.fit.on_spectrum):
        return replace(findings, readings=(*findings.readings, sources.reading(0.0)))
    kept = 0.0 if sources.decisive else 1 - float(sources.hidden[1:].sum()) / 3
    others = [
        replace(r, weight=0.0 if r.name == LINE else kept * r.weight) for r in findings.readings
    ]
    share = 1 - fsum(reading.weight for reading in others)
    return replace(findings, readings=(*others, sources.reading(share)))


def vote(readings: Sequence[Reading]) -> float:
    """Return the readings' weighted mean strength; it is positive for M1."""
    return mean_strength((r.strength, r.weight) for r in readings if r.weight)


def favoured_cause(findings: Findings) -> int:
    """Return the column that the vote takes for the cause, or failing that the reported model."""
    return int((vote(findings.readings) or findings.fit.log_bayes_factor) < 0)


def mean_strength(weighted: Iterable[tuple[float, float]]) -> float:
    """Average (strength, weight) pairs on a bounded scale, so that none can outshout the rest."""
    return 2 * atanh(fsum(weight * tanh(value / 2) for value, weight in weighted) * (1 - 1e-12))
