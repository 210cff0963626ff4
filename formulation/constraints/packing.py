"""Packs an instance into the records that the kernels work on, and holds the constraints on single observations."""

import weakref
from typing import Any

import numpy as np

from aeossp.formulation.constraints.battery import relaxed_budget, run_battery
from aeossp.formulation.constraints.records import CANDIDATE, SATELLITE, Packed, Record, Records
from aeossp.formulation.constraints.timing import turn_time
from aeossp.formulation.constraints.triangle import longest_slew_s, obeys_triangle_inequality
from aeossp.instances.problem.instance import TOLERANCE, Instance
from aeossp.instances.problem.satellite import Satellite
from aeossp.instances.support.columns import Floats, Ints
from aeossp.instances.support.compiled import kernel
from aeossp.instances.support.errors import InputError

_packed: "weakref.WeakKeyDictionary[Instance, Packed]" = weakref.WeakKeyDictionary()


def packed_of(instance: Instance) -> Packed:
    """The instance's records, made once."""
    if instance not in _packed:
        _packed[instance] = _pack(instance)
    return _packed[instance]


def task_faults(instance: Instance, satellite: Any, target: Any, start_s: Any) -> dict[str, Any]:
    """By how much observations (given as arrays or as one) miss their target's release time, due time and sensor."""
    targets = instance.targets
    wrong_sensor = np.zeros(np.shape(start_s))
    if any(targets.sensor):
        carried = np.array([s.sensor or "" for s in instance.satellites], object)
        wrong_sensor = np.asarray((targets.sensor[target] != "") & (targets.sensor[target] != carried[satellite]))
    return {
        "release": targets.release_s[target] - start_s,
        "due": start_s + targets.duration_s[target] - targets.due_s[target],
        "sensor": wrong_sensor.astype(float),
    }


def window_fault(instance: Instance, window: Any, start_s: Any) -> Any:
    """(10b): by how many seconds observations stick out of their windows."""
    windows = instance.windows
    end_s = start_s + instance.targets.duration_s[windows.target[window]]
    return np.maximum(windows.opens_s[window] - start_s, end_s - windows.closes_s[window])


@kernel
def turn_times(angles_deg: Floats, satellites: Records, s: int) -> Floats:
    times_s = np.empty(len(angles_deg))
    for k in range(len(angles_deg)):
        times_s[k] = turn_time(angles_deg[k], satellites[s])
    return times_s


def _pack(instance: Instance) -> Packed:
    given = instance.candidates
    candidates = np.zeros(len(given), CANDIDATE)
    satellites = np.zeros(len(instance.satellites), SATELLITE)
    edges = np.searchsorted(given.satellite, np.arange(len(satellites) + 1))
    satellites["first"], satellites["stop"] = edges[:-1], edges[1:]
    crossings: list[float] = []
    for s, satellite in enumerate(instance.satellites):
        _pack_satellite(satellites[s], satellite, crossings)
        _pack_candidates(instance, satellites, s, candidates[edges[s] : edges[s + 1]])
    per_target = np.bincount(given.target, minlength=len(instance.targets))
    by_target: Ints = np.argsort(given.target, kind="stable").astype(np.int64)
    packed = Packed(candidates, satellites, np.array(crossings, float), np.append(0, np.cumsum(per_target)), by_target)
    for s in np.flatnonzero(satellites["has_battery"]).tolist():
        *_, lowest, when_s = run_battery(packed, s, np.zeros(0, np.int64), np.zeros(0), -1, 0.0)
        if lowest < -TOLERANCE:
            where = f"{instance.name}: satellites[{s}].battery"
            raise InputError(f"{where}: runs empty by {when_s:.0f} s on idle power alone, so no schedule is feasible")
    return packed


def _pack_satellite(record: Record, satellite: Satellite, crossings: list[float]) -> None:
    law, battery = satellite.slew, satellite.battery
    for name in ("observing_power", "processing_power", "slewing_power"):
        record[name] = getattr(satellite, name)
    record["pieces"] = len(law.pieces)
    for k, piece in enumerate(law.pieces):
        record["up_to_deg"][k] = np.inf if piece.up_to_deg is None else piece.up_to_deg
        record["base_s"][k], record["deg_per_s"][k] = piece.base_s, piece.deg_per_s or np.inf
    record["max_rate"], record["max_acceleration"] = law.max_rate_deg_s or 0, law.max_acceleration_deg_s2 or 0
    record["settling_s"], record["least_slew_s"] = law.settling_s, law.least_s
    record["droppable"] = obeys_triangle_inequality(law)
    if battery:
        record["has_battery"] = True
        for name, value in battery.model_dump(exclude={"sunlit_s"}).items():
            record[name] = value
        record["first_crossing"] = len(crossings)
        crossings += [edge for interval in battery.sunlit_s for edge in interval]
        record["stop_crossing"] = len(crossings)


def _pack_candidates(instance: Instance, satellites: Records, s: int, records: Records) -> None:
    satellite, record = instance.satellites[s], satellites[s]
    given = instance.candidates.take(slice(record["first"], record["stop"]))
    duration_s = instance.targets.duration_s[given.target]
    for name in ("start_s", "profit", "satellite", "target", "window"):
        records[name] = getattr(given, name)
    records["end_s"] = given.start_s + duration_s
    records["processed_s"] = records["end_s"] + given.processing_s
    records["energy"] = satellite.observing_power * duration_s + satellite.processing_power * given.processing_s

    budget = np.inf if satellite.energy_budget is None else satellite.energy_budget
    if satellite.battery:
        power = satellite.observing_power + satellite.processing_power + satellite.slewing_power
        overlaps = 2 * TOLERANCE * power * len(records)  # which (10c) forgives, and the battery pays only once
        budget = min(budget, relaxed_budget(satellite.battery, records["processed_s"].max(initial=-np.inf)) + overlaps)
    record["budget"] = budget + TOLERANCE
    if not len(records):
        return

    if abs(given.start_s).max() > 1e10:  # doubles are then coarser than the margin of the triangle inequality
        record["droppable"] = False
    if satellite.slew.pieces:
        start = end = np.array([given.roll_deg, given.pitch_deg, given.yaw_deg])
        record["most_slew_s"] = longest_slew_s(satellite.slew, np.ptp(start, axis=1).sum() + 1e-9)
    else:
        assert given.start_sight is not None and given.end_sight is not None and given.off_nadir_deg is not None
        start, end = (sight.T / np.linalg.norm(sight, axis=1) for sight in (given.start_sight, given.end_sight))
        record["most_slew_s"] = turn_times(np.array([180.001]), satellites, s)[0]
        first_s = turn_times(given.off_nadir_deg.copy(), satellites, s)
        records["first_slew_s"] = np.where(instance.begins_s + first_s <= given.start_s + TOLERANCE, first_s, np.inf)
    records["x"], records["y"], records["z"] = start
    records["end_x"], records["end_y"], records["end_z"] = end

    faults = [*task_faults(instance, s, given.target, given.start_s).values()]
    faults.append(window_fault(instance, given.window, given.start_s))
    records["usable"] = (np.max(faults, axis=0) <= TOLERANCE) & (records["energy"] <= record["budget"])


def split_by_satellite(packed: Packed, rows: Ints) -> list[Ints]:
    """Each satellite's sequence."""
    rows = np.sort(np.asarray(rows, np.int64))
    return np.split(rows, np.searchsorted(rows, packed.satellites["first"][1:]))[: len(packed.satellites)]


def why_idle(instance: Instance) -> str:
    """In words, what keeps targets from being observed at all although they have windows; or that none has one."""
    given, usable = instance.candidates, packed_of(instance).candidates["usable"]
    if not len(given):
        return "has no candidates, so there is nothing to schedule"
    lost = given.take(np.bincount(given.target[usable], minlength=len(instance.targets))[given.target] == 0)
    faults = task_faults(instance, lost.satellite, lost.target, lost.start_s)
    words = {"release": "their release times", "due": "their due times", "sensor": "their sensors"}
    causes = [words[key] for key, amounts in faults.items() if (amounts > TOLERANCE).any()]
    if not causes:
        return "" if usable.any() else "no candidate fits its satellite's energy, so there is nothing to schedule"
    count = len(np.unique(lost.target[np.max(list(faults.values()), axis=0) > TOLERANCE]))
    return f"{count} of {len(instance.targets)} targets can use none of their candidates, for {' or '.join(causes)}"
