"""The layout in which the kernels see an instance."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aeossp.instances.support import limits
from aeossp.instances.support.columns import Floats, Ints

Record = Any
Records = NDArray[Any]

CANDIDATE = np.dtype(
    [
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("processed_s", "f8"),  # when its frame has been processed
        ("x", "f8"),  # pointing at the start: roll, pitch and yaw, or a line of sight
        ("y", "f8"),
        ("z", "f8"),
        ("end_x", "f8"),  # pointing at the end
        ("end_y", "f8"),
        ("end_z", "f8"),
        ("first_slew_s", "f8"),  # the slew to it as a satellite's first observation; infinite if it cannot be that
        ("profit", "f8"),
        ("energy", "f8"),  # of observing and processing
        ("satellite", "i4"),
        ("target", "i4"),
        ("window", "i4"),
        ("usable", "?"),  # false if no feasible schedule can hold it
    ],
    align=True,
)

SATELLITE = np.dtype(
    [
        ("first", "i8"),  # its candidates are the rows first to stop - 1
        ("stop", "i8"),
        ("budget", "f8"),  # the most energy that any feasible schedule uses, tolerance included
        ("observing_power", "f8"),
        ("processing_power", "f8"),
        ("slewing_power", "f8"),
        ("least_slew_s", "f8"),
        ("most_slew_s", "f8"),
        ("pieces", "i8"),  # 0 for a rate-limited law
        ("up_to_deg", "f8", (limits.SLEW_PIECES,)),
        ("base_s", "f8", (limits.SLEW_PIECES,)),
        ("deg_per_s", "f8", (limits.SLEW_PIECES,)),
        ("max_rate", "f8"),
        ("max_acceleration", "f8"),
        ("settling_s", "f8"),
        ("capacity", "f8"),
        ("initial", "f8"),
        ("charging_power", "f8"),
        ("idle_power", "f8"),
        ("sample_step_s", "f8"),
        ("margin", "f8"),
        ("from_s", "f8"),
        ("until_s", "f8"),
        ("first_crossing", "i8"),
        ("stop_crossing", "i8"),
        ("has_battery", "?"),
        ("droppable", "?"),  # leaving an observation out never breaks (10c) and never costs energy
    ],
    align=True,
)


class Packed(NamedTuple):
    """An instance as the kernels take it. Target t's candidates are `by_target[target_first[t]:target_first[t+1]]`."""

    candidates: Records
    satellites: Records
    crossings_s: Floats  # per satellite: enters sunlight, leaves it, enters it, ...
    target_first: Ints
    by_target: Ints
