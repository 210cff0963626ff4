"""The decomposition for any start and for fine grids: bounds come from cells, and schedules from some of the starts."""

import itertools
from collections.abc import Iterator

import numpy as np

from aeossp.formulation.constraints.earliest import packed_left
from aeossp.formulation.constraints.packing import packed_of, split_by_satellite
from aeossp.formulation.plans.plan import merged
from aeossp.formulation.results.parts import OnCells, OnStarts
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.focus import E, Focus, log
from aeossp.heuristics.lns.neighbourhoods import Neighbourhoods
from aeossp.heuristics.local_search import constructive_ls
from aeossp.instances.problem.curves import at_starts, curves_of
from aeossp.instances.problem.instance import Instance
from aeossp.instances.problem.schedule import Schedule
from aeossp.instances.support.columns import Floats, Ints
from aeossp.solvers.backends.feasibility import refute_outright
from aeossp.solvers.decomposition.cell_descent import CellDescent
from aeossp.solvers.decomposition.tree import Tree, certificate_of
from aeossp.solvers.decomposition.sharing import share

Starts = tuple[Ints, Floats]  # windows, and a start in each
_FINE = 4  # candidates of a window within the least time between two observations
_FEW = 20_000  # candidates, up to which even a fine grid is searched whole
_TREE_UP_TO, _TREE_WORK = 10_000, 5e7  # cells; and the least work that a tree may do
_PATHS = 20  # per satellite: the latest, whose starts the search gets


def needs_cells(instance: Instance) -> bool:
    given = instance.candidates
    if instance.any_start or instance.repeats or len(given) <= _FEW:
        return instance.any_start
    curves, windows = curves_of(instance), instance.windows.take(curves_of(instance).windows)
    least_s = np.array([satellite.slew.least_s for satellite in instance.satellites])[windows.satellite]
    holds = (curves.latest_s - curves.earliest_s)[curves.windows] / (
        instance.targets.duration_s[windows.target] + least_s
    )
    return bool(len(given) > _FINE * (holds + 1).sum())


class _FocusOnStarts(Focus):
    """The search gets starts from the cells that the prices favour, from the best paths, and from around its own."""

    descent: CellDescent

    def __init__(self, run: Run, descent: CellDescent) -> None:
        super().__init__(run, descent)
        self.problem, self.hints = descent.partition.problem, list[Starts]()

    def on_starts(self, parts: list[Starts]) -> tuple[OnStarts, list[Ints]]:
        """A run on these starts and those of the best schedule; and each part's rows there."""
        parts = [*parts, _starts(self.run.schedule)]
        instance, rows = at_starts(self.problem, *map(np.concatenate, zip(*parts)))
        *own, best = np.split(rows, np.cumsum([len(windows) for windows, _ in parts[:-1]]))
        (part := OnStarts(self.run, instance)).offer(best)
        return part, own

    def _timed(self, windows: Ints, from_s: Floats) -> Starts:
        starts_s = packed_left(self.problem, windows, np.minimum(from_s, curves_of(self.problem).latest_s[windows]))
        return windows[starts_s < np.inf], starts_s[starts_s < np.inf]

    def _around(self, schedule: Schedule, count: int) -> Iterator[Starts]:
        """Each sequence, with its starts moved by amounts of all sizes."""
        hold_s, rng, octaves = self.descent.partition.hold_s, self.run.rng, 2 - np.log2(self.descent.finest)
        for rows in split_by_satellite(packed_of(schedule.instance), schedule.rows):
            own = schedule.instance.candidates.take(rows)
            for sign in (-1, 1) * count if len(rows) else ():
                by_s = sign * hold_s[own.window] * 0.5 ** rng.uniform(0, octaves, len(own))
                yield self._timed(own.window, own.start_s + by_s)

    def _favoured(self, size: int) -> Starts:
        """The best start, but for some noise, in each of the best stretches of half a hold."""
        cells, rng, curves = self.descent.partition.cells, self.run.rng, curves_of(self.problem)
        losses = self.descent.best_losses() + 0.003 * rng.random(len(cells))
        stretch = np.floor(cells.first_s / self.descent.partition.hold_s[cells.window] * E("PER", 2) + rng.random())
        order = np.argsort(losses)
        best = cells.take(order[np.sort(np.unique((cells.window + 1j * stretch)[order], return_index=True)[1])][:size])
        start_s = best.first_s + rng.random(len(best)).round(1) * (best.start_s - best.first_s)
        start_s = start_s.clip(best.first_s, best.start_s)
        return best.window, start_s if self.problem.any_start else curves.start_s[curves.place(best.window, start_s)]

    def _on(self, begin: Schedule, breadth: float) -> tuple[OnStarts, Ints]:
        descent, observations = self.descent, sum(len(windows) for windows, _ in self.descent.last)
        descent.paths_met = dict(list(descent.paths_met.items())[-_PATHS * len(descent.budget) :])
        size = (
            max(2500, int(E("FB", 1.3) * breadth * observations))
            if self.run.has_schedule
            else len(descent.partition.cells)
        )
        parts = [_starts(begin), self._favoured(size), *self._around(begin, self.reach)]
        parts += [self._timed(*path) for path in (*descent.paths_met.values(), *self.hints)]
        part, rows = self.on_starts(parts)
        self.hints = []
        return part, rows[0]

    reach = 1

    def _from_the_paths(self) -> Schedule:
        self.descent.in_turn()
        part, rows = self.on_starts([self._timed(*path) for path in self.descent.last])
        return Schedule(
            part.instance, merged(part.packed, [own[part.packed.candidates["usable"][own]] for own in rows])
        )

    def _tuned(self, search: Neighbourhoods) -> Neighbourhoods:
        self.reach = int(E("AROUND", 4))
        search = self._renew(search.schedule, E("TB", 3))
        self.reach = 1
        return search


def _starts(schedule: Schedule) -> Starts:
    given = schedule.instance.candidates
    return given.window[schedule.rows], given.start_s[schedule.rows]


def _bounding(run: Run, focus: _FocusOnStarts, trees: list[Tree]) -> Iterator[int]:
    """Finer cells and better prices, then branch and price for as long as the cells allow; and so on."""
    descent = focus.descent
    for level in itertools.count():
        began, descent.finest = descent.work, max(1e-9, descent.finest * 0.6)
        yield from descent.steps_of(20, 0.01 if level % 4 == 0 else 0.004, 0.001, 8 if level < 2 else 16)
        log(run, "level", level, len(descent.partition.cells))
        cells, allowance = descent.partition.cells, max(_TREE_WORK, 2 * (descent.work - began)) * (1 + level / 4)
        if run.done or len(cells) > _TREE_UP_TO:
            yield 0
            continue
        tree = Tree(part := OnCells(run, descent.partition), descent)
        trees[:] = [*sorted(trees, key=lambda old: old.bound)[:1], tree]
        for work in tree.steps():
            yield work
            part.catch_up()
            if tree.work > allowance or part.best_profit > (run.profit + tree.bound) / 2:
                break
        log(run, "tree", part.best_profit, tree.bound)
        focus.hints += [
            (cells.window[rows], cells.first_s[rows]) for rows in split_by_satellite(part.packed, part.best)
        ]
        used = np.isin(np.arange(len(cells)), np.append(part.best, tree.mixed))
        descent.split(used & (cells.start_s - cells.first_s > 1e-8), 4)


def refinement(run: Run) -> None:
    focus = _FocusOnStarts(run, descent := CellDescent(run))
    cells = descent.partition.cells
    cells = cells.take(slice(None, None, 1 + len(cells) // (30 * len(run.instance.windows) + 1)))
    constructive_ls(focus.on_starts([(cells.window, cells.first_s), (cells.window, cells.start_s)])[0], Indicators())
    descent.run.catch_up()
    refute_outright(descent.run)
    focus.open()
    share(run, focus, _bounding(run, focus, trees := []))
    run.certificate = certificate_of(descent, trees)
