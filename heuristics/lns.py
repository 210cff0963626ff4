"""Large neighbourhood search: the strongest of our heuristics, and the primal side of the decomposition."""

import numpy as np

from aeossp.formulation.plan import plan_of, rows_of
from aeossp.heuristics.annealing import Effort, Market, anneal
from aeossp.heuristics.run import Run
from aeossp.instances.columns import Floats, Ints

P = np.array([80, 20, 8, 8, 0.3, 0.2, 16, 0.7, 0, 0.02, 0.02])


class Neighbourhoods:
    def __init__(self, run: Run, energy_price: Floats, unit: Floats) -> None:
        self.run = run
        self.energy_price, self.unit = energy_price.copy(), unit
        self.target_price = np.full(len(run.instance.targets), -1.0)
        self.busy = np.flatnonzero(run.rules.satellites["stop"] > run.rules.satellites["first"])
        self.restart(run.rows)

    def restart(self, rows: Ints) -> None:
        self.plan = plan_of(self.run.rules, rows)

    def round(self, work: int, heat: float) -> None:
        run, rng, windows = self.run, self.run.rng, self.run.instance.windows
        groups = np.array_split(rng.permutation(self.busy), 2 if len(self.busy) > 3 else 1)
        group_of_satellite = np.zeros(len(run.rules.satellites), np.int64)
        for group, members in enumerate(groups):
            group_of_satellite[members] = group
        group_of_target = np.zeros(len(run.instance.targets), np.int64)
        order = rng.permutation(len(windows))
        group_of_target[windows.target[order]] = group_of_satellite[windows.satellite[order]]
        held = run.instance.candidates.take(rows_of(self.plan))
        group_of_target[held.target] = group_of_satellite[held.satellite]
        market = Market(group_of_target, self.target_price, self.energy_price, self.unit, self.plan.chosen.copy())
        temperature = heat * P[10] * run.profit / max(1, len(run.rows))
        efforts = [Effort(work, temperature, int(seed), P) for seed in rng.integers(2**31, size=len(groups))]
        run.map(lambda g: anneal(run.rules, self.plan, market, g, groups[g], efforts[g], run.halt), range(len(groups)))
        run.offer(market.best[market.best >= 0])
