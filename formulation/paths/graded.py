"""A backward sweep that follows one store's depth in grades, where a price would let it fill the store with fractions.

Depths are rounded down to a grade, so no path is lost. The budget stays priced, and the other store is ignored.
"""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import Packed, Records
from aeossp.formulation.constraints.stores import Passage, deepest_in, depth_after, passage
from aeossp.formulation.constraints.timing import step_time
from aeossp.formulation.paths.frame import Frame, carried, too_soon, window_bit
from aeossp.formulation.paths.sweep import keep_or_merge
from aeossp.instances.problem.instance import TOLERANCE
from aeossp.instances.support.columns import Flags, Floats, Ints
from aeossp.instances.support.compiled import hot, kernel

_MEMORY = 3
_LABEL = np.dtype([("value", "f8"), ("used", "i8"), ("parent", "i1")])
_BLOCK = 32  # grades that are compared at once


class Graded(NamedTuple):
    """`values[p, g]`: no path gains more after forward node p, from a depth of g steps or more."""

    k: int  # the store
    step: float
    values: Floats


class Worthwhile(NamedTuple):
    """Per node: no path that is wanted has an arc from p to q unless `up_to[p] + on_from[q]` pays its `toll[q]`."""

    up_to: Floats
    on_from: Floats
    toll: Floats


class _Node(NamedTuple):
    """By grade: the labels as in a sweep, how many come before the catch-all, and the catch-all's value."""

    labels: Records
    kept: Ints
    floor: Floats


@hot
def _in_grades(way: Passage, limit: float, step: float, grades: int, alive: int) -> tuple[int, int, int]:
    """How many of the first `alive` grades last through a passage, how far it raises them, and the least after it."""
    lasting = min(alive, math.floor(max(-step, limit - way.surge) / step + 1e-6) + 1) if way.crest <= limit else 0
    rise = math.floor(min(max(way.rise / step, -grades), grades) - 1e-6)
    return lasting, rise, max(0, math.floor(min(way.floor, limit) / step - 1e-6))


@hot
def _begin(packed: Packed, s: int, k: int, row: int, node: _Node, step: float) -> int:
    """Give each grade the path that ends here, if it can. Returns how many grades may have any path at all."""
    store, grades = packed.stores[s, k], len(node.floor)
    forgiven = store.limit + 2 * TOLERANCE * store.processing
    ending = _in_grades(passage(packed, s, k, row, -1, 0.0), forgiven, step, grades, grades)[0]
    for g in range(grades):
        label, node.kept[g], node.floor[g] = node.labels[g * (_MEMORY + 2)], 0, 0.0 if g < ending else -math.inf
        label.value, label.used = node.floor[g], 0
    return grades if packed.satellites[s].sampled else max(1, ending)


@hot
def _beats(sources: Floats, gain: float, floors: Floats) -> bool:
    count = 0
    for g in range(len(floors)):
        count += sources[g] + gain > floors[g]
    return count > 0


@hot
def _offer(node: _Node, g: int, value: float, used: int) -> None:
    node.kept[g] = keep_or_merge(node.labels, g * (_MEMORY + 2), node.kept[g], _MEMORY, value, used, 0)
    node.floor[g] = node.labels[g * (_MEMORY + 2) + node.kept[g]].value


@hot
def _relax(
    frame: Frame,
    p: int,
    node: _Node,
    q: int,
    later: _Node,
    best: Floats,
    near: bool,
    gain: float,
    arc: tuple[int, int, int],
) -> int:
    """Offer each grade of node p the labels that it reaches at node q. Only a `near` node's memory matters."""
    (lasting, rise, least), work = arc, 0
    own, theirs = window_bit(frame, frame.rank[p], q), window_bit(frame, frame.rank[q], q)
    for first in range(0, lasting, _BLOCK):
        stop = min(lasting, first + _BLOCK)
        if best[min(len(best) - 1, max(least, first + rise))] + gain <= node.floor[stop - 1]:
            continue  # values and floors fall with the grade
        shifted = least <= first + rise and stop + rise <= len(best)
        if shifted and not _beats(best[first + rise : stop + rise], gain, node.floor[first:stop]):
            continue
        for g in range(first, stop):
            reached = min(len(best) - 1, max(least, g + rise))
            if best[reached] + gain <= node.floor[g]:
                continue
            if not near:
                _offer(node, g, best[reached] + gain, 0)
            for source in range(reached * (_MEMORY + 2), reached * (_MEMORY + 2) + (later.kept[reached] + 1) * near):
                value, used, work = later.labels[source].value + gain, later.labels[source].used | theirs, work + 4
                if value > node.floor[g] and not used & own:
                    _offer(node, g, value, carried(frame, used, q, p))
        for g in range(stop - 2, -1, -1):  # what a deeper store can do, so can a fuller one
            if node.floor[g] < node.floor[g + 1]:
                _offer(node, g, node.floor[g + 1], 0)
            elif g < first:
                break
        work += 10
    return work + lasting // _BLOCK


@kernel
def _reach(frame: Frame) -> Ints:
    """Per node: the first node whose labels may remember a window that it can still meet."""
    size = len(frame.rows)
    highest, reach = np.empty(size, np.int64), np.empty(size, np.int64)
    for p in range(size):
        highest[p], q = max(frame.rank[p], highest[p - 1] if p else -1), reach[p - 1] if p else 0
        lowest = min(frame.base[p], frame.rank[p]) if frame.rank[p] >= 0 else frame.base[p]
        while q and highest[q - 1] >= lowest:
            q -= 1
        while q < p and highest[q] < lowest:
            q += 1
        reach[p] = q
    return reach


@kernel
def graded_sweep(
    packed: Packed,
    frame: Frame,
    gain: Floats,
    toll: float,
    k: int,
    grades: int,
    most: int,
    arcs: Worthwhile,
    halt: Flags,
) -> tuple[Graded, float, int]:
    """The grades of a backward frame of a whole period; at least the best path's gain less its tolls; and the work.

    `gain` and `arcs` are in the frame's order. The grades are cut down so that at most `most` have labels at once.
    Invariant: as in `sweep`, for each grade and the wanted paths that last from there.
    """
    s, size, reach, limit, ring = frame.s, len(frame.rows), _reach(frame), packed.stores[frame.s, k].limit, 1
    for p in range(size):
        ring = max(ring, p - reach[p] + 1)
    grades = max(1, min(grades, most // ring, 8 * most // (size + 1)))
    step, values, floor = limit / grades, np.empty((size, grades)), np.empty(grades)
    labels, kept = np.empty((ring, grades * (_MEMORY + 2)), _LABEL), np.empty((ring, grades), np.int64)
    ahead, best_yet, top, work = np.empty(size), np.empty(size), 0.0, 0  # the most on_from and gain up to each node
    for p in range(size):
        row, node, own = frame.rows[p], _Node(labels[p % ring], kept[p % ring], floor), values[size - 1 - p]
        if halt[0]:
            return Graded(k, step, values[:0]), math.inf, work
        alive = _begin(packed, s, k, row, node, step)
        for q in range(p - 1, -1, -1):
            if arcs.up_to[p] + ahead[q] < 0 or best_yet[q] <= floor[alive - 1]:
                break
            best, work = values[size - 1 - q], work + 1
            if too_soon(frame, q, p) or arcs.up_to[p] + arcs.on_from[q] < 0 or best[0] + gain[q] <= floor[alive - 1]:
                continue
            slew_s = step_time(packed, s, row, frame.rows[q])
            if slew_s < math.inf and arcs.up_to[p] + arcs.on_from[q] >= arcs.toll[q] * slew_s:
                arc = _in_grades(passage(packed, s, k, row, frame.rows[q], slew_s), limit, step, grades, alive)
                later = _Node(labels[q % ring], kept[q % ring], floor)
                work += 20 + _relax(frame, p, node, q, later, best, q >= reach[p], gain[q] - toll * slew_s, arc)
        for g in range(grades - 1, -1, -1):
            own[g] = max(node.labels[g * (_MEMORY + 2)].value, own[g + 1] if g + 1 < grades else -math.inf)
        ahead[p] = max(arcs.on_from[p], ahead[p - 1] if p else -math.inf)
        best_yet[p] = max(own[0] + gain[p], best_yet[p - 1] if p else -math.inf)
        slew_s = packed.candidates[row].first_slew_s
        if slew_s < math.inf:
            way, depth = passage(packed, s, k, -1, row, slew_s), packed.stores[s, k].initial
            if deepest_in(way, depth) <= limit:
                top = max(
                    top,
                    gain[p]
                    - toll * slew_s
                    + still_to_gain(Graded(k, step, values), size - 1 - p, depth_after(way, depth)),
                )
    return Graded(k, step, values), top, work + size * grades


@hot
def still_to_gain(graded: Graded, p: int, depth: float) -> float:
    return graded.values[p, min(graded.values.shape[1] - 1, int(max(0.0, depth / graded.step - 1e-6)))]
