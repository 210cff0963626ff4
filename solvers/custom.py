"""Solves a model that the user built or changed. Its bound is that model's, and never the problem's."""

import logging
import math
import operator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from aeossp.formulation.checker import InfeasibleSchedule, violations
from aeossp.formulation.milp import Model
from aeossp.heuristics.run import CLOSED_GAP, Run
from aeossp.instances.errors import InputError
from aeossp.solvers.job import SOLVERS, back_end, without_violators
from aeossp.solvers.matrix import Call, matrix_of

_NO_SOLUTION = "the model has no optimum: it is infeasible or unbounded"


def require_x(model: Model, candidates: int) -> None:
    x = getattr(model, "x", None)
    try:
        fits = isinstance(x, pyo.Var) and all(0 <= operator.index(row) < candidates for row in x)
    except TypeError:
        fits = False
    if not fits:
        raise InputError(f"the model needs a variable x indexed by candidate rows, from 0 to {candidates - 1}")


def custom(run: Run, model: Model, solver: str) -> None:
    """Leaves the solution in the model's variables."""
    require_x(model, len(run.instance.candidates))
    if not (_by_matrix if solver in SOLVERS else _by_pyomo)(run, model, solver):
        run.notes.append("The solver found no solution of the model in time; the schedule is empty.")
        return
    values = {row: x.value or 0.0 for row, x in model.x.items()}
    if fractional := [row for row, value in values.items() if min(abs(value), abs(value - 1)) > 1e-4]:
        raise InputError(
            f"x[{fractional[0]}] is {values[fractional[0]]:.6g} in the solution, but (10f) allows only 0 and 1"
        )
    rows = np.array(sorted(row for row, value in values.items() if value > 0.5), np.int64)
    if found := violations(run.instance, rows):
        raise InfeasibleSchedule(run.method, tuple(found))
    run.offer(rows)


def _by_matrix(run: Run, model: Model, solver: str) -> bool:
    matrix, bounds, values = matrix_of(model), [math.inf], None
    if not len(matrix.gain):
        run.model_bound = matrix.sign * matrix.offset
        return True
    while not run.done:
        gap = max(run.gap, CLOSED_GAP / 2)
        limits = (min(run.seconds_left, 1e9), gap, run.threads, run.seed)
        call = Call(*limits, lambda: run.done, lambda _: None, bounds.append)
        values, finished = run.map(lambda given: back_end(solver).solve(*given), [(matrix, call)])[0]
        if values is None and finished:
            raise InputError(_NO_SOLUTION)
        if not finished:
            run.stop("time-limit")
        faults = [] if values is None else violations(run.instance, matrix.chosen(values))
        rounding = 1e-4 + 1e-5 * run.rules.candidates["energy"].max(initial=0)
        if not faults or not all(fault.equation == "10d" and fault.amount < rounding for fault in faults):
            break
        assert values is not None
        matrix, values = without_violators(matrix, run.instance, matrix.chosen(values)), None  # passed by rounding
    bound = min(bound for bound in bounds if bound > -math.inf)
    run.model_bound = matrix.sign * bound if bound < math.inf else None
    for x in model.x.values():
        x.set_value(x.value if x.fixed else 0, skip_validation=True)
    for variable, value in zip(matrix.variables, [] if values is None else values.tolist()):
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    return values is not None


def _by_pyomo(run: Run, model: Model, name: str) -> bool:
    """Pyomo has two generations of solver interfaces. The older one takes no gap and no thread count."""
    logging.disable(logging.WARNING)
    try:
        solver = SolverFactory(name) if name in SolverFactory else pyo.SolverFactory(name)
        if not (solver.available() if name in SolverFactory else solver.available(exception_flag=False)):
            raise InputError(f"Pyomo finds no solver {name!r}; install it, or use 'highs' or 'cpsat'")
        solved, bound, condition = (_newer if name in SolverFactory else _older)(run, model, solver)
    finally:
        logging.disable(logging.NOTSET)
    if not solved and any(word in condition.lower() for word in ("infeasible", "unbounded")):
        raise InputError(_NO_SOLUTION)
    if "time" in condition.lower():
        run.stop("time-limit")
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    if solved and bound is not None and abs(bound) < 1e20:
        slack = (pyo.value(objective) - bound) * int(objective.sense)  # some interfaces report it with the wrong sign
        run.model_bound = float(bound) if slack >= -1e-6 * max(1, abs(bound)) else None
    return solved


def _newer(run: Run, model: Model, solver: Any) -> tuple[bool, float | None, str]:
    wanted = {"time_limit": run.time_limit and max(0, run.seconds_left), "threads": run.threads, "rel_gap": run.gap}
    limits: dict[str, Any] = {key: value for key, value in wanted.items() if key in solver.config}
    if solver.name.startswith("scip"):  # its log would fill Pyomo's pipe while it holds the interpreter lock, and hang
        limits["solver_options"] = {"display/verblevel": 0}
    results = solver.solve(model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **limits)
    if solved := results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    return solved, results.objective_bound, results.termination_condition.name


def _older(run: Run, model: Model, solver: Any) -> tuple[bool, float | None, str]:
    limit = {} if run.time_limit is None else {"timelimit": max(1, math.ceil(run.seconds_left))}
    results = solver.solve(model, load_solutions=False, **limit)
    condition = str(results.solver.termination_condition)
    if solved := len(results.solution) > 0 and condition in ("optimal", "feasible", "maxTimeLimit"):
        model.solutions.load_from(results)
    maximises = next(model.component_data_objects(pyo.Objective, active=True)).sense == pyo.maximize
    return solved, results.problem.upper_bound if maximises else results.problem.lower_bound, condition
