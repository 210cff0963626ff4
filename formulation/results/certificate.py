"""Re-derives an upper bound from prices. Plain Python that shares nothing with the search but the rules.

docs/bounds.md has the proof.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from aeossp.formulation.constraints.packing import packed_of
from aeossp.formulation.constraints.records import Packed
from aeossp.formulation.constraints.repeats import widened
from aeossp.formulation.constraints.timing import pair_times
from aeossp.instances.problem.instance import TOLERANCE, Instance
from aeossp.instances.support import progress
from aeossp.instances.support.columns import Floats
from aeossp.instances.support.errors import InputError
from aeossp.instances.support.schema import NonNegative, Strict, Whole

ROUNDING = 1e-10
"""Added to every bound, relative to the sum of its terms: far above the error of adding them in doubles."""

_ABSURD_PRICE = 1e100  # below it, nothing overflows
_MOST_MEMORY = 64


class Certificate(Strict):
    """Prices from which anyone can recompute a bound. Ids that are left out have price 0.

    `target_prices` are in profit, `energy_prices` in profit per energy unit. `memory` says, per satellite, how many
    continuations of a candidate remember the windows that they use.
    """

    target_prices: dict[str, NonNegative]
    energy_prices: dict[str, Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False)]]
    memory: dict[str, Whole] = {}

    def __repr__(self) -> str:
        return f"Certificate({len(self.target_prices)} target prices, {len(self.energy_prices)} energy prices)"


def certified_bound(instance: Instance, certificate: Certificate, source: object = "certificate") -> float:
    """An upper bound on (10a)-(10f), whatever the prices are. It is infinite if they are absurdly high."""
    instance = widened(instance).instance
    packed, names = packed_of(instance), [satellite.id for satellite in instance.satellites]
    for key, known in (("target_prices", instance.targets.id), ("energy_prices", names), ("memory", names)):
        for name in sorted(set(getattr(certificate, key)) - set(known)):
            raise InputError(f"{source}: certificate.{key}: unknown id {name!r}")
    prices = np.array([certificate.target_prices.get(name, 0.0) for name in instance.targets.id])
    terms = list(prices)
    for s, name in enumerate(names):
        energy_price = certificate.energy_prices.get(name, 0.0)
        if energy_price > _ABSURD_PRICE:
            return math.inf
        terms.append(energy_price * packed.satellites["budget"][s])
        terms.append(_longest_path(packed, s, prices, energy_price, min(certificate.memory.get(name, 0), _MOST_MEMORY)))
        progress.advance("Checking the certificate", s + 1, len(names))
    return math.fsum(terms) * (1 + ROUNDING)


def _longest_path(packed: Packed, s: int, prices: Floats, energy_price: float, memory: int) -> float:
    """At least the priced profit of every sequence of satellite s that keeps (10c) and uses no window twice."""
    satellite = packed.satellites[s]
    own = packed.candidates[satellite["first"] : satellite["stop"]]
    gain = own["profit"] - prices[own["target"]] - energy_price * own["energy"]
    worth_a_look = own["usable"] & ((gain > 0) | ~satellite["droppable"])
    rows, gain, own = satellite["first"] + np.flatnonzero(worth_a_look), gain[worth_a_look], own[worth_a_look]
    toll = energy_price * satellite["slewing_power"]

    windows = own["window"].tolist()
    soonest: dict[int, float] = {}  # per window, the soonest that anything can start after one of its candidates
    for window, ready_s in zip(windows, np.maximum(own["processed_s"], own["end_s"] + satellite["least_slew_s"])):
        soonest[window] = min(ready_s, soonest.get(window, math.inf))

    # labels[i]: (value, windows used) of the best sequences that begin with i. The last label stands for all others.
    labels: list[list[tuple[float, frozenset[int]]]] = [[] for _ in rows]
    best = np.zeros(len(rows))
    for i in reversed(range(len(rows))):
        reach_s = own["start_s"][i] + TOLERANCE
        slews_s, late_s = pair_times(packed, np.full(len(rows) - i - 1, rows[i]), rows[i + 1 :])
        promise = np.where(late_s > 0, -np.inf, best[i + 1 :] - toll * slews_s)
        others, kept = 0.0, dict[frozenset[int], float]()
        for k in np.argsort(-promise):
            if promise[k] <= others:
                break
            for value, used in labels[i + 1 + k]:
                value -= toll * slews_s[k]
                if value > others and windows[i] not in used:
                    used = frozenset(window for window in used if soonest[window] <= reach_s)
                    kept[used] = max(value, kept.get(used, value))
                    if not used or len(kept) > memory:
                        others = max(others, kept.pop(min(kept, key=kept.__getitem__) if used else used))
        here = frozenset([windows[i]] if memory else [])
        labels[i] = [(value + gain[i], used | here) for used, value in kept.items() if value > others]
        labels[i].append((others + gain[i], here))
        best[i] = max(value for value, _ in labels[i])
    can_begin = own["first_slew_s"] < np.inf
    return float((best[can_begin] - toll * own["first_slew_s"][can_begin]).max(initial=0.0))
