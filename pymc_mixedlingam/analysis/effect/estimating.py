"""`estimate_effect`: from a known direction to the size of the effect."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ...data.errors import DataError, telling_of
from ...data.pair import Pair
from ...data.score_errors import EXACT
from ...data.selection import select_rows
from ...evidence.priors import check_prior, describe_prior
from ...records.effect import EffectSettings, Subject
from ...runtime.arguments import check_choice, check_count, chosen_ci_prob
from ...runtime.progress import Workers
from ...runtime.streams import Seed, as_seed
from ...runtime.text import quoted
from ...runtime.threads import one_blas_thread
from ..choosing import as_keys
from ..reliabilities import for_effect, read_reliabilities
from .adjustment import Adjustment, adjust_for_covariates
from .cautions import uncompared_notes, unmatched_rows
from .inference import infer
from .leaving_out import influence
from .limits import read_limit
from .measuring import measure
from .result import Effect
from .shape import shape_rows

_MIN_ROWS = 10


def estimate_effect(
    data: Any,
    cause: Any,
    outcome: Any,
    *,
    covariates: Sequence[Any] = (),
    instruments: Sequence[Any] = (),
    hidden: float | str | Sequence[Any] | None = None,
    groups: Any = None,
    clusters: Any = None,
    lags: int = 0,
    time: Any = None,
    adjust: Literal["auto", "linear", "curved"] = "auto",
    among: Literal["all", "treated"] = "all",
    treated: Any = None,
    weights: Any = None,
    reliabilities: Mapping[str, Any] | None = None,
    missing: Any = None,
    prior: Any = None,
    shape: bool | None = None,
    ci_prob: float | None = None,
    random_seed: Seed = None,
    progressbar: bool | None = None,
) -> Effect:
    """Estimate how much `cause` moves `outcome`, under each assumption about hidden causes.

    Parameters
    ----------
    data : DataFrame, array, dict or path
        As for `fit`. Rows that lack a value in any column in use are dropped and counted.
    cause, outcome : str
        Measurements, counts or binary columns. You vouch for the direction.
    covariates : sequence of str
        Measured common causes: numeric, binary or categorical. Never a mediator, or a common
        effect.
    instruments : sequence of str
        Columns that move the cause, share no hidden cause with the outcome, and reach the outcome
        only through the cause.
    hidden : float, str or sequence of str, optional
        The most that hidden causes can explain: a share of both columns' residual variance, such
        as 0.1, or the covariates that are together at least as strong as they are.
    groups : str or list of str, optional
        Columns of labels, even if they hold numbers. Each level gets its own intercept. The first
        column also gives the `clusters`, unless you name others. For a panel, give the units and
        then the periods; the effect is then imputed from untreated rows, and is for the treated.
    clusters : str, optional
        A column of labels. Rows with the same label may depend on each other in any way. They get
        no intercept, so the cause may be constant within them.
    lags : int
        Adjust for this many earlier periods of both columns, within each group or else cluster.
        The effect is then that within one period.
    time : str, optional
        A column of numbers or dates that orders the rows, or a panel's periods. By default lags
        follow any dates in the table.
    adjust : {"auto", "linear", "curved"}
        Whether covariates act along straight lines, or along curves that are learnt from the data.
        "auto" takes curves where they move the estimate by over half its standard error.
    among : {"all", "treated"}
        Whom a binary cause's effect is for.
    treated : str or number, optional
        Which of the cause's two levels is the treatment. By default the larger number, True,
        "yes", "treated" or the last of an ordered category; other labels need it.
    weights : str, optional
        A column of sampling weights.
    reliabilities : dict, optional
        As for `fit`, and for numeric covariates too. The effect is then that of the true scores,
        adjusted along straight lines. It takes no binary cause, lags or imputed panel.
    missing : sequence or dict, optional
        As for `fit`.
    prior : PyMC distribution, optional
        For the effect, in the data's units, such as ``pm.Normal.dist(0.05, 0.05)``. The default is
        weak, and does not depend on the units. The shape row keeps its own priors.
    shape : bool, optional
        Mixed-LiNGAM's estimate, if both columns are continuous. It takes seconds, so by default
        only `Effect.estimates` and the draws have it, and fit it on first use. True fits it now,
        for the card, the figure and the saved file too. False leaves it out.
    ci_prob : float, optional
        The probability of every interval; by default ``arviz.rcParams["stats.ci_prob"]``.
    random_seed : int or numpy.random.Generator, optional
        Makes the draws and the shape row reproducible; the other rows are exact.
    progressbar : bool, optional
        As for `fit`.

    Returns
    -------
    Effect
        A row for each assumption, and what would overturn the leading one.

    Raises
    ------
    DataError
        If a column has two roles; if the covariates or groups determine the cause, the outcome or
        an instrument; if there is one cluster, or a cluster's label is missing; if a weight is
        negative; if values that look like codes sway the estimate; or if an option asks for what
        these data cannot give, or would do nothing.

    Examples
    --------
    >>> effect = estimate_effect(
    ...     load_example("wages"), "schooling", "log_wage", instruments=["siblings"], shape=False
    ... )
    >>> effect.estimates["median"].round(2).to_dict()
    {'no hidden cause': 0.06, 'instrument': 0.12}
    """
    check_choice("adjust", adjust, ("auto", "linear", "curved"))
    check_choice("among", among, ("all", "treated"))
    check_count("lags", lags, 0)
    if prior is not None:
        check_prior(prior)
    stated = read_reliabilities(reliabilities)
    covariates, instruments = as_keys(covariates), as_keys(instruments, "instruments")
    is_label = isinstance(groups, tuple) and groups in list(getattr(data, "columns", ()))
    sets = [groups] if is_label or np.isscalar(groups) else as_keys(groups, "groups")
    pair = select_rows(
        data,
        cause,
        outcome,
        covariates=covariates,
        groups=sets,
        clusters=clusters,
        lags=lags,
        time=time,
        instruments={0: instruments},
        weights=weights,
        missing=missing,
        treated=treated,
        for_effect=True,
        min_rows=_MIN_ROWS,
    )
    pair = for_effect(pair, stated, adjust)
    limit = read_limit(hidden, covariates, pair)
    settings = EffectSettings(
        covariates=tuple(map(str, covariates)),
        instruments=tuple(map(str, instruments)),
        hidden=_one_or_several(limit) if isinstance(limit, tuple) else limit,
        groups=_one_or_several(sets),
        weights=None if weights is None else str(weights),
        prior=None if prior is None else describe_prior(prior),
        shape=shape is None or bool(shape),
        random_seed=as_seed(random_seed),
        clusters=None if clusters is None else str(clusters),
        lags=int(lags),
        time=None if time is None else str(time),
        adjust=adjust,
        among=among,
        ci_prob=chosen_ci_prob(ci_prob),
        reliabilities={name: own.text for name, own in stated.items() if own is not EXACT},
    )

    workers = Workers("Learning the covariates' curves", None, progressbar)
    with one_blas_thread, workers, telling_of(pair.losses):
        adjustment = adjust_for_covariates(pair, settings, workers)
        measured, along_lines = measure(adjustment, limit, settings)
        swaying, doubts = influence(adjustment, measured, limit, prior, settings, workers)
        notes, narrow = unmatched_rows(pair, adjustment, among)
        doubts += narrow
        inferred = infer(adjustment, measured, along_lines, limit, prior, settings, doubts)
    readable = None
    if settings.shape and not adjustment.unmatched.any():
        readable = shape_rows(pair, adjustment.chosen.regression.pair, settings)
    if shape and readable is None:
        raise DataError(
            "shape=True needs 20 rows of two continuous columns, without weights, clusters or a "
            "second set of groups. Leave it out."
        )
    effect = Effect(
        **vars(_subject(pair, adjustment, notes)) | vars(measured) | vars(inferred),
        settings=settings,
        shape_pair=readable,
        influential_rows=swaying,
        own_prior=prior,
        progressbar=progressbar,
        pair=pair,
    )
    return effect._with_shape_row if shape else effect


def _subject(pair: Pair, adjustment: Adjustment, notes: list[str]) -> Subject:
    plain, notes = adjustment.plain, [*pair.notes, *notes, *uncompared_notes(adjustment)]
    if idle := [name for i, name in enumerate(plain.design.terms) if i not in plain.terms]:
        notes.append(f"Left out, as the intercepts already hold them: {quoted(idle)}.")
    zero_one = (bool(np.isin(column, (0, 1)).all()) for column in pair.recorded.T)
    return Subject(
        cause=pair.names[0],
        outcome=pair.names[1],
        binary=(next(zero_one), next(zero_one)),
        levels=pair.levels,
        n_rows=len(pair.recorded),
        n_unmatched=int(adjustment.unmatched.sum()),
        n_groups=len(plain.design.group_names),
        n_clusters=0 if adjustment.dependence else plain.pair.n_clusters,
        n_dropped=pair.n_dropped,
        notes=tuple(notes),
    )


def _one_or_several(keys: Sequence[Any]) -> str | tuple[str, ...] | None:
    return tuple(map(str, keys)) if len(keys) > 1 else next(map(str, keys), None)
