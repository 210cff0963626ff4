"""The geometry and the paper's heuristics: against plain Python, and as the instance grows."""

import json
import tempfile
from pathlib import Path

from measuring import Row, apart, fleet, show, timed
from plain import Problem, algorithm_1

import aeossp


def against_plain_python(targets: int) -> Row:
    instance = aeossp.generate(targets=targets)
    with tempfile.TemporaryDirectory() as folder:
        instance.save(Path(folder, "instance.json"))
        problem = Problem(json.loads(Path(folder, "instance.json").read_text()))
    result, ours_s = timed(aeossp.solve, instance, "constructive-ls", repeats=5)
    chosen, plain_s = timed(algorithm_1, problem)
    if chosen != [problem.candidates[row] for row in result.schedule.rows]:
        raise SystemExit("the two schedules differ")
    times = {"plain Python (s)": f"{plain_s:.1f}", "constructive-ls (s)": f"{ours_s:.3f}"}
    return {"targets": targets, **times, "ratio": round(plain_s / ours_s)}


def at_size(satellites: int, targets: int) -> Row:
    instance, seconds = timed(aeossp.generate, fleet(satellites, targets), repeats=2)
    row = {"satellites": satellites, "targets": targets, "candidates": f"{len(instance.candidates):,}"}
    row["geometry (s)"] = f"{seconds:.2f}"
    for method in ("fifo", "constructive-ls", "ga"):
        row[f"{method} (s)"] = f"{timed(aeossp.solve, instance, method, repeats=1 if method == 'ga' else 2)[1]:.3f}"
    return row


def over_a_horizon(periods: int) -> Row:
    _, seconds = timed(lambda: aeossp.simulate(targets=1800, periods=periods))
    return {"periods of 1800 targets": periods, "simulate (s)": f"{seconds:.1f}"}


if __name__ == "__main__":
    show([apart(against_plain_python, 1800)])
    show([apart(at_size, *size) for size in ((8, 1800), (8, 18_000), (80, 1800), (80, 18_000))])
    show([apart(over_a_horizon, periods) for periods in (10, 100)])
