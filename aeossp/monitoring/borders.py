"""What one period hands to the next: each satellite's last observation, and its battery's charge."""

import dataclasses
import math

import numpy as np

from aeossp.formulation.constraints.packing import packed_of, split_by_satellite
from aeossp.formulation.constraints.records import BATTERY, Packed, Records
from aeossp.formulation.constraints.stores import depths_at
from aeossp.formulation.constraints.timing import link_time
from aeossp.instances.problem.instance import Instance, with_rows
from aeossp.instances.problem.schedule import Schedule
from aeossp.instances.support.columns import Flags
from aeossp.instances.support.compiled import kernel


@kernel
def _can_follow(packed: Packed, last: Records) -> Flags:
    keep = np.ones(len(packed.candidates), np.bool_)
    for k in range(len(last)):
        satellite = packed.satellites[last[k].satellite]
        for row in range(satellite.first, satellite.stop):
            keep[row] = link_time(last[k], packed.candidates[row], satellite) < math.inf
    return keep


class Border:
    def __init__(self) -> None:
        self._last: dict[int, Records] = {}
        self._charge: dict[int, dict[str, float]] = {}

    def entered(self, instance: Instance) -> Instance:
        """The instance with the batteries as they were left, and without the candidates that would break (10c)."""
        satellites = list(instance.satellites)
        for s, state in self._charge.items():
            battery = satellites[s].battery
            assert battery is not None
            battery = battery.model_copy(update=state | {"until_s": max(battery.until_s, state["from_s"])})
            satellites[s] = satellites[s].model_copy(update={"battery": battery})
        instance = dataclasses.replace(instance, satellites=tuple(satellites))
        if not self._last:
            return instance
        keep = _can_follow(packed_of(instance), np.concatenate(list(self._last.values())))
        return with_rows(instance, np.flatnonzero(keep))

    def leave(self, schedule: Schedule, ends_s: float) -> None:
        packed = packed_of(schedule.instance)
        for s, rows in enumerate(split_by_satellite(packed, schedule.rows)):
            if len(rows):
                self._last[s] = packed.candidates[rows[-1:]]
            if battery := schedule.instance.satellites[s].battery:
                now_s = packed.candidates["processed_s"][rows].max(initial=max(ends_s, battery.from_s))
                depth = depths_at(packed, s, BATTERY, rows, np.array([now_s]))[0]
                self._charge[s] = {"from_s": float(now_s), "initial": max(0.0, float(battery.capacity - depth))}
