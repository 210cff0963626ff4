"""A Pyomo model as a matrix, which both HiGHS and CP-SAT take."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from aeossp.formulation.milp.flow import Model
from aeossp.instances.support.columns import Flags, Floats, Ints
from aeossp.instances.support.errors import InputError

_SOLVER_TOLERANCE = 1e-8


@dataclasses.dataclass(frozen=True)
class Matrix:
    """Maximise `gain · v + offset` with `least <= rows @ v <= most`. The model's objective is `sign` times that."""

    gain: Floats
    rows: Any
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    start: Floats  # NaN where the model has no value
    candidate: Ints  # per column: the candidate whose x it is, or -1
    offset: float = 0.0
    sign: int = 1
    variables: Sequence[Any] = ()  # Pyomo's, per column
    constraints: Sequence[Any] = ()  # and per row
    fixed: Sequence[int] = ()  # the candidates whose x is fixed at 1

    def chosen(self, values: Floats) -> Ints:
        return np.sort(np.append(self.candidate[(self.candidate >= 0) & (values > 0.5)], self.fixed)).astype(np.int64)

    def padded(self, bound: float) -> float:
        """A solver's bound, raised for its tolerances: it may overlook gains far below the largest."""
        return float(bound + _SOLVER_TOLERANCE * max(abs(bound - self.offset), abs(self.gain).max(initial=0)))

    def holds(self, values: Floats) -> bool:
        """Whether these values are a solution, within a solver's usual tolerance."""
        sums, whole = self.rows @ values, values[self.integer]
        faults = (
            self.least - sums,
            sums - self.most,
            self.lower - values,
            values - self.upper,
            abs(whole - whole.round()),
        )
        return all((fault <= 1e-6).all() for fault in faults)

    def without(self, chosen: Ints, first: int, stop: int) -> "Matrix":
        """With a row that forbids exactly this choice among the candidates `first` to `stop - 1`."""
        own = (self.candidate >= first) & (self.candidate < stop)
        row = np.where(np.isin(self.candidate, chosen), 1.0, -1.0) * own
        return self.with_row(row, (row > 0).sum() - 1)

    def with_row(self, row: Floats, limit: float) -> "Matrix":
        rows = sparse.vstack((self.rows, sparse.csr_array(row[None])), format="csr")
        least, most = np.append(self.least, -np.inf), np.append(self.most, limit)
        return dataclasses.replace(self, rows=rows, least=least, most=most)


class Call(NamedTuple):
    """A solver's limits, and where it reports solutions and bounds on `gain · v + offset` as it finds them."""

    seconds: float
    gap: float
    threads: int
    seed: int
    halted: Callable[[], bool]
    found: Callable[[Floats], None]
    bounded: Callable[[float], None]


class Outcome(NamedTuple):
    values: Floats | None
    finished: bool  # not stopped by a limit; with no values, the model is infeasible or unbounded


def matrix_of(model: Model) -> Matrix:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model should have one active objective, but has {len(objectives)}")
    try:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None)
    except InfeasibleConstraintException as error:
        raise InputError(f"the model has no solution: {' '.join(str(error).split())}") from None
    except Exception as error:  # Pyomo names the component, and raises many types
        raise InputError(
            f"HiGHS, CP-SAT and the decomposition take linear models only: {' '.join(str(error).split())}"
        ) from None
    sign, variables = (1 if objectives[0].sense == pyo.maximize else -1), list(form.columns)
    kind, limit = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, float)
    lower, upper = np.array([variable.bounds for variable in variables], float).reshape(-1, 2).T
    candidate = {id(variable): row for row, variable in model.x.items()}
    return Matrix(
        gain=sign * form.c.toarray()[0],
        offset=sign * float(form.c_offset[0]),
        sign=sign,
        rows=sparse.csr_array(form.A),
        least=np.where(kind <= 0, limit, -np.inf),
        most=np.where(kind >= 0, limit, np.inf),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=np.array([variable.is_integer() for variable in variables], bool),
        start=np.array([variable.value for variable in variables], float),
        variables=variables,
        constraints=[row.constraint for row in form.rows],
        candidate=np.array([candidate.get(id(variable), -1) for variable in variables], np.int64),
        fixed=[row for row, x in model.x.items() if x.fixed and x.value > 0.5],
    )
