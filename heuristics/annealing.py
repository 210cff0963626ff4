"""A chain of refills on a group of satellites, accepted as in simulated annealing."""

import math
from typing import NamedTuple

import numpy as np

from aeossp.formulation.plan import Plan, assign, position, sequence_of, spliced, without
from aeossp.formulation.records import Rules
from aeossp.formulation.rules import sequence_fits
from aeossp.heuristics.constructive import total_profit
from aeossp.heuristics.recreate import Terms, refill, span
from aeossp.instances.columns import Flags, Floats, Ints
from aeossp.instances.compiled import kernel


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
    params: Floats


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
    P = effort.params
    cost, saved = np.empty(len(plan.chosen)), np.empty(len(plan.slots), np.int64)
    saved_count = np.full(len(rules.satellites), -1, np.int64)
    queue = np.empty(len(plan.chosen) + 1, np.int64)  # rows around which to refill
    work, gain, record = 0, 0.0, 0.0
    while work < effort.work and not halt[0]:
        lead = rules.satellites[members[np.random.randint(len(members))]]
        queue[0], waiting, served, change, feasible = np.random.randint(lead.first, lead.stop), 1, 0, 0.0, True
        energy_change = 0.0
        while served < waiting and feasible:
            centre = rules.candidates[queue[served]]
            s = np.int64(centre.satellite)
            price = market.energy_price[s]
            size = 1 + _size(P[0] if price > 0 else P[1])
            if served:
                size = 2 + int(P[2] * np.random.random())
            low, high = span(rules, plan, s, centre.start_s, size, 0.25 + np.random.random() / 2)
            daring = 0.0 if served > P[8] else min(1.0, P[3] * np.random.random() / size)
            noise = 0.0 if served or np.random.random() > P[4] else P[5] * np.random.random()
            _post_costs(rules, plan, market, group, s, low, high, daring, noise, cost)
            terms = Terms(cost, price, 2 + _size(P[6] if price > 0 else 4), -1e-9 * centre.profit)
            new = refill(rules, plan, s, low, high, terms, halt)
            work += new.work
            if noise == 0 and served == 0:
                share = (high - low + 1) / (plan.count[s] + 1)
                step = P[9] * share * max(-1.0, min(1.0, 10 * new.overuse)) * market.energy_unit[s]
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
                holder = np.int64(rules.candidates[held].satellite)
                if holder == s:
                    sequence = without(sequence, position(sequence, held))
                else:
                    rest = without(sequence_of(rules, plan, holder), position(sequence_of(rules, plan, holder), held))
                    feasible = feasible and sequence_fits(rules, holder, rest)
                    change += _replace(rules, plan, holder, rest, saved, saved_count, market, P[7])
                if waiting < len(queue):
                    queue[waiting] = held
                    waiting += 1
            feasible = feasible and sequence_fits(rules, s, sequence)
            change += _replace(rules, plan, s, sequence, saved, saved_count, market, P[7])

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
def _replace(
    rules: Rules, plan: Plan, s: int, rows: Ints, saved: Ints, saved_count: Ints, market: Market, k: float
) -> float:
    """Assign a sequence, keeping the first one replaced for an undo. Returns the change in priced profit."""
    old = sequence_of(rules, plan, s)
    if saved_count[s] < 0:
        saved_count[s] = len(old)
        for i in range(len(old)):
            saved[rules.satellites[s].first + i] = old[i]
    change, energy = total_profit(rules, rows) - total_profit(rules, old), plan.energy[s]
    assign(rules, plan, s, rows)
    return change - k * market.energy_price[s] * (plan.energy[s] - energy)
