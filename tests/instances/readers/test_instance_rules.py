"""Rules, recorders and volumes in instance files, and what `with_rule` refuses."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from support import data_of, satellite, window

import aeossp
from aeossp.instances.support import limits


def sample():
    """In order, the candidates are B at 0, A at 50 and 60, and A at 5 on the other satellite."""
    links = [{"opens_s": 100, "closes_s": 130, "rate": 0.5}, {"opens_s": 20, "closes_s": 40, "rate": 2}]
    fleet = [satellite(recorder={"capacity": 30, "initial": 5, "downlinks": links}), satellite("S1")]
    windows = [window("A", [5], on="S1"), window("A", [50, 60]) | {"volume": [7, 8]}]
    windows += [window("B", [0]) | {"volume": [9]}]
    rules = [
        {"name": "mixed", "at_least": -1, "at_most": 2.5, "weights": [["S1", "A", 5, -1.5], ["S0", "A", 60, 2]]},
        {"name": "empty", "at_most": 0, "weights": []},
    ]
    return data_of(windows, fleet) | {"rules": rules}


def edited(path, value):
    """The file with a value put at a path, or taken from it if the value is None."""
    data = place = sample()
    *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        place = place[step]
    if value is None:
        del place[last]
    else:
        place[last] = value
    Path("i.json").write_text(json.dumps(data))
    return aeossp.load_instance("i.json")


def test_a_file_is_read_and_written_whole():
    first = aeossp.load_instance(sample())
    first.save("first.json")
    again = aeossp.load_instance("first.json")
    again.save("again.json")
    assert Path("first.json").read_text() == Path("again.json").read_text() and first.digest == again.digest
    rules = [(r.name, r.rows.tolist(), r.weights.tolist(), r.at_least, r.at_most) for r in again.rules]
    assert rules == [("mixed", [2, 3], [2, -1.5], -1, 2.5), ("empty", [], [], None, 0)]
    assert again.candidates.volume.tolist() == [9, 7, 8, 0]
    assert again.satellites[0].recorder.model_dump(mode="json") == sample()["satellites"][0]["recorder"]


def test_the_digest_follows_all_that_matters_and_nothing_else():
    edits = {"rules.0.name": "other", "rules.0.at_least": 0, "rules.0.at_most": None, "rules.1": None}
    edits |= {"rules.0.weights.0.3": -1, "rules.0.weights.1.2": 50, "windows.1.volume.0": 6}
    edits |= {f"satellites.0.recorder.{key}": 21 for key in ("capacity", "initial", "downlinks.1.opens_s")}
    digest = aeossp.load_instance(sample()).digest
    assert len({digest, *(edited(*edit).digest for edit in edits.items())}) == 1 + len(edits)
    same = [["S0", "A", 60.0000005, 2], ["S0", "B", 0, 0], ["S1", "A", 5, -1.5]]
    assert edited("rules.0.weights", same).digest == digest


def test_a_limit_of_minus_zero_is_zero():
    free = edited("rules", None)
    assert free.with_rule("r", [1, 0, 0, 0], at_most=-0.0).digest == free.with_rule("r", [1, 0, 0, 0], None, 0).digest


@pytest.mark.parametrize(
    "path, value, message",
    [
        ("rules", {}, "rules: should be a valid list"),
        ("rules.0.name", None, "rules[0].name: is missing"),
        ("rules.0.name", " ", "rules[0]: the name should be text"),
        ("rules.1.name", "mixed", "two rules have the name 'mixed'"),
        ("rules.0.atleast", 1, "rules[0].atleast: unknown key; did you mean 'at_least'?"),
        ("rules.0.at_least", 3, "rules[0]: at_least (3) is above at_most (2.5)"),
        ("rules.0.at_least", "1", "rules[0].at_least: should be a valid number"),
        ("rules.1.at_most", None, "rules[1]: needs at_least, at_most or both"),
        ("rules.0.weights", None, "rules[0].weights: is missing"),
        ("rules.0.weights", [1, 0, 0, 1], "rules[0].weights[0]: should be [satellite, target, start_s, weight]"),
        ("rules.0.weights.1.3", None, "rules[0].weights[1]: should be [satellite, target, start_s, weight]"),
        ("rules.0.weights.1.3", 1e13, "rules[0].weights[1][3]: should be less than or equal to"),
        ("rules.0.weights.1.0", "S9", "rules[0].weights[1]: ['S9', 'A', 60.0] is no satellite, target and start"),
        ("rules.0.weights.1.1", "C", "rules[0].weights[1]: ['S0', 'C', 60.0] is no satellite, target and start"),
        ("rules.0.weights.1.2", 55, "rules[0].weights[1]: ['S0', 'A', 55.0] is no satellite, target and start"),
        ("rules.0.weights.0.2", 99, "rules[0].weights[0]: ['S1', 'A', 99.0] is no satellite, target and start"),
        ("rules.0.weights.1", ["S1", "A", 5, 1], "rules[0].weights[1]: this candidate already has a weight"),
        ("windows.1.volume", None, "windows[1].volume: is missing, but S0 has a recorder"),
        ("windows.1.volume", [1], "windows[1]: volume has 1 entries, but start_s has 2"),
        ("windows.1.volume.1", -1, "windows[1].volume[1]: should be greater than or equal to 0"),
        ("satellites.0.recorder.capacity", None, "satellites[0].recorder.capacity: is missing"),
        ("satellites.0.recorder.initial", 31, "satellites[0].recorder: initial (31) exceeds capacity (30)"),
        ("satellites.0.recorder.downlinks.0.rate", -1, "satellites[0].recorder.downlinks[0].rate: should be greater"),
        ("satellites.0.recorder.downlinks.0.closes_s", 9, "satellites[0].recorder: downlinks[0] closes at 9 s, before"),
        ("satellites.0.recorder.downlinks.0.opens_s", 39, "satellites[0].recorder: downlinks[1] and downlinks[0] over"),
        ("targets.0.cloud", 25, "targets[0].cloud: should be less than or equal to 1"),
    ],
)
def test_a_fault_is_named_with_its_place(path, value, message):
    with pytest.raises(aeossp.InputError, match=re.escape(f"i.json: {message}")):
        edited(path, value)


@pytest.mark.parametrize(
    "name, weights, sides, message",
    [
        ("r", [1, 1, 1], (0, 1), "rule 'r': 4 candidates, but weights of shape (3,)"),
        ("r", 1, (0, 1), "rule 'r': 4 candidates, but weights of shape ()"),
        ("r", "many", (0, 1), "rule 'r': the weights should be numbers"),
        ("r", [1, math.nan, 0, 0], (0, 1), "rule 'r': the weight of candidate 1 is nan"),
        ("r", [1, 0, -math.inf, 0], (0, 1), "rule 'r': the weight of candidate 2 is -inf"),
        ("r", [1] * 4, (2, 1), "rule 'r': at_least (2) is above at_most (1)"),
        ("r", [1] * 4, (None, None), "rule 'r': needs at_least, at_most or both"),
        ("r", [1] * 4, (-math.inf, math.inf), "rule 'r': needs at_least, at_most or both"),
        ("r", [1] * 4, (math.inf, None), "rule 'r': at_least should be None, or a finite number"),
        ("r", [1] * 4, (None, math.nan), "rule 'r': at_most should be None, or a finite number"),
        ("r", [1] * 4, (None, "3"), "rule 'r': at_most should be None, or a finite number"),
        ("r", [1] * 4, (None, 10**400), "rule 'r': at_most should be None, or a finite number"),
        (7, [1] * 4, (0, 1), "rule 7: the name should be text"),
        ("mixed", [1] * 4, (0, 1), "two rules have the name 'mixed'"),
    ],
)
def test_with_rule_refuses(name, weights, sides, message):
    with pytest.raises(aeossp.InputError, match=re.escape(f"test: {message}")):
        aeossp.load_instance(sample()).with_rule(name, weights, *sides)


@pytest.mark.parametrize("limit, what", [("RULES", "rules"), ("RULE_WEIGHTS", "weights other than 0")])
def test_the_limits_on_number_and_size(limit, what, monkeypatch):
    instance = aeossp.load_instance(sample())
    instance.with_rule("r", [True, False, False, False], at_most=np.int64(1)).save("three.json")
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(aeossp.InputError, match=f"test: 3 {what} exceed the limit of 2"):
        instance.with_rule("r", [1, 0, 0, 0], at_most=1)
    with pytest.raises(aeossp.InputError, match=f"three.json: 3 {what} exceed the limit of 2"):
        aeossp.load_instance("three.json")
