"""Longest paths through one satellite's candidates within an energy allowance, by labels with completion bounds."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.records import Rules
from aeossp.formulation.rules import link_time, slew_energy, step_time
from aeossp.heuristics.priced_paths import WORD, Frame, Sweep
from aeossp.instances.columns import Flags, Floats, Ints
from aeossp.instances.compiled import inlined, kernel

_LABEL = np.dtype(
    [("promise", "f8"), ("value", "f8"), ("energy", "f8"), ("used", "i8"), ("parent", "i4"), ("node", "i4")]
)


class Outlook(NamedTuple):
    """The best ways on from each node, indexed by energy price, node and rank. The first price should bound best.

    `needs` holds the windows that a way on uses, as the node's memory bits. A node's last way needs none.
    """

    energy_prices: Floats
    values: Floats
    needs: Ints


@kernel
def blank_outlook(energy_prices: Floats, size: int, memory: int) -> Outlook:
    shape = (len(energy_prices), size, memory + 1)
    return Outlook(energy_prices, np.empty(shape), np.empty(shape, np.int64))


@kernel
def look_ahead(outlook: Outlook, m: int, frame: Frame, backward: Frame, swept: Sweep) -> None:
    """Enter a finished backward sweep at energy price number m into the outlook of the forward `frame`."""
    size = len(frame.rows)
    forward_rank = np.empty(size, np.int64)
    for p in range(size):
        forward_rank[backward.rank[size - 1 - p]] = frame.rank[p]
    for p in range(size):
        q = size - 1 - p
        at = q * (swept.memory + 1)
        for k in range(swept.labels[q]):
            used, rank, needs = swept.used[at + k] if k + 1 < swept.labels[q] else 0, backward.base[q], 0
            while used:
                if used & 1 and 0 <= forward_rank[rank] - frame.base[p] < WORD:
                    needs |= 1 << (forward_rank[rank] - frame.base[p])
                used, rank = used >> 1, rank + 1
            outlook.needs[m, p, k] = needs
            outlook.values[m, p, k] = swept.beyond[p] - (swept.values[at] - swept.values[at + k] if k else 0.0)


class Search(NamedTuple):
    allowance: float  # energy for the stretch, its first and last slews included
    above: float  # only paths worth more than this are wanted
    width: int  # labels per node
    room: int  # labels in all
    weigh_energy: bool  # if false, a label may dominate one that uses less energy, and `ceiling` means nothing
    once: bool  # refuse a target met in an earlier window too; `ceiling` then means nothing


class Found(NamedTuple):
    value: float  # -inf if no path that is not empty is worth more than `above`
    path: Ints
    ceiling: float  # no path that was cut for lack of width, room or time is worth more
    work: int


@inlined
def _look_back_to(rules: Rules, row: int, remembered: bool) -> int:
    """The earliest row on this satellite that has this row's target, and of which a label's memory does not know."""
    candidate = rules.candidates[row]
    for k in range(rules.target_first[candidate.target], rules.target_first[candidate.target + 1]):
        other = rules.by_target[k]
        known = remembered and rules.candidates[other].window == candidate.window
        if other >= row or (rules.candidates[other].satellite == candidate.satellite and not known):
            return min(other, row)
    return row


@kernel
def search(rules: Rules, frame: Frame, value: Floats, outlook: Outlook, wanted: Search, halt: Flags) -> Found:
    """The best path that keeps (10c) and the allowance. It uses no window twice, as far as they fit in the word."""
    satellite, size = rules.satellites[frame.s], len(frame.rows)
    price, width = outlook.energy_prices[0], wanted.width
    least_toll = price * satellite.slewing_power * satellite.least_slew_s
    labels = np.empty(min(size * width, wanted.room) + width + 2, _LABEL)
    # Only nodes that keep labels are listed. Entry 0 is the empty path.
    nodes, first = np.empty(size + 1, np.int64), np.empty(size + 2, np.int64)
    best, best_yet = np.empty(size + 1), np.empty(size + 1)
    labels[0].value, labels[0].energy, labels[0].used, labels[0].parent = 0.0, 0.0, 0, -1
    first[0], first[1], live = 0, 1, 1
    above, top, ceiling, work = wanted.above, -1, -math.inf, 0
    for p in range(size):
        at, kept, row = first[live], 0, frame.rows[p]
        if halt[0] or at + width + 1 > len(labels):
            ceiling = math.inf
            break
        candidate = rules.candidates[row]
        ahead = value[p] + price * (wanted.allowance - candidate.energy) + outlook.values[0, p, 0]
        earliest = _look_back_to(rules, row, frame.complete) if wanted.once else row
        cut, k = above, live
        while k:
            k -= 1
            work += 1
            if k and best_yet[k] - least_toll + ahead <= cut:
                k = 0
            own_bit, shift = 0, WORD
            if k:
                q = nodes[k]
                if best[k] - least_toll + ahead <= cut or frame.leaves[q] > frame.arrives[p]:
                    continue
                slew_s = link_time(rules.candidates[frame.rows[q]], candidate, satellite)
                own, shift = frame.rank[p] - frame.base[q], frame.base[p] - frame.base[q]
                own_bit = 1 << own if own < WORD else 0
            else:
                slew_s = step_time(rules, frame.s, frame.before, row)
            step = slew_energy(slew_s, satellite) + candidate.energy
            work += 4
            if slew_s == math.inf or (k and best[k] - price * (step - candidate.energy) + ahead <= cut):
                continue
            for source in range(first[k], first[k + 1]):
                total, energy = labels[source].value + value[p], labels[source].energy + step
                work += 2
                if labels[source].used & own_bit or energy > wanted.allowance:
                    continue
                bits, promise = labels[source].used >> shift if shift < WORD else 0, math.inf
                for m in range(len(outlook.energy_prices)):
                    way = 0
                    while outlook.needs[m, p, way] & bits:
                        way += 1
                    spare = outlook.energy_prices[m] * (wanted.allowance - energy)
                    promise = min(promise, total + spare + outlook.values[m, p, way])
                    if promise <= cut:
                        break
                if promise <= cut:
                    continue
                back = source
                while back > 0 and frame.rows[labels[back].node] >= earliest:
                    if rules.candidates[frame.rows[labels[back].node]].target == candidate.target:
                        back = -1
                        break
                    back = labels[back].parent
                if back < 0:
                    continue
                weight = energy if wanted.weigh_energy else -math.inf
                # Labels stay sorted by promise. One that dominates another never promises less.
                place = at
                work += kept
                while place < at + kept and labels[place].promise >= promise:
                    rival = labels[place]
                    if rival.value >= total and not rival.used & ~bits and (rival.energy <= energy or weight < 0):
                        place = -1
                        break
                    place += 1
                if place < 0:
                    continue
                end = place
                for index in range(place, at + kept):
                    rival = labels[index]
                    if rival.value > total or bits & ~rival.used or rival.energy < weight:
                        labels[end] = labels[index]
                        end += 1
                for index in range(end, place, -1):
                    labels[index] = labels[index - 1]
                label = labels[place]
                label.promise, label.value, label.energy, label.used = promise, total, energy, bits
                label.parent, label.node = source, p
                kept = end + 1 - at
                if kept > width:
                    kept, cut = width, labels[at + width].promise
                    ceiling = max(ceiling, cut)
        if kept:
            leave = slew_energy(step_time(rules, frame.s, row, frame.after), satellite)
            nodes[live], first[live + 1], best[live] = p, at + kept, -math.inf
            for index in range(at, at + kept):
                label = labels[index]
                if 0 <= frame.rank[p] - frame.base[p] < WORD:
                    label.used |= 1 << (frame.rank[p] - frame.base[p])
                best[live] = max(best[live], label.value - price * label.energy)
                if label.value > above and label.energy + leave <= wanted.allowance:
                    above, top = label.value, index
            best_yet[live] = max(best[live], best_yet[live - 1]) if live > 1 else best[live]
            live += 1

    path, length, found = np.empty(size, np.int64), 0, above if top > 0 else -math.inf
    while top > 0:
        length += 1
        path[size - length], top = frame.rows[labels[top].node], labels[top].parent
    return Found(found, path[size - length :], ceiling, work + 40 * size)
