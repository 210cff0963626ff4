"""The best priced path through each candidate, which tells those that a good schedule may use from the rest."""

from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import Packed
from aeossp.formulation.paths.frame import Stretch, frame_of, worth_remembering
from aeossp.formulation.paths.sweep import sweep
from aeossp.formulation.paths.tariff import Tariff
from aeossp.instances.support.columns import Flags, Floats


class Through(NamedTuple):
    """Per candidate. The best paths up to it and on from it both count its own `gain`; -inf where it was left out."""

    gain: Floats
    toll: Floats  # of its stores, per second of the slew to it
    up_to: Floats
    on_from: Floats
    work: int


def through(
    packed: Packed, s: int, worth: Floats, energy_price: float, tariff: Tariff, memory: int, among: Flags, halt: Flags
) -> Through:
    """For satellite s. `worth` and `among` are per row of the instance. Nothing in it holds after a halt."""
    first, stop = packed.satellites[["first", "stop"]][s]
    gain, toll = worth[first:stop] - energy_price * packed.candidates["energy"][first:stop], np.zeros(stop - first)
    if len(tariff.rates):
        gain, toll = gain - tariff.rates["cost"], tariff.rates["toll"]
    own = np.flatnonzero(among[first:stop] & packed.candidates["usable"][first:stop])
    rows, value, (up_to, on_from), work = first + own, worth[first + own], np.full((2, stop - first), -np.inf), 0
    stretch = Stretch(s, rows, -1, -1, worth_remembering(packed, s, rows, value, energy_price, tariff, True))
    for forward, best in ((True, up_to), (False, on_from)):
        swept = sweep(packed, frame_of(packed, stretch, forward), value, energy_price, tariff, memory, halt)
        best[own], work = swept.beyond + gain[own], work + swept.work + 50_000
    return Through(gain, toll, up_to, on_from, work)
