"""A case of our own in AstroReason-Bench's format, judged by a plain twin of that benchmark's rules."""

import json
import math
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import yaml
from sgp4.api import WGS84, Satrec
from skyfield.api import EarthSatellite, load, wgs84
from support import EXAMPLES, cli

import aeossp

CASE = EXAMPLES / "benchmark-case"
SATELLITES = yaml.safe_load((CASE / "satellites.yaml").read_text())["satellites"]
TASKS = {task["task_id"]: task for task in yaml.safe_load((CASE / "tasks.yaml").read_text())["tasks"]}
TIMES = load.timescale(delta_t=69.184)  # UT1 = UTC


def seconds(text):
    return (datetime.fromisoformat(text) - datetime.fromisoformat("2026-03-20T00:00:00Z")).total_seconds()


def angle(a, b):
    return math.degrees(math.acos(a @ b / np.linalg.norm(a) / np.linalg.norm(b)))


def look(satellite, task, time_s):
    """The inertial line of sight, and its angle from nadir."""
    orbit = EarthSatellite.from_satrec(Satrec.twoline2rv(satellite["tle_line1"], satellite["tle_line2"], WGS84), TIMES)
    time = TIMES.utc(2026, 3, 20, 0, 0, time_s)
    position = orbit.at(time).position.km
    sight = wgs84.latlon(task["latitude_deg"], task["longitude_deg"]).at(time).position.km - position
    return sight, angle(sight, -position)


@pytest.mark.parametrize("method", ["fifo", "ga", "constructive-ls", "decomposition"])
def test_solutions_keep_the_benchmarks_rules(method):
    assert cli("solve", CASE, "--method", method, "--iterations", 5, "--astroreason", "s.json").status == 0
    actions = json.loads(Path("s.json").read_text())["actions"]
    assert len({action["task_id"] for action in actions}) == len(actions) > 5
    for satellite, own in zip(SATELLITES, aeossp.load_instance(CASE).satellites):
        free_s, pointing, load_w = 0, None, np.full(72_000, 10.0)  # in tenths of a second
        for action in (action for action in actions if action["satellite_id"] == satellite["satellite_id"]):
            task, start_s, end_s = TASKS[action["task_id"]], seconds(action["start_time"]), seconds(action["end_time"])
            assert start_s % 5 == 0 and end_s - start_s == task["required_duration_s"]
            assert seconds(task["release_time"]) <= start_s and end_s <= seconds(task["due_time"])
            assert task["required_sensor_type"] == satellite["sensor"]["sensor_type"]
            looks = [look(satellite, task, time_s) for time_s in (start_s, end_s)]
            assert max(off_nadir for _, off_nadir in looks) <= 28
            turn = looks[0][1] if pointing is None else angle(pointing, looks[0][0])
            slew_s = 2 + (2 * math.sqrt(turn / 0.4) if turn <= 1.5**2 / 0.4 else turn / 1.5 + 1.5 / 0.4)
            assert free_s + slew_s <= start_s
            load_w[round(10 * (start_s - slew_s)) : round(10 * start_s)] += 150
            load_w[round(10 * start_s) : round(10 * end_s)] += 300
            free_s, pointing = end_s, looks[1][0]
        for begins_s, ends_s in own.battery.sunlit_s:
            load_w[max(0, round(10 * begins_s)) : round(10 * ends_s)] -= 25
        charge_wh = satellite["resource_model"]["initial_battery_wh"]
        for power_w in load_w.tolist():
            charge_wh = min(60, charge_wh - power_w / 36_000)
            assert charge_wh >= 0
    assert aeossp.check(CASE, "s.json").profit == sum(TASKS[action["task_id"]]["weight"] for action in actions)


def test_the_battery_binds_and_the_bound_follows_it():
    shutil.copytree(CASE, "full")
    Path("full/satellites.yaml").write_text((CASE / "satellites.yaml").read_text().replace("_wh: 12", "_wh: 60"))
    limited, full = aeossp.solve(CASE, iterations=5), aeossp.solve("full", iterations=5)
    assert limited.profit <= limited.bound < full.profit
    assert [violation.equation for violation in aeossp.check(CASE, list(full.schedule)).violations] == ["battery"]


@pytest.mark.parametrize(
    "name, old, new, message",
    [
        ("tasks", "weight: 5", "weight: heavy", r"tasks.yaml: tasks\[\d+\].weight"),
        ("tasks", "task_2,", "task_1,", "tasks.yaml: tasks.1.: duplicate id"),
        ("satellites", "157.5000", "157.6000", r"satellites.yaml: satellites\[0\].tle_line2: bad checksum"),
        ("mission", "T02:00", "T00:00", "mission.yaml: mission.horizon_end"),
        ("mission", "mission:", "mission: [", "mission.yaml: not valid YAML"),
    ],
)
def test_a_bad_case_is_refused_with_its_place(name, old, new, message):
    shutil.copytree(CASE, "bad")
    Path(f"bad/{name}.yaml").write_text((CASE / f"{name}.yaml").read_text().replace(old, new))
    with pytest.raises(aeossp.InputError, match=message):
        aeossp.load_instance("bad")
