"""One figure that tells an effect's size."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import logit, ndtri

from ..effects.overlap import EDGES, Overlap
from ..records.effect import EffectRecord
from ..records.interval import interval_name
from .effect_card import headline, levels_of
from .style import COLOURS, GREY, finish, label, new_figure, tidy

_MARKED_COVARIATES = 4


def plot_effect(effect: EffectRecord) -> Figure:
    """Draw the rows, the slope against a hidden cause, and any overlap or course in time."""
    course = effect.panel.course if effect.panel else ()
    count = 2 + (effect.overlap is not None) + bool(course)
    figure = new_figure(4.5 + 3.5 * count, 4.4)
    rows, strengths, *rest = panels = figure.subplots(1, count)
    cause, outcome = label(effect.cause, 22), label(effect.outcome, 22)
    _rows(rows, effect)
    title = f"Median and {interval_name(effect.settings.ci_prob)}"
    rows.set(xlabel=f"{outcome} per unit of {cause}", title=title)
    _strengths(strengths, effect)
    if effect.overlap is not None:
        _overlap(rest[0], effect.overlap, levels_of(effect, 0))
    if course:
        _course(rest[-1], np.array(course), effect.settings.ci_prob, outcome)
    for axes in panels:
        tidy(axes)
        axes.title.set_fontsize(10)
    figure.suptitle(
        textwrap.fill(headline(effect, lambda name: label(name, 22)), 115), fontweight="bold"
    )
    return finish(figure)


def _rows(axes: Axes, effect: EffectRecord) -> None:
    for place, (name, row) in enumerate(effect.known_rows.items()):
        colour = COLOURS["M1"] if name == effect.assumption else GREY
        ends, style = [row.interval.low, row.interval.high], ":" if row.cautions else "-"
        axes.plot(ends, [-place] * 2, color=colour, linewidth=3, linestyle=style)
        axes.plot(row.interval.median, -place, "o", color="white", mec=colour, mew=2)
    names = [
        f"{name}\n(see its caution)" if r.cautions else name
        for name, r in effect.known_rows.items()
    ]
    axes.set_yticks(-np.arange(len(names)), names)
    axes.set_ylim(0.4 - len(names), 0.6)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.locator_params("x", nbins=5)


def _strengths(axes: Axes, effect: EffectRecord) -> None:
    found = effect.sensitivity
    # Two unequal shares are placed at the one share of both columns that gives the same bias.
    marks = {
        name: found.share_for(found.bias(*shares))
        for name, shares in effect.covariate_shares.items()
        if shares[0] < 1
    }
    marks = dict(sorted(marks.items(), key=lambda mark: -mark[1])[:_MARKED_COVARIATES])
    limit = found.share_for(found.bias(*(effect.hidden_shares or (0, 0))))
    reach = max(0.05, effect.robustness, limit, *marks.values())
    share = np.linspace(0, min(1.3 * reach, (1 + reach) / 2), 200)
    bias, colour = found.bias(share, share), COLOURS["M1"]
    width = bias + effect.sampling_margin
    axes.fill_between(
        100 * share, found.slope - width, found.slope + width, color=colour, alpha=0.15
    )
    for side in (-1, 1):
        axes.plot(100 * share, found.slope + side * bias, color=colour)
    towards_zero = -1 if found.slope > 0 else 1
    for rank, (name, at) in enumerate(marks.items()):
        point = 100 * at, found.slope + towards_zero * found.bias(at, at)
        axes.plot(
            *point, "Dso^"[rank], color=COLOURS["M2"], label=f"as strong as {label(name, 18)}"
        )
    if effect.hidden_shares is not None:
        axes.axvline(100 * limit, color=GREY, linestyle="--", label="your limit")
    axes.plot(100 * effect.robustness, 0, "o", color="black", label="the slope is gone")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.legend(fontsize=8, frameon=False)
    axes.set(
        xlim=(0, 100 * share[-1]),
        xlabel="share of both columns' residual variance that it explains, %",
        title="The slope under the worst hidden cause, each way",
    )


def _course(axes: Axes, course: np.ndarray, ci_prob: float, outcome: str) -> None:
    for rows, colour in ((course[:, 0] < 0, GREY), (course[:, 0] >= 0, COLOURS["M1"])):
        step, gap, error = course[rows].T
        axes.errorbar(step, gap, ndtri((1 + ci_prob) / 2) * error, fmt="o", color=colour, ms=4)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.axvline(-0.5, color="black", linestyle=":", linewidth=0.8)
    axes.locator_params("x", integer=True)
    axes.set(
        xlabel="periods since the start",
        ylabel=f"{outcome}, less its prediction",
        title="Parallel trends would keep the grey points at 0",
    )


def _overlap(axes: Axes, overlap: Overlap, levels: tuple[str, ...]) -> None:
    for counts, level, colour in zip(overlap.counts, levels, (GREY, COLOURS["M1"]), strict=True):
        shares, name = 100 * np.array(counts) / sum(counts), f"{label(level, 18)} ({sum(counts):,})"
        axes.stairs(
            shares, logit(EDGES), fill=True, color=colour, alpha=0.5, label=f"rows at {name}"
        )
    for limit in overlap.limits:
        axes.axvline(logit(limit), color="black", linestyle=":", linewidth=0.8)
    ticks = np.array([0.2, 2, 10, 50, 90, 98, 99.8])
    axes.set_xticks(logit(ticks / 100), [f"{tick:g}" for tick in ticks])
    axes.legend(fontsize=8, frameon=False)
    axes.set(
        xlabel=f"propensity score: chance of {label(levels[1], 18)}, %",
        ylabel="% of those rows",
        title="Overlap: it is poor beyond the dotted lines",
    )
