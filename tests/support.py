"""Seeded tiny instances, brute force, and a way to call the command line."""

import contextlib
import io
import json
import random
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from plain import Problem, total

import aeossp
from aeossp.cli import main

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
FAULTS = ROOT / "tests" / "faults"
STEEP = {"pieces": [{"up_to_deg": 25, "base_s": 2}, {"base_s": 30, "deg_per_s": 2}]}  # two turns beat one
FALLING = {"pieces": [{"up_to_deg": 20, "base_s": 35}, {"up_to_deg": 60, "base_s": 3}, {"base_s": 25}]}
LINEAR = {"pieces": [{"base_s": 0, "deg_per_s": 2}]}


def satellite(name="S0", budget=1000, powers=(2, 2, 2), **more):
    keys = ("observing_power", "processing_power", "slewing_power")
    return {"id": name, "energy_budget": budget, **dict(zip(keys, powers)), **more}


def window(target, starts, roll=0, processing=0, profit=1, on="S0", duration=2):
    lists = {"roll_deg": roll, "pitch_deg": 0, "yaw_deg": 0, "processing_s": processing, "profit": profit}
    head = {"satellite": on, "target": target, "opens_s": starts[0], "closes_s": starts[-1] + duration}
    return head | {"start_s": starts} | {key: [value] * len(starts) for key, value in lists.items()}


def data_of(windows, satellites=None, **target_keys):
    names = dict.fromkeys(w["target"] for w in windows)
    targets = [{"id": name, "duration_s": 2, "staleness": 1, **target_keys.get(name, {})} for name in names]
    head = {"format": "aeossp-instance", "version": 1, "name": "test"}
    return head | {"satellites": satellites or [satellite()], "targets": targets, "windows": windows}


def instance_of(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test.json").write_text(json.dumps(data))
        return aeossp.load_instance(Path(folder, "test.json"))


def random_data(seed, targets=6, laws=False, starts=3, span_s=150):
    """Unequal satellites, tight and loose energy, zero powers, yaw, ties, zero and tiny profits, several passes."""
    rng = random.Random(seed)
    satellites = []
    for s in range(rng.randint(1, 3)):
        law = rng.choice([{}, {"slew": STEEP}, {"slew": FALLING}, {"slew": LINEAR}]) if laws else {}
        budget = rng.choice([0, 10, 20, 20, 30, 30, 45, 1e4, 1e4]) * targets
        satellites.append(satellite(f"S{s}", budget, [rng.choice([0, 0.7, 2, 2]) for _ in range(3)], **law))
    scale, ties, windows, listed = rng.choice([1, 1, 1, 1e-7, 1e5]), rng.random() < 0.3, [], []
    for t in range(targets):
        listed.append({"id": f"T{t}", "duration_s": rng.choice([1, 2.5, 4]), "staleness": rng.randint(1, 3)})
        for shift in range(0 if seed % 50 == 49 else rng.choice([0, 1, 1, 1, 2, 2])):
            first, size = 10 * rng.randrange(span_s // 10) + shift, rng.randint(1, starts)
            made = window(f"T{t}", [first + 10 * k for k in range(size)], on=rng.choice(satellites)["id"], duration=4)
            for key, most in (("roll_deg", 25), ("pitch_deg", 15), ("yaw_deg", 8), ("processing_s", 15)):
                draws = [rng.choice([-5, 0, 5, 10]) if ties else rng.uniform(-most, most) for _ in range(size)]
                made[key] = [abs(draw) for draw in draws] if key == "processing_s" else draws
            made["profit"] = [scale * (rng.choice([0, 0.5, 1]) if ties else rng.random()) for _ in range(size)]
            windows.append(made)
    return data_of(windows, satellites) | {"targets": listed}


def sequences(problem, s):
    """Every feasible sequence of a satellite. A prefix of a feasible sequence is feasible under any slew law."""
    found = [[]]
    for candidate in (c for c in problem.candidates if c.satellite == s):
        longer = ([*known, candidate] for known in found if all(c.target != candidate.target for c in known))
        found += [sequence for sequence in longer if problem.fits(sequence)]
    return found


def brute_force(problem):
    best = {frozenset(): 0.0}
    for s in range(len(problem.satellites)):
        own = {}
        for sequence in sequences(problem, s):
            key = frozenset(c.target for c in sequence)
            own[key] = max(own.get(key, 0), total(sequence))
        for (used, profit), (more, gain) in [(a, b) for a in best.items() for b in own.items() if not a[0] & b[0]]:
            best[used | more] = max(best.get(used | more, 0), profit + gain)
    return max(best.values())


class Case(NamedTuple):
    instance: aeossp.Instance
    problem: Problem
    optimum: float

    def accepts(self, result):
        chosen = [self.problem.candidates[row] for row in result.schedule.rows]
        return self.problem.feasible(chosen) and abs(total(chosen) - result.profit) <= 1e-12 * result.profit


@cache
def case(seed, **shape):
    data = random_data(seed, **shape)
    return Case(instance_of(data), Problem(data), brute_force(Problem(data)))


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def crowded(seed):
    return case(seed, targets=7, laws=seed % 2 == 1, starts=6, span_s=100)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def cli(*arguments):
    """Run the `aeossp` command in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with mock.patch.object(sys, "argv", ["aeossp", *map(str, arguments)]):  # noqa: SIM117
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            try:
                main()
            except SystemExit as stop:
                status = stop.code or 0
    return Outcome(status, out.getvalue(), err.getvalue())
