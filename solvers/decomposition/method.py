"""The anytime method: prices for a bound, neighbourhood search for a schedule, branch and price for a proof."""

from aeossp.formulation.prices import Descent
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.focus import E, Focus, log
from aeossp.heuristics.local_search import constructive_ls
from aeossp.instances.problem.schedule import Schedule
from aeossp.solvers.backends.feasibility import refute_outright
from aeossp.solvers.decomposition.refinement import needs_cells, refinement
from aeossp.solvers.decomposition.tree import Tree

_HEAD_START = 4 * Focus.CYCLE  # rounds of search before the tree begins, where its first step takes minutes


def opening(run: Run) -> Focus:
    """A first schedule and bound, usually within a percent or two of each other."""
    focus = Focus(run, Descent(run))
    constructive_ls(run, Indicators())
    refute_outright(run)
    focus.open()
    return focus


def decomposition(run: Run) -> None:
    if needs_cells(run.instance):
        return refinement(run)
    focus = opening(run)
    tree = None if run.done else _close(run, focus)
    run.certificate = focus.descent.certificate()
    if tree and tree.bound < focus.descent.bound:
        run.certificate = run.certificate.model_copy(update={"tree": tree.branching()})


def _close(run: Run, focus: Focus) -> Tree:
    """Share the work equally between the tree and the search, which goes on from the tree's mix after each cycle."""
    for _ in focus.descent.converging() if run.iterations != 0 and not focus.descent.crowd else ():
        pass
    log(run, "converged")
    tree = Tree(run, focus.descent)
    steps, exhausted = tree.steps(), False
    for _ in run.rounds():
        focus.round()
        if focus.descent.crowd and focus.rounds < _HEAD_START or E("NOTREE", 0):
            continue
        while not exhausted and tree.work < focus.work and not run.done:
            exhausted = next(steps, True) is True
        if exhausted and focus.rounds > 2 * focus.CYCLE and run.packed.stores["margin"].any():
            break  # the bound can go no lower, and a schedule that keeps the margins may never reach it
        if tree.suggestion is not None:
            focus.lead, tree.suggestion = Schedule(run.instance, tree.suggestion), None
    return tree
