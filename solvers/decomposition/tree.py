"""The exact finish: branch and price, with each satellite's energy and windows enforced within its own search."""

import dataclasses
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from aeossp.formulation.constraints.packing import split_by_satellite
from aeossp.formulation.paths.subproblem import Best, Subproblem
from aeossp.formulation.plans.plan import merged
from aeossp.formulation.results.run import CLOSED_GAP, Run
from aeossp.instances.support.columns import Flags, Floats, Ints
from aeossp.solvers.decomposition.master import Master, Mix
from aeossp.solvers.decomposition.prices import Descent, lagrangian

_WIDEST = 2**14  # labels per node
_BOX = 0.01  # the first radius of the box around the prices, as a share of the best profit
_SETTLED = CLOSED_GAP / 4


@dataclasses.dataclass
class _Node:
    """The schedules that use none of the `banned` rows. `bound` holds for them, and was met at `centre`."""

    bound: float
    banned: Ints
    centre: Floats


class Tree:
    """Every bound here is Lagrangian: prices, plus a bound on each satellite's best priced sequence."""

    def __init__(self, run: Run, descent: Descent) -> None:
        self.run, self.unit = run, descent.unit
        self.energy_prices = descent.best.energy.copy()
        self.scale = descent.worth.max()
        self.master = Master(run.instance, self.scale)
        self.width = np.full(len(self.unit), 32)
        self.work = 0
        self.suggestion: Ints | None = None  # the last mix, rounded to a schedule
        self._root = _Node(descent.best.bound, np.zeros(0, np.int64), descent.best.target * self.master.contested)
        self._waiting: list[tuple[float, int, _Node]] = []
        self._closed = 0.0  # the highest bound of a node that is no longer searched

    def steps(self) -> Iterator[None]:
        """Work through the tree, best bound first, yielding after each pricing round."""
        ticket = itertools.count()
        self._waiting.append((-self._root.bound, next(ticket), self._root))
        while self._waiting:
            node = heapq.heappop(self._waiting)[2]
            mix = None
            for mix in self._generate(node):  # noqa: B007
                self._publish(node.bound)
                yield
            children = self._split(mix) if mix and not self._beaten(node) else []
            if not children:
                self._closed = max(self._closed, node.bound)
            for banned in children:
                child = _Node(node.bound, np.append(node.banned, banned), node.centre)
                heapq.heappush(self._waiting, (-child.bound, next(ticket), child))
            self._publish(0.0)

    def _publish(self, current: float) -> None:
        self.run.prove(max(current, self._closed, -self._waiting[0][0] if self._waiting else 0.0, self.run.profit))

    def _beaten(self, node: _Node) -> bool:
        return node.bound * (1 - 2 * _SETTLED) <= self.run.profit

    def _price(self, s: int, allowed: Flags, prices: Floats, pool: list[Ints]) -> Best:
        packed, given = self.run.packed, self.run.instance.candidates
        first, stop = packed.satellites["first"][s], packed.satellites["stop"][s]
        value = given.profit[first:stop] - prices[given.target[first:stop]]
        known = (
            np.add.reduceat(value[np.concatenate(pool) - first], np.cumsum([0, *map(len, pool[:-1])])) if pool else [0]
        )
        rows = np.flatnonzero(allowed[first:stop])
        problem = Subproblem(packed, s, first + rows, value[rows], self.run.halt)
        return problem.solve(max(0.0, float(np.max(known))), self.energy_prices[s], self.unit[s], int(self.width[s]))

    def _generate(self, node: _Node) -> Iterator[Mix | None]:
        """Column generation with a box around the best prices. Lowers `node.bound` as it goes."""
        run, master = self.run, self.master
        allowed = run.packed.candidates["usable"].copy()
        allowed[node.banned] = False
        for s, rows in enumerate(split_by_satellite(run.packed, run.rows)):
            master.add(s, rows)
        master.restrict(allowed)
        pools: list[list[Ints]] = [[] for _ in self.unit]
        for s, rows in zip(master.satellite, master.sequences):
            if allowed[rows].all():
                pools[s].append(rows)
        prices, mix, radius, lowest = node.centre, None, _BOX * self.scale, math.inf
        while not self._beaten(node):
            found = run.map(lambda s, at=prices: self._price(s, allowed, at, pools[s]), range(len(pools)))  # type: ignore[misc]
            self.work += sum(best.work for best in found)
            self.energy_prices[:] = [best.energy_price for best in found]
            bound = lagrangian(prices, [best.bound for best in found])
            if bound < lowest:
                lowest, node.centre, node.bound = bound, prices, min(bound, node.bound)
            fresh = [s for s, best in enumerate(found) if master.add(s, best.path)]
            for s in fresh:
                pools[s].append(found[s].path)
            reached = lagrangian(prices, [best.value for best in found])
            if mix and (not fresh or reached <= mix.value * (1 + _SETTLED)):  # the best mix within the box
                unsure = [s for s, best in enumerate(found) if best.bound - best.value > _SETTLED * bound / len(found)]
                if mix.boxed_in and radius < 2 * self.scale:
                    radius *= 2
                elif unsure and self.width[unsure].min() < _WIDEST:
                    self.width[unsure] = np.minimum(_WIDEST, 4 * self.width[unsure])
                else:
                    yield mix
                    return
            yield mix
            while not (mix := master.solve(node.centre, radius, run.seconds_left)):
                radius *= 1.5
                if radius > 100 * self.scale:
                    return
                yield None
            self.work += master.work
            prices = mix.target_prices
            self._round(mix)

    def _support(self, mix: Mix) -> list[tuple[int, float, Ints]]:
        master = self.master
        return [(master.satellite[k], mix.weights[k], master.sequences[k]) for k in np.flatnonzero(mix.weights > 1e-9)]

    def _round(self, mix: Mix) -> None:
        """Offer each satellite's heaviest sequence, with the clashes settled."""
        heaviest = {s: rows for s, _, rows in sorted(self._support(mix), key=lambda used: used[1])}
        self.suggestion = merged(self.run.packed, list(heaviest.values()))
        self.run.offer(self.suggestion)

    def _split(self, mix: Mix) -> list[Ints]:
        """Two halves of a target's candidates, each to be banned in turn. A schedule uses at most one, so none is lost.

        If no target is used in two windows or twice in a sequence, any choice of one sequence per satellite is a
        schedule, and the most profitable choice is worth at least the mix.
        """
        packed, given, support = self.run.packed, self.run.instance.candidates, self._support(mix)
        uses: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        doubled = set()
        for _, weight, rows in support:
            targets, times = np.unique(given.target[rows], return_counts=True)
            doubled.update(targets[times > 1].tolist())
            for row in rows.tolist():
                uses[int(given.target[row])][row] += weight
        score, halves = 0.0, list[Ints]()
        for target, weights in uses.items():
            used = sorted(weights)
            for k, row in enumerate(used[1:], 1):
                balance = min(sum(weights[r] for r in used[:k]), sum(weights[r] for r in used[k:])) * given.profit[row]
                if (target in doubled or given.window[used[k - 1]] != given.window[row]) and (
                    balance > score or not halves
                ):
                    own = packed.by_target[packed.target_first[target] : packed.target_first[target + 1]]
                    apart = given.window[used[k - 1]] != given.window[row]
                    cut = max(used[k - 1] + 1, own[given.window[own] == given.window[row]].min()) if apart else row
                    score, halves = balance, [own[own < cut], own[own >= cut]]
        if not halves:
            richest = {s: rows for s, _, rows in sorted(support, key=lambda used: given.profit[used[2]].sum())}
            self.run.offer(merged(packed, list(richest.values())))
        return halves
