"""The paper's methods against a plain transcription, and users' own methods."""

import json
from pathlib import Path

import pytest
from plain import Problem, algorithm_1
from support import EXAMPLES, cli, data_of, instance_of, random_data, satellite, window

import aeossp


def chosen(problem, result):
    return [problem.candidates[row] for row in result.schedule.rows]


@pytest.mark.parametrize("seed", range(100))
def test_algorithm_1_and_its_ablations_equal_the_plain_transcription(seed):
    data = random_data(seed, targets=30, span_s=600)
    for one in data["satellites"]:
        one["energy_budget"] /= 3
    instance, problem = instance_of(data), Problem(data)
    without = ("", "", "staleness", "flexibility", "opportunity_cost")[seed % 5]
    for method in ("constructive", "constructive-ls"):
        result = aeossp.solve(instance, method, **({without: False} if without else {}))
        assert chosen(problem, result) == algorithm_1(problem, method.endswith("ls"), without)


def test_algorithm_1_on_real_geometry():
    instance = aeossp.generate(
        {"satellite": {"energy_budget": 1200}, "targets": {"initial_staleness": [1, 4]}}, targets=300
    )
    instance.save("instance.json")
    problem = Problem(json.loads(Path("instance.json").read_text()))
    assert (
        chosen(problem, aeossp.solve(instance, "constructive-ls"))
        == algorithm_1(problem)
        != algorithm_1(problem, False)
    )


def test_the_energy_repair_drops_the_poorest_and_only_for_a_gain():
    def solved(profit):
        windows = [window("A", [0], profit=0.2), window("B", [100], profit=0.3), window("C", [200], profit=profit)]
        instance = instance_of(data_of(windows, [satellite(budget=8, powers=(2, 0, 0))]))
        return [seen.target for seen in aeossp.solve(instance, "constructive-ls").schedule]

    assert (solved(0.25), solved(0.2)) == (["B", "C"], ["A", "B"])


def test_fifo_takes_windows_as_they_open_at_their_first_feasible_start():
    windows = [window("late", [5, 15, 25], profit=9), window("early", [0, 10]), window("lost", [20], profit=9)]
    assert list(aeossp.solve(instance_of(data_of(windows)), "fifo").schedule) == [
        ("S0", "early", 0),
        ("S0", "late", 15),
    ]


@pytest.mark.parametrize("method, iterations", [("ga", 20), ("lns", 1)])
def test_a_seed_decides_the_schedule(method, iterations):
    instance = aeossp.generate(targets=500)
    a, b, c = (list(aeossp.solve(instance, method, seed=seed, iterations=iterations).schedule) for seed in (1, 1, 2))
    assert a == b != c


def test_the_ga_has_the_papers_defaults_and_improves_on_its_start():
    result = aeossp.solve("medium-96", "ga")
    paper = {"population": 10, "crossover": 0.2, "mutation": 0.2, "generations": 100, "time_limit": 1000}
    assert paper.items() <= result.options.items()
    assert result.profit > 1.1 * aeossp.solve("medium-96", "ga", generations=0).profit


def everything(instance, rng):
    return range(len(instance.candidates))


def test_an_infeasible_answer_is_reported_and_never_scored():
    with pytest.raises(aeossp.InfeasibleSchedule) as caught:
        aeossp.solve("tiny-6", everything)
    assert {"10c", "10e"} <= {violation.equation for violation in caught.value.violations}
    row = aeossp.compare("tiny-6", [everything, "fifo"]).table.iloc[0]
    assert row.status == "infeasible" and row.profit != row.profit and "(10c)" in row.note
    with pytest.raises(aeossp.InfeasibleSchedule):
        aeossp.simulate(method=everything, targets=20, periods=1)


def test_a_function_in_a_file_takes_options_and_its_errors_name_its_line():
    greedy = f"{EXAMPLES / 'my_heuristic.py'}:greedy"
    assert len({aeossp.solve("small-24", f"{greedy}:noise=0", seed=seed).profit for seed in range(4)}) == 1
    assert len({aeossp.solve("small-24", greedy, seed=seed).profit for seed in range(4)}) > 1
    Path("mine.py").write_text("def broken(instance, rng):\n    return 1 / 0\n\ndef twice(i, r):\n    return [0, 0]\n")
    assert cli("solve", "tiny-6", "--method", "mine.py:broken")[::2] == (
        2,
        "error: mine.py: line 2: ZeroDivisionError: division by zero\n",
    )
    assert cli("solve", "tiny-6", "--method", "mine.py:twice").status == 1
    assert "did you mean 'broken'" in cli("solve", "tiny-6", "--method", "mine.py:borken").err


def test_a_function_receives_the_limits_that_were_given_and_that_it_takes():
    heard = []

    def mine(instance, rng, time_limit=7, *, iterations=8, **others):
        heard.append((time_limit, iterations, others))
        return []

    aeossp.solve("tiny-6", mine)
    aeossp.solve("tiny-6", mine, time_limit=2, threads=1)
    aeossp.compare("tiny-6", [mine], iterations=0)
    aeossp.simulate(method=mine, targets=20, periods=1, iterations=3, time_limit=4)
    assert heard == [(7, 8, {}), (2, 8, {}), (7, 0, {}), (4, 3, {})]
    Path("mine.py").write_text("def first(instance, rng, iterations):\n    return [iterations]\n")
    assert aeossp.solve("tiny-6", "mine.py:first", iterations=3).schedule.rows.tolist() == [3]
