"""Reasons to doubt an effect's intervals, each with its remedy."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from ...data.pair import Pair
from ...effects.instruments import DISAGREEMENT, WEAK_BELOW, ReducedForm
from ...effects.overlap import Overlap
from ...effects.trends import UNLIKE_TRENDS
from ...evidence.compiled import building
from ...evidence.priors import Prior, conflict, log_density
from ...records.effect import EffectSettings, Measurement
from ...runtime.text import listed, number, p_value, quoted
from .adjustment import Adjustment

_ONE_CLUSTER = 1.5  # degrees of freedom; they are 1 when a single cluster carries the slope
_QUANTILES = 1000  # they stand for a likelihood
_MOSTLY_MATCHED = 0.9  # as for overlap


def design_cautions(way: Adjustment, measured: Measurement, settings: EffectSettings) -> list[str]:
    """Return the cautions that apply under every assumption."""
    pair, cautions = way.plain.pair, []
    if way.dependence and settings.lags:
        cautions.append(
            "Given these lags, the rows still follow their past, as with seasons. The errors allow "
            "for that only roughly, by comparing stretches of the series. Try more lags."
        )
    elif way.dependence:
        cautions.append(
            f"{way.dependence} The errors allow for that only roughly. For a time series set lags, "
            "and for rows in clusters set clusters."
        )
    if way.overlap is not None and way.overlap.is_lacking:
        cautions.append(_no_overlap(way.overlap, settings.among, bool(measured.curved)))
    if settings.instruments and way.panel and way.panel.is_staggered:
        cautions.append(
            "Units start the treatment at different times, so this two-way estimate can mislead "
            "if the effect changes over time. Without instruments, it is estimated in a way that "
            "allows for that."
        )
    if (panel := measured.panel) and panel.trend_p is not None and panel.trend_p < UNLIKE_TRENDS:
        cautions.append(
            "The trends are not parallel: before the treatment, the units that got it were "
            f"already drifting from the others ({p_value(panel.trend_p)}). If that went on, it "
            f"makes up {number(panel.trend_bias or 0)} of this estimate. Compare units that are "
            "more alike."
        )
    if way.chosen.regression.slope.freedom < _ONE_CLUSTER:
        what = "row" if pair.clusters is None else "cluster"
        cautions.append(
            f"The estimate rests almost wholly on one {what}, whose own luck cannot be told from "
            f"the effect, so the interval is wide and rough. It needs more {what}s like that one."
        )
    return cautions


def instrument_cautions(form: ReducedForm, names: tuple[str, str]) -> list[str]:
    """Point out instruments that are weak, or that disagree."""
    cautions = []
    if form.weak:
        cautions.append(
            f"Weak instrument: it hardly moves {names[0]} (F = {form.strength:.1f}, under "
            f"{WEAK_BELOW}), so the interval is wide and leans on the prior."
        )
    if (agreement := form.agreement) is not None and agreement < DISAGREEMENT:
        cautions.append(
            f"The instruments disagree ({p_value(agreement)}): one of them has another path to "
            f"{names[1]}, or they move different people. Try each alone."
        )
    return cautions


def prior_cautions(
    prior: Prior, centre: float, estimates: Sequence[tuple[float, float]], freedom: float
) -> list[str]:
    """Point out a prior that conflicts with each of the estimates, on the same side."""
    with building():
        logp = log_density(prior)
    spread = stdtrit(freedom, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    values = (estimate + error * spread for estimate, error in estimates)
    found = {conflict(own, logp(own), centre).caution for own in values}
    return list(filter(None, found)) if len(found) == 1 else []


def unmatched_rows(pair: Pair, way: Adjustment, among: str) -> tuple[list[str], list[str]]:
    """Return a note on rows that lack a comparison in their group, and a caution if many do."""
    cause = pair.recorded[:, 0]
    wanted = (cause == cause.max()) | (among == "all")
    if not (count := (way.unmatched & wanted).sum()):
        return [], []
    note = (
        f"{count:,} rows have no comparison, and are left out of the effect: their level of "
        f"{listed(list(pair.intercepts))} has only treated or only untreated rows."
    )
    if (share := 1 - count / wanted.sum()) >= _MOSTLY_MATCHED:
        return [note], []
    caution = (
        f"The levels do not overlap: only {share:.0%} of the {'rows' if among == 'all' else among} "
        f"share their {listed(list(pair.intercepts))} with the other level. The effect is theirs, "
        "and may differ in the rest."
    )
    return [note], [caution]


def uncompared_notes(way: Adjustment) -> list[str]:
    """Say which treated rows an imputation has left out."""
    imputation = way.adjuster.imputation
    if imputation is None or not (left := imputation.treated & ~imputation.compared).any():
        return []
    if way.plain.pair.lags:
        return ["With lags, the effect is that of a treatment's first period."]
    parts = []
    for name, factor in way.plain.pair.factors.items():
        alone = np.setdiff1d(factor.codes[left], factor.codes[~imputation.treated])
        if len(alone):
            parts.append(f"{name} is {quoted(map(str, factor.categories[alone]), 6)}")
    where = f": there are no untreated rows where {listed(parts, 'or where')}" if parts else ""
    return [
        f"{left.sum():,} of the {imputation.treated.sum():,} treated rows have no comparison, and "
        f"are left out of the effect{where}."
    ]


def _no_overlap(overlap: Overlap, among: str, curved: bool) -> str:
    (low, high), (below, above) = (100 * np.array(v) for v in (overlap.limits, overlap.unmatched))
    remedy = "To do without that, keep the kinds of row that have both levels."
    if below > above:
        finding = (
            f"{below:.0f}% of the rows have a propensity score under {low:.2g}%, so no treated"
        )
        untreated, treated = map(sum, overlap.counts)
        if above < 50 * treated / (untreated + treated):
            remedy = "Ask for among='treated', as most of those have matches."
    else:
        whom = "rows" if among == "all" else "treated"
        finding = (
            f"{above:.0f}% of the {whom} have a propensity score over {high:.3g}%, so no untreated"
        )
    model = (
        "curves that are carried beyond the data"
        if curved
        else "the covariates' acting in straight lines"
    )
    finding = f"The levels do not overlap: {finding} rows are like them."
    return f"{finding} The answer rests on {model}. {remedy}"
