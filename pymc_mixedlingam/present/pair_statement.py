"""A pair's result as three sentences for a paper: the method, the finding, and its conditions."""

from ..families.options import cause_of
from ..families.readings import FEW_SOURCES, INSTRUMENT
from ..records.pair import PairRecord
from ..runtime.text import listed, printable
from ..verdict.own_priors import OWN_PRIORS
from ..verdict.rule import DEPENDENT_ROWS
from .card import reliabilities
from .pair_wording import (
    adjustments,
    allows_for_hidden_causes,
    chance_of_leaning,
    obstacle,
    percent,
    slope_name,
    why_no_interval,
)

_OBSTACLES = {
    DEPENDENT_ROWS: "the observations are not independent",
    "few rows": "too few observations bear on it",
    "ties": "too many values are tied",
    "no edge": "the data fit about as well with no effect either way",
    "near-Gaussian": "the data are nearly Gaussian",
    "convergence": "the sampler did not converge",
    "misfit": "a linear model does not fit",
    "large": "no linear model fitted decisively better, which a sample of this size requires",
    "agreement": "the analyses disagreed",
    "hidden causes": "hidden common causes are probable, and leave it open",
    "piles": "one variable's values are clumped, which can mimic a cause",
    "curvature": "the relation is not linear",
    "uneven noise": "the residual variance is not constant",
    FEW_SOURCES: "neither direction fitted decisively better than its rivals",
    OWN_PRIORS: "the data and our priors disagreed",
    INSTRUMENT: "the instrument showed no clear effect",
    "knowledge": "the data and our prior knowledge disagreed",
}


def statement(result: PairRecord) -> str:
    """Return the three sentences."""
    return printable(" ".join(f"{part(result)}." for part in (_method, _finding, _conditions)))


def _method(result: PairRecord) -> str:
    settings = result.settings
    text = f"We compared the two causal directions between {listed(result.names)} in "
    text += f"{result.n_rows:,} observations"
    if result.n_clusters:
        text += f" clustered by {settings.clusters}"
    if result.model != INSTRUMENT:
        text += ", with mixed-LiNGAM (Shimizu and Bollen, 2014)"
    if settings.mechanism != "linear" and result.model != INSTRUMENT:
        text += " and nonlinear additive-noise models"
    if parts := adjustments(result):
        text += f", adjusting for {listed(parts)}"
    given = {
        "using instruments": result.instrument_finding is not None,
        f"under {settings.traits.title}": settings.priors != "unit-free",
        "with our own priors on the parameters": settings.own_priors,
        f"with a prior probability of {settings.prior_probability:g} that {result.names[0]} is the "
        "cause": settings.prior_probability != 0.5,
    }
    return ", ".join([text, *filter(given.get, given)])


def _finding(result: PairRecord) -> str:
    cause, effect = result.names[:: 1 - 2 * cause_of(result.leaning)]
    chance = chance_of_leaning(result)
    if not result.decided:
        reason = _OBSTACLES.get(obstacle(result).name, "the data favour neither clearly")
        odds = (
            "" if chance is None else f" (probability {percent(chance)} that {cause} is the cause)"
        )
        return f"The direction could not be determined{odds}, as {reason}"
    if chance is None:
        odds = (
            f"log Bayes factor {(1 - 2 * cause_of(result.leaning)) * result.log_bayes_factor:.1f}"
        )
    else:
        odds = f"calibrated probability {percent(chance)}"
    text = f"The data favour {cause} as the cause of {effect} ({odds})"
    if result._warnings or why_no_interval(result):
        return text
    text += f"; the {slope_name(result)} is {result.coefficients[result.leaning]} per unit"
    text += " of the true scores" if result.settings.reliabilities else ""
    if allows_for_hidden_causes(result):
        text += ", allowing for hidden common causes"
    return text + (", and is sensitive to a few observations" if result.influential_rows else "")


def _conditions(result: PairRecord) -> str:
    if result.verdict.basis == INSTRUMENT:
        return (
            f"This assumes that the instruments reach {result.effect} only through {result.cause}, "
            "and share no hidden cause with it"
        )
    if stated := result.settings.reliabilities:
        return (
            "The comparison is of the true scores, by the model's own odds, and assumes that one "
            f"causes the other without feedback, and that {reliabilities(stated)}, with "
            "independent Gaussian errors"
        )
    return (
        "The comparison assumes that one variable causes the other, without feedback or "
        "measurement error, and cannot rule out a hidden common cause alone"
    )
