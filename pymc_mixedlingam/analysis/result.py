"""The result of fitting one pair."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import pymc as pm
from xarray import DataTree

from ..evidence.estimate import ConvergenceWarning, Evidence
from ..families.model_fit import NO_EDGE, RIVALS
from ..families.options import DIRECTIONS, coefficient_name
from ..families.readings import INSTRUMENT
from ..present.card import CardText
from ..present.pair_card import describe
from ..present.pair_statement import statement
from ..records.pair import PairRecord
from ..runtime.arguments import check_choice
from ..runtime.progress import Workers
from ..runtime.threads import one_blas_thread
from ..storage.netcdf import save
from ..verdict.findings import USUAL
from .candidates import candidate_of, problem_of, rival_of
from .explanations import MODELS, averaged_draws, chance_of_cause, comparison, prior_probabilities
from .posterior import for_arviz, longest, reported_names, sample_posterior
from .power import forecast, over_subsamples
from .sensitivity import sensitivity
from .stability import stability
from .subgroups import over_groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_CHAINS, _DRAWS = 4, 500
_IDATA_VALUES = 2 * 10**7  # in each group that has one for every row and draw
_RESAMPLES, _FRACTION = 20, 0.75


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(PairRecord):
    """The evidence on which of two columns causes the other; made by `fit` and `load`.

    M1 is x1 → x2 and M2 is x2 → x1.

    Attributes
    ----------
    settings : Settings
        The options of the fit, with the seed that was used.
    log_bayes_factor : float
        The reported model's, of M1 over M2, under any priors of your own.
    model : str
        The reading that the evidence, the coefficients and the posterior belong to: "line", "curve"
        or "curve, log scale"; or "instrument" for a binary column, which has b alone, one way.
    likelihood : str
        What that model was fitted to: all "rows", a "sample" of a large table's, or the "spectrum",
        a few estimates from all of them.
    sources : Sources or None
        The line's test of fit, if it was made: the probability of each number of ``hidden`` causes,
        and the ``log_odds`` that a few independent sources explain the pair.
    instrument_finding : str or None
        What any instruments showed, in words.
    checks : tuple of Check
        If one fails, shape names no cause.
    cautions : tuple of str
        Doubts about b: a prior that the data contradict, or a few rows with a large influence.
    influential_rows : list
        Those rows, by the input's index. They are still in the fit.
    grid : pandas.DataFrame or None
        With the paper's priors, both directions' log evidence and its error at each grid point.
    """

    @property
    def evidence(self) -> dict[str, Evidence]:
        """The evidence of "M1", "M2", "M3" (no edge), "gaussian-M1" and "gaussian-M2".

        Rival models that the verdict did not need are fitted on first use, and are not saved.
        """
        rivals = () if self.model == INSTRUMENT else RIVALS
        return {name: self._evidence_of(name) for name in (*DIRECTIONS, *rivals)}

    @property
    def confounded(self) -> bool:
        """Whether Model 3 is very strongly favoured. On real pairs that says little of an edge."""
        known = self._known_confounded
        return self._loses_to(self._evidence_of(NO_EDGE)) if known is None else known

    @property
    def statement(self) -> str:
        """Three sentences for a paper: the method, the finding, and what it assumes."""
        return statement(self)

    def explain(self) -> str:
        """Show all that stands behind the card: the readings, the checks, the slopes and the rows.

        Returns
        -------
        str
            It shows itself at a prompt and in Jupyter; in a script, print it.
        """
        card = describe(self)
        return CardText.of(replace(card, lines=card.details, details=[]))

    def compare(
        self, prior_odds: Mapping[str, float] | Sequence[float] | None = None
    ) -> pd.DataFrame:
        """Set x1 → x2 (M1), x2 → x1 (M2) and a hidden cause alone (M3) side by side.

        The probabilities are the models' own, unlike `calibrated_probability`.

        Parameters
        ----------
        prior_odds : sequence or dict, optional
            A number for each model, such as ``[1, 1, 2]``. By default M3 has a third, and the
            directions share the rest by the fit's `prior_probability`.

        Returns
        -------
        pandas.DataFrame
            As from `arviz.compare`, the best first: ``rank``, ``explanation``, ``log_evidence`` and
            its ``mcse``, ``prior_probability`` and ``probability``.
        """
        prior = prior_probabilities(self, prior_odds)
        return comparison(self, [self._evidence_of(name) for name in MODELS], prior)

    def averaged(self, column: str) -> DataTree:
        """Draw a column's effect on the other, averaged over the two directions.

        A draw is b with the probability that the column is the cause, and otherwise 0. That is
        `calibrated_probability`, or the model's own where there is none.

        Parameters
        ----------
        column : str
            One of `names`.

        Returns
        -------
        xarray.DataTree
            For ArviZ. Its posterior has ``b``, and the probability in its ``attrs``.
        """
        check_choice("column", str(column), self.names)
        direction = DIRECTIONS[cause := self.names.index(str(column))]
        tree = self._draws(
            direction, longest(self, direction, (_CHAINS, _DRAWS)), set(), None, None
        )
        b = tree["posterior"].to_dataset()[coefficient_name(cause)]
        return averaged_draws(
            b, chance_of_cause(self, cause), self.settings.stream("averaged").rng()
        )

    def posterior(
        self,
        direction: Literal["M1", "M2"] | None = None,
        *,
        draws: int = _DRAWS,
        chains: int = _CHAINS,
        log_likelihood: bool = True,
        prior: bool = False,
        predictive: bool = False,
        effects: bool = False,
        cores: int | None = None,
        progressbar: bool | None = None,
    ) -> DataTree:
        """Sample one direction's posterior for ArviZ, in the data's units.

        The chains describe the card's distribution more precisely. The longest of each direction
        are kept, for `summary`, `idata` and `save`.

        Parameters
        ----------
        direction : {"M1", "M2"}, optional
            M1 has ``b21`` and M2 has ``b12``. The default is `leaning`.
        draws, chains : int
            Draws in each chain, and number of chains.
        log_likelihood : bool
            Include each row's log likelihood, which `arviz.loo` needs. A line on a spectrum has
            none; see `likelihood`.
        prior : bool
            Add the group "prior_predictive". New draws always come with the group "prior".
        predictive : bool
            Add the group "posterior_predictive".
        effects : bool
            Add each row's individual effects to the posterior.
        cores, progressbar
            As for `fit`.

        Returns
        -------
        xarray.DataTree
            The observed variables are ``x1`` and ``x2``. If `likelihood` is not "rows", they and
            their replicates are those of a sample of 2,000 rows.

        Warns
        -----
        ConvergenceWarning
            If any reported quantity has an R-hat above 1.01 or a low effective sample size, or
            has moved away from the card's draws; if the kinds of confounding have unsure weights;
            or if the fit had not converged. The text is also in the posterior's
            ``attrs["warning"]``.
        """
        name = self.leaning if direction is None else direction
        wanted = {
            "log_likelihood": log_likelihood,
            "prior_predictive": prior,
            "posterior_predictive": predictive,
            "effects": effects,
        }
        extras = {extra for extra, include in wanted.items() if include}
        return for_arviz(self._draws(name, (chains, draws), extras, cores, progressbar))

    @property
    def idata(self) -> DataTree:
        """The `leaning` direction's posterior, with the columns' own names.

        ArviZ's calls need no arguments on it, and show b, ``mu`` and ``h``. The rest, such as
        ``idata.posterior["curve"]``, is held as coordinates; `posterior` has it as variables. It
        has the groups for predictive checks, LOO and prior sensitivity, and is sampled on first
        use, unless longer chains are at hand. The paper's model of a large table gets fewer draws.
        PyMC's functions need `posterior` instead.
        """
        if self.model == INSTRUMENT:
            return next(iter(self.posteriors.values())).tree.copy(deep=True)
        rows = len(problem_of(self, self.leaning).read_rows)
        draws = int(np.clip(_IDATA_VALUES // (_CHAINS * rows), 50, _DRAWS))
        shape = longest(self, self.leaning, (_CHAINS, draws))
        extras = {"prior", "log_prior", "log_likelihood", "posterior_predictive"}
        return for_arviz(self._draws(self.leaning, shape, extras, None, None), self.names)

    def build_model(self, direction: Literal["M1", "M2"] | None = None) -> pm.Model:
        """Build the reported PyMC model, which `posterior` is the posterior of.

        Give both to `pymc.sample_posterior_predictive`, after `pymc.do` for an intervention.

        Parameters
        ----------
        direction : {"M1", "M2"}, optional
            The default is `leaning`.

        Returns
        -------
        pymc.Model
            It describes the rows after any covariates have been taken out. If `likelihood` is
            "spectrum", it observes a variable of that name, and draws rows but does not count them.
            If it is "sample", the model has all the rows, and `posterior` is that of the sample.
            It has your own priors. With clusters it counts each row in full, unlike `posterior`.
        """
        return problem_of(self, self.leaning if direction is None else direction).model()

    def summary(self, direction: Literal["M1", "M2"] | None = None, **options: Any) -> pd.DataFrame:
        """Summarise a direction's longest chains with `arviz.summary`.

        Parameters
        ----------
        direction : {"M1", "M2"}, optional
            The default is `leaning`.
        **options
            Passed to `arviz.summary`. Unless they name variables, the curve, the noise profile,
            each row's or group's effects, raw parameters and constants are left out.

        Returns
        -------
        pandas.DataFrame
        """
        name = self.leaning if direction is None else direction
        tree = self._draws(name, longest(self, name, (_CHAINS, _DRAWS)), set(), None, None)
        brief = [
            name
            for name, values in tree["posterior"].to_dataset()[reported_names(tree)].items()
            if {"along", "row", "group"}.isdisjoint(values.dims) and np.ptp(values.values) > 0
        ]
        import arviz_stats  # slow to import

        defaults = {"var_names": brief, "ci_prob": self.settings.ci_prob}
        return arviz_stats.summary(tree, **defaults | options)

    def sensitivity(
        self,
        *,
        b21: Any = None,
        b12: Any = None,
        reliabilities: Mapping[str, Any] | None = None,
        tolerance: float | None = None,
        cores: int | None = None,
        progressbar: bool | None = None,
    ) -> pd.DataFrame:
        """Show what other priors and reliabilities would do to the Bayes factor and to b, in turn.

        The fit's draws are reweighted, and are sampled anew only where too few of them count.

        Parameters
        ----------
        b21, b12 : PyMC distribution or list of them, optional
            Priors of your own to try. Without any, each of the model's is narrowed and widened.
        reliabilities : dict, optional
            Lists of those to try, by column; each takes a short fit of the line. By default 0.9,
            0.8 and 0.7, or for a stated one 1 and 0.1 either side. ``{}`` tries none.
        tolerance : float, optional
            Take fresh draws, enough for about this error in each change, such as 0.15. That takes
            many times as long as the fit, whose own draws give errors of some tenths.
        cores, progressbar
            As for `fit`.

        Returns
        -------
        pandas.DataFrame
            A row for each prior: ``log_bayes_factor``, ``mcse``, ``probability`` and
            ``same_leaning``; the ``change`` from the fit's, with ``change_mcse``; ``b21_median``,
            ``b21_low``, ``b21_high`` and the same for b12; the weights' ``pareto_k``; and whether
            the draws had to be ``refitted``, as they are beyond a k of 0.7. Its
            ``attrs["notes"]`` say which reliabilities reverse the lean.
        """
        return sensitivity(self, (b21, b12), reliabilities, tolerance, cores, progressbar)

    def stability(
        self,
        resamples: int = _RESAMPLES,
        fraction: float = _FRACTION,
        *,
        sizes: Sequence[int] | None = None,
        by: Any = None,
        cores: int | None = None,
        progressbar: bool | None = None,
    ) -> pd.DataFrame:
        """Weigh the directions again on random subsets of the rows, or in each group of them.

        Rows are drawn without replacement, because repeated rows would look like structure. Any
        clusters are drawn whole. Priors of your own are left out, as they are from the verdict,
        unless the whole fit is repeated.

        Parameters
        ----------
        resamples : int
            Number of subsets.
        fraction : float
            Share of the rows in each.
        sizes : sequence of int, optional
            Instead, repeat the whole fit on `resamples` subsets of each of these numbers of rows.
        by : str or sequence, optional
            Instead, repeat the whole fit in each group of this column, which need not be among the
            fit's. After `load`, pass the labels themselves, one for each row of the table.
        cores, progressbar
            As for `fit`.

        Returns
        -------
        pandas.DataFrame
            A row for each subset, with the log Bayes factor, its error and the probability of M1.
            With `sizes`, a row for each size, for `plot_study`: the percentages ``named_M1``,
            ``named_M2`` and ``undecided`` with their intervals, and the mean
            ``calibrated_probability``. With `by`, a row for each group, for `plot_study`: its
            verdict, probability, slopes and failed checks. Its ``attrs["notes"]`` say whether the
            groups agree, and are shown below it.
        """
        if by is not None:
            if (resamples, fraction) != (_RESAMPLES, _FRACTION) or sizes is not None:
                raise ValueError("by fits whole groups; leave out resamples, fraction and sizes.")
            return over_groups(self, by, cores, progressbar)
        if sizes is not None:
            return over_subsamples(self, sizes, resamples, cores, progressbar)
        return stability(self, resamples, fraction, cores, progressbar)

    def power(
        self,
        sizes: Sequence[int] = (500, 2000, 20_000),
        trials: int = 20,
        *,
        cores: int | None = None,
        progressbar: bool | None = None,
    ) -> pd.DataFrame:
        """Forecast how often a cause would be named with other numbers of rows.

        Pairs are drawn from each direction's posterior, hidden causes included, and are fitted
        with this result's options. So the forecast assumes that the fitted model is right.

        Parameters
        ----------
        sizes : sequence of int
            The numbers of rows.
        trials : int
            Pairs of each size; half of them come from each direction.
        cores, progressbar
            As for `fit`.

        Returns
        -------
        pandas.DataFrame
            For `plot_study`. It has a row for each size ``n`` and ``truth``, which is "M1", "M2" or
            "either", with the percentages ``named_right``, ``named_wrong`` and ``undecided`` and
            their intervals. Its ``attrs["notes"]`` say what it means, and are shown below it.
        """
        return forecast(self, sizes, trials, cores, progressbar)

    def plot(self) -> "Figure":
        """Draw the readings, and for each direction the fit, the residuals and the coefficient.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..present.pair_figure import plot_story

        return plot_story(self, partial(problem_of, self))

    def plot_grid(self) -> "Figure":
        """Draw the evidence over the paper's grid; needs ``priors="paper"``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from ..present.grid_figure import plot_grid

        return plot_grid(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result, its data and any draws to one netCDF file, for `load`.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced only once the new one is complete.
        """
        save(self, path)

    @cached_property
    def _evidence(self) -> dict[str, Evidence]:
        return dict(self.estimated)

    def _evidence_of(self, name: str) -> Evidence:
        if name not in self._evidence:
            cause = int(self._usual_log_bayes_factor < 0)
            model = candidate_of(self, self.settings.as_usual())
            points = self.points.get(DIRECTIONS[cause])
            with one_blas_thread, Workers("Fitting a rival model", 1, None) as workers:
                self._evidence[name] = rival_of(model, name, cause, points, USUAL, workers)
        return self._evidence[name]

    def _draws(
        self,
        direction: str,
        shape: tuple[int, int],
        extras: set[str],
        cores: int | None,
        progressbar: bool | None,
    ) -> DataTree:
        sampled = sample_posterior(self, direction, shape, extras, cores, progressbar)
        if longest(self, direction, shape) == shape:
            self.posteriors[direction] = sampled
        if warning := sampled.tree["posterior"].attrs.get("warning"):
            warnings.warn(warning, ConvergenceWarning, stacklevel=3)
        return sampled.tree

    def __repr__(self) -> str:
        return describe(self).text()

    def _repr_html_(self) -> str:
        return describe(self).html()
