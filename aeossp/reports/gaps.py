"""Figures of gaps, and of profit and bound over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aeossp.reports.style import WIDTH_IN, Colours, legend, short

MOST_PANELS = 12


def gap_bars(figure: Figure, table: pd.DataFrame, colours: Colours) -> None:
    """A panel per instance, from the columns instance, method, gap and gap_to; and `margin`, if there is one."""
    groups = list(table.dropna(subset="gap").groupby("instance", sort=False))[:MOST_PANELS]
    heights = [len(rows) + 0.6 for _, rows in groups]
    figure.set_size_inches(WIDTH_IN, 0.5 + sum(0.25 * height + 0.3 for height in heights))
    panels = figure.subplots(len(groups), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    widest = 1.0
    for axes, (name, rows) in zip(panels, groups):
        gaps, margins = 100 * rows.gap.to_numpy(float), 100 * np.nan_to_num(rows.get("margin", np.zeros(len(rows))))
        places, fills = np.arange(len(rows)), [colours[method] for method in rows.method]
        axes.barh(places, gaps, 0.7, color=fills, xerr=margins if margins.any() else None)
        for place, gap, margin in zip(places, gaps, margins):
            axes.annotate(f"{gap:.2f}%", (gap + margin, place), (4, 0), textcoords="offset points", va="center")
        axes.set_yticks(places, [short(method) for method in rows.method])
        reference = "the proven optimum" if set(rows.gap_to) == {"optimum"} else "a certified bound"
        axes.set_title(f"{short(name, 50)}: gap to {reference}", loc="left")
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.grid(axis="x")
        widest = max(widest, (gaps + margins).max())
    panels[-1].set(xlim=(0, 1.13 * widest), xlabel="(bound − profit) / bound (%)")


def histories(figure: Figure, runs: dict[str, Any], colours: Colours) -> None:
    """Each method's (seconds, profit, bound) moments: profit and bound on the left, their gap on the right."""
    left, right = figure.subplots(1, 2, sharex=True)
    handles, finals = {}, []
    for method, history in runs.items():
        seconds, profit, bound = np.array(history, float).T
        seconds, shown = np.maximum(seconds, 1e-3), {"color": colours[method], "drawstyle": "steps-post"}
        (handles[method],) = left.plot(
            seconds, np.where(profit > 0, profit, np.nan), marker="o", markevery=[-1], ms=4, **shown
        )
        left.plot(seconds, bound, "--", **shown)
        if np.isfinite(bound).any():
            right.plot(
                seconds, 100 * (1 - profit / np.maximum(bound, 1e-300)), marker="o", markevery=[-1], ms=4, **shown
            )
        finals += [profit[-1], np.fmax(profit[-1], bound[-1])]
    if max(finals) > 0:
        left.set_ylim(0.93 * min(finals), 1.1 * max(finals))
    left.set(xscale="log", xlabel="Time (s)", ylabel="Profit and bound")
    right.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    right.set(xlabel="Time (s)", ylabel="Proven gap (%)", ylim=(-0.02, 100))
    right.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
    for axes in (left, right):
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid()
    legend(figure, handles | {"bound": Line2D([], [], color="#555555", linestyle="--")})
