"""The report of `simulate`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aeossp.formulation.results.result import starts_of
from aeossp.instances.scenarios.mission import Mission
from aeossp.monitoring.ages import sawtooth
from aeossp.monitoring.log import Log, frames_by_target
from aeossp.reports.page import Page
from aeossp.reports.style import WIDTH_IN, colours_of, legend, short
from aeossp.reports.text import facts_table
from aeossp.reports.timeline import levels_caption, timeline
from aeossp.reports.world import world


def write_report(
    summary: dict[str, Any],
    observations: pd.DataFrame,
    periods: pd.DataFrame,
    targets: pd.DataFrame,
    mission: Mission,
    log: Log,
    folder: Path,
) -> None:
    method = summary["method"]
    page, colour = Page(f"{mission.name}: {len(periods)} periods with {method}", folder), colours_of([method])[method]
    flags = (targets.captures.to_numpy() > 0, log.visible)
    caption = "The targets over the whole horizon, the stations, and the ground tracks of the first period."
    page.figure("map", caption, world, mission.targets, *flags, log.first_satellites, mission.stations)
    page.heading("Summary")
    page.text("Ages are over the targets that were captured. The missed share is of those that were ever visible.")
    page.table(facts_table(summary))
    page.heading("Periods")
    caption = "Each period's profit and, where one was proven, its bound at this method's own staleness."
    caption += f" Bounds hold for {starts_of(mission.scenario.any_start)}."
    page.figure("periods", caption, _periods, periods, colour)
    page.table(periods)
    if len(first := observations[observations.period == 0]):
        page.heading("The first period")
        caption = f"What each satellite does, and when it sends frames. {levels_caption(log.first_levels)}"
        page.figure("timeline", caption, timeline, first, log.first_satellites, log.first_levels, log.first_downlinks)
    if len(observations):
        page.heading("Age of information")
        caption = "The age of the captured targets with the lowest, the median and the highest mean (dashed)."
        page.figure("ages", caption, _sawteeth, observations, targets, len(periods) * mission.period_s, colour)
    page.write()


def _periods(figure: Figure, periods: pd.DataFrame, colour: str) -> None:
    figure.set_size_inches(WIDTH_IN, 2.6)
    axes = figure.subplots()
    handles: dict[str, object] = {"profit": axes.bar(periods.period, periods.profit, 0.7, color=colour)}
    if periods.bound.notna().any():
        handles["bound"] = axes.hlines(periods.bound, periods.period - 0.4, periods.period + 0.4, "#000000")
    for row in periods.dropna(subset="gap").itertuples() if len(periods) <= 16 else ():
        axes.annotate(f"{row.gap:.1%}", (row.period, row.bound), (0, 3), textcoords="offset points", ha="center")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Period", ylabel="Profit", ymargin=0.12)
    legend(figure, handles)


def _sawteeth(figure: Figure, observations: pd.DataFrame, targets: pd.DataFrame, horizon_s: float, colour: str) -> None:
    captured = targets[targets.captures > 0].sort_values("aoi_mean_s")
    shown = captured.iloc[sorted({0, len(captured) // 2, len(captured) - 1})]
    frames = frames_by_target(observations)
    figure.set_size_inches(WIDTH_IN, 0.6 + 1.2 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, row in zip(panels, shown.itertuples()):
        hours, age = np.array(sawtooth(frames[row.target], horizon_s)).T / 3600
        axes.fill_between(hours, age, color=colour, alpha=0.15)
        axes.plot(hours, age, color=colour)
        axes.axhline(row.aoi_mean_s / 3600, color="#555555", linestyle="--", lw=0.8)
        axes.set_title(short(row.name or row.target), loc="left")
        axes.set(ylabel="Age (h)", xmargin=0)
    panels[-1].set(xlabel="Time after the start (h)", ylim=(0, None))
