"""Longest paths through one satellite's candidates, with energy priced and not limited. Arcs are never stored."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.records import Rules
from aeossp.formulation.rules import link_time, ready_time, step_time
from aeossp.instances.columns import Flags, Floats, Ints
from aeossp.instances.compiled import kernel
from aeossp.instances.instance import TOLERANCE

WORD = 63
"""A path remembers its windows as the bits of one integer."""


class Stretch(NamedTuple):
    """Some of a satellite's candidates, in time order, between two fixed observations (-1: the period's edge)."""

    s: int
    rows: Ints
    before: int
    after: int


class Frame(NamedTuple):
    """A stretch in the order of a sweep. Node q can come after node p only if `arrives[q] >= leaves[p]`.

    Windows are ranked by when they drop out of reach. Bit b of a memory at node p is the window of rank `base[p] + b`.
    """

    s: int
    before: int
    after: int
    forward: bool
    rows: Ints
    arrives: Floats
    leaves: Floats
    rank: Ints
    base: Ints
    complete: bool  # whether every window fits in the word


class Sweep(NamedTuple):
    """Node p's labels, best first, are the `labels[p]` entries of `values` and `used` from `p * (memory + 1)` on."""

    value: float  # of the best path that is not empty; infinite if the sweep was halted
    path: Ints
    beyond: Floats  # per row: at least the value of the best way on from it (backward sweep) or to it (forward)
    values: Floats
    used: Ints
    labels: Ints
    memory: int  # as used
    work: int


@kernel
def frame_of(rules: Rules, stretch: Stretch, forward: bool) -> Frame:
    size, least_s = len(stretch.rows), rules.satellites[stretch.s].least_slew_s
    rows, rank, base = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    arrives, leaves = np.empty(size), np.empty(size)
    low, high = 1 << 62, 0
    for p in range(size):
        rows[p] = stretch.rows[p if forward else size - 1 - p]
        candidate = rules.candidates[rows[p]]
        latest_s, ready_s = candidate.start_s + TOLERANCE, ready_time(candidate, least_s)
        arrives[p], leaves[p] = (latest_s, ready_s) if forward else (-ready_s, -latest_s)
        low, high = min(low, candidate.window), max(high, candidate.window)

    # Each window's last node, in order of arrival. They come nearly sorted, so an insertion sort is quick.
    last = np.full(max(0, high - low + 1), -1, np.int64)
    for p in range(size):
        window = rules.candidates[rows[p]].window - low
        if last[window] < 0 or arrives[p] > arrives[last[window]]:
            last[window] = p
    order, windows = np.empty(size, np.int64), 0
    for p in range(size):
        if last[rules.candidates[rows[p]].window - low] == p:
            k = windows
            while k and arrives[order[k - 1]] > arrives[p]:
                order[k] = order[k - 1]
                k -= 1
            order[k] = p
            windows += 1
    for k in range(windows):
        last[rules.candidates[rows[order[k]]].window - low] = k

    k, complete = 0, True
    for p in range(size):
        while k < windows and arrives[order[k]] < leaves[p]:
            k += 1
        while k and arrives[order[k - 1]] >= leaves[p]:
            k -= 1
        rank[p], base[p] = last[rules.candidates[rows[p]].window - low], k
        complete = complete and rank[p] - k < WORD
    return Frame(stretch.s, stretch.before, stretch.after, forward, rows, arrives, leaves, rank, base, complete)


@kernel
def sweep(rules: Rules, frame: Frame, value: Floats, energy_price: float, memory: int, halt: Flags) -> Sweep:
    """The best sum of `value` less the price of its energy, over a superset of the paths that use no window twice.

    Each node keeps the `memory` best paths that differ in the windows they could meet again, and one label that
    stands for all other paths: it has the best of their values and remembers nothing.
    """
    satellite, forward, size = rules.satellites[frame.s], frame.forward, len(frame.rows)
    memory = memory if frame.complete else 0
    toll = energy_price * satellite.slewing_power
    least_toll, width = toll * satellite.least_slew_s, memory + 1
    values, used, parent = np.empty(size * width), np.empty(size * width, np.int64), np.empty(size * width, np.int64)
    count, best, best_yet, beyond = np.empty(size, np.int64), np.empty(size), np.empty(size), np.empty(size)
    top, top_label, work = -math.inf, -1, 0
    for p in range(size):
        if halt[0]:
            return Sweep(math.inf, frame.rows[:0], beyond, values, used, count, memory, work)
        row, at = frame.rows[p], p * width
        candidate = rules.candidates[row]
        enter_s = step_time(rules, frame.s, frame.before, row)
        leave_s = step_time(rules, frame.s, row, frame.after)
        origin_s, finish_s = (enter_s, leave_s) if forward else (leave_s, enter_s)
        others, others_parent, kept = -toll * origin_s if origin_s < math.inf else -math.inf, -1, 0
        for q in range(p - 1, -1, -1):
            if best_yet[q] - least_toll <= others:
                break
            work += 1
            if best[q] - least_toll <= others or frame.leaves[q] > frame.arrives[p]:
                continue
            other = rules.candidates[frame.rows[q]]
            slew_s = link_time(other, candidate, satellite) if forward else link_time(candidate, other, satellite)
            work += 4
            if slew_s == math.inf:
                continue
            own, shift = frame.rank[p] - frame.base[q], frame.base[p] - frame.base[q]
            own_bit = 1 << own if own < WORD else 0
            for label in range(q * width, q * width + count[q]):
                total = values[label] - toll * slew_s
                if total <= others:
                    break
                if used[label] & own_bit:
                    continue
                bits = used[label] >> shift if shift < WORD else 0
                work += 2 + kept
                if bits == 0:
                    others, others_parent = total, label
                    while kept and values[at + kept - 1] <= others:
                        kept -= 1
                    break
                k = 0
                while k < kept and used[at + k] != bits:
                    k += 1
                if k == kept:
                    kept += 1
                elif values[at + k] >= total:
                    continue
                while k and values[at + k - 1] < total:
                    values[at + k], used[at + k] = values[at + k - 1], used[at + k - 1]
                    parent[at + k] = parent[at + k - 1]
                    k -= 1
                values[at + k], used[at + k], parent[at + k] = total, bits, label
                if kept > memory:
                    others, others_parent = values[at + memory], parent[at + memory]
                    while kept and values[at + kept - 1] <= others:
                        kept -= 1
        values[at + kept], used[at + kept], parent[at + kept] = others, 0, others_parent
        index = p if forward else size - 1 - p
        count[p], beyond[index] = kept + 1, values[at]
        gain = value[index] - energy_price * candidate.energy
        for label in range(at, at + kept + 1):
            values[label] += gain
            if memory and frame.rank[p] >= frame.base[p]:
                used[label] |= 1 << (frame.rank[p] - frame.base[p])
        best[p] = values[at]
        best_yet[p] = max(best[p], best_yet[p - 1]) if p else best[p]
        if finish_s < math.inf and best[p] - toll * finish_s > top:
            top, top_label = best[p] - toll * finish_s, at

    path, length = np.empty(size, np.int64), 0
    while top_label >= 0:
        path[size - 1 - length if forward else length] = frame.rows[top_label // width]
        top_label, length = parent[top_label], length + 1
    path = path[size - length :] if forward else path[:length]
    return Sweep(top, path, beyond, values, used, count, memory, work + 30 * size)
