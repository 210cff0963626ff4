"""Fixing by reduced cost: leaves out the candidates and arcs that no better schedule than the best known can use."""

import numpy as np

from aeossp.formulation.constraints.packing import split_by_satellite
from aeossp.formulation.constraints.timing import pair_times
from aeossp.formulation.milp.network import Network
from aeossp.formulation.paths.frame import Stretch
from aeossp.formulation.prices import Descent
from aeossp.formulation.results.run import Run


def reduced(run: Run, descent: Descent, network: Network) -> Network:
    """A schedule through a candidate or arc is worth at most the bound, less what its satellite's path gives up."""
    packed, given, prices = run.packed, run.instance.candidates, descent.best
    bound, paths = descent.evaluate(prices, max(descent.memory))
    energy_price, toll = prices.energy[given.satellite], np.zeros(len(given))
    gain = descent.values(prices) - energy_price * packed.candidates["energy"]
    for (first, stop), tariff in zip(packed.satellites[["first", "stop"]].tolist(), descent.tariffs(prices)):
        if len(tariff.rates):
            gain[first:stop], toll[first:stop] = gain[first:stop] - tariff.rates["cost"], tariff.rates["toll"]
    up_to, on_from, best = np.full((3, len(given)), -np.inf)
    usable = split_by_satellite(packed, np.flatnonzero(packed.candidates["usable"]))
    stretches = [Stretch(s, rows, -1, -1, np.zeros(0, bool)) for s, rows in enumerate(usable)]
    for rows, found in zip(usable, descent.through(prices, stretches, 8)):
        up_to[rows], on_from[rows], best[rows] = found.before + gain[rows], found.beyond + gain[rows], found.best
    if run.done:  # a halted sweep proves nothing
        return network
    needed = run.profit - 1e-9 * abs(bound) - (bound - np.array([path.value for path in paths]))[given.satellite]
    chosen = np.isin(np.arange(len(given)), run.rows)
    keep = (best >= needed) | chosen
    i, j = network.earlier, network.later
    worth = (
        up_to[i] + on_from[j] - energy_price[i] * network.energy - toll[j] * pair_times(packed, i, j)[0] >= needed[i]
    )
    arcs = keep[i] & keep[j] & (worth | chosen[i] & chosen[j])
    return Network(np.flatnonzero(keep), i[arcs], j[arcs], network.energy[arcs])
