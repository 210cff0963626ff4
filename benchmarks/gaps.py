"""Certified gap against time: the decomposition beside HiGHS and CP-SAT on the paper's untouched model.

Arguments: the names of some kinds below, or instance files. Without any, every kind but the last.
"""

import sys
from typing import Any

from measuring import Row, apart, fleet, show, warm_up

import aeossp
from aeossp.formulation.milp.network import pair_count
from aeossp.formulation.results.result import relative_gap
from aeossp.instances.scenarios.scenario import overlay

SEEDS = (101, 102, 103)
MOMENTS_S = (2, 5, 15, 60, 180)
PLAIN_UP_TO = 400_000  # pairs of candidates


def _small(targets: int, satellites: int, budget: float) -> dict[str, Any]:
    return {
        "period_s": 1500,
        "constellation": {"planes": satellites, "satellites_per_plane": 1, "phasing": 0},
        "satellite": {"energy_budget": budget},
        "targets": {"count": targets, "only_visible": True, "initial_staleness": [1, 3]},
    }


KINDS = {  # a scenario, and its time limit in seconds
    "small-20": (_small(20, 2, 700), 60),
    "small-30": (_small(30, 2, 900), 60),
    "medium-50": (_small(50, 2, 1500), 60),
    "medium-100": (_small(100, 4, 1800), 60),
    "full-1000": ({"targets": {"count": 1000, "initial_staleness": [1, 4]}}, 30),
    "full-1800": ({"targets": {"count": 1800}}, 30),
    "clustered-1000": ({"targets": {"layout": "clustered", "initial_staleness": [1, 4]}}, 30),
    "loose-1200": (
        {"satellite": {"energy_budget": 50_000}, "targets": {"count": 1200, "initial_staleness": [1, 3]}},
        30,
    ),
    "huge-18000": (fleet(80, 18_000), 600),
}


def _outcome(result: aeossp.Result) -> str:
    if result.status == "optimal":
        return f"optimal in {result.seconds:.1f} s"
    return "no bound" if result.gap is None else f"{result.gap:.2%} at {result.seconds:.0f} s"


def measure(name: str, seed: int | None, plain: bool) -> Row:
    warm_up()
    scenario, limit = KINDS.get(name, ({}, 60))
    instance = aeossp.generate(overlay(scenario, {"name": name}), seed=seed) if seed else aeossp.load_instance(name)
    result = aeossp.solve(instance, time_limit=limit)
    row = {"instance": instance.name, "seed": seed, "candidates": f"{len(instance.candidates):,}"}
    for seconds in (seconds for seconds in MOMENTS_S if seconds < limit):
        last = [moment for moment in result.history if moment.seconds <= seconds][-1]
        row[f"at {seconds} s"] = f"{relative_gap(last.profit, last.bound):.2%}"
    row["decomposition"] = _outcome(result)
    for solver in ("highs", "cpsat") if plain and pair_count(instance) <= PLAIN_UP_TO else ():
        row[solver] = _outcome(aeossp.solve(instance, solver, time_limit=limit, formulation="paper", reduce=False))
    return row


if __name__ == "__main__":
    names = sys.argv[1:] or list(KINDS)[:-1]
    seeds = dict.fromkeys(KINDS, SEEDS) | {"huge-18000": SEEDS[:1]}
    runs = [(name, seed) for name in names for seed in seeds.get(name, [None])]
    show([apart(measure, name, seed, seed in (None, SEEDS[0])) for name, seed in runs])
