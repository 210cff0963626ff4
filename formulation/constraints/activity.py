"""A schedule as a table of what each satellite does, with its slews and its energy."""

import numpy as np
import pandas as pd

from aeossp.formulation.checker import energy_steps
from aeossp.formulation.packing import rules_of, split_by_satellite
from aeossp.formulation.rules import slews_before
from aeossp.instances.schedule import Schedule


def activity(schedule: Schedule) -> pd.DataFrame:
    """`Schedule.to_frame()`, with the slew before each observation and the satellite's energy used after it."""
    instance, rules = schedule.instance, rules_of(schedule.instance)
    sequences = split_by_satellite(rules, schedule.rows)
    return schedule.to_frame().assign(
        slew_s=np.concatenate([[], *(slews_before(rules, rows) for rows in sequences)]),
        energy_used=np.concatenate([[], *(energy_steps(instance, s, rows) for s, rows in enumerate(sequences))]),
    )
