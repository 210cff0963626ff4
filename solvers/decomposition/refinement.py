"""The decomposition for any start and for fine grids: bounds come from cells, and schedules from some of the starts."""

import copy
import itertools
from collections.abc import Iterator

import numpy as np

from aeossp.formulation.constraints.earliest import packed_left
from aeossp.formulation.constraints.packing import split_by_satellite
from aeossp.formulation.plans.plan import merged, rows_of
from aeossp.formulation.results.parts import OnCells, OnStarts
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.method import Neighbourhoods
from aeossp.heuristics.local_search import constructive_ls
from aeossp.instances.problem.curves import at_starts, curves_of
from aeossp.instances.problem.instance import Instance
from aeossp.instances.support.columns import Floats, Ints
from aeossp.solvers.backends.feasibility import contradict
from aeossp.solvers.decomposition.cell_descent import CellDescent
from aeossp.solvers.decomposition.tree import Tree

import os
E=lambda k,d: float(os.environ.get(k,d))
Starts = tuple[Ints, Floats]  # windows, and a start in each
_FINE = 4  # candidates of a window within the least time between two observations
_FEW = 20_000  # candidates, up to which even a fine grid is searched whole
_PATHS = int(E("PATHS",20))  # per satellite: the latest, whose starts the search gets
_ROUNDS = int(E("ROUNDS",8))


def needs_cells(instance: Instance) -> bool:
    given = instance.candidates
    if instance.any_start or instance.repeats or len(given) <= _FEW:
        return instance.any_start
    curves, windows = curves_of(instance), instance.windows.take(curves_of(instance).windows)
    least_s = np.array([satellite.slew.least_s for satellite in instance.satellites])[windows.satellite]
    holds = (curves.latest_s - curves.earliest_s)[curves.windows] / (instance.targets.duration_s[windows.target] + least_s)
    return bool(len(given) > _FINE * (holds + 1).sum())


def log(run,*a):
    if E("LOG",0): print(f"{run.seconds:6.2f} {run.profit:.4f} {run.bound:.4f} {(run.bound-run.profit)/run.bound:.3%}",*a,flush=True)

class _Refinement:
    def __init__(self, run: Run) -> None:
        self.run, self.descent, self.tree_work = run, CellDescent(run), 0
        self.problem, cells = self.descent.partition.problem, self.descent.partition.cells
        self.coarse = np.tile(cells.window, 2), np.append(cells.first_s, cells.start_s)
        self.leads: list[Starts] = []
        starts = self._on([self.coarse])[0]
        constructive_ls(starts, Indicators())
        self.search = Neighbourhoods(starts)

    def _on(self, parts: list[Starts]) -> tuple[OnStarts, list[Ints]]:
        """A run on these starts and those of the best schedule; and each part's rows there."""
        chosen = self.run.schedule.instance.candidates.take(self.run.schedule.rows)
        parts = [*parts, (chosen.window, chosen.start_s)]
        instance, rows = at_starts(self.problem, *map(np.concatenate, zip(*parts)))
        *own, best = np.split(rows, np.cumsum([len(windows) for windows, _ in parts[:-1]]))
        (starts := OnStarts(self.run, instance)).offer(best)
        return starts, own

    def _timed(self, windows: Ints, from_s: Floats) -> Starts:
        starts_s = packed_left(self.run.instance, windows, from_s)
        return windows[starts_s < np.inf], starts_s[starts_s < np.inf]

    def _around(self, run: Run, rows: Ints) -> Iterator[Starts]:
        """Each sequence, with its starts moved by amounts of all sizes."""
        hold_s, rng = self.descent.partition.hold_s, self.run.rng
        for sequence in split_by_satellite(run.packed, rows):
            own = run.instance.candidates.take(sequence)
            for sign in (-1, 1) * int(E("AROUND",3)):
                by_s = sign * hold_s[own.window] * 0.5 ** rng.uniform(0, 4 - np.log2(self.descent.finest), len(own))
                yield self._timed(own.window, np.minimum(own.start_s + by_s, curves_of(self.problem).latest_s[own.window]))

    def renew(self, afresh: bool) -> None:
        """Give the search the starts near the best paths and schedule. It goes on, or begins from the last paths."""
        descent, old, cells = self.descent, self.search, self.descent.partition.cells
        descent.paths_met = dict(list(descent.paths_met.items())[-_PATHS * len(descent.budget) :])
        plan = old.run.instance.candidates.take(rows_of(old.plan))
        latest = [self._timed(*path) for path in descent._last] if afresh else [(plan.window, plan.start_s)]
        near = cells.take((losses := descent.losses(descent.best)) < E("NEAR",0.03))
        far = cells.take((losses < E("FAR",0.1)) | (descent.near is None))
        parts = [(far.window, far.first_s), (far.window, far.start_s), (near.window, near.first_s), (near.window, near.start_s), *self._around(old.run, old.run.rows)]
        parts += [self._timed(*path) for path in (*descent.paths_met.values(), *self.leads)]
        starts, rows = self._on([*latest, *parts])
        self.search, self.leads = Neighbourhoods(starts), []
        self.search.work, self.search.rounds = old.work + 2000 * len(starts.instance.candidates), old.rounds
        (priced := copy.copy(descent)).move_to(starts)
        self.search.follow(priced)
        self.search.restart(merged(starts.packed, rows[: len(latest)]))
        for own in rows[len(rows) - len(self.leads):][:0]:
            pass
        starts.offer(rows_of(self.search.plan))
        log(self.run,"renew",len(starts.instance.candidates),"cells",len(cells), "work", self.search.work/1e8, descent.work/1e8, self.tree_work/1e8)

    def opening(self) -> None:
        for finest, cycle in ((1 / 4, (int(E("N1",50)), 0.2, 0.02, 2)), (E("F2",1 / 16), (int(E("N2",60)), 0.04, 0.003, 4))):
            self.descent.finest = finest
            self.descent.cycle(*cycle)
            log(self.run,"cycle")
            if self.run.done:
                return
            self.renew(True)
            self.search.anneal(0.0)
            log(self.run,"annealed")

    def bounding(self) -> Iterator[None]:
        """Finer cells and better prices, then branch and price for as long as the cells allow; and so on."""
        run, descent = self.run, self.descent
        for level in itertools.count():
            began, descent.finest = descent.work, max(1e-9, descent.finest * 0.7)
            yield from descent.steps_of(20, 0.01, 0.001, 8 if level < 2 else 16)
            log(run,"level",level,len(descent.partition.cells))
            yield from self._branch(2 * (descent.work - began))

    def _branch(self, work: float) -> Iterator[None]:
        run, descent = self.run, self.descent
        part = OnCells(run, descent.partition)
        tree = Tree(part, descent)
        for _ in tree.steps():
            self.tree_work, before = self.tree_work + tree.work - getattr(tree, "_b", 0), tree.work
            tree._b = tree.work
            yield
            part.catch_up()
            if tree.work > work or part.best_profit > (run.profit + run.bound) / 2:
                break
        log(run,"tree",part.best_profit)
        cells = descent.partition.cells
        self.leads += [(cells.window[rows], cells.first_s[rows]) for rows in split_by_satellite(part.packed, part.best)]
        descent.split(np.isin(np.arange(len(cells)), part.best) & (cells.start_s - cells.first_s > 1e-8), 4)


def refinement(run: Run) -> None:
    method = _Refinement(run)
    method.opening()
    steps = method.bounding()
    for _ in run.rounds():
        method.search.round()
        while method.descent.work + method.tree_work < method.search.work and not run.done:
            next(steps)
        if method.search.rounds % _ROUNDS == 0 and not run.done:
            method.renew(False)
    run.certificate = method.descent.certificate()
