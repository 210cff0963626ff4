"""Large neighbourhood search: the strongest of our heuristics, and the primal side of the decomposition."""

from aeossp.formulation.prices import Descent
from aeossp.formulation.results.run import Run
from aeossp.heuristics.constructive import Indicators
from aeossp.heuristics.lns.focus import Focus
from aeossp.heuristics.local_search import constructive_ls


def lns(run: Run) -> None:
    constructive_ls(run, Indicators())
    focus = Focus(run, Descent(run, proves=False))
    focus.open()
    for _ in run.rounds() if len(run.instance.candidates) else ():
        focus.round()
