"""Tells when a target's priority is not the one that its profits were made with."""

import numpy as np

from aeossp.instances.problem.instance import Instance

_AGREE = 1e-3
_ROWS = 1_000_000


def stray_priority(instance: Instance) -> int | None:
    """A target whose priority does not fit, or None if all do or the profits are not of the form (11).

    In logarithms, (11) is the priority under the cloud, plus fitted multiples of the GSD and of δ, plus a constant.
    """
    targets = instance.targets
    worth = targets.priority * targets.clear
    if len(np.unique(worth)) < 2:
        return None
    given = instance.candidates.take(slice(None, None, 1 + len(instance.candidates) // _ROWS))
    given = given.take((given.profit > 0) & (targets.staleness[given.target] > 0))
    rows, first, own = np.unique(given.target, return_index=True, return_inverse=True)
    if len(worthless := rows[worth[rows] == 0]):
        return int(worthless[0])
    profit = np.log(given.profit)
    if given.gsd_m is not None:
        gsd = np.log(given.gsd_m.clip(1e-300))
        run = gsd - gsd[first][own]
        exponent = (profit - profit[first][own]) @ run / (run @ run or 1)
        if exponent > -10 * _AGREE:  # a profit of the user's own
            return None
        profit -= exponent * gsd
    if len(rows) < 2 or abs(profit - profit[first][own]).max() > _AGREE:
        return None
    rest = profit[first] - np.log(worth[rows])
    terms = np.column_stack((np.ones(len(rows)), np.log(targets.staleness[rows])))
    misfit = abs(rest - terms @ np.linalg.lstsq(terms, rest)[0])
    return int(rows[misfit.argmax()]) if misfit.max() > 10 * _AGREE else None
