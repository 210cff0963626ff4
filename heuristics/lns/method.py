"""Large neighbourhood search: the strongest of our heuristics, and the primal side of the decomposition."""

import numpy as np

from aeossp.formulation.constraints.checker import profit_of
from aeossp.formulation.constraints.rules import totals
from aeossp.formulation.paths.subproblem import Subproblem, knapsack_prices
from aeossp.formulation.paths.tariff import FREE, RATE
from aeossp.formulation.plans.mending import mend
from aeossp.formulation.plans.plan import Plan, assign, drop_worthless, plan_of, rows_of, sequence_of, total_shortfall
from aeossp.formulation.prices import Descent, needs_prices
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.annealing import Effort, Market, anneal
from aeossp.heuristics.lns.rules import Regard, charges, shared_out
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
        self.rule_price, self.tariffs = np.zeros(len(run.packed.rules)), [FREE] * len(self.unit)
        self.rates, self.typical, self.work, self.rounds = FREE.rates, 1.0, 0, 0
        self.restart(run.rows)

    def restart(self, rows: Ints) -> None:
        self.plan = plan_of(self.run.packed, rows)
        if needs_prices(self.run.packed):
            drop_worthless(self.run.packed, self.plan)
        mend(self.run.packed, self.plan, self.run.rng, self.run.halt)

    def follow(self, descent: Descent) -> None:
        """Take over the best prices."""
        best, self.typical, self.tariffs = descent.best, descent.typical, descent.tariffs(descent.best)
        self.target_price[:], self.energy_price[:], self.rule_price[:] = best.target, best.energy, best.rule
        self.rates = np.zeros(len(self.plan.slots) * any(tariff.worth for tariff in self.tariffs), RATE)
        for first, tariff in zip(self.run.packed.satellites["first"], self.tariffs):
            self.rates[first : first + len(tariff.rates)] = tariff.rates

    def _groups(self) -> tuple[list[Ints], Ints, list[Plan]]:
        """Random groups of satellites to search side by side, the group that each target is lent to, and the plans."""
        run, rng, windows = self.run, self.run.rng, self.run.instance.windows
        self.plan.rules["total"] = totals(run.packed, rows := rows_of(self.plan))
        apart = len(self.busy) > 3 and not total_shortfall(self.plan)
        groups = np.array_split(rng.permutation(self.busy), 2 + len(self.busy) // 64 * 2 if apart else 1)
        group_of_satellite = np.zeros(len(run.packed.satellites), np.int64)
        for group, members in enumerate(groups):
            group_of_satellite[members] = group
        group_of_target = np.zeros(len(run.instance.targets), np.int64)
        order = rng.permutation(len(windows))
        group_of_target[windows.target[order]] = group_of_satellite[windows.satellite[order]]
        given = run.instance.candidates
        group_of_target[given.target[rows]] = group_of_satellite[given.satellite[rows]]
        shares = shared_out(run.packed, self.plan.rules, group_of_satellite[given.satellite], len(groups), rng)
        return groups, group_of_target, [self.plan._replace(rules=rules) for rules in shares]

    def anneal(self, heat: float) -> None:
        run, (groups, group_of_target, plans) = self.run, self._groups()
        prices = (self.target_price, self.energy_price, self.unit, self.rule_price)
        stores = (self.rates, np.array([tariff.worth for tariff in self.tariffs]))
        market = Market(group_of_target, *prices, *stores, self.typical, self.plan.chosen.copy())
        temperature = heat * _HOTTEST * (abs(run.profit) if run.has_schedule else self.typical) / max(1, len(run.rows))
        size = len(run.instance.candidates)
        work = int(max(min(_ROUND_WORK, 1e4 * size), 1e3 * size) / len(groups))
        efforts = [Effort(work, temperature, int(seed)) for seed in run.rng.integers(2**31, size=len(groups))]
        run.map(lambda g: anneal(run.packed, plans[g], market, g, groups[g], efforts[g], run.halt), range(len(groups)))
        self.work += work * len(groups)
        run.offer(market.best[market.best >= 0])

    def polish(self, width: int) -> None:
        """Give each satellite in turn its best whole sequence over the targets that the others leave."""
        run, given, (groups, group_of_target, plans) = self.run, self.run.instance.candidates, self._groups()
        regard = Regard(self.rule_price, 1.0, 4 * self.typical, self.typical, 0.0, 0)

        def improve(group: int) -> int:
            work, plan = 0, plans[group]
            for s in groups[group].tolist():
                first, stop = run.packed.satellites[["first", "stop"]][s]
                rows = first + np.flatnonzero(run.packed.candidates["usable"][first:stop])
                rows = rows[group_of_target[given.target[rows]] == group]
                held = plan.chosen[given.target[rows]]
                rows = rows[(held < 0) | (given.satellite[held] == s)]
                old, off, value = sequence_of(run.packed, plan, s).copy(), total_shortfall(plan), given.profit[rows]
                known = profit_of(run.instance, old)
                if len(plan.rules):
                    value = value - charges(run.packed, plan, old, rows, regard)
                    known -= charges(run.packed, plan, old, old, regard).sum()
                problem = Subproblem(run.packed, s, rows, value, run.halt, self.tariffs[s])
                best = problem.solve(max(0, known) * (1 + 1e-12), self.energy_price[s], self.unit[s], width, "plan")
                if len(best.path):
                    assign(run.packed, plan, s, best.path)
                    if total_shortfall(plan) > off:
                        assign(run.packed, plan, s, old)
                work += best.work
            return work

        self.work += sum(run.map(improve, range(len(groups))))
        run.offer(rows_of(self.plan))

    def round(self) -> None:
        """One step of a cooling cycle. Each cycle ends with a polish, and the next starts from the best schedule."""
        self.rounds += 1
        self.anneal(-self.rounds % self.CYCLE / self.CYCLE)
        if self.rounds % self.CYCLE == 0:
            self.polish(16)
            self.restart(self.run.rows if self.run.has_schedule else rows_of(self.plan))


def lns(run: Run) -> None:
    constructive_ls(run, Indicators())
    search = Neighbourhoods(run)
    if needs_prices(run.packed):
        descent = Descent(run, proves=False)
        descent.cycle(*Descent.OPENING[0])
        search.follow(descent)
    for _ in run.rounds() if len(search.busy) else ():
        search.round()
