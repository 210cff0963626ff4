"""A schedule as a table of what each satellite does, with its slews and its energy."""

import numpy as np
import pandas as pd

from aeossp.formulation.constraints.packing import packed_of, split_by_satellite
from aeossp.formulation.constraints.timing import slews_before
from aeossp.instances.problem.schedule import Schedule


def activity(schedule: Schedule) -> pd.DataFrame:
    """`Schedule.to_frame()`, with the slew before each observation and the satellite's energy used after it."""
    instance, packed = schedule.instance, packed_of(schedule.instance)
    sequences = split_by_satellite(packed, schedule.rows)
    slews_s = [slews_before(packed, rows) for rows in sequences]
    steps = zip(instance.satellites, slews_s, sequences)
    used = [np.cumsum(one.slewing_power * slew_s + packed.candidates["energy"][rows]) for one, slew_s, rows in steps]
    return schedule.to_frame().assign(slew_s=np.concatenate([[], *slews_s]), energy_used=np.concatenate([[], *used]))
