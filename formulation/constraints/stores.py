"""Stores: the energy budget, the battery and the recorder's free space. Observations drain one, and time refills it.

A store's *depth* is how far it is below full: the energy used, the charge missing, or the data held. It never falls
below 0, and must never pass the store's limit.
"""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import BATTERY, BUDGET, RECORDER, Packed, Record, Records
from aeossp.formulation.constraints.timing import sequence_energy, slews_before, step_energy, step_time
from aeossp.instances.problem.instance import TOLERANCE
from aeossp.instances.support.columns import Floats, Ints
from aeossp.instances.support.compiled import as_int, borrowing, hot, kernel


class Passage(NamedTuple):
    """What a stretch of time does to a store, whatever the depth at which it begins."""

    rise: float
    floor: float
    surge: float
    crest: float


@hot
def depth_after(way: Passage, depth: float) -> float:
    return max(way.floor, depth + way.rise)


@hot
def deepest_in(way: Passage, depth: float) -> float:
    return max(way.crest, depth + way.surge)


@hot
def _then(way: Passage, draw: float) -> Passage:
    """Followed by a draw, at once or at a constant rate. A refill is a negative draw."""
    rise, floor = way.rise + draw, max(0.0, way.floor + draw)
    return Passage(rise, floor, max(way.surge, rise), max(way.crest, floor))


@hot
def _next_edge(edges: Records, store: Record, now_s: float) -> int:
    edge, high = store.first_edge, store.stop_edge
    while edge < high:
        middle = (edge + high) // 2
        edge, high = (middle + 1, high) if edges[middle].time_s < now_s else (edge, middle)
    return edge


@hot
def _run(
    edges: Records, store: Record, edge: int, way: Passage, now_s: float, until_s: float, load: float
) -> tuple[Passage, int]:
    """Followed by the time from now until then, under a constant load; and the next edge after that."""
    while now_s < until_s:
        rate, change_s = edges[edge - 1].rate if edge > store.first_edge else 0.0, until_s
        if edge < store.stop_edge and edges[edge].time_s < until_s:
            change_s, step_s, edge = max(now_s, edges[edge].time_s), edges[edge].step_s, edge + 1
            if step_s > 0:
                tick_s = change_s // step_s * step_s
                low_s, high_s = max(now_s, tick_s), min(until_s, tick_s + step_s)
                change_s = low_s if change_s <= (low_s + high_s) / 2 else high_s
        way, now_s = _then(way, (load - rate) * (change_s - now_s)), change_s
    return way, edge


@borrowing
def _walk(
    candidates: Records, edges: Records, store: Record, earlier: int, later: int, slew_s: float, cut_s: float
) -> Passage:
    """`passage`, but only up to `cut_s` if that is finite. The slew sits just before the later observation.

    A cell draws only what each of its starts would draw at that time.
    """
    processed_s = candidates[earlier].processed_s if earlier >= 0 else -math.inf
    start_s = end_s = max(store.until_s, processed_s) if cut_s == math.inf else cut_s
    width_s = candidates[later].width_s if later >= 0 else 0.0
    if later >= 0:
        start_s, end_s = candidates[later].start_s - width_s, candidates[later].end_s
    volume = candidates[earlier].volume if earlier >= 0 and processed_s <= cut_s else 0.0
    now_s = candidates[earlier].end_s if earlier >= 0 else min(store.from_s, start_s - slew_s)
    way = Passage(0.0, 0.0, 0.0, 0.0)
    if not store.per_volume:  # processing that (10c) lets overlap the next observation is not paid for
        processed_s = min(processed_s, start_s)
    processing, edge = store.processing, _next_edge(edges, store, now_s)
    if earlier >= 0 and candidates[earlier].width_s:
        sure_s = max(now_s, min(now_s + candidates[earlier].width_s, start_s))
        (way, edge), now_s = _run(edges, store, edge, way, now_s, sure_s, 0.0), sure_s
    slew_from_s = max(now_s, min(start_s - max(0.0, slew_s - width_s), cut_s))
    done_s = max(now_s, min(processed_s, cut_s))
    start_s, end_s = max(now_s, min(start_s, cut_s)), min(end_s, cut_s)
    way, edge = _run(edges, store, edge, way, now_s, min(done_s, slew_from_s), processing)
    way, edge = _run(edges, store, edge, way, slew_from_s, done_s, processing + store.slewing)
    way, edge = _run(edges, store, edge, _then(way, store.per_volume * volume), done_s, slew_from_s, 0.0)
    way, edge = _run(edges, store, edge, way, max(done_s, slew_from_s), start_s, store.slewing)
    now_s = max(done_s, start_s)
    if width_s:
        sure_s = max(now_s, min(candidates[later].start_s, end_s))
        (way, edge), now_s = _run(edges, store, edge, way, now_s, sure_s, 0.0), sure_s
    return _run(edges, store, edge, way, now_s, end_s, store.observing)[0]


@hot
def passage(packed: Packed, s: int, k: int, earlier: int, later: int, slew_s: float) -> Passage:
    """Of satellite s's store k, from the end of one observation to the end of the next. -1 is the period's edge."""
    if k == BUDGET:  # nothing refills it, so the time of a draw does not matter
        draw = step_energy(slew_s, packed.candidates[later], packed.satellites[s]) if later >= 0 else 0.0
        return Passage(draw, 0.0, draw, 0.0)
    return _walk(packed.candidates, packed.edges, packed.stores[s, k], as_int(earlier), as_int(later), slew_s, math.inf)


@kernel
def deepest(packed: Packed, s: int, k: int, rows: Ints, slews_s: Floats) -> float:
    """The greatest depth to which a sequence takes a store."""
    depth = most = packed.stores[s, k].initial
    for n in range(len(rows) + 1):
        later, slew_s = (rows[n], slews_s[n]) if n < len(rows) else (-1, 0.0)
        way = passage(packed, s, k, rows[n - 1] if n else -1, later, slew_s)
        depth, most = depth_after(way, depth), max(most, deepest_in(way, depth))
    return most


@kernel
def _lasts(packed: Packed, s: int, rows: Ints, margins: float) -> bool:
    slews_s = slews_before(packed, rows)
    for k in range(BATTERY, RECORDER + 1):
        limit = packed.stores[s, k].limit - margins * packed.stores[s, k].margin
        if limit < math.inf and deepest(packed, s, k, rows, slews_s) > limit:
            return False
    return True


@borrowing
def within_limits(packed: Packed, s: int, rows: Ints, margins: float) -> bool:
    """Whether satellite s can do these rows: (10c), and all its stores with this share of their margins."""
    if sequence_energy(packed, s, rows) > packed.satellites[s].budget:
        return False
    return not packed.satellites[s].timed or not len(rows) or _lasts(packed, s, rows, margins)


@borrowing
def sequence_fits(packed: Packed, s: int, rows: Ints) -> bool:
    """Whether a method may give satellite s these rows. It keeps the margins."""
    return within_limits(packed, s, rows, 1.0)


@kernel
def depths_around(packed: Packed, s: int, k: int, rows: Ints, low: int, high: int) -> tuple[float, float]:
    """The depth before `rows[low:high]`, and the most at the end of `rows[high]` that keeps the margin afterwards."""
    store = packed.stores[s, k]
    depth, most = store.initial, math.inf
    for n in range(low if store.limit < math.inf else 0):
        earlier = rows[n - 1] if n else -1
        depth = depth_after(passage(packed, s, k, earlier, rows[n], step_time(packed, s, earlier, rows[n])), depth)
    for n in range(len(rows) - 1, high - 1 if store.limit < math.inf else len(rows), -1):
        later = rows[n + 1] if n + 1 < len(rows) else -1
        way = passage(packed, s, k, rows[n], later, step_time(packed, s, rows[n], later))
        most = min(store.limit - store.margin - way.surge, most - way.rise)
    return depth, most


def depths_at(packed: Packed, s: int, k: int, rows: Ints, times_s: Floats) -> Floats:
    """A store's depth at these times, which are in order."""
    store, depths = packed.stores[s, k], []
    steps = list(zip([-1, *rows.tolist()], [*rows.tolist(), -1], [*slews_before(packed, rows).tolist(), 0.0]))
    depth, done = store["initial"], 0
    for n, time_s in zip(np.searchsorted(packed.candidates["end_s"][rows], times_s).tolist(), times_s.tolist()):
        for step in steps[done:n]:
            depth = depth_after(_walk(packed.candidates, packed.edges, store, *step, math.inf), depth)
        done = max(done, n)
        depths.append(depth_after(_walk(packed.candidates, packed.edges, store, *steps[done], time_s), depth))
    return np.array(depths)


def turning_points(packed: Packed, s: int, k: int, rows: Ints) -> Floats:
    """The times, in order, between which a store's depth is linear until it reaches 0."""
    store, own = packed.stores[s, k], packed.candidates[rows]
    changes_s = packed.edges["time_s"][store["first_edge"] : store["stop_edge"]]
    until_s = own["processed_s"].max(initial=store["until_s"])
    parts = [own["start_s"] - slews_before(packed, rows), own["start_s"], own["end_s"], own["processed_s"]]
    parts += [np.nextafter(own["processed_s"], -np.inf), changes_s[changes_s < until_s], [store["from_s"], until_s]]
    return np.unique(np.concatenate(parts))


def deepest_time(packed: Packed, s: int, k: int, rows: Ints) -> float:
    times_s = turning_points(packed, s, k, rows)
    return float(times_s[depths_at(packed, s, k, rows, times_s).argmax()])


def all_processed_s(own: Records) -> Floats:
    """When each candidate's frame has been processed; for a cell, at the latest."""
    return own["processed_s"] + own["spread_s"]


def overlap(store: Record) -> float:
    """The most that an observation draws less than its share, where (10c) forgives an overlap with the one before."""
    return float(2 * TOLERANCE * (store["observing"] + store["processing"] + store["slewing"]))


def refill_curve(store: Record, edges: Records, last_s: float) -> tuple[Floats, Floats]:
    """Corners of a curve, from 0 and up to `last_s`, whose rise over any interval is at least a store's net refill.

    Sampling moves an edge by less than its step. After `until_s`, idling ends with the last observation.
    """
    own = edges[store["first_edge"] : store["stop_edge"]]
    changes = np.diff(own["rate"], prepend=0.0)
    times_s = np.append(np.maximum(store["from_s"], own["time_s"] - np.sign(changes) * own["step_s"]), store["until_s"])
    order = np.argsort(times_s, kind="stable")
    times_s, rates = times_s[order], np.cumsum(np.append(changes, store["idle"])[order])
    times_s = np.append(times_s, max(last_s, times_s[-1]))
    return times_s, np.append(0.0, np.cumsum(rates * np.diff(times_s)))
