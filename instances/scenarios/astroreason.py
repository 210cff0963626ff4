"""Reads a case folder of AstroReason-Bench's `aeossp_standard`, and writes and reads its solution files."""

import dataclasses
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from sgp4.api import WGS84

from aeossp.instances import limits
from aeossp.instances.delimited import tidy
from aeossp.instances.earth import Clock
from aeossp.instances.errors import InputError
from aeossp.instances.files import PathLike, read_yaml, write_json
from aeossp.instances.instance import TOLERANCE, Instance, Targets
from aeossp.instances.mission import Mission, require_in_limits
from aeossp.instances.orbits import require_alive
from aeossp.instances.satellite import Rate
from aeossp.instances.scenario import Design, Pointing, parse_scenario
from aeossp.instances.schedule import Observation, Schedule
from aeossp.instances.schema import (
    Latitude,
    Lenient,
    Longitude,
    Name,
    NonNegative,
    Positive,
    Time,
    between,
    format_time,
    index_ids,
    validate,
)
from aeossp.instances.stations import ksat
from aeossp.instances.tle_file import tle_entry

_JOULES_PER_WH = 3600.0
_MARGIN_S = 30.0
"""Our methods keep this many seconds of charging in reserve, since the verifier's shadow edges differ a little."""


class _Horizon(Lenient):
    case_id: Name
    horizon_start: Time
    horizon_end: Time
    action_time_step_s: Positive
    resource_sample_step_s: Positive


class _MissionFile(Lenient):
    mission: _Horizon


class _Sensor(Lenient):
    sensor_type: Name


class _Attitude(Lenient):
    max_slew_velocity_deg_per_s: Rate
    max_slew_acceleration_deg_per_s2: Rate
    settling_time_s: NonNegative
    max_off_nadir_deg: Pointing


class _Resources(Lenient):
    battery_capacity_wh: NonNegative
    initial_battery_wh: NonNegative
    idle_power_w: NonNegative
    imaging_power_w: NonNegative
    slew_power_w: NonNegative
    sunlit_charge_power_w: NonNegative


class _Satellite(Lenient):
    satellite_id: Name
    tle_line1: Name
    tle_line2: Name
    sensor: _Sensor
    attitude_model: _Attitude
    resource_model: _Resources


class _SatellitesFile(Lenient):
    satellites: Annotated[list[_Satellite], Field(min_length=1, max_length=limits.SATELLITES)]


class _Task(Lenient):
    task_id: Name
    name: Any = None
    latitude_deg: Latitude
    longitude_deg: Longitude
    altitude_m: Annotated[float, between(-12_000, 100_000)] = 0.0
    release_time: Time
    due_time: Time
    required_duration_s: Annotated[float, between(1e-3, 86_400)]
    required_sensor_type: Name
    weight: NonNegative


class _TasksFile(Lenient):
    tasks: Annotated[list[_Task], Field(min_length=1, max_length=limits.TARGETS)]


class _Action(Lenient):
    type: Literal["observation"]
    satellite_id: Name
    task_id: Name
    start_time: Time
    end_time: Time


class _Solution(Lenient):
    actions: list[_Action]


def _design(satellite: _Satellite, horizon: _Horizon, source: Path, place: str) -> Design:
    attitude, power = satellite.attitude_model, satellite.resource_model
    keys = {
        "max_roll_deg": 90,
        "max_pitch_deg": 90,
        "max_off_nadir_deg": attitude.max_off_nadir_deg,
        "slew": {
            "max_rate_deg_s": attitude.max_slew_velocity_deg_per_s,
            "max_acceleration_deg_s2": attitude.max_slew_acceleration_deg_per_s2,
            "settling_s": attitude.settling_time_s,
        },
        "sensor": satellite.sensor.sensor_type,
        "cycles_per_bit": 0,
        "observing_power": power.imaging_power_w,
        "processing_power": 0,
        "slewing_power": power.slew_power_w,
        "battery": {
            "capacity": power.battery_capacity_wh * _JOULES_PER_WH,
            "initial": power.initial_battery_wh * _JOULES_PER_WH,
            "charging_power": power.sunlit_charge_power_w,
            "idle_power": power.idle_power_w,
            "sample_step_s": horizon.resource_sample_step_s,
            "margin": _MARGIN_S * power.sunlit_charge_power_w,
        },
    }
    return validate(Design, keys, source, place)


def _targets(tasks: list[_Task], horizon: _Horizon, source: Path) -> Targets:
    for k, task in enumerate(tasks):
        if task.due_time < task.release_time:
            raise InputError(f"{source}: tasks[{k}]: due_time is before release_time")
    return Targets.from_columns(
        list(index_ids((task.task_id for task in tasks), source, "tasks")),
        name=[None if task.name is None else str(task.name) for task in tasks],
        duration_s=[task.required_duration_s for task in tasks],
        priority=[task.weight for task in tasks],
        sensor=[task.required_sensor_type for task in tasks],
        release_s=[(task.release_time - horizon.horizon_start).total_seconds() for task in tasks],
        due_s=[(min(task.due_time, horizon.horizon_end) - horizon.horizon_start).total_seconds() for task in tasks],
        **{name: [getattr(task, name) for task in tasks] for name in ("latitude_deg", "longitude_deg", "altitude_m")},
    )


def read_case(folder: PathLike) -> Instance:
    """The whole horizon as one period, with each task's weight as its profit. Energy is in joules."""
    files = [Path(folder, f"{name}.yaml") for name in ("mission", "satellites", "tasks")]
    horizon = validate(_MissionFile, read_yaml(files[0]), files[0]).mission
    satellites = validate(_SatellitesFile, read_yaml(files[1]), files[1]).satellites
    targets = _targets(validate(_TasksFile, read_yaml(files[2]), files[2]).tasks, horizon, files[2])
    period_s = (horizon.horizon_end - horizon.horizon_start).total_seconds()
    if period_s <= 0:
        raise InputError(f"{files[0]}: mission.horizon_end: is not after horizon_start")
    keys = {"name": horizon.case_id, "periods": 1, "period_s": period_s, "step_s": horizon.action_time_step_s}
    scenario, clock = parse_scenario(keys, files[0]), Clock(horizon.horizon_start)
    require_in_limits(scenario, period_s)
    index_ids((satellite.satellite_id for satellite in satellites), files[1], "satellites")
    orbits, designs = [], []
    for s, satellite in enumerate(satellites):
        origins = [f"{files[1]}: satellites[{s}].tle_line{k}" for k in (1, 2)]
        orbit = tle_entry("", [tidy(satellite.tle_line1), tidy(satellite.tle_line2)], origins).orbit()
        orbits.append(orbit._replace(id=satellite.satellite_id, gravity=WGS84))  # as the verifier; WGS72 is 50 m off
        designs.append(_design(satellite, horizon, files[1], f"satellites[{s}]"))
    require_alive(orbits, clock, period_s)
    instance = Mission(scenario, clock, orbits, designs, targets, ksat(), period_s).instance(0)
    weights = targets.priority[instance.candidates.target]
    candidates = dataclasses.replace(instance.candidates, profit=weights, gsd_m=None)
    return dataclasses.replace(instance, candidates=candidates, repeats=True)


def write_solution(schedule: Schedule, path: PathLike) -> None:
    instance = schedule.instance
    if instance.epoch is None:
        raise InputError(f"{path}: a benchmark solution needs UTC times, but the instance has no epoch")
    actions = []
    for seen, duration_s in zip(schedule, instance.targets.duration_s[instance.candidates.target[schedule.rows]]):
        start, end = (instance.epoch + timedelta(seconds=at) for at in (seen.start_s, seen.start_s + duration_s))
        times = {"start_time": format_time(start), "end_time": format_time(end)}
        actions.append({"type": "observation", "satellite_id": seen.satellite, "task_id": seen.target, **times})
    write_json(path, {"actions": actions})


def solution_observations(instance: Instance, data: Any, source: object) -> list[Observation]:
    if instance.epoch is None:
        raise InputError(f"{source}: actions: have UTC times, but the instance has no epoch")
    durations_s, observations = dict(zip(instance.targets.id, instance.targets.duration_s)), []
    for k, action in enumerate(validate(_Solution, data, source).actions):
        lasts_s = (action.end_time - action.start_time).total_seconds()
        if not np.isclose(lasts_s, needs_s := durations_s.get(action.task_id, lasts_s), 0, 2 * TOLERANCE):
            raise InputError(f"{source}: actions[{k}]: lasts {lasts_s:g} s, but {action.task_id} takes {needs_s:g} s")
        start_s = (action.start_time - instance.epoch).total_seconds()
        observations.append(Observation(action.satellite_id, action.task_id, start_s))
    return observations
