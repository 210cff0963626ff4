"""A study's tidy table of runs, and its gaps with confidence intervals."""

import json
import math
from collections import defaultdict
from typing import Any

import pandas as pd
from scipy import stats

from aeossp.formulation.results.result import gap_reference, relative_gap
from aeossp.workers.task import Record, Task

_FIRST = ("instance", "method", "seed", "status", "profit", "bound", "gap", "gap_to", "seconds", "stopped", "own_bound")
_LAST = ("error", "instance_hash", "options", "versions", "processor", "run")


def runs_table(tasks: list[Task], records: dict[str, Record]) -> pd.DataFrame:
    """A single period's gap is to the best bound of any run on its instance; a simulation's is its periods' mean."""
    by_subject = defaultdict(list)
    for task in tasks:
        if not task.subject.simulate and "profit" in records[task.key]["row"]:
            by_subject[task.subject.digest].append(records[task.key]["row"])
    references = {
        digest: gap_reference([row["profit"] for row in rows], [row["own_bound"] for row in rows])
        for digest, rows in by_subject.items()
    }
    table = []
    for task in tasks:
        subject, row = task.subject, {"error": "", "gap_to": ""} | records[task.key]["row"]
        if task.reference and not row["error"]:
            continue
        row = {"instance_hash": subject.digest} | subject.varied | row
        options = row.get("options") or task.limits | task.method.options
        row.update(instance=subject.label, method=task.method.label, seed=task.seed, run=task.key)
        row["options"] = json.dumps(options, default=repr)
        if subject.simulate:
            row["gap_to"] = "" if row.get("gap") is None else "bound"
        elif "profit" in row:
            row["bound"], row["gap_to"] = references[subject.digest]
            row["gap"] = relative_gap(row["profit"], row["bound"])
        table.append(row)
    runs = pd.DataFrame(table)
    runs = runs.reindex(columns=[*_FIRST, *(name for name in runs if name not in _FIRST + _LAST), *_LAST])
    return runs.astype(dict.fromkeys(("profit", "bound", "gap", "seconds", "own_bound"), float))


def margin(values: Any) -> float:
    """Half the width of the 95% confidence interval of a mean; NaN for fewer than two values."""
    values = values.dropna()
    return float(stats.t.ppf(0.975, len(values) - 1) * values.sem()) if len(values) > 1 else math.nan


def gap_statistics(runs: pd.DataFrame) -> pd.DataFrame:
    """Per instance and method, over the seeds."""
    return runs.groupby(["instance", "method"], sort=False, as_index=False).agg(
        runs=("profit", "count"),
        failed=("profit", lambda profit: profit.isna().sum()),
        profit=("profit", "mean"),
        gap=("gap", "mean"),
        margin=("gap", margin),
        gap_to=("gap_to", lambda kinds: min(set(kinds) - {""}, default="")),
        seconds=("seconds", "mean"),
    )


def plus_minus(mean: float, spread: float, digits: int) -> str:
    return "-" if mean != mean else f"{mean:.{digits}f}" + ("" if spread != spread else f" ± {spread:.{digits}f}")


def gap_table(runs: pd.DataFrame) -> pd.DataFrame:
    table = gap_statistics(runs)
    table["gap"] = [plus_minus(100 * gap, 100 * half, 2) for gap, half in zip(table.gap, table.pop("margin"))]
    return table.rename(columns={"gap": "gap (%)", "gap_to": "gap to"})
