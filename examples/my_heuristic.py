"""A heuristic of your own. Try it with: aeossp compare small-24 --methods examples/my_heuristic.py:greedy,fifo"""

import numpy as np

import aeossp


def greedy(instance: aeossp.Instance, rng: np.random.Generator, noise: float = 0.1) -> aeossp.Builder:
    """Take candidates by falling noisy profit; then swap in any that is worth more than the one in its way."""
    profit, builder = instance.candidates.profit, aeossp.Builder(instance)
    order = np.argsort(-profit * rng.uniform(1 - noise, 1 + noise, len(profit)))
    for row in order:
        if builder.can_add(row):
            builder.add(row)
    for row in order:
        rivals = builder.conflicts(row)
        if len(rivals) == 1 and profit[rivals[0]] < profit[row]:
            builder.try_change(add=[row], remove=rivals)
    return builder
