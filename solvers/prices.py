"""The Lagrangian bound: (10e) priced per target, (10d) per satellite, and a descent on those prices."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.certificate import ROUNDING, Certificate
from aeossp.formulation.records import Rules
from aeossp.formulation.rules import sequence_energy
from aeossp.heuristics.priced_paths import Stretch, frame_of, sweep
from aeossp.heuristics.run import Run
from aeossp.instances.columns import Flags, Floats, Ints
from aeossp.instances.compiled import kernel


class Prices(NamedTuple):
    """Non-negative prices and the bound that they prove."""

    target: Floats
    energy: Floats
    memory: list[int]
    bound: float


class Priced(NamedTuple):
    """A satellite's best path at given prices."""

    value: float
    path: Ints
    energy: float
    memory: int
    work: int


@kernel
def price_satellite(
    rules: Rules, s: int, target_prices: Floats, energy_price: float, memory: int, halt: Flags
) -> Priced:
    satellite = rules.satellites[s]
    rows, value, size = np.empty(satellite.stop - satellite.first, np.int64), np.empty(satellite.stop - satellite.first), 0
    for row in range(satellite.first, satellite.stop):
        candidate = rules.candidates[row]
        rows[size], value[size] = row, candidate.profit - target_prices[candidate.target]
        size += candidate.usable and (value[size] - energy_price * candidate.energy > 0 or not satellite.droppable)
    stretch = Stretch(s, rows[:size], np.int64(-1), np.int64(-1))
    best = sweep(rules, frame_of(rules, stretch, np.bool_(False)), value[:size], energy_price, memory, halt)
    path = best.path if best.value > 0 else rows[:0]
    return Priced(max(0.0, best.value), path, sequence_energy(rules, s, path), best.memory, best.work + 3 * len(rows))


def lagrangian(target_prices: Floats, satellite_terms: list[float]) -> float:
    """The bound's sum, rounded up."""
    return math.fsum([*target_prices[target_prices > 0].tolist(), *satellite_terms]) * (1 + ROUNDING)


class Descent:
    """Subgradient steps with momentum, in cycles of a shrinking step that restart from the best prices."""

    def __init__(self, run: Run) -> None:
        self.run = run
        candidates, satellites = run.rules.candidates, run.rules.satellites
        usable = candidates["usable"]
        self.worth = np.zeros(len(run.instance.targets))  # no price above a target's best profit is of use
        np.maximum.at(self.worth, run.instance.candidates.target[usable], run.instance.candidates.profit[usable])
        self.budget = satellites["budget"].copy()
        self.best = Prices(self.worth, np.zeros(len(satellites)), [0] * len(satellites), math.inf)
        self.start = (np.zeros_like(self.worth), self._first_energy_prices())
        self.paths: list[Ints] = []
        self.work = 0
        self._keep(self.best._replace(bound=lagrangian(self.worth, [])), bool(satellites["droppable"].all()))

    def _first_energy_prices(self) -> Floats:
        """Each satellite's knapsack price: the profit per energy of the last window that its budget pays for."""
        self.unit, prices = np.zeros(len(self.budget)), np.zeros(len(self.budget))
        for s, satellite in enumerate(self.run.rules.satellites):
            own = self.run.rules.candidates[satellite["first"] : satellite["stop"]]
            usable = own["usable"]
            energy = own["energy"][usable] + satellite["slewing_power"] * 2 * satellite["least_slew_s"]
            if energy.sum() > 0:
                profit = own["profit"][usable]
                self.unit[s] = profit.sum() / energy.sum()
                ratio = profit / np.maximum(energy, 1e-6 * energy.mean())
                order = np.argsort(-ratio, kind="stable")
                order = order[np.sort(np.unique(own["window"][usable][order], return_index=True)[1])]
                over = np.flatnonzero(np.cumsum(energy[order]) > self.budget[s])
                prices[s] = 0.8 * ratio[order[over[0]]] if len(over) else 0.0
        return prices

    def _keep(self, prices: Prices, _: bool = True) -> None:
        if prices.bound < self.best.bound:
            self.best = prices
            self.run.prove(prices.bound)

    def evaluate(self, target: Floats, energy: Floats, memory: int) -> list[Priced]:
        run = self.run
        priced = run.map(lambda s: price_satellite(run.rules, s, target, energy[s], memory, run.halt), range(len(energy)))
        self.work += sum(satellite.work for satellite in priced) + 200_000
        bound = lagrangian(target, [*(energy * self.budget), *(satellite.value for satellite in priced)])
        self._keep(Prices(target, energy, [satellite.memory for satellite in priced], bound))
        self.last = bound
        return priced

    def cycle(self, steps: int, first_step: float, last_step: float, memory: int, mom=0.7, es=0.5) -> None:
        """Steps are shares of a target's best profit."""
        target, energy = self.start
        drift, energy_drift = np.zeros_like(target), np.zeros_like(energy)
        least = math.inf
        for step in np.geomspace(first_step, last_step, steps):
            if self.run.done:
                return
            priced = self.evaluate(target, energy, memory)
            self.paths = [satellite.path for satellite in priced]
            if self.last < least:
                least, self.start = self.last, (target, energy)
            seen = np.bincount(self.run.instance.candidates.target[np.concatenate(self.paths)], minlength=len(target))
            overuse = np.array([satellite.energy for satellite in priced]) / self.budget - 1
            drift = mom * drift + (1 - mom) * (seen - 1)
            energy_drift = 0.5 * energy_drift + 0.5 * np.clip(overuse * 10, -1, 1)
            target = np.clip(target + step * self.worth * drift, 0, self.worth)
            energy = np.maximum(0, energy + es * step * self.unit * energy_drift)

    def certificate(self) -> Certificate:
        instance, best = self.run.instance, self.best
        names = [satellite.id for satellite in instance.satellites]
        priced = np.flatnonzero(best.target)
        return Certificate(
            target_prices=dict(zip(instance.targets.id[priced], best.target[priced].tolist())),
            energy_prices=dict(zip(names, best.energy.tolist())),
            memory=dict(zip(names, best.memory)),
        )
