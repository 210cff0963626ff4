"""A chain of refills on a group of satellites, accepted as in simulated annealing."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.plan import Plan, assign, position, sequence_of, without
from aeossp.formulation.records import Rules
from aeossp.formulation.rules import sequence_fits
from aeossp.heuristics.constructive import total_profit
from aeossp.heuristics.recreate import Terms, refill, span
from aeossp.instances.columns import Flags, Floats, Ints
from aeossp.instances.compiled import as_int, kernel

_LONGEST, _LONGEST_UNPRICED, _FOLLOW_UP = 80, 20, 8  # observations in a refill: with and without an energy price
_WIDEST, _WIDEST_UNPRICED = 16, 4  # labels per node in a refill
_CROWD = 16  # candidates per slot of time in a refill
_FOR_SALE = 8  # a first refill may take about half this many targets from elsewhere
_NOISY_SHARE, _NOISE = 0.3, 0.2  # of the refills, and of a profit
_PRICE_STEP = 0.02
_ENERGY_WEIGHT = 0.7  # of its price, in judging a chain: energy set free is not sure to be used


class Market(NamedTuple):
    """Shared by the groups that run side by side; each touches only its own satellites and targets."""

    group_of_target: Ints
    target_price: Floats  # an estimate of what a target is worth to its holder; negative if there is none
    energy_price: Floats
    energy_unit: Floats  # a typical profit per energy, the scale of the energy price
    best: Ints  # `chosen` of the best plan met


class Effort(NamedTuple):
    work: int
    temperature: float
    seed: int


@kernel
def _post_costs(
    rules: Rules,
    plan: Plan,
    market: Market,
    group: int,
    s: int,
    low: int,
    high: int,
    daring: float,
    noise: float,
    cost: Floats,
) -> None:
    """Set `cost` for the targets in a stretch. A share `daring` of those that are observed elsewhere are for sale."""
    satellite, sequence = rules.satellites[s], sequence_of(rules, plan, s)
    first = sequence[low - 1] + 1 if low else satellite.first
    stop = sequence[high] if high < len(sequence) else satellite.stop
    for row in range(first, stop):
        cost[rules.candidates[row].target] = math.nan
    for row in range(first, stop):
        target = rules.candidates[row].target
        if not math.isnan(cost[target]):
            continue
        cost[target] = math.inf
        if market.group_of_target[target] != group:
            continue
        held = plan.chosen[target]
        if held < 0 or first <= held < stop:
            cost[target] = noise * (np.random.random() - 0.5) * rules.candidates[row].profit
        elif np.random.random() < daring:
            holder = rules.candidates[held]
            worth = max(0.0, holder.profit - market.energy_price[holder.satellite] * holder.energy)
            if market.target_price[target] >= 0 and np.random.random() < 0.7:
                cost[target] = market.target_price[target] * (0.5 + 0.7 * np.random.random())
            else:
                cost[target] = worth * np.random.random()


@kernel
def _size(most: float) -> int:
    """A number of observations from 1 to `most`, as likely to be in one octave as in another."""
    return int(math.exp(np.random.random() * math.log(most + 1)))


@kernel
def anneal(rules: Rules, plan: Plan, market: Market, group: int, members: Ints, effort: Effort, halt: Flags) -> None:
    """Improve the plan of the satellites `members` until the work is spent."""
    np.random.seed(effort.seed)
    cost, saved = np.empty(len(plan.chosen)), np.empty(len(plan.slots), np.int64)
    saved_count = np.full(len(rules.satellites), -1, np.int64)
    queue = np.empty(len(plan.chosen) + 1, np.int64)  # rows around which to refill
    work, gain, record = 0, 0.0, 0.0
    while work < effort.work and not halt[0]:
        lead = rules.satellites[members[np.random.randint(len(members))]]
        queue[0], waiting, served, change, feasible = np.random.randint(lead.first, lead.stop), 1, 0, 0.0, True
        while served < waiting and feasible:
            centre = rules.candidates[queue[served]]
            s = as_int(centre.satellite)
            price = market.energy_price[s]
            size = 1 + _size(_LONGEST if price > 0 else _LONGEST_UNPRICED)
            if served:
                size = 2 + int(_FOLLOW_UP * np.random.random())
            low, high = span(rules, plan, s, centre.start_s, size, 0.25 + np.random.random() / 2)
            daring = 0.0 if served else min(1.0, _FOR_SALE * np.random.random() / size)
            noise = 0.0 if served or np.random.random() > _NOISY_SHARE else _NOISE * np.random.random()
            _post_costs(rules, plan, market, group, s, low, high, daring, noise, cost)
            terms = Terms(
                cost,
                price,
                2 + _size(_WIDEST if price > 0 else _WIDEST_UNPRICED),
                2 + _size(_CROWD),
                -1e-9 * centre.profit,
            )
            new = refill(rules, plan, s, low, high, terms, halt)
            work += new.work
            if noise == 0 and served == 0:
                share = (high - low + 1) / (plan.length[s] + 1)
                step = _PRICE_STEP * share * max(-1.0, min(1.0, 10 * new.overuse)) * market.energy_unit[s]
                market.energy_price[s] = max(0.0, price + step)
            served += 1
            if not new.changed:
                continue
            # Take the new targets from their holders, then give this satellite its new sequence.
            sequence, old = new.sequence, sequence_of(rules, plan, s)
            first = old[low - 1] if low else rules.satellites[s].first - 1
            stop = old[high] if high < len(old) else rules.satellites[s].stop
            for row in new.sequence[low : len(new.sequence) - (len(old) - high)]:
                held = plan.chosen[rules.candidates[row].target]
                if held < 0 or first < held < stop:
                    continue
                holder = as_int(rules.candidates[held].satellite)
                if holder == s:
                    sequence = without(sequence, position(sequence, held))
                else:
                    rest = without(sequence_of(rules, plan, holder), position(sequence_of(rules, plan, holder), held))
                    feasible = feasible and sequence_fits(rules, holder, rest)
                    change += _replace(rules, plan, holder, rest, saved, saved_count, market)
                if waiting < len(queue):
                    queue[waiting] = held
                    waiting += 1
            feasible = feasible and sequence_fits(rules, s, sequence)
            change += _replace(rules, plan, s, sequence, saved, saved_count, market)

        accept = feasible and change >= effort.temperature * math.log(1 - np.random.random())
        for s in members:
            if saved_count[s] >= 0:
                old = saved[rules.satellites[s].first : rules.satellites[s].first + saved_count[s]]
                if accept:
                    gain += total_profit(rules, sequence_of(rules, plan, s)) - total_profit(rules, old)
                else:
                    assign(rules, plan, s, old)
                saved_count[s] = -1
        if gain > record:
            record = gain
            for target in range(len(plan.chosen)):
                if market.group_of_target[target] == group:
                    market.best[target] = plan.chosen[target]


@kernel
def _replace(rules: Rules, plan: Plan, s: int, rows: Ints, saved: Ints, saved_count: Ints, market: Market) -> float:
    """Assign a sequence, keeping the first one replaced for an undo. Returns the change in priced profit."""
    old = sequence_of(rules, plan, s)
    if saved_count[s] < 0:
        saved_count[s] = len(old)
        for i in range(len(old)):
            saved[rules.satellites[s].first + i] = old[i]
    change, energy = total_profit(rules, rows) - total_profit(rules, old), plan.energy[s]
    assign(rules, plan, s, rows)
    return change - _ENERGY_WEIGHT * market.energy_price[s] * (plan.energy[s] - energy)
