"""The track record of each kind of result, and its score on sources that had no part in it.

A kind has one parameter, the ceiling of its probability: the share of its fits that leaned the
right way. Each source counts once, and each of its fits as far as its strength is clear. A
record that forecasts its own sources, left out in turn, no better than a coin earns nothing.
"""

from typing import Any

import numpy as np
import pandas as pd

from pymc_mixedlingam.verdict.reliability import TrackRecord, clarity

_LEAST_CEILING = 0.51  # so that the probability still shows which way a result leans


def records(fits: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return {kind: _record(own) for kind, own in _scored(fits).groupby("kind")}


def with_sources_left_out(fits: pd.DataFrame) -> pd.DataFrame:
    """Add the true direction's probability, and the verdict, under the other sources' record."""
    scored, fits = _scored(fits), fits.assign(probability=np.nan)
    for (kind, source), own in fits[_has_probability(fits)].groupby(["kind", "source"]):
        others = scored[(scored["kind"] == kind) & (scored["source"] != source)]
        record = TrackRecord(kind, **_record(others))
        fits.loc[own.index, "probability"] = own["score"].map(record.probability)
    too_unsure = fits["probability"].between(1 / 3, 2 / 3, inclusive="neither")
    return fits.assign(decided=fits["decided"] & ~too_unsure)


def stated_and_observed(fits: pd.DataFrame) -> pd.DataFrame:
    """Give both rates of being right, in percent, for each quarter of the weight by sureness."""
    fits = fits.assign(stated=abs(fits["probability"] - 0.5) + 0.5, observed=fits["score"] > 0)
    fits = fits.sort_values("stated")
    quarters = np.minimum(4 * fits["weight"].cumsum() // fits["weight"].sum(), 3)
    return fits.groupby(quarters.to_numpy()).apply(
        lambda own: (
            100 * own["weight"] @ own[["stated", "observed"]].astype(float) / own["weight"].sum()
        )
    )


def _has_probability(fits: pd.DataFrame) -> pd.Series:
    return fits["kind"].notna() & fits["failed"].map(lambda own: "dependent rows" not in str(own))


def _scored(fits: pd.DataFrame) -> pd.DataFrame:
    return fits[_has_probability(fits) & fits["edge"]]


def _record(fits: pd.DataFrame) -> dict[str, Any]:
    share = fits["weight"] / fits.groupby("source")["weight"].transform("sum")
    weight = share * clarity(fits["score"].abs())
    right = weight.where(fits["score"] > 0, 0)
    # Laplace's rule of succession, which draws a short record towards a coin.
    ceiling = (right.sum() + 1) / (weight.sum() + 2)
    hits, tries = (
        own.sum() - own.groupby(fits["source"]).transform("sum") for own in (right, weight)
    )
    forecast = 0.5 + ((hits + 1) / (tries + 2) - 0.5) * clarity(fits["score"])
    if share @ (1 - forecast) ** 2 >= share.sum() / 4:
        ceiling = 0.5
    return {
        "ceiling": round(max(float(ceiling), _LEAST_CEILING), 3),
        "effective_sources": round(float(weight.sum()), 1),
        "pairs": fits["task"].map(lambda task: (task[1], task[2].split(": ")[0])).nunique(),
        "sources": fits["source"].nunique(),
    }
