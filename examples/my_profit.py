"""A profit of your own. Give it to `generate` or `simulate` as: --profit examples/my_profit.py:near_nadir"""

import numpy as np
from numpy.typing import ArrayLike

import aeossp


def near_nadir(instance: aeossp.Instance) -> ArrayLike:
    """One value per candidate: the target's priority and staleness, halved beyond 20° of roll."""
    candidates, targets = instance.candidates, instance.targets
    worth = (targets.priority * targets.staleness)[candidates.target]
    return np.where(abs(candidates.roll_deg) <= 20, worth, worth / 2)
