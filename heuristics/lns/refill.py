"""The move of the large neighbourhood search: clear a stretch of one satellite's time and refill it at its best."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.battery import run_battery
from aeossp.formulation.constraints.records import Packed
from aeossp.formulation.constraints.timing import slew_energy, slews_before, step_time
from aeossp.formulation.paths.frame import Stretch, frame_of
from aeossp.formulation.paths.outlook import Outlook, blank_outlook, look_ahead
from aeossp.formulation.paths.search import Search, search
from aeossp.formulation.paths.sweep import sweep
from aeossp.formulation.paths.thinning import thin
from aeossp.formulation.plans.plan import Plan, position, sequence_of, spliced
from aeossp.instances.support.columns import Flags, Floats, Ints
from aeossp.instances.support.compiled import as_bool, as_int, inlined, kernel

_SPREAD = 0.12  # of the energy prices that bound the rest of a path


class Terms(NamedTuple):
    """What a refill sees. `cost` is per target: infinite if it is not to be had, else what taking it costs."""

    cost: Floats
    energy_price: float
    width: int
    crowd: int  # candidates looked at in each slot of time
    slack: float  # how much worse than the present stretch a refill may be


class Refill(NamedTuple):
    sequence: Ints
    changed: bool
    overuse: float  # the share by which the best path at the energy price exceeds the allowance
    work: int


@kernel
def row_at(packed: Packed, s: int, time_s: float) -> int:
    """The first row of satellite s that starts at or after a time."""
    low, high = packed.satellites[s].first, packed.satellites[s].stop
    while low < high:
        middle = (low + high) // 2
        if packed.candidates[middle].start_s < time_s:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _spare_charge(packed: Packed, s: int, sequence: Ints, k: int) -> float:
    """How much more the battery can give just before observation number k."""
    satellite, slews_s = packed.satellites[s], slews_before(packed, sequence)
    low, high = 0.0, satellite.capacity
    for _ in range(14):
        middle = (low + high) / 2
        if run_battery(packed, s, sequence, slews_s, k, middle)[3] >= satellite.margin:
            low = middle
        else:
            high = middle
    return low


@inlined
def rows_between(packed: Packed, s: int, sequence: Ints, low: int, high: int) -> tuple[int, int]:
    """The first row, and one past the last, between the observations before and after `sequence[low:high]`."""
    satellite = packed.satellites[s]
    return sequence[low - 1] + 1 if low else satellite.first, sequence[high] if high < len(sequence) else satellite.stop


@inlined
def _energy_between(packed: Packed, s: int, before: int, rows: Ints, after: int) -> float:
    """What these rows use, with the slews from `before` and to `after`."""
    energy = 0.0
    for row in rows:
        energy += packed.candidates[row].energy + slew_energy(step_time(packed, s, before, row), packed.satellites[s])
        before = row
    return energy + slew_energy(step_time(packed, s, before, after), packed.satellites[s])


@inlined
def _worth_a_look(packed: Packed, plan: Plan, first: int, terms: Terms, rows: Ints, value: Floats) -> int:
    """Of the rows from `first` on, put in front those that are chosen or may pay for their energy. Counts them."""
    size, price = 0, terms.energy_price
    for row in range(first, first + len(rows)):
        candidate = packed.candidates[row]
        rows[size], value[size] = row, candidate.profit - terms.cost[candidate.target]
        worth_it = value[size] > (1 - _SPREAD) * price * candidate.energy or plan.chosen[candidate.target] == row
        size += candidate.usable and worth_it
    return thin(packed, rows[:size], value, price, terms.crowd, plan.chosen)


@kernel
def refill(packed: Packed, plan: Plan, s: int, low: int, high: int, terms: Terms, halt: Flags) -> Refill:
    """Satellite s's sequence with the best path found in place of its observations `low` to `high - 1`.

    The path may take targets that are observed elsewhere; the caller settles that, and tests the battery.
    """
    satellite, sequence = packed.satellites[s], sequence_of(packed, plan, s)
    before, after = sequence[low - 1] if low else -1, sequence[high] if high < len(sequence) else -1
    present, spare = 0.0, satellite.budget - plan.energy[s]
    for row in sequence[low:high]:
        present += packed.candidates[row].profit - terms.cost[packed.candidates[row].target]
    if satellite.has_battery:
        spare = min(spare, _spare_charge(packed, s, sequence, high))
    allowance, price = _energy_between(packed, s, before, sequence[low:high], after) + spare, terms.energy_price

    first, stop = rows_between(packed, s, sequence, low, high)
    rows, value = np.empty(stop - first, np.int64), np.empty(stop - first)
    size = _worth_a_look(packed, plan, first, terms, rows, value)
    stretch, value = Stretch(s, rows[:size], before, after), value[:size]
    forward, backward = frame_of(packed, stretch, as_bool(True)), frame_of(packed, stretch, as_bool(False))
    prices, memory = np.empty(3), as_int(4)
    outlook = blank_outlook(prices, size, memory)
    work, overuse, count = 5 * (stop - first) + 3000, 0.0, as_int(0)
    while count < 3:
        prices[count] = price * (1 + _SPREAD * (0, 1, -1)[count])
        relaxed = sweep(packed, backward, value, prices[count], memory, halt)
        work += relaxed.work
        if count == 0:
            overuse = min(1.0, _energy_between(packed, s, before, relaxed.path, after) / allowance - 1)
        if halt[0] or relaxed.value + prices[count] * allowance <= present - terms.slack:
            return Refill(sequence, False, overuse, work)
        look_ahead(outlook, count, forward, backward, relaxed)
        count += 1
        if price == 0 or high - low < 8:
            break
    wanted = Search(allowance, present - terms.slack, terms.width, 1 << 22, price > 0 or overuse > 0, as_bool(True))
    found = search(packed, forward, value, Outlook(prices[:count], outlook.values, outlook.needs), wanted, halt)
    if found.value == -math.inf:
        return Refill(sequence, False, overuse, work + found.work)
    return Refill(spliced(sequence, low, high, found.path), True, overuse, work + found.work)


@kernel
def span(packed: Packed, plan: Plan, s: int, centre_s: float, size: int, lean: float) -> tuple[int, int]:
    """The positions of `size` observations of satellite s around a time; a share `lean` of them lie before it."""
    sequence = sequence_of(packed, plan, s)
    low = position(sequence, row_at(packed, s, centre_s)) - int(lean * (size + 1))
    low = max(0, min(low, len(sequence) - size))
    return low, min(len(sequence), low + size)
