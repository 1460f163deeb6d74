"""Whether a result rests on a few rows. In a vote, the ranks guard against outliers."""

import numpy as np

from ..data.pair import Pair
from ..evidence.odds import WORTH_MENTION
from ..families.model_fit import ModelFit
from ..families.options import SAMPLE
from .check import Check, odds_in_words

MIN_ROWS = 20  # fewer leave the other checks blind
_LISTED = 10


def too_few_rows(fit: ModelFit) -> Check | None:
    """Return a failed check for few rows or clusters, or a sample whose scale one row has set."""
    pair = fit.pair
    if (rows := len(pair.values)) < MIN_ROWS:
        return Check("few rows", False, rows, f"There are only {rows} rows.", "Collect more rows.")
    if 0 < (count := pair.n_clusters) < MIN_ROWS:
        message = f"There are only {count} clusters."
        return Check("few rows", False, count, message, "Collect more clusters.")
    if fit.likelihood == SAMPLE and pair.dominant_row is not None:
        [row] = pair.labels([pair.dominant_row])
        message = f"Row {row} holds most of the variance, and drowns the others."
        return Check("few rows", False, 1.0, message, "Check that row for mistakes.")
    return None


def outlier_check(pair: Pair, outliers: np.ndarray, left: float) -> Check:
    """Check the log odds that are `left` for the better direction without these rows."""
    if not len(outliers):
        return Check("few rows", True, left, "No row is an outlier.")
    shown = [str(label) for label in pair.labels(np.sort(outliers)[:_LISTED])]
    if len(outliers) > _LISTED:
        shown.append("…")
    rows = "rows" if len(outliers) > 1 else "row"
    message = f"Without {rows} {', '.join(shown)}, the odds are {odds_in_words(left)}."
    if left >= WORTH_MENTION:
        return Check("few rows", True, left, message)
    message = f"A few rows carry the result. {message}"
    return Check("few rows", False, left, message, "Check those rows for mistakes.")


def outlying_rows(z: np.ndarray) -> np.ndarray:
    """Return up to three rows, or 1%, further out than one Gaussian sample in 100 has any."""
    distance = outlyingness(z, most := max(3, len(z) // 100))
    furthest = np.argsort(-distance)[:most]
    return furthest[distance[furthest] > 2 * np.log(100 * len(z))]


def outlyingness(z: np.ndarray, most: int) -> np.ndarray:
    """Return each row's squared Mahalanobis distance from all but the `most` furthest."""
    core = z
    for _ in range(3):  # outliers inflate the covariance, and so hide each other
        centred = z - core.mean(axis=0)
        distance = (centred @ np.linalg.pinv(np.cov(core.T)) * centred).sum(axis=1)
        core = np.delete(z, np.argpartition(-distance, most)[:most], axis=0)
    return distance
