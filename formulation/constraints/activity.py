"""A schedule as a table of what each satellite does, with its slews and its energy."""

import numpy as np
import pandas as pd

from aeossp.formulation.constraints.checker import energy_steps
from aeossp.formulation.constraints.packing import packed_of, split_by_satellite
from aeossp.formulation.constraints.timing import slews_before
from aeossp.instances.problem.schedule import Schedule


def activity(schedule: Schedule) -> pd.DataFrame:
    """`Schedule.to_frame()`, with the slew before each observation and the satellite's energy used after it."""
    instance, packed = schedule.instance, packed_of(schedule.instance)
    sequences = split_by_satellite(packed, schedule.rows)
    return schedule.to_frame().assign(
        slew_s=np.concatenate([[], *(slews_before(packed, rows) for rows in sequences)]),
        energy_used=np.concatenate([[], *(energy_steps(instance, s, rows) for s, rows in enumerate(sequences))]),
    )
