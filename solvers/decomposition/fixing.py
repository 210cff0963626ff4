"""Fixing by reduced cost: leaves out the candidates and arcs that no better schedule than the best known can use."""

import numpy as np

from aeossp.formulation.constraints.timing import pair_times
from aeossp.formulation.milp.network import Network
from aeossp.formulation.paths.frame import Stretch, frame_of
from aeossp.formulation.paths.sweep import sweep
from aeossp.formulation.prices import Descent
from aeossp.formulation.results.run import Run


def reduced(run: Run, descent: Descent, network: Network) -> Network:
    """A schedule through a candidate or arc is worth at most the bound, less what its satellite's path gives up."""
    packed, given, prices = run.packed, run.instance.candidates, descent.best
    bound, paths = descent.evaluate(prices, max(descent.memory))
    value, tariffs = descent.values(prices), descent.tariffs(prices)
    energy_price = prices.energy[given.satellite]
    gain, toll = value - energy_price * packed.candidates["energy"], np.zeros(len(given))
    up_to, on_from = np.full(len(given), -np.inf), np.full(len(given), -np.inf)
    for s, (first, stop) in enumerate(packed.satellites[["first", "stop"]].tolist()):
        rows = first + np.flatnonzero(packed.candidates["usable"][first:stop])
        if len(tariffs[s].rates):
            gain[first:stop], toll[first:stop] = gain[first:stop] - tariffs[s].rates["cost"], tariffs[s].rates["toll"]
        for forward, best in ((True, up_to), (False, on_from)):
            frame = frame_of(packed, Stretch(s, rows, -1, -1, np.zeros(0, bool)), forward)
            best[rows] = (
                sweep(packed, frame, value[rows], prices.energy[s], tariffs[s], 8, run.halt).beyond + gain[rows]
            )
    if run.done:  # a halted sweep proves nothing
        return network
    needed = run.profit - 1e-9 * abs(bound) - (bound - np.array([path.value for path in paths]))[given.satellite]
    chosen = np.isin(np.arange(len(given)), run.rows)
    keep = (up_to + on_from - gain >= needed) | chosen
    i, j = network.earlier, network.later
    worth = (
        up_to[i] + on_from[j] - energy_price[i] * network.energy - toll[j] * pair_times(packed, i, j)[0] >= needed[i]
    )
    arcs = keep[i] & keep[j] & (worth | chosen[i] & chosen[j])
    return Network(np.flatnonzero(keep), i[arcs], j[arcs], network.energy[arcs])
