"""An effect's first step: taking out the covariates, along lines or along curves."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.errors import DataError
from ...data.pair import Pair
from ...effects.adjusted import Adjusted, Adjuster, curves_matter
from ...effects.overlap import Overlap
from ...effects.panel import Panel
from ...effects.regression import Regression
from ...records.effect import EffectSettings
from ...runtime.progress import Workers
from ...verdict.dependence import dependence_of_a_slope, has_copies

_STRETCHES = 5  # clusters of rows with a long memory; few, so that each is long


class Adjustment(NamedTuple):
    """The ways that were tried, and the `chosen` one.

    `dependence` says how rows without clusters depend on each other, if they do. `unmatched` marks
    the given rows that were left out, as their group lacks one of a binary cause's levels.
    """

    adjuster: Adjuster
    lines: Adjusted
    curves: Adjusted | None
    chosen: Adjusted
    overlap: Overlap | None
    dependence: str | None
    panel: Panel | None
    unmatched: np.ndarray

    @property
    def plain(self) -> Regression:
        """Least squares."""
        return self.adjuster.plain


def adjust_for_covariates(pair: Pair, settings: EffectSettings, workers: Workers) -> Adjustment:
    """Adjust along lines, and along curves too unless the settings or the rows rule that out."""
    panel = Panel.find(pair, settings.clusters, settings.time)
    build = partial(Adjuster, among=settings.among, workers=workers)
    adjuster = build(pair, impute=panel.dose if panel and _imputes(panel, settings) else None)
    if settings.reliabilities and adjuster.imputation:
        raise DataError(
            "reliabilities cannot go with a panel whose untreated rows predict the others."
        )
    if (unmatched := _unmatched(adjuster)).any():
        adjuster = build(pair := pair.without_rows(np.flatnonzero(unmatched)))
    if dependence := _dependence(adjuster.plain):
        dose = adjuster.imputation.dose if adjuster.imputation else None
        adjuster = build(replace(pair, clusters=_likely_clusters(pair)), impute=dose)
    if settings.adjust == "curved" and not adjuster.has_covariates:
        raise DataError("adjust='curved' has no covariates to act on. Name some, or leave it out.")
    if settings.adjust == "curved" and not adjuster.can_curve:
        raise DataError(
            "There are too few rows to learn curves from: about 100 are needed, with 20 at each "
            "level of a binary cause, in several clusters. Use adjust='linear' or 'auto'."
        )
    lines, about = adjuster.lines(), (dependence, panel, unmatched)
    if settings.adjust == "linear" or not adjuster.can_curve:
        return Adjustment(adjuster, lines, None, lines, adjuster.overlap(), *about)
    curves = adjuster.curves()
    # Where the covariates fix the cause, curves leave nothing to compare.
    helpful = not (curves.overlap and curves.overlap.is_lacking) and curves_matter(lines, curves)
    chosen = curves if settings.adjust == "curved" or helpful else lines
    return Adjustment(adjuster, lines, curves, chosen, curves.overlap, *about)


def _imputes(panel: Panel, settings: EffectSettings) -> bool:
    """Tell whether untreated rows are to predict the treated ones.

    Lags of a treatment that comes and goes are better measured on all rows.
    """
    usable = panel.has_untreated_rows and (panel.stays_on or not settings.lags)
    return usable and not settings.instruments


def _unmatched(adjuster: Adjuster) -> np.ndarray:
    pair, treated = adjuster.plain.pair, adjuster.treated
    if treated is None or not pair.intercepts:
        return np.zeros(len(pair.recorded), bool)
    [stratum] = pair.intercepts.values()
    lacking = np.bincount(stratum, treated) % np.bincount(stratum) == 0
    return lacking[stratum]


def _dependence(plain: Regression) -> str | None:
    if plain.pair.clusters is not None:
        return None
    return dependence_of_a_slope(plain.pair, plain.columns / np.sqrt(plain.weights)[:, None])


def _likely_clusters(pair: Pair) -> np.ndarray:
    """Put copied rows together, or else long stretches of rows (Ibragimov and Müller, 2010)."""
    if has_copies(pair):
        return np.unique(pair.recorded, axis=0, return_inverse=True)[1]
    return np.arange(len(pair.recorded)) * _STRETCHES // len(pair.recorded)
