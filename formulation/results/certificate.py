"""Re-derives an upper bound from prices. Plain Python that shares nothing with the search but the constraints.

docs/bounds.md has the proof.
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, FiniteFloat

from aeossp.formulation.constraints.cells import Cells, Partition
from aeossp.formulation.constraints.packing import packed_of
from aeossp.formulation.constraints.records import STORES, Packed, Record, Records
from aeossp.formulation.constraints.repeats import bounded_part, widened
from aeossp.formulation.constraints.rules import net_profit, priced_limits
from aeossp.formulation.constraints.stores import all_processed_s, overlap, refill_curve
from aeossp.formulation.constraints.timing import pair_times
from aeossp.formulation.results.timed_paths import longest_timed_path
from aeossp.instances.problem.curves import curves_of
from aeossp.instances.problem.instance import TOLERANCE, Instance
from aeossp.instances.support import progress
from aeossp.instances.support.columns import Floats, Ints
from aeossp.instances.support.errors import InputError
from aeossp.instances.support.schema import Strict, Whole

ROUNDING = 1e-10
"""Added to every bound, relative to the sizes of its terms: far above the error of adding them in doubles."""

_ABSURD_PRICE = 1e100  # below it, nothing overflows
_MOST_MEMORY = 64


Price = Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False)]
Steps = Annotated[list[tuple[FiniteFloat, Price]], Field(min_length=1, max_length=100_000)]


class Certificate(Strict):
    """Prices from which anyone can recompute a bound. Ids that are left out have price 0.

    `target_prices` are in profit, and the others in profit per unit. A rule's price is positive for its upper limit and
    negative for its lower. A store's price changes in steps of (from when, price); the first also holds before that.
    `memory` says, per satellite, how many continuations of a candidate remember the windows that they use. `cuts`
    gives, by a window's position in the instance, the starts at which its cells begin.
    """

    target_prices: dict[str, Price]
    energy_prices: dict[str, Price]
    memory: dict[str, Whole] = {}
    rule_prices: dict[str, FiniteFloat] = {}
    store_prices: dict[str, dict[Literal["battery", "recorder"], Steps]] = {}
    cuts: dict[str, list[FiniteFloat]] = {}

    def to_dict(self) -> dict[str, Any]:
        """As the result file has it."""
        return self.model_dump(
            mode="json", exclude={key for key in ("rule_prices", "store_prices", "cuts") if not getattr(self, key)}
        )

    def __repr__(self) -> str:
        return f"Certificate({len(self.target_prices)} target prices, {len(self.energy_prices)} energy prices)"


def rounded_up(terms: list[float]) -> float:
    """A bound's sum."""
    return math.fsum(terms) * (1 + ROUNDING) - 2 * ROUNDING * math.fsum(term for term in terms if term < 0)


def earns_whole_numbers(instance: Instance) -> bool:
    profit = instance.candidates.profit
    return not (profit % 1).any() and not (instance.any_start and curves_of(instance).varies(profit))


def whole_part(bound: float) -> float:
    """A bound on whole profits, rounded down. One that is within a solver's tolerance of the next is left as it is."""
    return min(bound, float(np.floor(bound + 1e-6 * max(1.0, abs(bound))))) if math.isfinite(bound) else bound


def certified_bound(instance: Instance, certificate: Certificate, source: object = "certificate") -> float:
    """An upper bound on the problem, whatever the prices are. It is infinite if they are absurdly high."""
    whole, instance = earns_whole_numbers(instance), _bounded(widened(instance).instance, certificate, source)
    packed, names = bounded_part(packed_of(instance)), [satellite.id for satellite in instance.satellites]
    ids = dict.fromkeys(("energy_prices", "memory", "store_prices"), names)
    ids |= {"target_prices": list(instance.targets.id), "rule_prices": [rule.name for rule in instance.rules]}
    for key, known in ids.items():
        for name in sorted(set(getattr(certificate, key)) - set(known)):
            raise InputError(f"{source}: certificate.{key}: unknown id {name!r}")
    targets, energies, rules = (
        np.array([getattr(certificate, key).get(name, 0.0) for name in ids[key]], float)
        for key in ("target_prices", "energy_prices", "rule_prices")
    )
    steps = [step for stores in certificate.store_prices.values() for own in stores.values() for step in own]
    if abs(np.concatenate((targets, energies, rules, np.ravel(steps)))).max(initial=0) > _ABSURD_PRICE:
        return math.inf
    terms, value = (
        [*targets, *priced_limits(packed, rules)],
        net_profit(packed, rules) - targets[instance.candidates.target],
    )
    for s, name in enumerate(names):
        satellite = packed.satellites[s]
        own = packed.candidates[satellite["first"] : satellite["stop"]]
        gain = value[satellite["first"] : satellite["stop"]] - energies[s] * own["energy"]
        toll = np.full(len(own), energies[s] * satellite["slewing_power"])
        terms.append(energies[s] * satellite["budget"])
        for kind, steps in certificate.store_prices.get(name, {}).items():
            store = packed.stores[s, STORES.index(kind)]
            if store["limit"] == math.inf:
                raise InputError(
                    f"{source}: certificate.store_prices.{name}: the satellite has no {kind} that a bound can follow"
                )
            terms += _priced_store(store, packed.edges, sorted(steps), own, satellite["most_slew_s"], gain, toll)
        detour = satellite["most_slew_s"] * (np.maximum.accumulate(toll[::-1])[::-1] - toll)
        keep = np.flatnonzero(own["usable"] & ((gain + detour > 0) | ~satellite["droppable"]))
        graph = satellite["first"] + keep, gain[keep], toll[keep], min(certificate.memory.get(name, 0), _MOST_MEMORY)
        if isinstance(instance.candidates, Cells) and len(keep):
            terms.append(longest_timed_path(packed, instance.candidates.line, *graph))
        else:
            terms.append(_longest_path(packed, s, *graph))
        progress.advance("Checking the certificate", s + 1, len(names))
    return whole_part(rounded_up(terms)) if whole else rounded_up(terms)


def _bounded(instance: Instance, certificate: Certificate, source: object) -> Instance:
    """The instance whose paths the certificate prices: itself, or its cells."""
    if not (instance.any_start or certificate.cuts):
        return instance
    for name in sorted(certificate.cuts.keys() - map(str, range(len(instance.windows)))):
        raise InputError(f"{source}: certificate.cuts: {name!r} is not the position of a window")
    windows = np.repeat([*map(int, certificate.cuts)], [*map(len, certificate.cuts.values())]).astype(np.int64)
    return Partition(instance, windows, np.concatenate([[], *certificate.cuts.values()])).instance


def _priced_store(
    store: Record,
    edges: Records,
    steps: list[tuple[float, float]],
    own: Records,
    slew_s: float,
    gain: Floats,
    toll: Floats,
) -> list[float]:
    """The terms of a store's worth. Takes each candidate's priced draws from its `gain`, and adds to its `toll`."""
    times_s, refilled = refill_curve(store, edges, all_processed_s(own).max(initial=-math.inf))
    starts_s, ends_s = [-math.inf] + [at_s for at_s, _ in steps[1:]], [at_s for at_s, _ in steps[1:]] + [math.inf]
    terms, (least_in_slew, least_for_frame, least_in_cell) = list[float](), np.full((3, len(own)), math.inf)
    first_s, last_s, wide = own["start_s"] - own["width_s"], all_processed_s(own), own["width_s"] > 0
    for n, (from_s, to_s, (_, price)) in enumerate(zip(starts_s, ends_s, steps)):
        terms += [price * np.interp(to_s, times_s, refilled), -price * np.interp(from_s, times_s, refilled)]
        terms.append(
            store["limit"] * max(0, price - steps[n - 1][1]) if n else (store["limit"] - store["initial"]) * price
        )
        for load, a, b in (("observing", "start_s", "end_s"), ("processing", "end_s", "processed_s")):
            gain -= price * store[load] * (own[b].clip(from_s, to_s) - own[a].clip(from_s, to_s)) * ~wide
        for least, soonest_s, latest_s in (
            (least_in_slew, first_s - slew_s, own["start_s"]),
            (least_for_frame, own["processed_s"] - TOLERANCE, last_s),
            (least_in_cell, first_s, last_s),
        ):
            np.minimum(least, price, out=least, where=(latest_s >= from_s) & (soonest_s < to_s))
    draws = store["observing"] * (own["end_s"] - first_s) + store["processing"] * (own["processed_s"] - own["end_s"])
    gain -= draws * least_in_cell * wide
    gain -= store["per_volume"] * own["volume"] * least_for_frame - overlap(store) * max(price for _, price in steps)
    toll += store["slewing"] * least_in_slew
    return terms


def _longest_path(packed: Packed, s: int, rows: Ints, gain: Floats, toll: Floats, memory: int) -> float:
    """At least the gains less the tolls of every sequence of satellite s that keeps (10c) and uses no window twice."""
    satellite, own = packed.satellites[s], packed.candidates[rows]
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
        promise = np.where(late_s > 0, -np.inf, best[i + 1 :] - toll[i + 1 :] * slews_s)
        others, kept = 0.0, dict[frozenset[int], float]()
        for k in np.argsort(-promise):
            if promise[k] <= others:
                break
            for value, used in labels[i + 1 + k]:
                value -= toll[i + 1 + k] * slews_s[k]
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
    return float((best[can_begin] - toll[can_begin] * own["first_slew_s"][can_begin]).max(initial=0.0))
