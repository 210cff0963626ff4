"""Keeps the search to the few candidates that the prices favour, and takes it through its cycles."""

import os
from collections.abc import Iterator

import numpy as np

from aeossp.formulation.constraints.checker import on_the_problem
from aeossp.formulation.plans.plan import add_each, empty_plan, merged, rows_of
from aeossp.formulation.prices import LARGE, Descent, needs_prices
from aeossp.formulation.results.parts import OnStarts
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.neighbourhoods import Neighbourhoods
from aeossp.heuristics.local_search import constructive_ls
from aeossp.instances.problem.instance import with_rows
from aeossp.instances.problem.schedule import Schedule
from aeossp.instances.support.columns import Ints

E = lambda k, d: float(os.environ.get(k, d))


def log(run, *a):
    if E("LOG", 0):
        print(
            f"{run.seconds:6.2f} {run.profit:.4f} {run.bound:.4f} {(run.bound - run.profit) / run.bound:.3%}",
            *a,
            flush=True,
        )


_FEWEST = 1500  # candidates that the search gets
_SOFT, _HARD = int(E("SOFT", 12)), int(E("HARD", 4))  # rounds in a cycle


def first_schedule(run: Run) -> None:
    """The paper's heuristic; or, where that takes seconds, some candidates in order of profit for their energy."""
    own = run.packed.candidates
    if len(own) <= LARGE or run.instance.rules:
        return constructive_ls(run, Indicators())
    cost = (
        own["energy"]
        + (run.packed.satellites["slewing_power"] * run.packed.satellites["least_slew_s"])[own["satellite"]]
    )
    ratio = own["profit"] / (cost + (cost.mean() or 1) / 10)
    some = run.rng.choice(len(own), LARGE, replace=False)
    add_each(run.packed, plan := empty_plan(run.packed), some[np.argsort(-ratio[some])])
    run.offer(rows_of(plan))


class Focus:
    """`search` works on some of the run's starts. A `lead` is a schedule to go on from after the cycle in hand."""

    CYCLE = _SOFT + _HARD

    def __init__(self, run: Run, descent: Descent) -> None:
        self.run, self.descent, self.rounds, self.work = run, descent, 0, 0
        self.lead: Schedule | None = None
        self.search: Neighbourhoods | None = None
        self._walk = self._cycles()

    def _on(self, begin: Schedule, breadth: float) -> tuple[OnStarts, Ints]:
        """A run on `breadth` candidates per observation, and on those of a schedule; and its rows there."""
        run, size = self.run, max(_FEWEST, int(breadth * sum(map(len, self.descent.paths))))
        chosen = on_the_problem(run.instance, begin).rows
        keep = np.ones(len(run.instance.candidates), bool)
        if size < len(keep) and run.has_schedule:
            losses = self.descent.best_losses()
            keep = losses <= np.partition(losses, size)[size]
            keep[np.concatenate((chosen, run.rows, *self.descent.paths))] = True
        origin = np.flatnonzero(keep)
        part = OnStarts(run, with_rows(run.instance, origin), origin)
        part.offer(np.searchsorted(origin, run.rows))
        return part, np.searchsorted(origin, chosen)

    def _renew(self, begin: Schedule, breadth: float) -> Neighbourhoods:
        part, rows = self._on(begin, breadth)
        self.search, self.work = (
            Neighbourhoods(part, self.descent, rows),
            self.work + 1000 * len(part.instance.candidates),
        )
        return self.search

    def _from_the_paths(self) -> Schedule:
        return Schedule(self.run.instance, merged(self.run.packed, self.descent.in_turn()))

    def open(self) -> None:
        """First prices, and a first schedule from their paths: usually within a percent of each other."""
        for cycle in self.descent.BRIEF if self.descent.large else self.descent.OPENING:
            self.descent.cycle(*cycle)
            log(self.run, "descent")
            if self.run.done:
                return
            search = self._renew(self._from_the_paths(), 7)
            if self.descent.large:
                search.anneal(0.0, 0.02, 0.5)
                search.polish(16)
            log(self.run, "paths")
            search.anneal(0.0, 0.0, 1.5 if self.descent.large else 0.5)
            log(self.run, "annealed")
        if needs_prices(self.run.packed) and not self.run.done:
            search.polish(16)

    def round(self) -> int:
        """Returns its work."""
        self.rounds, before = self.rounds + 1, self.work
        return next(self._walk) + self.work - before

    def _cycles(self) -> Iterator[int]:
        """Yields each round's work. Where budgets bind, a cycle first lets them give, at a rising penalty."""
        run, length = self.run, E("LEN", 1.0)
        while True:
            best = run.schedule if run.has_schedule or not self.search else self.search.schedule
            begin, self.lead = self.lead or best, None
            search = self._renew(begin, E("BR", 6) * E("BR2", 2.5) ** (run.rng.random() * (self.rounds > 1)))
            soft = search.has_budgets and (self.rounds // self.CYCLE) % int(E("ALT", 99)) != E("ALT", 99) - 1
            heat = E("HEAT", 1.0)
            for k in range(_SOFT):
                if soft:
                    yield search.anneal(
                        heat * (1 - (k + 1) / _SOFT),
                        E("S0", 0.02) * (E("S1", 1) / E("S0", 0.02)) ** (k / (_SOFT - 1)),
                        length,
                    )
                else:
                    yield search.anneal(1 - (k + 1) / self.CYCLE, 0.0, 1.0)
            work = search.polish(16) if soft else 0
            search = self._tuned(search)
            for k in range(_HARD):
                heat = E("HH", 0.1) * (1 - (k + 1) / _HARD) if soft else (_HARD - k - 1) / self.CYCLE
                work += search.anneal(heat, 0.0, 1.0)
                yield work + (search.polish(16) if k + 1 == _HARD else 0)
                work = 0
            log(
                run,
                "cycle",
                search.run.instance.candidates.profit[rows_of(search.plan)].sum(),
                len(search.run.instance.candidates),
                length,
            )
            length = min(E("MAXLEN", 4), length * E("GROW", 1.5))

    def _tuned(self, search: Neighbourhoods) -> Neighbourhoods:
        return search
