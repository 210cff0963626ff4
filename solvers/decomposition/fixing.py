"""Fixing by reduced cost: leaves out the candidates and arcs that no better schedule than the best known can use."""

import numpy as np

from aeossp.formulation.milp.network import Network
from aeossp.formulation.paths.frame import Stretch, frame_of
from aeossp.formulation.paths.sweep import sweep
from aeossp.formulation.results.run import Run
from aeossp.solvers.decomposition.prices import Descent


def reduced(run: Run, descent: Descent, network: Network) -> Network:
    """A schedule through a candidate or arc is worth at most the bound, less what its satellite's path gives up."""
    packed, given, prices = run.packed, run.instance.candidates, descent.best
    bound, paths = descent.evaluate(prices.target, prices.energy, max(prices.memory))
    value = given.profit - prices.target[given.target]
    energy_price = prices.energy[given.satellite]
    gain = value - energy_price * packed.candidates["energy"]
    up_to, on_from = np.full(len(given), -np.inf), np.full(len(given), -np.inf)
    for s, (first, stop) in enumerate(packed.satellites[["first", "stop"]].tolist()):
        rows = first + np.flatnonzero(packed.candidates["usable"][first:stop])
        for forward, best in ((True, up_to), (False, on_from)):
            frame = frame_of(packed, Stretch(s, rows, -1, -1), forward)
            best[rows] = sweep(packed, frame, value[rows], prices.energy[s], 8, run.halt).beyond + gain[rows]
    if run.done:  # a halted sweep proves nothing
        return network
    needed = run.profit - 1e-9 * bound - (bound - np.array([path.value for path in paths]))[given.satellite]
    chosen = np.isin(np.arange(len(given)), run.rows)
    keep = (up_to + on_from - gain >= needed) | chosen
    i, j = network.earlier, network.later
    worth = up_to[i] + on_from[j] - energy_price[i] * network.energy >= needed[i]
    arcs = keep[i] & keep[j] & (worth | chosen[i] & chosen[j])
    return Network(np.flatnonzero(keep), i[arcs], j[arcs], network.energy[arcs])
