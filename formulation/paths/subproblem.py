"""One satellite's best sequence within its energy budget, with a bound that holds even if the search is cut short."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import Packed
from aeossp.formulation.constraints.timing import sequence_energy
from aeossp.formulation.paths.frame import Stretch, frame_of
from aeossp.formulation.paths.outlook import blank_outlook, look_ahead
from aeossp.formulation.paths.search import Search, search
from aeossp.formulation.paths.sweep import sweep
from aeossp.instances.support.columns import Flags, Floats, Ints

MEMORY = 8
ROOM = 8_000_000
"""Labels in one search, at 40 bytes each."""


class Best(NamedTuple):
    path: Ints  # keeps (10c) and the budget; empty if nothing beats the value known
    value: float
    bound: float  # on every sequence that keeps (10c) and the budget and uses no window twice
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
        if energy.sum() > 0:
            profit = own["profit"][usable]
            units[s] = profit.sum() / energy.sum()
            ratio = profit / np.maximum(energy, 1e-6 * energy.mean())
            order = np.argsort(-ratio, kind="stable")
            order = order[np.sort(np.unique(own["window"][usable][order], return_index=True)[1])]
            over = np.flatnonzero(np.cumsum(energy[order]) > satellite["budget"])
            prices[s] = 0.8 * ratio[order[over[0]]] if len(over) else 0.0
    return prices, units


class Subproblem:
    """Satellite s's candidates `rows`, each worth `value`."""

    def __init__(self, packed: Packed, s: int, rows: Ints, value: Floats, halt: Flags) -> None:
        self.packed, self.s, self.halt = packed, s, halt
        self.rows, self.value, self.energy = rows, value, packed.candidates["energy"][rows]
        self.budget, self.droppable = float(packed.satellites["budget"][s]), bool(packed.satellites["droppable"][s])
        self.work = 0

    def _within(self, price: float, loss: float) -> tuple[Stretch, Floats]:
        """The candidates needed by paths that fall at most `loss` short of the best priced one."""
        keep = (self.value > 0) & (self.value - price * self.energy > -loss) | (not self.droppable)
        return Stretch(self.s, self.rows[keep], -1, -1), self.value[keep]

    def _line(self, price: float) -> _Line:
        stretch, value = self._within(price, 0.0)
        best = sweep(self.packed, frame_of(self.packed, stretch, False), value, price, MEMORY, self.halt)
        self.work += best.work + 50_000
        used = sequence_energy(self.packed, self.s, best.path) if best.value > 0 else 0.0
        return _Line(price, max(0.0, best.value) + price * self.budget, self.budget - used)

    def _energy_price(self, guess: float, unit: float) -> _Line:
        """The price with the lowest bound: bracket it, then cut the two tangents."""
        lines, step = [self._line(guess)], 0.03 * unit
        for _ in range(12):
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
        outlook = blank_outlook(np.array(prices), len(value), MEMORY)
        for m, price in enumerate(prices):
            swept = sweep(self.packed, backward, value, price, MEMORY, self.halt)
            if swept.value == math.inf:
                return self.rows[:0], -math.inf, math.inf
            look_ahead(outlook, m, forward, backward, swept)
            self.work += swept.work
        found = search(self.packed, forward, value, outlook, wanted, self.halt)
        self.work += found.work + 100_000
        return found.path, found.value, found.ceiling

    def solve(self, known: float, guess: float, unit: float, width: int, once: bool = False) -> Best:
        """Look for a sequence worth more than `known` (at least 0). `guess` and `unit` start the energy price.

        The threshold is lowered step by step from the priced bound, since a high one leaves few labels.
        """
        price, bound, _ = self._energy_price(guess, unit)
        top, path, value = bound, self.rows[:0], known
        for limited in (True,) if price else (False, True):  # at price 0, the budget may not matter at all
            prices = [
                price,
                *({0.9 * price, 1.1 * price, 0.7 * price, 1.3 * price} if price else {0.1 * unit, 0.3 * unit}),
            ]
            loss = 5e-4 * top
            while value < bound < math.inf:
                above = max(value, top - loss)
                wanted = Search(self.budget if limited else 1e300, above, width, ROOM, limited, once)
                found, worth, ceiling = self._search(prices if limited else [0.0], top, wanted)
                bound = min(bound, max(above, worth, ceiling))
                if len(found) and sequence_energy(self.packed, self.s, found) <= self.budget:
                    path, value = found, worth
                if len(found) or above == value or self.halt[0]:
                    break
                loss *= 3
        return Best(path, value, max(value, bound), price, self.work)
