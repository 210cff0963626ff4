"""The report of `compare`."""

from pathlib import Path

import numpy as np
import pandas as pd

from aeossp.formulation.constraints.activity import activity, store_levels
from aeossp.formulation.results.result import Result
from aeossp.reports.gaps import MOST_PANELS, gap_bars, histories
from aeossp.reports.page import Page
from aeossp.reports.style import Colours, colours_of
from aeossp.reports.timeline import levels_caption, timeline
from aeossp.reports.world import world


def write_report(
    table: pd.DataFrame, outcomes: dict[str, dict[str, Result]], references: dict[str, str], folder: Path
) -> None:
    """From a comparison's table, its results, and what each instance's gaps are measured to."""
    page = Page("Methods against the best bound", folder)
    colours = colours_of(table.method)
    if table.gap.notna().any():
        page.figure("gaps", "How far each method's profit is below the best proven bound.", gap_bars, table, colours)
    for k, (name, results) in enumerate(outcomes.items(), 1):
        rows = table[table.instance == name]
        page.heading(name)
        page.text(f"Here, {references[name]}.")
        page.table(rows[["method", "profit", "bound", "gap", "seconds", "status", "stopped"]])
        for row in rows[rows.note != ""].itertuples():
            page.text(f"{row.method}: {row.note}")
        if results and k <= MOST_PANELS:
            _figures(page, k, results, colours)
    page.write()


def _figures(page: Page, k: int, results: dict[str, Result], colours: Colours) -> None:
    runs = {method: result.history for method, result in results.items() if result.history}
    if runs:
        caption = "The best profit and bound known to each method over time."
        page.figure(f"history-{k}", caption, histories, runs, colours)
    method, best = max(results.items(), key=lambda pair: pair[1].profit)
    instance = best.schedule.instance
    if len(best.schedule):
        levels = store_levels(best.schedule)
        caption = f"The best schedule, by {method}. {levels_caption(levels)}"
        page.figure(f"timeline-{k}", caption, timeline, activity(best.schedule), instance.satellites, levels)
    if np.isfinite(instance.targets.latitude_deg).any():
        every, target = np.arange(len(instance.targets)), instance.candidates.target
        flags = (np.isin(every, target[best.schedule.rows]), np.isin(every, target))
        caption = f"The targets of the best schedule, by {method}, in this one period."
        page.figure(f"map-{k}", caption, world, instance.targets, *flags, instance.satellites)
