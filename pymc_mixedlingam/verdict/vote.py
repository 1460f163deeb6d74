"""Which readings vote, with what weights, and their average."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import atanh, fsum, tanh

from ..evidence.odds import STRONG
from ..families.protocol import Traits, Weighing
from ..families.readings import (
    CURVE,
    INDEPENDENCE,
    LINE,
    LOG_CURVE,
    LOG_INDEPENDENCE,
    RANKS,
    Reading,
)


def with_weights(traits: Traits, weighing: Weighing) -> Weighing:
    """Give each of a family's readings its share of the vote."""
    if traits.straight:
        readings = [replace(reading, weight=1.0) for reading in weighing.readings]
    else:
        readings = _three_voices(weighing)
    return with_sources(replace(weighing, readings=tuple(readings)))


def _three_voices(weighing: Weighing) -> list[Reading]:
    """Give a third each to the curves, to independence, and to the ranks.

    Ranks and logarithms only bend a relation that is straight, so there the line speaks in their
    place, if it fits.
    """
    assert weighing.rough is not None
    found = {reading.name: reading for reading in weighing.readings}
    straight = weighing.reported == LINE and weighing.rough.bend < STRONG
    scales = 1 if straight or LOG_CURVE not in found else 2
    weights = dict.fromkeys((CURVE, LOG_CURVE)[:scales], 1 / 3 / scales)
    weights |= {LINE if straight else RANKS: 1 / 3, INDEPENDENCE: 1 / 3}
    tests = (INDEPENDENCE, LOG_INDEPENDENCE)[:scales]
    independence = mean_strength((found[name].strength, 1 / scales) for name in tests)
    found[INDEPENDENCE] = Reading(INDEPENDENCE, independence)
    found.pop(LOG_INDEPENDENCE, None)
    return [replace(reading, weight=weights.get(name, 0.0)) for name, reading in found.items()]


def with_sources(weighing: Weighing) -> Weighing:
    """Add the reading of the line's test of fit, with the share of a vote that it has earned.

    That is all of it where the test is decisive. Otherwise it speaks for a line on a spectrum,
    whose own odds would credit two hidden causes. It then also takes up to a third from the
    others, most of which assume that nothing is hidden, as far as that is improbable.
    """
    if (sources := weighing.sources) is None:
        return weighing
    if not (sources.decisive or weighing.spectral):
        return replace(weighing, readings=(*weighing.readings, sources.reading(0.0)))
    kept = 0.0 if sources.decisive else 1 - float(sources.hidden[1:].sum()) / 3
    others = [
        replace(r, weight=0.0 if r.name == LINE else kept * r.weight) for r in weighing.readings
    ]
    share = 1 - fsum(reading.weight for reading in others)
    return replace(weighing, readings=(*others, sources.reading(share)))


def vote(readings: Sequence[Reading]) -> float:
    """Return the readings' weighted mean strength; it is positive for M1."""
    return mean_strength((r.strength, r.weight) for r in readings if r.weight)


def favoured_cause(weighing: Weighing) -> int:
    """Return the column that the vote takes for the cause, or failing that the reported model."""
    return int((vote(weighing.readings) or weighing.log_bayes_factor) < 0)


def mean_strength(weighted: Iterable[tuple[float, float]]) -> float:
    """Average (strength, weight) pairs on a bounded scale, so that none can outshout the rest."""
    return 2 * atanh(fsum(weight * tanh(value / 2) for value, weight in weighted) * (1 - 1e-12))
