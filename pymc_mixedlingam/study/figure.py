"""`plot_study`: a study, a forecast, or a fit's subsets or groups as one figure."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from ..runtime.arguments import chosen_ci_prob
from .summary import scored_fits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_study(results: pd.DataFrame | str | os.PathLike[str]) -> "Figure":
    """Draw accuracy against the number of rows, and against the share of pairs answered.

    A study gets a column of panels for each number of confounders, and rows for each design and
    scaling; select rows of `results` to draw fewer. With one size, or real pairs, the methods
    stand side by side. Bands are intervals at ArviZ's ``ci_prob``.
    A method answers the pairs on which it names a cause first, and then by the size of its score.

    Parameters
    ----------
    results : DataFrame or path
        What `run_study` returned or wrote; or the table of `Result.power`, or of
        `Result.stability` with `sizes` or `by`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    from ..present.study_figure import plot_fits, plot_groups, plot_rates

    if isinstance(results, pd.DataFrame) and "undecided_low" in results:
        return plot_rates(results)
    if isinstance(results, pd.DataFrame) and {"group", "leaning"} <= set(results):
        return plot_groups(results)
    if not len(fits := scored_fits(results)):
        raise ValueError("There are no fits to draw.")
    return plot_fits(fits, chosen_ci_prob(None))
