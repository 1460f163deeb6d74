"""The paper's three explanations side by side, and an effect averaged over the directions."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import expit, softmax
from xarray import DataArray, DataTree

from ..evidence.estimate import Evidence
from ..families.model_fit import NO_EDGE
from ..families.options import DIRECTIONS
from ..families.readings import LINE
from ..present.pair_wording import arrow
from ..records.pair import PairRecord
from ..records.rates import NotedTable
from ..runtime.text import inert

MODELS = (*DIRECTIONS, NO_EDGE)


def prior_probabilities(
    result: PairRecord, odds: Mapping[str, float] | Sequence[float] | None
) -> np.ndarray:
    """Return those of the `MODELS`; by default a third for no edge, and the fit's for the rest."""
    if odds is None:
        first = result.settings.prior_probability
        return np.array([2 * first, 2 * (1 - first), 1]) / 3
    if isinstance(odds, Mapping):
        odds = [odds[name] for name in MODELS] if set(odds) == set(MODELS) else ()
    given = list(odds) if np.ndim(odds) == 1 else []
    if (
        len(given) != 3
        or not all(isinstance(v, Real) and 0 <= v < np.inf for v in given)
        or not any(given)
    ):
        raise ValueError(
            "prior_odds must give each of M1, M2 and M3 a number from 0 up, as in [1, 1, 2] or "
            "{'M1': 1, 'M2': 1, 'M3': 2}."
        )
    return np.array(given, float) / sum(given)


def comparison(result: PairRecord, evidence: Sequence[Evidence], prior: np.ndarray) -> pd.DataFrame:
    """Rank the `MODELS` by their posterior probability."""
    logs = np.array([own.log_evidence for own in evidence])
    with np.errstate(divide="ignore"):
        posterior = logs + np.log(prior)
    columns = {
        "explanation": [*(arrow(result, name) for name in DIRECTIONS), "a hidden cause alone"],
        "log_evidence": logs,
        "mcse": [own.mcse for own in evidence],
        "prior_probability": prior,
        "probability": softmax(posterior),
    }
    ranked = inert(pd.DataFrame(columns, list(MODELS))).iloc[np.argsort(-posterior, kind="stable")]
    table = NotedTable(ranked)
    table.insert(0, "rank", range(len(table)))
    kind = "straight lines" if result.model == LINE else "curves"
    notes = [
        f"These probabilities are the models' own: they hold if one of these three, as {kind}, "
        "made the rows. On real pairs they are far too sure, and say little of whether there is an "
        "edge.",
        *result._warnings,
    ]
    if result.grid is not None:
        notes.append("The paper's prior on b is so wide that it favours a hidden cause alone.")
    if result.instrument_finding is not None:
        notes.append("The instruments are not counted here.")
    table.attrs["notes"] = tuple(notes)
    return table


def chance_of_cause(result: PairRecord, cause: int) -> float:
    """Return the calibrated probability that a column is the cause, or else the model's own."""
    first = result.calibrated_probability
    if first is None:
        odds = result.verdict.log_odds
        first = float(expit(sum(odds.values()))) if odds else result.probability
    return 1 - first if cause else first


def averaged_draws(b: DataArray, chance: float, rng: np.random.Generator) -> DataTree:
    """Keep that share of the draws, and set the rest to 0, as they are if the arrow is reversed."""
    kept = rng.permutation(b.size).reshape(b.shape) < round(chance * b.size)
    posterior = b.reset_coords(drop=True).where(kept, 0.0).to_dataset(name="b")
    return DataTree.from_dict({"posterior": posterior.assign_attrs(probability=chance)})
