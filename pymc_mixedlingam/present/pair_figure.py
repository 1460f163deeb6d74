"""One figure that tells a pair's result."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..families.options import DIRECTIONS, cause_of, coefficient_name
from ..families.problem import LogView, Problem, curve_points
from ..families.readings import INSTRUMENT, LINE, LOG_CURVE
from ..families.scales import Scale
from ..records.interval import count_of_slopes, quantiles
from ..records.pair import PairRecord
from ..runtime.text import number
from ..verdict.reliability import NAMING_STRENGTH
from .pair_wording import headline, probability, why_no_interval
from .style import COLOURS, GREY, finish, label, new_figure, tidy

_MAX_STRENGTH = 6
_TICK_CHARACTERS = 24  # that fit side by side under a panel


def plot_story(result: PairRecord, problem_of: Callable[[str], Problem]) -> Figure:
    """Draw the readings on the left, and a row of panels for each direction on the right."""
    if result.model == INSTRUMENT:
        return _plot_slope(result)
    figure = new_figure(13, 6.6)
    rows: Any = [
        ["readings", *(f"{d} {kind}" for kind in ("fit", "noise", "b"))] for d in DIRECTIONS
    ]
    panels = figure.subplot_mosaic(rows, width_ratios=[0.75, 1.2, 1, 0.9])
    _readings(panels["readings"], result)
    withheld = bool(why_no_interval(result)) or result._misfits
    for direction in DIRECTIONS:
        view = None
        if result.model == LOG_CURVE:
            view = problem_of(direction).log_view(result.points[direction])
        fit, noise = panels[f"{direction} fit"], panels[f"{direction} noise"]
        _fit_and_noise(fit, noise, result, direction, view)
        _coefficient(panels[f"{direction} b"], result, direction, withheld)
    for axes in panels.values():
        tidy(axes)
        axes.title.set_fontsize(10)
    names = [label(name, 28) for name in result.names]
    title = headline(result, names)
    if result._warnings:
        title += f". {' '.join(result._warnings)}"
    figure.suptitle(textwrap.fill(title, 100), fontweight="bold")
    chance = probability(result, names)
    note = f"Probability: {chance[0].lower()}{chance[1:]}"
    if result.pair.design is not None:
        note += " The rows are shown adjusted for the covariates."
    if result.cautions:
        note += " The card has a caution about b."
    figure.supxlabel(textwrap.fill(note, 170), fontsize=9)
    return finish(figure)


def _plot_slope(result: PairRecord) -> Figure:
    figure, [direction] = new_figure(7, 3.5), result.summaries
    _coefficient(axes := figure.subplots(), result, direction, False)
    tidy(axes)
    title = headline(result, [label(name, 28) for name in result.names])
    figure.suptitle(textwrap.fill(title, 60), fontweight="bold")
    return finish(figure)


def _readings(axes: Axes, result: PairRecord) -> None:
    table = result.readings
    strengths = np.where(table["lean"] == "M1", 1, -1) * table["strength"].fillna(0).clip(
        0, _MAX_STRENGTH
    )
    heights = -np.arange(len(table))
    voting = (table["weight"] > 0) | (table.index == "instrument")
    axes.barh(heights, strengths, 0.4, color=table["lean"].map(COLOURS).where(voting, GREY))
    for height, name, reported in zip(heights, table.index, table["reported"], strict=True):
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        weight = "bold" if reported else "normal"
        axes.text(0, height + 0.3, name, ha="center", fontsize=9, fontweight=weight, bbox=box)
    axes.axvspan(-NAMING_STRENGTH, NAMING_STRENGTH, color=GREY, alpha=0.15, linewidth=0, zorder=0)
    reach = 1.1 * max(2, *abs(strengths))
    axes.set(xlim=(-reach, reach), ylim=(-max(len(table), 3) + 0.4, 0.8), yticks=[])
    axes.set(xlabel="← M2    standard errors    M1 →", title="Readings (grey: no vote)")
    axes.spines["left"].set_visible(False)


def _fit_and_noise(
    fit: Axes, noise: Axes, result: PairRecord, direction: str, view: LogView | None
) -> None:
    column, draws, colour = cause_of(direction), result.summaries[direction], COLOURS[direction]
    cause, effect = result.pair.values[:, [column, 1 - column]].T
    along, curves = curve_points(result.pair, column), draws.get("curve")
    if curves is None:  # through the rows' centre
        curves = effect.mean() + draws["b"][:, None] * (along - cause.mean())
    residual = effect - np.interp(cause, along, np.median(curves, axis=0))
    spread = draws.get("noise", np.full((1, len(along)), residual.std()))
    if view:
        scales, along, curves, spread, residual = view
        for axes in (fit, noise):
            _log_axis(axes, "x", scales[0], cause)
        _log_axis(fit, "y", scales[1], effect)
        noise.set_ylabel("in natural logarithms" if scales[1].warp.bend else "")
    _scatter(fit, cause, effect)
    _scatter(noise, cause, residual)
    _band(fit, along, curves, colour, result.settings.ci_prob)
    for side in (1, -1):
        _band(noise, along, side * spread, colour, result.settings.ci_prob)
    names = [label(result.names[c], 22) for c in (column, 1 - column)]
    marks = [
        "" if own == "linear" else " (log axis)" for own in (fit.get_xscale(), fit.get_yscale())
    ]
    for axes in (fit, noise):
        axes.set_xlabel(names[0] + marks[0])
        if axes.get_xscale() == "linear":
            axes.locator_params("x", nbins=5)
    fit.set_ylabel(names[1] + marks[1])
    fit.set(title=textwrap.fill(f"{direction}: {names[0]} → {names[1]}", 36))
    noise.set_title("Residuals, and ± one sd of the noise")


def _log_axis(axes: Axes, name: str, scale: Scale, values: np.ndarray) -> None:
    """Give a skewed column a log axis: the usual one if it suits, or else the model's own."""
    if not scale.warp.bend:
        return
    set_scale, axis = getattr(axes, f"set_{name}scale"), getattr(axes, f"{name}axis")
    if values.min() > 0 and scale.warp.bend * scale.sd > 0:
        set_scale("log")
    else:
        sign = np.sign(scale.sd)
        forward, backward = scale.forward, scale.backward
        set_scale("function", functions=(lambda x: sign * forward(x), lambda w: backward(sign * w)))
    place, low, high = axis.get_transform(), values.min(), values.max()
    first, last = place.transform(np.array([low, high]))
    even = place.inverted().transform(np.linspace(first, last, 9))
    digits = -np.floor(np.log10(np.diff(even)[::2])).astype(int)
    ticks = [round(value, digit) + 0.0 for value, digit in zip(even[1::2], digits, strict=True)]
    labels = [f"{tick:,.10g}" for tick in ticks]
    crowded = name == "x" and sum(map(len, labels)) > _TICK_CHARACTERS
    axis.set_ticks(ticks, labels, rotation=20 if crowded else 0)
    axis.set_ticks([], minor=True)


def _scatter(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    alpha = float(np.clip(8 / np.sqrt(len(x)), 0.05, 0.6))
    axes.scatter(x, y, s=9, color="#333333", alpha=alpha, linewidths=0, rasterized=len(x) > 5000)
    axes.set_ylim(axes.get_ylim())  # so that a wide band cannot squeeze the rows


def _band(axes: Axes, x: np.ndarray, draws: np.ndarray, colour: str, ci_prob: float) -> None:
    median, low, high = np.quantile(draws, quantiles(ci_prob), axis=0)
    axes.fill_between(x, low, high, color=colour, alpha=0.3, linewidth=0)
    axes.plot(x, median, color=colour)


def _coefficient(axes: Axes, result: PairRecord, direction: str, withheld: bool) -> None:
    draws = result.summaries[direction]["b"]
    low, high = np.quantile(draws, [0.01, 0.99])
    span = low - 0.15 * (high - low), high + 0.15 * (high - low)
    axes.hist(
        draws, bins=36, range=span, color=COLOURS[direction], alpha=0.6, histtype="stepfilled"
    )
    modes = result._modes(direction)
    for mode, _ in [] if withheld else modes:
        axes.plot([mode.low, mode.high], [0, 0], color="black", linewidth=3, clip_on=False)
        axes.plot(mode.median, 0, "o", color="white", mec="black", clip_on=False, zorder=5)
    text = str(modes[0][0]).replace(" (", "\n(")
    if len(modes) > 1:
        text = f"{count_of_slopes(modes)} fit alike:\n" + "\nor ".join(
            f"{number(m.median)} ({p:.0%})" for m, p in modes
        )
    axes.set_xlabel("no interval: see the card" if withheld else text, fontsize=9)
    axes.set_yticks([])
    axes.locator_params("x", nbins=3)
    axes.spines["left"].set_visible(False)
    slope = "" if result.model in (LINE, INSTRUMENT) else ", the average slope"
    axes.set_title(coefficient_name(cause_of(direction)) + slope)
