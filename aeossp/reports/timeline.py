"""What each satellite does when, and the level of each of its stores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aeossp.formulation.constraints.activity import Level, Levels
from aeossp.instances.problem.satellite import Satellite
from aeossp.reports.style import WIDTH_IN, legend, short

_COLOURS = {"slew": "#DDAA33", "observe": "#000000", "process": "#6699CC", "downlink": "#BB5566"}
_STORES: dict[str, tuple[str, str, Any]] = {
    "energy": ("energy budget left", "#117733", "--"),
    "battery": ("battery's charge", "#D55E00", "-"),
    "recorder": ("recorder's level", "#332288", "-"),
}
_SHADE = "#EBCCD1"


def _drawn(levels: Levels) -> list[str]:
    return [name for name in _STORES if any(name in own for own in levels.values())]


def levels_caption(levels: Levels) -> str:
    if not _drawn(levels):
        return ""
    *others, last = (f"the {_STORES[name][0]}" for name in _drawn(levels))
    names = f"{', '.join(others)} and {last}" if others else last
    shaded = " The recorder's downlinks are shaded." * ("recorder" in _drawn(levels))
    return f"Under each satellite: {names}, as a share of the capacity on the right.{shaded}"


def timeline(
    figure: Figure,
    table: pd.DataFrame,
    satellites: Sequence[Satellite],
    levels: Levels,
    downlinks: Sequence[list[tuple[float, float]]] = (),
) -> None:
    """From `activity` and `store_levels`, for the satellites of the latter. `downlinks` are when frames were sent."""
    stores = _drawn(levels)
    heights = [0.3, 0.22 + 0.14 * len(stores) if stores else 0.01] * len(levels)
    figure.set_size_inches(WIDTH_IN, 1.1 + sum(heights) + 0.16 * len(levels))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    lanes = list(_COLOURS)[: 4 if downlinks else 3]
    for axes, below, s in zip(panels[::2], panels[1::2], levels):
        rows = table[table.satellite == satellites[s].id]
        spans: list[Any] = [(rows.start_s - rows.slew_s, rows.start_s), (rows.start_s, rows.end_s)]
        spans += [
            (rows.end_s, rows.end_s + rows.processing_s),
            np.reshape(downlinks[s] if downlinks else [], (-1, 2)).T,
        ]
        for lane, (name, (begins, ends)) in enumerate(zip(lanes, spans)):
            bars = [(begin / 60, (end - begin) / 60) for begin, end in zip(begins, ends) if end > begin]
            axes.broken_barh(bars, (lane + 0.1, 0.8), color=_COLOURS[name], linewidth=0.4)
        axes.set(ylim=(len(lanes), 0), yticks=[])
        axes.set_ylabel(short(satellites[s].id, 18), rotation=0, ha="right", va="center")
        axes.spines[:].set_visible(False)
        axes.tick_params(bottom=False)
        _stores(below, satellites[s], levels[s])
        if not stores:
            below.set(yticks=[])
            below.spines["left"].set_visible(False)
    busy = table.satellite.nunique()
    left_out = f"; the first {len(levels)} of {busy} busy satellites" if busy > len(levels) else ""
    panels[-1].set_xlabel(f"Time after the start (min){left_out}")
    handles: dict[str, Any] = {name: Patch(color=_COLOURS[name]) for name in lanes}
    for label, colour, line in (_STORES[name] for name in stores):
        handles[label] = Line2D([], [], color=colour, linestyle=line, lw=1)
    legend(figure, handles | ({"recorder's downlinks": Patch(color=_SHADE)} if "recorder" in stores else {}), 5)


def _stores(axes: Any, satellite: Satellite, levels: dict[str, Level]) -> None:
    links = satellite.recorder.downlinks if satellite.recorder else ()
    bars = [(link.opens_s / 60, (link.closes_s - link.opens_s) / 60) for link in links if link.rate]
    axes.broken_barh(bars, (0, 1), color=_SHADE, linewidth=0.3)
    for n, (name, (time_s, level, capacity)) in enumerate(levels.items()):
        _, colour, line = _STORES[name]
        axes.plot(time_s / 60, level / (capacity or 1), color=colour, linestyle=line, lw=1)
        text = f"{capacity:,.0f}" if 100 <= capacity < 1e6 else f"{capacity:.3g}"
        axes.annotate(text, (1, 1), (3, -9 * n), "axes fraction", "offset points", color=colour, size=7, va="top")
    axes.set(ylim=(-0.06, 1.06), xmargin=0.01)
    axes.set_yticks([0, 1], ["0", "100%"], fontsize=7)
    axes.grid(axis="y")
