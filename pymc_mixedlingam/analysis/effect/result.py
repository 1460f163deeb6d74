"""The result of estimating one effect."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pymc as pm
from xarray import Dataset, DataTree

from ...data.columns import has_two_values
from ...data.pair import Pair
from ...data.selection import require_noise
from ...effects import models
from ...evidence.priors import check_prior
from ...families.paper.paper import build_paper
from ...present.effect_card import describe, statement
from ...records.effect import (
    INSTRUMENT,
    LIMITED,
    SHAPE,
    EffectRecord,
    Row,
    disagreeing,
    estimates_table,
)
from ...runtime.arguments import check_choice
from ...runtime.text import inert, printable
from ...storage.netcdf import save
from ..choosing import choose_settings
from .inference import Posteriors
from .shape import shape_model, shape_row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Effect(EffectRecord):
    """The size of an effect under each assumption; made by `estimate_effect` and `load`.

    Attributes
    ----------
    cause, outcome : str
        The columns' names.
    log_bayes_factor : float or None
        Of the prior for b against no effect at all, under the leading assumption. With `hidden`,
        the hidden cause is the one least favourable to an effect. None in a file from before 0.6.
    levels : (tuple, tuple)
        For either column that has two labels, the one that counts as 0 and then the other.
    hidden_shares : (float, float) or None
        What `hidden` allows a hidden cause to explain of the cause, and of the outcome.
    curved : bool or None
        Whether the covariates were adjusted for along curves; None if curves were not tried.
    linear_coefficient : Interval or None
        If they were, the `coefficient` that straight lines would give.
    means : (float, float) or None
        For a binary cause and a binary or count outcome, the adjusted means without and with it.
    panel : PanelFindings or None
        In a panel: the treated rows ``compared``, the test of parallel trends as ``trend_p`` and
        ``trend_bias``, and the effect's ``course`` as (time since the start, gap, error).
    n_rows, n_clusters, n_dropped : int
        The rows that were used, their clusters if any, and the rows dropped for a missing value.
    influential_rows : list
        Any few rows that sway the estimate, by the input's index. They are still in it.
    notes : tuple of str
        What was guessed, left out or found odd in reading the data.
    settings : EffectSettings
        The options, with the seed that was used.
    """

    own_prior: Any = None
    progressbar: bool | None = None
    pair: Pair | None = None  # the rows, which are not saved

    @property
    def rows(self) -> dict[str, Row]:
        """The interval and the cautions under each assumption; the shape row is fitted now."""
        return self._with_shape_row.known_rows

    @property
    def draws(self) -> Dataset:
        """The posterior group of `idata`."""
        return self._with_shape_row.samples["posterior"]

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each assumption: median, interval, and any reason for caution.

        The shape row is fitted on first use.
        """
        return inert(estimates_table(self.rows))

    @property
    def disagreements(self) -> list[tuple[str, str]]:
        """The pairs of assumptions whose intervals do not overlap."""
        return disagreeing(self.rows)

    @property
    def _even_draws(self) -> np.ndarray:
        """Quantiles of the leading row that stand for draws, and give its interval again."""
        prior = models.default_prior(self.unit) if self.own_prior is None else self.own_prior
        return (
            Posteriors.of(self, prior)
            .found[self.assumption]
            .quantile(np.linspace(0, 1, 2001).clip(1e-4, 1 - 1e-4))
        )

    @cached_property
    def _with_shape_row(self) -> "Effect":
        if self.shape_pair is None or SHAPE in self.known_rows:
            return replace(self)
        posterior = self.samples["posterior"]
        chains, count = posterior["b"].shape
        row, draws = shape_row(self.shape_pair, (chains, count), self.settings, self.progressbar)
        samples = {"posterior": posterior.assign(b_shape=(posterior["b"].dims, draws))}
        return replace(
            self, known_rows=self.known_rows | {SHAPE: row}, samples=self.samples | samples
        )

    @property
    def idata(self) -> DataTree:
        """Draws for ArviZ, with the groups for `arviz.plot_prior_posterior` and `arviz.psense`.

        ``b`` is the leading row's effect, and the other rows follow under names such as
        ``b_no_hidden_cause``. ``standardized_b`` is ``b`` in residual sds. The log likelihood is
        that of the slopes; for checks on rows, use `build_model`. `arviz.bayes_factor` needs draws
        near 0, so read `log_bayes_factor` instead.
        """
        groups: dict[str, Any] = self._with_shape_row.samples
        return DataTree.from_dict(groups).copy(deep=True)

    @property
    def statement(self) -> str:
        """For a paper: the finding, its assumptions, what would overturn it, and any cautions."""
        return printable(" ".join(statement(self)))

    def model(self, assumption: str | None = None, *, prior: Any = None) -> pm.Model:
        """Return the PyMC model whose posterior is a row of `estimates`.

        Parameters
        ----------
        assumption : str, optional
            The row; by default the leading one.
        prior : PyMC distribution, optional
            Replaces the prior of ``b``. A file cannot hold your own prior, so give it again after
            `load`.

        Returns
        -------
        pymc.Model
            The effect is ``b``, and ``b21`` in the shape row's model.
        """
        assumption = self.assumption if assumption is None else assumption
        offered = [*self.known_rows] if self.shape_pair is None else [*self.known_rows, SHAPE]
        check_choice("assumption", assumption, dict.fromkeys(offered))
        if assumption == SHAPE:
            if prior is not None:
                raise ValueError("The shape row has its own priors; leave out prior.")
            assert self.shape_pair is not None
            return shape_model(self.shape_pair, self.settings)
        prior = self.own_prior if prior is None else prior
        if prior is None and self.settings.prior is not None:
            raise ValueError(f"This effect had the prior {self.settings.prior}; pass it as prior=.")
        prior = models.default_prior(self.unit) if prior is None else prior
        check_prior(prior)
        if assumption == INSTRUMENT:
            assert self.reduced_form is not None
            return models.instrument_model(self.reduced_form, prior)
        if assumption == LIMITED:
            return models.bounds_model(self.slopes, prior)
        return models.slope_model(self.slopes, 0, prior)

    def build_model(self, *, collapsed: bool = True) -> pm.Model:
        """Build the paper's model of the rows, with the same covariates, groups and instruments.

        Unlike the rows of `estimates`, it gives every row a distribution, so it serves predictive
        checks and LOO. Covariates act along straight lines in it.

        Parameters
        ----------
        collapsed : bool
            Integrate the individual effects out, as LOO needs; see `pymc_mixedlingam.build_model`.

        Returns
        -------
        pymc.Model
            The effect is ``b21``, with your `prior` if you gave one.

        Raises
        ------
        ValueError
            For a binary column, weights, clusters, several sets of intercepts, or a loaded effect.
        """
        if (pair := self.pair) is None:
            raise ValueError("A saved effect has no rows; call build_model on the data instead.")
        lacks = {
            "binary columns": any(map(has_two_values, pair.recorded.T)),
            "weights": pair.weights is not None,
            "errors in covariates": bool(pair.term_errors),
            "clusters other than its groups": self.settings.clusters
            not in (None, self.settings.groups),
            "intercepts but those of one set of groups": len(pair.intercepts) > bool(self.n_groups),
        }
        for reason in filter(lacks.get, lacks):
            raise ValueError(
                f"The paper's model of the rows has no {reason}. Use `model` for the model behind "
                "each estimate."
            )
        require_noise(pair)
        if self.curved:
            warnings.warn("The covariates act along curves, which this model lacks.", stacklevel=2)
        settings = choose_settings(priors="paper")
        priors = {} if self.own_prior is None else {"priors": {"b": self.own_prior}}
        return build_paper(pair, "M1", settings, collapsed=collapsed, **priors)

    def summary(self, **options: Any) -> pd.DataFrame:
        """Summarise `idata` with `arviz.summary`.

        Parameters
        ----------
        **options
            Passed to `arviz.summary`.

        Returns
        -------
        pandas.DataFrame
        """
        import arviz_stats  # slow to import

        return arviz_stats.summary(self.idata, **{"ci_prob": self.settings.ci_prob} | options)

    def plot(self) -> "Figure":
        """Draw the rows, the slope against a hidden cause, and any overlap or course in time.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ...present.effect_figure import plot_effect

        return plot_effect(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the findings and the draws to one netCDF file, for `load`.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced only once the new one is complete.
        """
        save(self, path)

    def __repr__(self) -> str:
        return describe(self).text()

    def _repr_html_(self) -> str:
        return describe(self).html()
