"""The anytime method: prices for a bound, neighbourhood search for a schedule, branch and price for a proof."""

import numpy as np

from aeossp.solvers.decomposition.refinement import needs_cells, refinement
from aeossp.formulation.plans.plan import merged
from aeossp.formulation.prices import Descent, needs_prices
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.method import Neighbourhoods
from aeossp.heuristics.local_search import constructive_ls
from aeossp.solvers.backends.feasibility import contradict
from aeossp.solvers.decomposition.tree import Tree

_CONTRADICTION_S = 5.0
_HEAD_START = 4 * Neighbourhoods.CYCLE  # rounds of search before the tree begins, where its first step takes minutes


def opening(run: Run) -> tuple[Descent, Neighbourhoods]:
    """A first schedule and bound, usually within a percent or two of each other."""
    descent = Descent(run)
    constructive_ls(run, Indicators())
    if not run.has_schedule and contradict(run.packed, min(_CONTRADICTION_S, run.seconds_left), lambda: run.done):
        run.prove(-np.inf)
    search = Neighbourhoods(run)
    for cycle in Descent.OPENING:
        descent.cycle(*cycle)
        if run.done:
            break
        search.follow(descent)
        search.restart(merged(run.packed, descent.paths))
        search.anneal(0.0)
    if needs_prices(run.packed) and not run.done:
        search.polish(16)
    return descent, search


def decomposition(run: Run) -> None:
    if needs_cells(run.instance):
        return refinement(run)
    descent, search = opening(run)
    if not run.done:
        _close(run, descent, search)
    run.certificate = descent.certificate()


def _close(run: Run, descent: Descent, search: Neighbourhoods) -> None:
    """Share the work equally between the tree and the search, which restarts from the tree's mix after each cycle."""
    tree = Tree(run, descent)
    steps, exhausted = tree.steps(), False
    for _ in run.rounds():
        search.round()
        if descent.crowd and search.rounds < _HEAD_START:
            continue
        while not exhausted and tree.work < search.work and not run.done:
            exhausted = next(steps, True) is True
        if exhausted and search.rounds > 2 * search.CYCLE and run.packed.stores["margin"].any():
            return  # the bound can go no lower, and a schedule that keeps the margins may never reach it
        if tree.suggestion is not None and search.rounds % search.CYCLE == 0:
            search.restart(tree.suggestion)
            tree.suggestion = None
