"""What each satellite does when, and the energy that it has used."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aeossp.instances.problem.satellite import Satellite
from aeossp.reports.style import WIDTH_IN, legend, short

_MOST = 12
_COLOURS = {"slew": "#DDAA33", "observe": "#000000", "process": "#6699CC", "downlink": "#BB5566"}


def timeline(
    figure: Figure,
    table: pd.DataFrame,
    satellites: Sequence[Satellite],
    downlinks: Sequence[list[tuple[float, float]]] = (),
) -> None:
    """From a table of `activity`. Satellites with no observation are left out."""
    busy = [s for s, satellite in enumerate(satellites) if satellite.id in set(table.satellite)]
    figure.set_size_inches(WIDTH_IN, 1.3 + 0.62 * len(busy[:_MOST]))
    panels = figure.subplots(len(busy[:_MOST]), sharex=True, squeeze=False)[:, 0]
    lanes = list(_COLOURS)[: 4 if downlinks else 3]
    for axes, s in zip(panels, busy):
        rows, budget = table[table.satellite == satellites[s].id], satellites[s].energy_budget
        spans: list[Any] = [(rows.start_s - rows.slew_s, rows.start_s), (rows.start_s, rows.end_s)]
        spans += [
            (rows.end_s, rows.end_s + rows.processing_s),
            np.reshape(downlinks[s] if downlinks else [], (-1, 2)).T,
        ]
        for lane, (name, (begins, ends)) in enumerate(zip(lanes, spans)):
            bars = [(begin / 60, (end - begin) / 60) for begin, end in zip(begins, ends) if end > begin]
            axes.broken_barh(bars, (lane + 0.1, 0.8), color=_COLOURS[name], linewidth=0.4)
        axes.set(ylim=(len(lanes), 0), yticks=[])
        axes.set_ylabel(short(satellites[s].id, 18), rotation=0, ha="right", va="center")
        energy, top = axes.twinx(), budget or rows.energy_used.max() or 1
        energy.step(
            np.append(rows.start_s.iloc[0], rows.end_s) / 60,
            np.append(0, rows.energy_used),
            "#117733",
            where="post",
            lw=1,
        )
        energy.set_ylim(0, 1.15 * top)
        energy.set_yticks([0, top], ["0", f"{top:,.0f}" if top >= 100 else f"{top:.3g}"], fontsize=7)
        energy.spines["right"].set_visible(True)
    left_out = f"; the first {_MOST} of {len(busy)} busy satellites" if len(busy) > _MOST else ""
    panels[-1].set_xlabel(f"Time after the start (min){left_out}")
    handles = {name: Patch(color=_COLOURS[name]) for name in lanes}
    legend(figure, handles | {"energy used (units)": Line2D([], [], color="#117733", lw=1)}, 5)
