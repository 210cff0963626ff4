"""The report of `study`."""

from pathlib import Path
from typing import Any

import pandas as pd

from aeossp.formulation.results.result import starts_of
from aeossp.reports.gaps import MOST_PANELS, gap_bars, histories
from aeossp.reports.page import Page
from aeossp.reports.style import colours_of
from aeossp.studies.summary import gap_statistics, gap_table


def write_report(name: str, runs: pd.DataFrame, details: list[dict[str, Any]], folder: Path) -> None:
    page, colours, statistics = Page(f"Study: {name}", folder), colours_of(runs.method), gap_statistics(runs)
    page.text("Means over the seeds, ± the half-width of their 95% confidence interval (Student's t).")
    page.table(gap_table(runs))
    for any_start in (False, True):
        own = (n for n, detail in zip(runs.instance, details) if detail and detail.get("any_start", False) == any_start)
        if names := ", ".join(dict.fromkeys(own)):
            page.text(f"Bounds hold for {starts_of(any_start)} in: {names}.")
    if statistics.gap.notna().any():
        caption = f"Mean gap per method, with its 95% confidence interval, for up to {MOST_PANELS} instances."
        page.figure("gaps", caption, gap_bars, statistics, colours)
    if len(failed := runs[runs.error != ""]):
        page.heading("Runs without a score")
        page.table(failed[["instance", "method", "seed", "status", "error"]])
    for k, (instance, rows) in enumerate(list(runs.groupby("instance", sort=False))[:MOST_PANELS], 1):
        first = rows[rows.seed == rows.seed.iloc[0]]
        found = {method: details[at]["history"] for at, method in first.method.items() if details[at].get("history")}
        if found:
            page.heading(str(instance))
            caption = f"The best profit and bound known to each method over time, with seed {rows.seed.iloc[0]}."
            page.figure(f"history-{k}", caption, histories, found, colours)
    page.write()
