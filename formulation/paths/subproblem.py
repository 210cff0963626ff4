"""One satellite's best sequence within its stores, with a bound that holds even if the search is cut short."""

import math
from typing import Literal, NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import BATTERY, RECORDER, STORES, Packed
from aeossp.formulation.constraints.stores import within_limits
from aeossp.formulation.constraints.timing import sequence_energy
from aeossp.formulation.paths.frame import Frame, Stretch, frame_of, worth_remembering
from aeossp.formulation.paths.graded import Graded, Worthwhile, graded_sweep
from aeossp.formulation.paths.labels import Weigh, grain_of
from aeossp.formulation.paths.outlook import Outlook, blank_outlook, look_ahead
from aeossp.formulation.paths.search import Found, Room, Search, search
from aeossp.formulation.paths.sweep import Sweep, sweep
from aeossp.formulation.paths.tariff import FREE, RATE, Tariff
from aeossp.formulation.paths.thinning import thin
from aeossp.instances.support.columns import Flags, Floats, Ints

Aim = Literal["proof", "column", "plan"]
_UNLIMITED = 1e300
_GRADED = 1_500_000  # grades with labels at once, at 93 bytes each
_GRADES_PER_LABEL = 16
_REACH = 0.25  # a quick search looks at candidates that lose less than this share of the best value
_CROWD = 12  # and at so many in each slot of time
MEMORY = 8
ROOM = 8_000_000
"""Labels in one search, at 56 bytes each; a third as many where a battery or recorder makes them plentiful."""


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


class _Graph(NamedTuple):
    frame: Frame
    value: Floats
    outlook: Outlook
    top: float  # no path in it is worth more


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
        rates = tariff.rates[rows - self.satellite["first"]] if len(tariff.rates) else np.zeros(1, RATE)
        self.cost, self.detour = rates["cost"], rates["detour"]
        self.work, self._top = 0, math.inf

    def _within(self, price: float, loss: float, quick: bool = False) -> tuple[Stretch, Floats]:
        """The candidates needed by paths that fall at most `loss` short of the best priced one; if `quick`, most.

        One that earns nothing can be of use where time refills a store: it may move a slew to a time of spare charge.
        """
        of_use = (self.value > 0) | self.satellite["timed"]
        keep = of_use & (self.value - self.cost + self.detour - price * self.energy > -loss) | (
            not self.satellite["droppable"]
        )
        if quick:
            keep &= self.value - self.cost - price * self.energy > -min(loss, _REACH * self.value.max(initial=0))
        rows, value = self.rows[keep], self.value[keep]
        if quick:
            size = thin(
                self.packed, rows, value, price, self.tariff, _CROWD, np.full(len(self.packed.target_first), -1)
            )
            rows, value = rows[:size], value[:size]
        return Stretch(
            self.s, rows, -1, -1, worth_remembering(self.packed, self.s, rows, value, price, self.tariff, False)
        ), value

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

    def _graph(self, prices: list[float], loss: float, grades: int = 0, quick: bool = False) -> _Graph | None:
        """With its completion bounds, for paths within this loss of the best priced one. None if the run is halted."""
        stretch, value = self._within(prices[0], loss, quick)
        forward, backward = frame_of(self.packed, stretch, True), frame_of(self.packed, stretch, False)
        outlook, top = blank_outlook(np.array(prices), self.tariff, len(value), MEMORY), math.inf
        for m, price in enumerate(prices):
            swept = sweep(self.packed, backward, value, price, self.tariff, MEMORY, self.halt)
            if swept.value == math.inf:
                return None
            look_ahead(outlook, m, forward, backward, swept)
            self.work += swept.work
            if grades and not m:
                graded, top = self._graded(forward, backward, value, price, swept, loss, grades)
                outlook = outlook._replace(graded=graded)
        return _Graph(forward, value, outlook, top)

    def _graded(
        self, forward: Frame, backward: Frame, value: Floats, price: float, swept: Sweep, loss: float, grades: int
    ) -> tuple[Graded, float]:
        """The graded sweep of the store that is worth the most, and its bound on the paths within the loss."""
        rates = self.tariff.rates[forward.rows - self.satellite["first"]]
        kinds = zip(STORES[1:], self.stores["limit"])
        worths = [self.tariff.rates[name].sum() * limit if limit < math.inf else -1 for name, limit in kinds]
        gain, toll = (
            value - price * self.packed.candidates["energy"][forward.rows],
            price * self.satellite["slewing_power"],
        )
        before = sweep(self.packed, forward, value, price, self.tariff, MEMORY, self.halt)
        if before.value == math.inf:
            return Graded(0, 1.0, np.zeros((0, 0))), math.inf
        needed, net = (
            self._top - loss - price * self.budget - self.tariff.worth - 1e-9 * self._top,
            gain - rates["cost"],
        )
        columns = (before.beyond + net - needed, swept.beyond + net, toll + rates["toll"])
        magnitude = abs(rates["rest"]).max(initial=0) + swept.beyond.max(initial=0) + self._top
        magnitude += abs(gain).max(initial=0) + toll * self.satellite["most_slew_s"]
        arcs, k = Worthwhile(*(column[::-1].copy() for column in columns)), BATTERY + int(np.argmax(worths))
        graded, top, work = graded_sweep(
            self.packed, backward, gain[::-1].copy(), toll, k, grades, _GRADED, arcs, magnitude, self.halt
        )
        self.work += work + before.work
        return graded, top + price * self.budget

    def _search(self, graph: _Graph | None, wanted: Search) -> Found:
        if not graph:
            return Found(-math.inf, self.rows[:0], math.inf, 0)
        found = search(self.packed, graph.frame, graph.value, graph.outlook, wanted, self.halt)
        self.work += found.work + 100_000
        return found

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

    def solve(self, known: float, guess: float, unit: float, width: int, aim: Aim = "proof") -> Best:
        """Look for a sequence worth more than `known` (at least 0). `guess` and `unit` start the energy price.

        A "proof" also lowers the bound as far as the width allows. A "column" leaves that out where a battery or
        recorder makes it slow. A "plan" also keeps the margins and takes no target twice; its bound means nothing.
        """
        price, self._top, _ = self._energy_price(guess, unit)
        others = {0.9 * price, 1.1 * price, 0.7 * price, 1.3 * price} if price else {0.1 * unit, 0.3 * unit}
        best, rooms = Best(self.rows[:0], known, self._top, price, 0), self._rooms(price, float(aim == "plan"))
        if not self.satellite["timed"]:
            for room in rooms:
                wanted = Search(room, 0.0, width, ROOM, Weigh(room.allowance < _UNLIMITED, False), aim == "plan")
                best = self._lowered(best, [price, *others] if wanted.weigh.energy else [0.0], wanted)
        else:
            prices, narrow = [price, *others] if price else [0.0], min(width, 32)
            wanted = Search(
                rooms[-1],
                0.0,
                narrow,
                ROOM // 3,
                Weigh(price > 0, True, grain_of(self.packed, self.s, narrow)),
                aim == "plan",
            )
            best = self._lowered(best, prices, wanted)._replace(bound=self._top)
            if aim == "proof" and best.value < best.bound < math.inf:
                best = self._proved(best, prices, rooms, width)
        return best._replace(bound=max(best.value, best.bound), work=self.work)

    def _taken(self, best: Best, found: Found, wanted: Search) -> Best:
        """With the search's bound, and its path if that fits all stores."""
        best = best._replace(bound=min(best.bound, max(wanted.above, found.value, found.ceiling)))
        fits = len(found.path) and within_limits(self.packed, self.s, found.path, float(wanted.once))
        return best._replace(path=found.path, value=found.value) if fits else best

    def _lowered(self, best: Best, prices: list[float], wanted: Search) -> Best:
        """Search above ever lower thresholds, since a high one leaves few labels."""
        quick = wanted.weigh.grain[0] > 0
        loss = (4e-3 if quick else 5e-4) * self._top
        while best.value < best.bound < math.inf:
            wanted, last = wanted._replace(above=max(best.value, self._top - loss)), self._top - loss <= best.value
            found = self._search(self._graph(prices, self._top - wanted.above, quick=quick), wanted)
            best, loss = self._taken(best, found, wanted), 3 * loss
            if len(found.path) or last or self.halt[0]:
                break
        return best

    def _proved(self, best: Best, prices: list[float], rooms: list[Room], width: int) -> Best:
        """Bound by a graded sweep. Then search from that bound down to the best value, while the width holds."""
        graph = self._graph(prices, self._top - best.value, _GRADES_PER_LABEL * width * bool(len(self.tariff.rates)))
        top = min(best.bound, max(best.value, graph.top * (1 + 1e-12))) if graph else best.bound
        narrow, best = 16 + width // 16, best._replace(bound=top)
        wanted = Search(
            rooms[-1],
            best.value,
            narrow,
            ROOM // 3,
            Weigh(prices[0] > 0, True, grain_of(self.packed, self.s, 2 * narrow)),
            False,
        )
        best = self._taken(best, self._search(graph, wanted), wanted)._replace(bound=top)
        for room in rooms:
            for share in (0.25, 0.5, 0.75, 1.0):
                above = best.value + (1 - share) * (top - best.value)
                if above < best.bound:
                    wanted = Search(room, above, width, ROOM // 3, Weigh(room.allowance < _UNLIMITED, True), False)
                    found = self._search(graph, wanted)
                    best = self._taken(best, found, wanted)
                    if found.ceiling > above:
                        return best
                    if len(found.path):
                        break
        return best
