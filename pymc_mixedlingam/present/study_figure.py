"""Figures of how often methods are right."""

import textwrap
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..records.interval import interval_name
from ..records.rates import share_interval
from ..runtime.text import counted
from ..verdict.reliability import NAMING_STRENGTH
from .style import COLOURS, GREEN, GREY, finish, label, new_figure, tidy

_PALETTE = *COLOURS.values(), GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000", GREY
_OUTCOMES = {
    "named_right": ("named rightly", COLOURS["M1"]),
    "named_wrong": ("named wrongly", COLOURS["M2"]),
    "named_M1": ("M1 is named", COLOURS["M1"]),
    "named_M2": ("M2 is named", COLOURS["M2"]),
    "undecided": ("undecided", GREY),
}
_FEWEST = 10  # answered pairs; the share of fewer that is right is mere noise


def plot_fits(fits: pd.DataFrame, ci_prob: float) -> Figure:
    """Draw a study's fits, which have an "edge" column."""
    fits = fits.assign(confounders=fits["confounders"].fillna(-1), score=fits["score"].fillna(0))
    scoring = fits.groupby("method")["score"].transform("any")  # a control for b has no direction
    fits = fits[scoring] if scoring.any() else fits
    counts, rows = sorted(fits["confounders"].unique()), []
    for (design, scaling), own in fits.groupby(["design", "scaling"], sort=False):
        # Real pairs each have a size of their own.
        trials = own.groupby("n")["trial"].nunique()
        sized = len(trials) > 1 and trials.median() > 1
        ranked = own["edge"].any() and own.groupby(["method", "confounders"]).size().max() > _FEWEST
        kinds = [_against_rows if sized else _by_method, *[_against_answered] * bool(ranked)]
        rows += [(f"{label(design)}, {scaling}", own, draw) for draw in kinds]
    looks = cycle(product(("-", "--", ":", "-."), _PALETTE))
    styles: dict[str, dict[str, Any]] = {
        m: dict(zip(("linestyle", "color"), next(looks), strict=True))
        for m in fits["method"].unique()
    }
    heights = [1.2 + 0.22 * max(len(styles), 4) if row[2] is _by_method else 2.7 for row in rows]
    figure = new_figure(3.2 + 3 * max(len(counts), 1.5), 0.5 + sum(heights))
    panels = figure.subplots(
        len(rows), len(counts), sharey="row", squeeze=False, height_ratios=heights
    )
    for (title, own, draw), line in zip(rows, panels, strict=True):
        for count, axes in zip(counts, line, strict=True):
            cell, dots = own[own["confounders"] == count], draw is _by_method
            for method, scores in cell.groupby("method", sort=False):
                place = {"y": list(styles).index(method)} if dots else {}
                draw(axes, scores, styles[str(method)] | place, ci_prob)
            parts = [f"{own['n'].max():,} rows"] if dots and own["n"].nunique() == 1 else []
            parts += [counted(count, "confounder")] if count >= 0 else []
            axes.set_title(f"{title}\n{', '.join(parts)}".strip(), fontsize=9)
            axes.set(visible=bool(len(cell)), ylim=(len(styles) - 0.5, -0.5) if dots else (-2, 102))
            if dots:
                axes.set_yticks(range(len(styles)), map(label, styles))
            if own["edge"].any():
                (axes.axvline if dots else axes.axhline)(50, color=GREY, linewidth=0.6, zorder=0)
            tidy(axes)
    drawn, note = {draw for *_, draw in rows}, f"Bands and bars: {interval_name(ci_prob)}s."
    if drawn != {_by_method}:
        handles = [Line2D([], [], **style) for style in styles.values()]
        figure.legend(handles, map(label, styles), loc="outside right upper", frameon=False)
    if _against_answered in drawn:
        note += " On the share answered, a dot marks where a method stops naming a cause."
    figure.supxlabel(note, fontsize=8)
    return finish(figure)


def plot_rates(table: pd.DataFrame) -> Figure:
    """Draw each outcome's percentage against the rows, with a panel for each "truth", if any."""
    groups = list(table.groupby("truth", sort=False)) if "truth" in table else [("", table)]
    figure = new_figure(3.5 + 2.8 * len(groups), 4)
    panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
    for (truth, own), axes in zip(groups, panels, strict=True):
        for name in filter(table.columns.__contains__, _OUTCOMES):
            text, colour = _OUTCOMES[name]
            ends = own[f"{name}_low"], own[f"{name}_high"]
            _band(axes, own["n"], own[name], ends, {"color": colour, "label": text, "marker": "o"})
        _rows_axis(axes, own["n"])
        axes.set(ylim=(-2, 102), title=truth and f"If {truth} holds")
        tidy(axes)
    panels[0].set_ylabel("% of samples")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return _with_notes(figure, table, 55 + 40 * len(groups))


def plot_groups(table: pd.DataFrame) -> Figure:
    """Draw each group's lean and its two slopes, a line for each group."""
    figure, place = new_figure(11, min(2.2 + 0.25 * len(table), 60)), np.arange(len(table))
    lean, *slopes = figure.subplots(1, 3, sharey=True)
    strength = table["strength"].astype(float) * np.where(table["leaning"] == "M2", -1, 1)
    lean.barh(
        place,
        strength,
        0.5,
        color=table["leaning"].map(COLOURS).where(table["cause"].notna(), GREY),
    )
    lean.axvspan(-NAMING_STRENGTH, NAMING_STRENGTH, color=GREY, alpha=0.15, linewidth=0, zorder=0)
    reach = 1.1 * np.nanmax([2, *abs(strength)])
    lean.set(xlim=(-reach, reach), ylim=(len(table) - 0.5, -0.5), xlabel="← M2    strength    M1 →")
    lean.set_title("Lean (grey: undecided)", fontsize=10)
    lean.set_yticks(place, [f"{label(row.group)} ({row.n:,})" for row in table.itertuples()])
    for axes, name, (direction, colour) in zip(
        slopes, ("b21", "b12"), COLOURS.items(), strict=True
    ):
        axes.hlines(place, table[f"{name}_low"], table[f"{name}_high"], color=colour)
        axes.plot(table[f"{name}_median"], place, "o", color=colour)
        axes.axvline(0, color=GREY, linewidth=0.6)
        axes.set_title(f"{name}, if {direction} holds", fontsize=10)
    for axes in (lean, *slopes):
        tidy(axes)
    return _with_notes(figure, table, 160)


def _with_notes(figure: Figure, table: pd.DataFrame, width: int) -> Figure:
    notes = label(" ".join(table.attrs.get("notes", ())), 1000)
    figure.supxlabel(textwrap.fill(notes, width), fontsize=8)
    return finish(figure)


def _success(fits: pd.DataFrame, ci_prob: float) -> pd.Series:
    """Return the percentage that leans right, or without an edge names a cause, with its ends."""
    weight = fits["weight"] / fits["weight"].sum()
    share = min(
        weight @ (fits["score"] > 0 if fits["edge"].any() else fits["status"] == "decided"), 1
    )
    return 100 * pd.Series([share, *share_interval(share, 1 / (weight @ weight), ci_prob)])


def _success_name(fits: pd.DataFrame) -> str:
    return "leans right, %" if fits["edge"].any() else "names a cause, %"


def _by_method(axes: Axes, fits: pd.DataFrame, style: dict[str, Any], ci_prob: float) -> None:
    share, *ends = _success(fits, ci_prob)
    axes.hlines(style["y"], ends[0], ends[1], color=style["color"], alpha=0.5)
    axes.plot(share, style["y"], "o", color=style["color"])
    axes.set(xlim=(-3, 103), xlabel=_success_name(fits))


def _against_rows(axes: Axes, fits: pd.DataFrame, style: dict[str, Any], ci_prob: float) -> None:
    found = pd.DataFrame({n: _success(own, ci_prob) for n, own in fits.groupby("n")})
    share, *ends = found.to_numpy()
    _band(axes, found.columns, share, ends, style | {"marker": "o", "markersize": 3})
    _rows_axis(axes, found.columns)
    axes.set_ylabel(_success_name(fits))


def _against_answered(
    axes: Axes, fits: pd.DataFrame, style: dict[str, Any], ci_prob: float
) -> None:
    """Pairs that a method cannot rank are answered together, and those it abstains on never."""
    weight = fits["weight"] / fits["weight"].sum()
    parts = pd.DataFrame(
        {"weight": weight, "hit": weight * (fits["score"] > 0), "square": weight**2}
    )
    keys = [fits["status"] != "decided", -fits["score"].abs()]
    sums = parts.assign(pairs=1)[fits["score"] != 0].groupby(keys).sum().cumsum()
    axes.set(xlim=(0, 102), xlabel="pairs answered, surest first, %", ylabel="right, % of those")
    if sums.empty:
        return
    share = (sums["hit"] / sums["weight"]).clip(0, 1)
    shown = sums["pairs"] >= min(_FEWEST, sums["pairs"].max())
    ends = 100 * np.array(share_interval(share, sums["weight"] ** 2 / sums["square"], ci_prob))
    _band(axes, 100 * sums["weight"][shown], 100 * share[shown], ends[:, shown], style)
    named = ~sums.index.get_level_values(0).to_numpy(bool)
    for last in np.flatnonzero(named & shown)[-1:]:
        axes.plot(
            100 * sums["weight"].iloc[last], 100 * share.iloc[last], "o", color=style["color"]
        )


def _band(axes: Axes, x: Any, y: Any, ends: Any, style: dict[str, Any]) -> None:
    axes.plot(x, y, **style)
    if len(x) > 1:
        axes.fill_between(x, *ends, color=style["color"], alpha=0.13, linewidth=0)
    else:
        axes.vlines(x, *ends, color=style["color"], alpha=0.4)


def _rows_axis(axes: Axes, sizes: Any) -> None:
    axes.set(xscale="log", xlabel="rows")
    axes.set_xticks(list(sizes), [f"{size:,}" for size in sizes])
    axes.set_xticks([], minor=True)
