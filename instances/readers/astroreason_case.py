"""Reads the three files of a case of AstroReason-Bench's `aeossp_standard`."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from aeossp.instances.problem.satellite import Rate
from aeossp.instances.support import limits
from aeossp.instances.support.files import PathLike, read_yaml
from aeossp.instances.support.schema import (
    Latitude,
    Lenient,
    Longitude,
    Name,
    NonNegative,
    Pointing,
    Positive,
    Time,
    between,
    validate,
)


class CaseHorizon(Lenient):
    case_id: Name
    horizon_start: Time
    horizon_end: Time
    action_time_step_s: Positive
    resource_sample_step_s: Positive


class _MissionFile(Lenient):
    mission: CaseHorizon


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


class CaseSatellite(Lenient):
    satellite_id: Name
    tle_line1: Name
    tle_line2: Name
    sensor: _Sensor
    attitude_model: _Attitude
    resource_model: _Resources


class _SatellitesFile(Lenient):
    satellites: Annotated[list[CaseSatellite], Field(min_length=1, max_length=limits.SATELLITES)]


class CaseTask(Lenient):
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
    tasks: Annotated[list[CaseTask], Field(min_length=1, max_length=limits.TARGETS)]


class Case(NamedTuple):
    files: list[Path]  # of the mission, the satellites and the tasks
    horizon: CaseHorizon
    satellites: list[CaseSatellite]
    tasks: list[CaseTask]


def read_case(folder: PathLike) -> Case:
    files = [Path(folder, f"{name}.yaml") for name in ("mission", "satellites", "tasks")]
    horizon = validate(_MissionFile, read_yaml(files[0]), files[0]).mission
    satellites = validate(_SatellitesFile, read_yaml(files[1]), files[1]).satellites
    return Case(files, horizon, satellites, validate(_TasksFile, read_yaml(files[2]), files[2]).tasks)
