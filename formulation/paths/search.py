"""Longest paths through one satellite's candidates within an energy allowance, by labels with completion bounds."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.constraints.records import Packed, Record, Records
from aeossp.formulation.constraints.timing import slew_energy, step_time
from aeossp.formulation.paths.frame import Frame, carried, too_soon, window_bit
from aeossp.formulation.paths.outlook import Outlook, promise_of
from aeossp.instances.support.columns import Flags, Floats, Ints
from aeossp.instances.support.compiled import hot, inlined, kernel

_LABEL = np.dtype(
    [("promise", "f8"), ("value", "f8"), ("energy", "f8"), ("used", "i8"), ("parent", "i4"), ("row", "i4")]
)


class _Label(NamedTuple):
    """A path that ends at `row`, before it is kept as a record of `_LABEL`."""

    promise: float
    value: float
    energy: float
    used: int
    parent: int
    row: int


class _Live(NamedTuple):
    """The nodes that keep labels. Entry k has those from `first[k]` to before `first[k + 1]`; 0 is the empty path."""

    node: Ints
    first: Ints
    best: Floats  # the highest priced value of its labels
    best_yet: Floats  # and of those of all entries from 1 up to it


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


@hot
def _look_back_to(packed: Packed, row: int, remembered: bool) -> int:
    """The earliest row on this satellite that has this row's target, and of which a label's memory does not know."""
    candidate = packed.candidates[row]
    for k in range(packed.target_first[candidate.target], packed.target_first[candidate.target + 1]):
        other = packed.by_target[k]
        known = remembered and packed.candidates[other].window == candidate.window
        if other >= row or (packed.candidates[other].satellite == candidate.satellite and not known):
            return min(other, row)
    return row


@hot
def _has_target(packed: Packed, labels: Records, label: int, target: int, earliest: int) -> bool:
    """Whether a label's path observes this target, in the row `earliest` or later."""
    while label > 0 and labels[label].row >= earliest:
        if packed.candidates[labels[label].row].target == target:
            return True
        label = labels[label].parent
    return False


@hot
def _dominates(a: Record, b: Record, weigh_energy: bool) -> bool:
    """Whether each way on from label b is open to label a, and leaves it worth as much."""
    return a.value >= b.value and not a.used & ~b.used and (a.energy <= b.energy or not weigh_energy)


@hot
def _write(label: Record, new: _Label) -> None:
    label.promise, label.value, label.energy, label.used, label.parent, label.row = new


@hot
def _keep_undominated(labels: Records, at: int, kept: int, new: _Label, weigh_energy: bool) -> int:
    """Enter a label among a node's, and count them. They stay sorted by promise, so the dominant come first."""
    place = at
    while place < at + kept and labels[place].promise >= new.promise:
        if _dominates(labels[place], new, weigh_energy):
            return kept
        place += 1
    end = place
    for index in range(place, at + kept):
        if not _dominates(new, labels[index], weigh_energy):
            labels[end] = labels[index]
            end += 1
    for index in range(end, place, -1):
        labels[index] = labels[index - 1]
    _write(labels[place], new)
    return end + 1 - at


@hot
def _enlist(frame: Frame, labels: Records, live: _Live, k: int, p: int, kept: int, price: float) -> None:
    """Make the finished node p entry k. Its labels now remember its window."""
    live.node[k], live.first[k + 1], live.best[k] = p, live.first[k] + kept, -math.inf
    for index in range(live.first[k], live.first[k + 1]):
        labels[index].used |= window_bit(frame, frame.rank[p], p)
        live.best[k] = max(live.best[k], labels[index].value - price * labels[index].energy)
    live.best_yet[k] = max(live.best[k], live.best_yet[k - 1]) if k > 1 else live.best[k]


@inlined
def _trace(labels: Records, label: int, path: Ints) -> Ints:
    """The rows of a label's path, as the end of `path`."""
    first = len(path)
    while label > 0:
        first -= 1
        path[first], label = labels[label].row, labels[label].parent
    return path[first:]


@hot
def _label_node(
    packed: Packed,
    frame: Frame,
    outlook: Outlook,
    wanted: Search,
    labels: Records,
    live: _Live,
    entries: int,
    p: int,
    value: float,
    above: float,
) -> tuple[int, float, int]:
    """Extend the earlier labels to node p. Returns how many it keeps, the promise that they must beat, and the work."""
    satellite, row, price = packed.satellites[frame.s], frame.rows[p], outlook.energy_prices[0]
    candidate, least_toll = packed.candidates[row], price * satellite.slewing_power * satellite.least_slew_s
    ahead = value + price * (wanted.allowance - candidate.energy) + outlook.values[0, p, 0]
    earliest = _look_back_to(packed, row, frame.complete) if wanted.once else row
    at, kept, cut, work, k = live.first[entries], 0, above, 0, entries
    while k:
        k, work = k - 1, work + 1
        if k and live.best_yet[k] - least_toll + ahead <= cut:
            k = 0  # only the empty path is left
        q = live.node[k] if k else p
        if k and (live.best[k] - least_toll + ahead <= cut or too_soon(frame, q, p)):
            continue
        slew_s, work = step_time(packed, frame.s, frame.rows[q] if k else frame.before, row), work + 4
        step = slew_energy(slew_s, satellite) + candidate.energy
        if slew_s == math.inf or (k and live.best[k] - price * (step - candidate.energy) + ahead <= cut):
            continue
        for source in range(live.first[k], live.first[k + 1]):
            total, energy, work = labels[source].value + value, labels[source].energy + step, work + 2
            if labels[source].used & window_bit(frame, frame.rank[p], q) or energy > wanted.allowance:
                continue
            used = carried(frame, labels[source].used, q, p)
            promise = promise_of(outlook, p, total, wanted.allowance - energy, used, cut)
            if promise <= cut or _has_target(packed, labels, source, candidate.target, earliest):
                continue
            longer, work = _Label(promise, total, energy, used, source, row), work + kept
            kept = _keep_undominated(labels, at, kept, longer, wanted.weigh_energy)
            if kept > wanted.width:
                kept, cut = wanted.width, labels[at + wanted.width].promise
    return kept, cut, work


@kernel
def search(packed: Packed, frame: Frame, value: Floats, outlook: Outlook, wanted: Search, halt: Flags) -> Found:
    """The best path that keeps (10c) and the allowance. It uses no window twice, as far as they fit in the word.

    Invariant: each such path to a finished node is dominated by a label there, or cannot end up worth more than both
    `above` and `ceiling`.
    """
    satellite, size = packed.satellites[frame.s], len(frame.rows)
    labels = np.empty(min(size * wanted.width, wanted.room) + wanted.width + 2, _LABEL)
    live = _Live(np.empty(size + 1, np.int64), np.empty(size + 2, np.int64), np.empty(size + 1), np.empty(size + 1))
    _write(labels[0], _Label(0.0, 0.0, 0.0, 0, -1, -1))
    live.first[0], live.first[1], entries = 0, 1, 1
    above, top, ceiling, work = wanted.above, -1, -math.inf, 40 * size
    for p in range(size):
        if halt[0] or live.first[entries] + wanted.width + 1 > len(labels):
            ceiling = math.inf
            break
        kept, cut, effort = _label_node(packed, frame, outlook, wanted, labels, live, entries, p, value[p], above)
        ceiling, work = max(ceiling, cut) if cut > above else ceiling, work + effort
        if kept:
            _enlist(frame, labels, live, entries, p, kept, outlook.energy_prices[0])
            leave = slew_energy(step_time(packed, frame.s, frame.rows[p], frame.after), satellite)
            for index in range(live.first[entries], live.first[entries + 1]):
                if labels[index].value > above and labels[index].energy + leave <= wanted.allowance:
                    above, top = labels[index].value, index
            entries += 1
    return Found(above if top > 0 else -math.inf, _trace(labels, top, np.empty(size, np.int64)), ceiling, work)
