"""The Lagrangian bound: (10e) priced per target, (10d) per satellite, and a descent on those prices."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import Packed
from aeossp.formulation.constraints.timing import sequence_energy
from aeossp.formulation.paths.frame import Stretch, frame_of
from aeossp.formulation.paths.subproblem import knapsack_prices
from aeossp.formulation.paths.sweep import sweep
from aeossp.formulation.paths.thinning import thin
from aeossp.formulation.results.certificate import ROUNDING, Certificate
from aeossp.formulation.results.run import Run
from aeossp.instances.support.columns import Flags, Floats, Ints
from aeossp.instances.support.compiled import as_bool, as_int, kernel

LARGE = 100_000
"""Candidates, past which the steps follow thinned-out paths, and only a cycle's best prices are evaluated exactly."""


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


@kernel
def price_satellite(
    packed: Packed, s: int, target_prices: Floats, energy_price: float, memory: int, crowd: int, halt: Flags
) -> Priced:
    """With a `crowd` other than 0 the candidates are thinned out, and the value bounds nothing."""
    satellite = packed.satellites[s]
    most = satellite.stop - satellite.first
    rows, value, size = np.empty(most, np.int64), np.empty(most), 0
    for row in range(satellite.first, satellite.stop):
        candidate = packed.candidates[row]
        rows[size], value[size] = row, candidate.profit - target_prices[candidate.target]
        size += candidate.usable and (value[size] - energy_price * candidate.energy > 0 or not satellite.droppable)
    if crowd:
        size = thin(packed, rows[:size], value, energy_price, crowd, np.full(len(target_prices), -1))
    stretch = Stretch(s, rows[:size], as_int(-1), as_int(-1))
    best = sweep(packed, frame_of(packed, stretch, as_bool(False)), value[:size], energy_price, memory, halt)
    path = best.path if best.value > 0 else rows[:0]
    return Priced(max(0.0, best.value), path, sequence_energy(packed, s, path), best.memory)


def lagrangian(target_prices: Floats, satellite_terms: list[float]) -> float:
    """The bound's sum, rounded up."""
    return math.fsum([*target_prices[target_prices > 0].tolist(), *satellite_terms]) * (1 + ROUNDING)


class Descent:
    """Subgradient steps with momentum, in cycles of a shrinking step that restart from the best prices."""

    OPENING = ((50, 0.2, 0.02, 2), (50, 0.05, 0.005, 8))
    """The first cycles, which bring the bound to within about 0.1% of its limit."""

    def __init__(self, run: Run) -> None:
        self.run = run
        given, usable = run.instance.candidates, run.packed.candidates["usable"]
        self.worth = np.zeros(len(run.instance.targets))  # no price above a target's best profit is of use
        np.maximum.at(self.worth, given.target[usable], given.profit[usable])
        self.budget = run.packed.satellites["budget"].copy()
        energy_prices, self.unit = knapsack_prices(run.packed)
        # At these prices no path gains anything, so the bound is their sum.
        self.best = Prices(self.worth, np.zeros_like(self.budget), [0] * len(self.budget), lagrangian(self.worth, []))
        run.prove(self.best.bound)
        self._start = (np.zeros_like(self.worth), energy_prices)
        self.paths: list[Ints] = []
        self.crowd = 4 if len(given) > LARGE else 0

    def evaluate(self, target: Floats, energy: Floats, memory: int, crowd: int = 0) -> tuple[float, list[Priced]]:
        """The bound at these prices, which is kept if it is the best, and the paths. With a `crowd`, an estimate."""
        run = self.run
        paths = run.map(
            lambda s: price_satellite(run.packed, s, target, energy[s], memory, crowd, run.halt), range(len(energy))
        )
        bound = lagrangian(target, [*(energy * self.budget), *(path.value for path in paths)])
        if not crowd and bound < self.best.bound:
            self.best = Prices(target, energy, [path.memory for path in paths], bound)
            run.prove(bound)
        return bound, paths

    def cycle(self, steps: int, first_step: float, last_step: float, memory: int) -> None:
        """Steps are shares of a target's best profit."""
        target, energy = self._start
        drift, energy_drift, least = np.zeros_like(target), np.zeros_like(energy), math.inf
        for step in np.geomspace(first_step, last_step, steps):
            if self.run.done:
                return
            bound, priced = self.evaluate(target, energy, memory, self.crowd)
            if bound < least:
                least, self._start, self.paths = bound, (target, energy), [satellite.path for satellite in priced]
            rows = np.concatenate([satellite.path for satellite in priced])
            seen = np.bincount(self.run.instance.candidates.target[rows], minlength=len(target))
            overuse = np.array([satellite.energy for satellite in priced]) / self.budget - 1
            drift = 0.7 * drift + 0.3 * (seen - 1)
            energy_drift = 0.5 * energy_drift + 0.5 * np.clip(overuse * 10, -1, 1)
            target = np.clip(target + step * self.worth * drift, 0, self.worth)
            energy = np.maximum(0, energy + 0.5 * step * self.unit * energy_drift)
        if self.crowd:
            self.evaluate(*self._start, memory)

    def certificate(self) -> Certificate:
        instance, best = self.run.instance, self.best
        names = [satellite.id for satellite in instance.satellites]
        priced = np.flatnonzero(best.target)
        return Certificate(
            target_prices=dict(zip(instance.targets.id[priced], best.target[priced].tolist())),
            energy_prices=dict(zip(names, best.energy.tolist())),
            memory=dict(zip(names, best.memory)),
        )
