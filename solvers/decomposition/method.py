"""The anytime method: prices for a bound, neighbourhood search for a schedule, branch and price for a proof."""

from collections.abc import Iterator

from aeossp.formulation.prices import Descent
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.focus import E, Focus, log
from aeossp.heuristics.local_search import constructive_ls
from aeossp.instances.problem.schedule import Schedule
from aeossp.solvers.backends.feasibility import refute_outright
from aeossp.solvers.decomposition.refinement import needs_cells, refinement
from aeossp.solvers.decomposition.tree import Tree, certificate_of
from aeossp.solvers.decomposition.sharing import share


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
    focus, trees = opening(run), list[Tree]()
    share(run, focus, _bounding(run, focus, trees))
    run.certificate = certificate_of(focus.descent, trees)


def _bounding(run: Run, focus: Focus, trees: list[Tree]) -> Iterator[int]:
    """Better prices, and then the tree. After each cycle, the search goes on from the tree's mix."""
    yield from focus.descent.converging()
    trees.append(tree := Tree(run, focus.descent))
    for work in tree.steps():
        if tree.suggestion is not None and E("LEAD", 1):
            focus.lead, tree.suggestion = Schedule(run.instance, tree.suggestion), None
        yield work
