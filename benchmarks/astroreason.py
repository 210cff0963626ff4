"""Solves AstroReason-Bench cases, and writes each one's solution file and result. Arguments: OUT CASE..."""

import sys
from pathlib import Path

from measuring import Row, apart, show, timed, warm_up

import aeossp

SECONDS = 60  # for a case, its geometry included


def score(case: Path, out: Path) -> Row:
    warm_up()
    instance, reading_s = timed(aeossp.load_instance, case)
    result = aeossp.solve(instance, time_limit=SECONDS - reading_s)
    result.schedule.to_astroreason(out / f"{case.name}.solution.json")
    result.save(out / f"{case.name}.result.json")
    weight, row = instance.targets.priority.sum(), {"case": case.name, "candidates": f"{len(instance.candidates):,}"}
    return row | {"WCR": f"{result.profit / weight:.4f}", "bound": f"{result.bound / weight:.4f}", "gap": result.gap}


if __name__ == "__main__":
    show([apart(score, Path(case), Path(sys.argv[1])) for case in sys.argv[2:]])
