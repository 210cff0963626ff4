"""Runs the manual's examples: each page's `sh` and `python` blocks in order, in one folder.

`console` blocks install or measure, and take minutes: their `aeossp` commands are parsed but not run.
"""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
import types
from pathlib import Path

import distributed
import pandas as pd
import pytest
import typer
from support import EXAMPLES, ROOT, cli

from aeossp.cli.commands import app
from aeossp.instances.scenarios.scenario import Scenario
from aeossp.instances.support import limits

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)(?: (\S+))?\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page):
    shutil.copytree(EXAMPLES, "examples")
    names = {}
    for language, file, text in blocks(page):
        if file and file.startswith("examples/"):
            assert text in Path(file).read_text(encoding="utf-8")
        elif file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        for line in text.splitlines() if language in ("sh", "console") else ():
            program, *words = shlex.split(line.removeprefix("$ "), comments=True)
            if language == "console" and program == "aeossp":
                typer.main.get_command(app).commands[words[0]].make_context(words[0], words[1:])
            elif language == "sh" and program == "python":
                runpy.run_path(words[0], run_name="__main__")
            elif language == "sh":
                assert program == "aeossp" and (outcome := cli(*words)).status == 0, (line, outcome)
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for path, name in re.findall(r"`([a-z/]+/\w+\.py)`: `(\w+)`", text):
        assert re.search(rf"^(def |class )?{name}\b", (ROOT / path).read_text(encoding="utf-8"), re.M), (path, name)


@pytest.mark.slow
def test_the_slurm_example_runs_with_a_local_cluster_in_its_place(monkeypatch):
    class Cluster(distributed.LocalCluster):
        def __init__(self, **job):
            super().__init__(
                n_workers=0,
                threads_per_worker=1,
                processes=False,
                dashboard_address=None,
                host="127.0.0.1",
                protocol="tcp://",
            )

        def scale(self, n=0, jobs=0):
            return super().scale(n or min(jobs, 1))

    monkeypatch.setitem(sys.modules, "dask_jobqueue", types.SimpleNamespace(SLURMCluster=Cluster))
    shutil.copytree(EXAMPLES, "examples")
    exec(next(text for _, file, text in blocks(ROOT / "docs" / "studies.md") if file == "on_slurm.py"), {})
    assert pd.read_csv("study/runs.csv").gap.between(0, 1).all()


def test_the_scenario_page_shows_the_defaults():
    text = next(text for _, file, text in blocks(ROOT / "docs" / "scenarios.md") if file == "paper.toml")
    assert Scenario(**tomllib.loads(text)).model_dump() == Scenario().model_dump()


def test_the_limits_page_states_the_limits():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    for name in (
        "TARGETS",
        "SATELLITES",
        "STATIONS",
        "CANDIDATES",
        "PERIODS",
        "MILP_PAIRS",
        "STUDY_RUNS",
        "RULE_WEIGHTS",
    ):
        assert f" {getattr(limits, name):,}" in page
