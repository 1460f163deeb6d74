"""The graph of an ordering."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from ..records.ordering import ALLOWS_HIDDEN, AS_GIVEN, NOTHING_HIDDEN, OrderingRecord
from .pair_wording import percent
from .style import COLOURS, GREEN, GREY, finish, label, new_figure

_COLOURS = {ALLOWS_HIDDEN: GREEN, NOTHING_HIDDEN: "#cc79a7", AS_GIVEN: COLOURS["M1"]}
_STYLES: dict[str, dict[str, Any]] = {
    **{
        f"{kind}: {basis}": {"color": colour, "linestyle": line}
        for kind, line in (("direct", "-"), ("ancestor", ":"), ("suggested", "--"))
        for basis, colour in _COLOURS.items()
    },
    "confounded": {"color": "#e69f00", "linestyle": "--"},
    "direction open": {"color": GREY, "linestyle": "--"},
    "conflicting": {"color": COLOURS["M2"], "linestyle": "-"},
}
_HEADS = {"confounded": "<|-|>", "direction open": "-", "conflicting": "<|-"}
_BEND = 0.35


def plot_ordering(ordering: OrderingRecord) -> Figure:
    """Draw supported links above the variables, as thick as they are strong, and the rest below."""
    count, arcs = len(ordering.order), _arcs(ordering)
    figure = new_figure(max(6.5, 1.4 * count), 1.8 + 0.55 * count)
    axes = figure.subplots()
    for position, name in enumerate(ordering.order):
        box: dict[str, Any] = {"boxstyle": "round,pad=0.4", "fc": "white", "ec": "#333333"}
        axes.text(position, 0, label(name, 14), ha="center", va="center", bbox=box, zorder=3)
    reach = {1: 0.2, -1: 0.2}
    for start, end, style, strength, chance in arcs:
        side = -1 if style in _HEADS else 1
        height = 0.11 + _BEND * (end - start) / 2
        reach[side] = max(reach[side], height + 0.1)
        arc = FancyArrowPatch(
            (start, 0.11 * side),
            (end, 0.11 * side),
            arrowstyle=_HEADS.get(style, "-|>"),
            connectionstyle=f"arc3,rad={-_BEND * side}",
            mutation_scale=14,
            linewidth=1.0 if np.isnan(strength) else 0.6 + 3 * min(strength, 1),
            **_STYLES[style],
        )
        axes.add_patch(arc)
        if side > 0 and not np.isnan(chance):
            box, middle = {"fc": "white", "ec": "none", "pad": 1}, (start + end) / 2
            axes.text(middle, height, percent(chance), ha="center", va="center", size=8, bbox=box)
    axes.set(xlim=(-0.5, count - 0.5), ylim=(-reach[-1], reach[1]), aspect="equal")
    axes.set_axis_off()
    present = [style for style in _STYLES if any(arc[2] == style for arc in arcs)]
    if handles := [Line2D([], [], label=style, **_STYLES[style]) for style in present]:
        figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle("Only arrows show an order, each with its pair's calibrated probability")
    return finish(figure)


def _arcs(ordering: OrderingRecord) -> list[tuple[int, int, str, float, float]]:
    arcs = []
    for relation, link in zip(ordering._relations.itertuples(), ordering.all_links, strict=True):
        style = "conflicting" if relation.status == "conflicting" else link.kind
        if style in ("direct", "unclear"):
            kind = "ancestor" if relation.status != "suggested" else "suggested"
            kind = "direct" if style == "direct" else kind
            style = f"{kind}: {relation.rests_on}" if relation.rests_on else "direction open"
        if style in _STYLES:
            start, end = map(ordering.order.index, link[:2])
            arcs.append((start, end, style, link.strength, relation.calibrated_probability))
    return arcs
