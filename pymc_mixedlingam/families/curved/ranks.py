"""What the ranks alone say, whatever monotone scale each column is on."""

from math import hypot, nan

import numpy as np
from scipy.special import logsumexp

from ...data.pair import Pair
from ...evidence.smc.campaign import Campaign
from ...runtime.streams import Stream
from ..problem import evenly
from ..readings import RANKS, Reading
from ..scales import normal_scores
from . import factors
from .model import CurvedStructure, Widths

_ADDITIVE = CurvedStructure("gaussian", "none", nu=6.0, uneven=False)
_EFFORT = 0.5
_DRAWS = 100
_MAX_COMPARED_ROWS = 2000
_CORRELATIONS = np.tanh(np.linspace(-12, 12, 24_001))


def rank_reading(pair: Pair, stream: Stream) -> Reading:
    """Compare curves with even, Gaussian noise between the columns' normal scores.

    The cause is standard normal either way, so the better direction is the one whose curve leaves
    less unexplained.
    """
    scores, found = normal_scores(pair.form.z), []
    for cause in (0, 1):
        rng = stream.rng(RANKS, cause ^ pair.form.first)
        data = factors.factor_data(scores[:, [cause, 1 - cause]], Widths())
        campaign = Campaign(factors.mechanism_target(_ADDITIVE, data, pair.row_weight), stream)
        campaign.add(campaign.attempt(_EFFORT, rng))
        rows = evenly(data["rows"], min(len(scores), _MAX_COMPARED_ROWS))
        model = factors.compiled_mechanism(_ADDITIVE)
        given_cause = model.log_likelihood(campaign.draw(_DRAWS, rng), data | {"rows": rows})
        found.append((campaign.evidence(), logsumexp(given_cause, axis=0) - rows[:, 0] ** 2 / 2))
    (first, first_rows), (second, second_rows) = found
    difference, error = first.log_evidence - second.log_evidence, hypot(first.mcse, second.mcse)
    return Reading.of_models(RANKS, difference, error, first_rows - second_rows, len(scores), nan)


def gaussian_copula(pair: Pair) -> float:
    """Return the log evidence of a Gaussian copula, by quadrature over a uniform correlation."""
    first, second = normal_scores(pair.form.z).T
    rho, mean_product = _CORRELATIONS, np.mean(first * second)
    per_row = -np.log1p(-(rho**2)) / 2 - (rho**2 - rho * mean_product) / (1 - rho**2)
    return float(logsumexp(pair.row_weight * len(first) * per_row, b=np.gradient(rho) / 2))
