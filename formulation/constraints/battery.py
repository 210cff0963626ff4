"""The battery rule: the charge over time, given a satellite's observations and slews."""

import math

from aeossp.formulation.constraints.records import Packed, Record
from aeossp.instances.problem.satellite import Battery
from aeossp.instances.support.columns import Floats, Ints
from aeossp.instances.support.compiled import kernel

_State = tuple[float, float, int, float, float]  # time, charge, next crossing, lowest charge, its time


@kernel
def _draw(satellite: Record, crossings_s: Floats, state: _State, until_s: float, power: float) -> _State:
    """Run on to `until_s` under a constant load. With a sample step, light is judged at the middle of each step."""
    now, charge, crossing, lowest, lowest_s = state
    step = satellite.sample_step_s
    while now < until_s:
        lit = (crossing - satellite.first_crossing) % 2 == 1
        change = until_s
        if crossing < satellite.stop_crossing and crossings_s[crossing] < until_s:
            change = max(now, crossings_s[crossing])
            crossing += 1
            if step > 0:
                tick = change // step * step
                low, high = max(now, tick), min(until_s, tick + step)
                change = low if change <= (low + high) / 2 else high
        net = (satellite.charging_power if lit else 0.0) - satellite.idle_power - power
        charge = min(satellite.capacity, charge + net * (change - now))
        now = change
        if charge < lowest:
            lowest, lowest_s = charge, now
    return now, charge, crossing, lowest, lowest_s


@kernel
def _energy_before(packed: Packed, s: int, rows: Ints, slews_s: Floats) -> float:
    """What a sequence uses before the battery's `from_s`. It is paid out of the initial charge."""
    satellite, energy = packed.satellites[s], 0.0
    for k in range(len(rows)):
        candidate = packed.candidates[rows[k]]
        for begins_s, ends_s, power in (
            (candidate.start_s - slews_s[k], candidate.start_s, satellite.slewing_power),
            (candidate.start_s, candidate.end_s, satellite.observing_power),
            (candidate.end_s, candidate.processed_s, satellite.processing_power),
        ):
            energy += power * max(0.0, min(ends_s, satellite.from_s) - begins_s)
    return energy


@kernel
def run_battery(packed: Packed, s: int, rows: Ints, slews_s: Floats, extra_before: int, extra: float) -> _State:
    """The battery's state after a sequence. Each slew sits just before its observation.

    `extra` energy is taken out just before observation number `extra_before`, to probe how much is to spare there.
    """
    satellite, crossings_s = packed.satellites[s], packed.crossings_s
    charge = satellite.initial - _energy_before(packed, s, rows, slews_s)
    state = (satellite.from_s, charge, satellite.first_crossing, charge, satellite.from_s)
    processed_s = satellite.from_s
    for k in range(len(rows) + 1):
        slew_from_s = packed.candidates[rows[k]].start_s - slews_s[k] if k < len(rows) else math.inf
        state = _draw(satellite, crossings_s, state, min(processed_s, slew_from_s), satellite.processing_power)
        state = _draw(satellite, crossings_s, state, processed_s, satellite.processing_power + satellite.slewing_power)
        state = _draw(satellite, crossings_s, state, slew_from_s if k < len(rows) else satellite.until_s, 0.0)
        if k == extra_before:
            state = (state[0], state[1] - extra, state[2], min(state[3], state[1] - extra), state[4])
        if k < len(rows):
            candidate = packed.candidates[rows[k]]
            state = _draw(satellite, crossings_s, state, candidate.start_s, satellite.slewing_power)
            state = _draw(satellite, crossings_s, state, candidate.end_s, satellite.observing_power)
            processed_s = candidate.processed_s
    return state


def relaxed_budget(battery: Battery, latest_s: float) -> float:
    """No schedule that is over by `latest_s` draws more from this battery: the relaxation that bounds use.

    It is the initial charge plus all the sunlight, as if the capacity had no limit, less the idle load. Sampling
    moves each edge of the shadow by less than a step.
    """

    def available(until_s: float) -> float:
        slack = battery.sample_step_s
        lit = sum(max(0.0, min(b + slack, until_s) - max(a - slack, battery.from_s)) for a, b in battery.sunlit_s)
        idle_s = min(until_s, battery.until_s) - battery.from_s
        return battery.initial + battery.charging_power * lit - battery.idle_power * idle_s

    latest_s = max(latest_s, battery.from_s)
    return max(0.0, min(available(latest_s), available(max(latest_s, battery.until_s))))
