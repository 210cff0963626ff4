"""One satellite's best sequence within its stores, with a bound that holds even if the search is cut short."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import BATTERY, RECORDER, Packed
from aeossp.formulation.constraints.stores import within_limits
from aeossp.formulation.constraints.timing import sequence_energy
from aeossp.formulation.paths.frame import Stretch, frame_of
from aeossp.formulation.paths.labels import Weigh
from aeossp.formulation.paths.outlook import blank_outlook, look_ahead
from aeossp.formulation.paths.search import Room, Search, search
from aeossp.formulation.paths.sweep import sweep
from aeossp.formulation.paths.tariff import FREE, Tariff
from aeossp.instances.support.columns import Flags, Floats, Ints

_UNLIMITED = 1e300
MEMORY = 8
ROOM = 8_000_000
"""Labels in one search, at 56 bytes each; half as many where a battery or recorder makes them plentiful."""


class Best(NamedTuple):
    path: Ints  # keeps (10c) and the stores; empty if nothing beats the value known
    value: float
    bound: float  # on every sequence that keeps (10c) and the stores and uses no window twice
    energy_price: float
    work: int


class _Line(NamedTuple):
    """A relaxed path: its priced value `height` at `price`, which changes with the price by `slope`."""

    price: float
    height: float
    slope: float


def knapsack_prices(packed: Packed) -> tuple[Floats, Floats]:
    """Per satellite: a first guess of its energy price, and its mean profit per energy as the scale of that price.

    The guess is a little below the profit per energy of the last window that the budget pays for.
    """
    prices, units = np.zeros(len(packed.satellites)), np.zeros(len(packed.satellites))
    for s, satellite in enumerate(packed.satellites):
        own = packed.candidates[satellite["first"] : satellite["stop"]]
        usable = own["usable"]
        energy = own["energy"][usable] + satellite["slewing_power"] * 2 * satellite["least_slew_s"]
        if energy.sum() > 0 and satellite["has_budget"]:
            profit = own["profit"][usable].clip(0)
            units[s] = profit.sum() / energy.sum()
            ratio = profit / np.maximum(energy, 1e-6 * energy.mean())
            order = np.argsort(-ratio, kind="stable")
            order = order[np.sort(np.unique(own["window"][usable][order], return_index=True)[1])]
            over = np.flatnonzero(np.cumsum(energy[order]) > satellite["budget"])
            prices[s] = 0.8 * ratio[order[over[0]]] if len(over) else 0.0
    return prices, units


class Subproblem:
    """Satellite s's candidates `rows`, each worth `value`. A `tariff` near the best makes the search quick."""

    def __init__(self, packed: Packed, s: int, rows: Ints, value: Floats, halt: Flags, tariff: Tariff = FREE) -> None:
        self.packed, self.s, self.halt, self.tariff, self.satellite = packed, s, halt, tariff, packed.satellites[s]
        self.rows, self.value, self.energy = rows, value, packed.candidates["energy"][rows]
        self.budget, self.stores = float(self.satellite["budget"]), packed.stores[s, [BATTERY, RECORDER]]
        self.net = value
        if len(tariff.rates):
            rates = tariff.rates[rows - self.satellite["first"]]
            self.net = value - rates["cost"] + rates["detour"]
        self.work = 0

    def _within(self, price: float, loss: float) -> tuple[Stretch, Floats]:
        """The candidates needed by paths that fall at most `loss` short of the best priced one.

        One that earns nothing is of use only under a battery, where it can move a slew to a time of spare charge.
        """
        of_use = (self.value > 0) | (self.stores["limit"][0] < math.inf)
        keep = of_use & (self.net - price * self.energy > -loss) | (not self.satellite["droppable"])
        return Stretch(self.s, self.rows[keep], -1, -1), self.value[keep]

    def _line(self, price: float) -> _Line:
        stretch, value = self._within(price, 0.0)
        best = sweep(self.packed, frame_of(self.packed, stretch, False), value, price, self.tariff, MEMORY, self.halt)
        self.work += best.work + 50_000
        used = sequence_energy(self.packed, self.s, best.path) if best.value > 0 else 0.0
        return _Line(price, max(0.0, best.value) + price * self.budget + self.tariff.worth, self.budget - used)

    def _energy_price(self, guess: float, unit: float) -> _Line:
        """The price with the lowest bound: bracket it, then cut the two tangents."""
        lines, step = [self._line(guess)], 0.03 * unit
        for _ in range(12 if unit else 0):
            lowest = min(lines, key=lambda line: line.height)
            low = max((line for line in lines if line.slope < 0), default=None)
            high = min((line for line in lines if line.slope >= 0), default=None)
            if low and high:
                price = (high.height - low.height + low.slope * low.price - high.slope * high.price) / (
                    low.slope - high.slope
                )
                floor = low.height + low.slope * (price - low.price)
                if not low.price < price < high.price or lowest.height - floor < 2e-4 * lowest.height:
                    break
            elif high and high.price == 0:
                break
            else:
                price, step = max(0.0, lines[-1].price + (step if low else -step)), 3 * step
            lines.append(self._line(price))
        return min(lines, key=lambda line: line.height)

    def _search(self, prices: list[float], top: float, wanted: Search) -> tuple[Ints, float, float]:
        stretch, value = self._within(prices[0], top - wanted.above)
        forward, backward = frame_of(self.packed, stretch, True), frame_of(self.packed, stretch, False)
        outlook = blank_outlook(np.array(prices), self.tariff, len(value), MEMORY)
        for m, price in enumerate(prices):
            swept = sweep(self.packed, backward, value, price, self.tariff, MEMORY, self.halt)
            if swept.value == math.inf:
                return self.rows[:0], -math.inf, math.inf
            look_ahead(outlook, m, forward, backward, swept)
            self.work += swept.work
        found = search(self.packed, forward, value, outlook, wanted, self.halt)
        self.work += found.work + 100_000
        return found.path, found.value, found.ceiling

    def _rooms(self, price: float, margins: float) -> list[Room]:
        """The stores that have a price, and then all: the others may not matter, and each multiplies the labels."""
        every = (bool(self.satellite["has_budget"]), *(self.stores["limit"] < math.inf).tolist())
        priced = (price > 0, self.tariff.rates["battery"].any(), self.tariff.rates["recorder"].any())
        rooms, limits = [], self.stores["limit"] - margins * self.stores["margin"]
        for energy, *timed in dict.fromkeys((priced, every)):
            begins, most = self.stores["initial"] * timed, np.where(np.array(timed), limits, math.inf)
            rooms.append(
                Room(
                    self.budget if energy else _UNLIMITED,
                    tuple(begins.tolist()),
                    tuple(most.tolist()),
                    (math.inf, math.inf),
                )
            )
        return rooms

    def solve(self, known: float, guess: float, unit: float, width: int, for_a_plan: bool = False) -> Best:
        """Look for a sequence worth more than `known` (at least 0). `guess` and `unit` start the energy price.

        The threshold is lowered step by step from the priced bound, since a high one leaves few labels. `for_a_plan`
        keeps the margins and takes no target twice, and `bound` then means nothing.
        """
        price, bound, _ = self._energy_price(guess, unit)
        top, path, value, timed = bound, self.rows[:0], known, bool(self.satellite["timed"])
        others = {0.9 * price, 1.1 * price, 0.7 * price, 1.3 * price} if price else {0.1 * unit, 0.3 * unit}
        for room in self._rooms(price, float(for_a_plan)):
            weigh, loss, overdrawn = Weigh(room.allowance < _UNLIMITED, timed), 5e-4 * top, False
            while value < bound < math.inf:
                above = max(value, top - loss)
                wanted = Search(room, above, width, ROOM // (1 + timed), weigh, for_a_plan)
                found, worth, ceiling = self._search([price, *others] if weigh.energy else [0.0], top, wanted)
                bound = min(bound, max(above, worth, ceiling))
                overdrawn = not within_limits(self.packed, self.s, found, float(for_a_plan))
                if len(found) and not overdrawn:
                    path, value = found, worth
                if len(found) or above == value or self.halt[0]:
                    break
                loss *= 3
            if timed and not overdrawn:
                break
        return Best(path, value, max(value, bound), price, self.work)
