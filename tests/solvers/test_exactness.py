"""Brute force = HiGHS = CP-SAT = decomposition, and the models accept what the checker accepts."""

import itertools
import json
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from plain import Problem
from support import FAULTS, brute_force, case, data_of, instance_of, random_data, satellite, seeds, window

import aeossp
from aeossp.formulation.milp.models import set_schedule

EXACT = ("paper", "flow", "window-cuts")


def assert_optimal(result, truth):
    assert truth.accepts(result)
    assert result.status == "optimal"
    assert result.profit == pytest.approx(truth.optimum, rel=1e-6, abs=0)
    assert all(moment.bound is None or moment.bound >= truth.optimum * (1 - 1e-7) for moment in result.history)


@pytest.mark.parametrize("seed", seeds(100, 300))
def test_exact_methods_equal_brute_force_and_no_heuristic_is_above(seed):
    truth = case(seed, laws=seed >= 200)
    for solver in ("highs", "cpsat"):
        assert_optimal(aeossp.solve(truth.instance, solver, formulation="paper", reduce=False, threads=1), truth)
    assert_optimal(aeossp.solve(truth.instance, time_limit=20), truth)
    for method in ("fifo", "constructive", "constructive-ls", "ga:generations=3", "lns"):
        result = aeossp.solve(truth.instance, method, iterations=2)
        assert truth.accepts(result) and result.bound is None
        assert result.profit <= truth.optimum * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(300, 360))
def test_other_formulations_and_reduced_models(seed):
    truth, solver = case(seed, targets=9, laws=seed % 3 == 0), ("highs", "cpsat")[seed % 2]
    for formulation in EXACT[1:]:
        assert_optimal(aeossp.solve(truth.instance, solver, formulation=formulation, reduce=False), truth)
    assert_optimal(aeossp.solve(truth.instance, solver), truth)
    relaxed = aeossp.solve(truth.instance, solver, formulation="cliques", reduce=False)
    assert truth.accepts(relaxed) and relaxed.bound >= truth.optimum * (1 - 1e-7)


def holds(model):
    for row in model.component_data_objects(pyo.Constraint):
        value = pyo.value(row.body)
        if (row.has_ub() and value > row.ub + 1e-9) or (row.has_lb() and value < row.lb - 1e-9):
            return False
    return True


@pytest.mark.parametrize("seed", range(200))
def test_model_checker_and_plain_rules_accept_the_same_schedules(seed):
    instance, problem, _ = case(seed, laws=seed % 2 == 1)
    rows, rng = range(len(problem.candidates)), random.Random(seed)
    model = aeossp.build_model(instance, EXACT[seed % 3])
    for _ in range(15):
        chosen = sorted(rng.sample(rows, min(len(rows), rng.randint(1, 4))))
        set_schedule(model, instance, np.array(chosen, int))
        feasible = problem.feasible([problem.candidates[row] for row in chosen])
        assert holds(model) == aeossp.check(instance, chosen).feasible == feasible


@pytest.mark.parametrize("formulation", EXACT)
def test_no_choice_of_y_makes_a_slew_cheaper(formulation):
    """Three observations cost 12, and their slews 2 × (40 + 40): one unit over the budget, whatever y is."""
    windows = [window("A", [0], -30), window("B", [100], 30), window("C", [200], -30)]
    model = aeossp.build_model(instance_of(data_of(windows, [satellite(budget=171)])), formulation)
    model.x.set_values(dict.fromkeys(model.x, 1))
    free = [*model.y.values(), *model.first.values()]
    for values in itertools.product((0, 1), repeat=len(free)):
        for variable, value in zip(free, values):
            variable.value = value
        assert not holds(model)


@pytest.mark.parametrize("method", ["highs:reduce=false", "cpsat:reduce=false", "decomposition"])
@pytest.mark.parametrize("short, profit", [(0.9e-6, 3), (1.1e-6, 2)])
def test_energy_just_either_side_of_the_tolerance(method, short, profit):
    windows = [window(name, [100 * k], processing=1 / 3) for k, name in enumerate("ABC")]
    result = aeossp.solve(instance_of(data_of(windows, [satellite(budget=12 + 2 + 4 * 11.66 - short)])), method)
    assert (result.profit, result.status) == (profit, "optimal")


@pytest.mark.parametrize("name", aeossp.bundled_cases())
def test_bundled_cases_match_their_recipes_and_optima(name):
    facts, instance = aeossp.bundled_cases()[name], aeossp.load_instance(name)
    made = aeossp.generate(facts["recipe"])
    for column, values in instance.candidates.columns().items():
        assert getattr(made.candidates, column) == pytest.approx(values, abs=2e-4)
    for method in ("decomposition", "highs") if name in ("tiny-6", "small-12", "small-16") else ("decomposition",):
        result = aeossp.solve(name, method, time_limit=100)
        assert result.status == "optimal" and result.profit == pytest.approx(facts["optimum"], rel=1e-6)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_a_model_too_large_is_refused_with_advice(solver):
    with pytest.raises(aeossp.InputError, match="too large.*decomposition"):
        aeossp.solve(aeossp.generate(targets=1000), solver)


def test_a_large_model_is_solved_in_its_own_process(monkeypatch):
    monkeypatch.setattr("aeossp.solvers.exact._SMALL", 0)
    assert_optimal(aeossp.solve(case(1).instance, "highs", reduce=False), case(1))


def mixed_scales(seed):
    data, rng = random_data(seed, targets=7, starts=4), random.Random(seed)
    for made in data["windows"]:
        scale = rng.choice([1, 1e-6, 1e-6, 1e-7, 1e-8])
        made["profit"] = [scale * rng.choice([1, 1.000001, 0.8, 0.3, 1.2]) for _ in made["profit"]]
    return data


@pytest.mark.parametrize("data", [json.loads((FAULTS / "solvers" / "mixed-scales.json").read_text()), *range(30)])
def test_a_solvers_bound_holds_with_no_slack_when_profits_have_mixed_scales(data):
    data = data if isinstance(data, dict) else mixed_scales(data)
    instance, optimum = instance_of(data), brute_force(Problem(data))
    assert aeossp.solve(instance, "highs", reduce=False).bound >= optimum
    assert aeossp.solve_model(instance, aeossp.build_model(instance)).model_bound >= optimum


@pytest.mark.parametrize("method", ["highs", "cpsat", "highs:reduce=false", "cpsat:reduce=false"])
def test_milp_methods_keep_a_batterys_reserve_but_their_bound_does_not(method):
    assert aeossp.solve(FAULTS / "solvers" / "battery-reserve", method).profit == 0
    battery = {"capacity": 9, "initial": 9, "charging_power": 0, "margin": 2, "until_s": 200}
    windows = [window("A", [10], profit=2), window("B", [40], profit=3)]  # 4 units each
    result = aeossp.solve(instance_of(data_of(windows, [satellite(powers=(2, 0, 0), battery=battery)])), method)
    assert result.profit == 3 and result.bound >= 5
