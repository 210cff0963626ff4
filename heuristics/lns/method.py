"""Large neighbourhood search: the strongest of our heuristics, and the primal side of the decomposition."""

import numpy as np

from aeossp.formulation.constraints.checker import profit_of
from aeossp.formulation.constraints.timing import sequence_fits
from aeossp.formulation.paths.subproblem import Subproblem, knapsack_prices
from aeossp.formulation.plans.plan import assign, plan_of, rows_of, sequence_of
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.annealing import Effort, Market, anneal
from aeossp.heuristics.local_search import constructive_ls
from aeossp.instances.support.columns import Ints

_HOTTEST = 0.02  # the temperature at the start of a cycle, as a share of an observation's mean profit
_ROUND_WORK = 1e8


class Neighbourhoods:
    """A walk through feasible schedules. Work is counted, not timed, so that a run can be repeated exactly."""

    CYCLE = 16

    def __init__(self, run: Run) -> None:
        self.run = run
        self.energy_price, self.unit = knapsack_prices(run.packed)
        self.target_price = np.full(len(run.instance.targets), -1.0)
        self.busy = np.flatnonzero(run.packed.satellites["stop"] > run.packed.satellites["first"])
        self.work = self.rounds = 0
        self.restart(run.rows)

    def restart(self, rows: Ints) -> None:
        self.plan = plan_of(self.run.packed, rows)

    def _groups(self) -> tuple[list[Ints], Ints]:
        """Random groups of satellites that can be searched side by side, and the group that each target is lent to."""
        run, rng, windows = self.run, self.run.rng, self.run.instance.windows
        groups = np.array_split(rng.permutation(self.busy), 2 + len(self.busy) // 64 * 2 if len(self.busy) > 3 else 1)
        group_of_satellite = np.zeros(len(run.packed.satellites), np.int64)
        for group, members in enumerate(groups):
            group_of_satellite[members] = group
        group_of_target = np.zeros(len(run.instance.targets), np.int64)
        order = rng.permutation(len(windows))
        group_of_target[windows.target[order]] = group_of_satellite[windows.satellite[order]]
        rows, given = rows_of(self.plan), run.instance.candidates
        group_of_target[given.target[rows]] = group_of_satellite[given.satellite[rows]]
        return groups, group_of_target

    def anneal(self, heat: float) -> None:
        run, (groups, group_of_target) = self.run, self._groups()
        market = Market(group_of_target, self.target_price, self.energy_price, self.unit, self.plan.chosen.copy())
        temperature = heat * _HOTTEST * run.profit / max(1, len(run.rows))
        size = len(run.instance.candidates)
        work = int(max(min(_ROUND_WORK, 1e4 * size), 1e3 * size) / len(groups))
        efforts = [Effort(work, temperature, int(seed)) for seed in run.rng.integers(2**31, size=len(groups))]
        run.map(lambda g: anneal(run.packed, self.plan, market, g, groups[g], efforts[g], run.halt), range(len(groups)))
        self.work += work * len(groups)
        run.offer(market.best[market.best >= 0])

    def polish(self, width: int) -> None:
        """Give each satellite in turn its best whole sequence over the targets that the others leave."""
        run, plan, given, (groups, group_of_target) = self.run, self.plan, self.run.instance.candidates, self._groups()

        def improve(group: int) -> int:
            work = 0
            for s in groups[group].tolist():
                first, stop = run.packed.satellites[["first", "stop"]][s]
                rows = first + np.flatnonzero(run.packed.candidates["usable"][first:stop])
                rows = rows[group_of_target[given.target[rows]] == group]
                held = plan.chosen[given.target[rows]]
                rows = rows[(held < 0) | (given.satellite[held] == s)]
                known = profit_of(run.instance, sequence_of(run.packed, plan, s))
                problem = Subproblem(run.packed, s, rows, given.profit[rows], run.halt)
                best = problem.solve(known * (1 + 1e-12), self.energy_price[s], self.unit[s], width, once=True)
                if len(best.path) and sequence_fits(run.packed, s, best.path):
                    assign(run.packed, plan, s, best.path)
                work += best.work
            return work

        self.work += sum(run.map(improve, range(len(groups))))
        run.offer(rows_of(plan))

    def round(self) -> None:
        """One step of a cooling cycle. Each cycle ends with a polish, and the next starts from the best schedule."""
        self.rounds += 1
        self.anneal(-self.rounds % self.CYCLE / self.CYCLE)
        if self.rounds % self.CYCLE == 0:
            self.polish(16)
            self.restart(self.run.rows)


def lns(run: Run) -> None:
    constructive_ls(run, Indicators())
    search = Neighbourhoods(run)
    for _ in run.rounds() if len(search.busy) else ():
        search.round()
