"""Turns a user's model over x alone into an instance: its objective becomes the profit, and its rows become rules."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from aeossp.formulation.constraints.packing import packed_of
from aeossp.formulation.milp.flow import Model
from aeossp.instances.problem.instance import Instance
from aeossp.instances.problem.rule import Rule, require_rules, rule_of
from aeossp.instances.support import limits
from aeossp.instances.support.errors import InputError, placed
from aeossp.solvers.backends.matrix import Matrix, matrix_of

_ADVICE = "the decomposition takes linear rows over a binary x alone, as in build_model(instance, 'selection')"


def as_instance(instance: Instance, model: Model) -> tuple[Instance, Matrix]:
    """The model's objective is `sign * (profit + offset)` of the matrix. The profit may be negative."""
    matrix = matrix_of(model)
    for variable, row in zip(matrix.variables, matrix.candidate):
        if row < 0 or not variable.is_integer():
            raise InputError(f"the variable {variable.name} is not {'binary' if row >= 0 else 'an x'}; {_ADVICE}")
    for column in np.flatnonzero(~(abs(matrix.gain) <= limits.MAGNITUDE))[:1]:
        raise InputError(f"the objective's coefficient of {matrix.variables[column].name} is not within ±1e12")
    profit = np.zeros(len(instance.candidates))
    profit[matrix.candidate] = matrix.gain
    rules = {_content(rule): rule for rule in (*_fixings(instance, model), *_rows(instance, matrix))}
    modelled = zip(instance.rules, packed_of(instance).rules[["least", "most"]].tolist())  # as `build_model` has them
    known = {
        (*_content(rule)[:2], *(None if abs(limit) == np.inf else limit for limit in both)) for rule, both in modelled
    }
    names = {rule.name for rule in instance.rules}
    new = [rule for content, rule in rules.items() if content not in known]
    every = (*instance.rules, *(dataclasses.replace(r, name=f"model.{r.name}") if r.name in names else r for r in new))
    require_rules(every, "the model")
    candidates = dataclasses.replace(instance.candidates, profit=profit)
    return dataclasses.replace(instance, candidates=candidates, rules=every, repeats=False, any_start=False), matrix


def _content(rule: Rule) -> tuple[object, ...]:
    return rule.rows.tobytes(), rule.weights.tobytes(), rule.at_least, rule.at_most


def _fixings(instance: Instance, model: Model) -> Iterator[Rule]:
    """The x that are fixed, bounded or left out. The matrix has moved the fixed ones into its limits."""
    low, high = np.zeros((2, len(instance.candidates)))
    for row, x in model.x.items():
        if x.fixed and x.value not in (0, 1):
            raise InputError(f"{x.name} is fixed at {x.value}, but (10f) allows only 0 and 1")
        low[row], high[row] = (x.value, x.value) if x.fixed else (x.lb or 0, 1 if x.ub is None else x.ub)
    barred, forced = np.flatnonzero(high < 1), np.flatnonzero(low > 0)
    if len(barred):
        yield rule_of("x fixed at 0", barred, np.ones(len(barred)), None, 0)
    for row in forced:
        yield rule_of(f"x[{row}] fixed at 1", np.array([row]), np.ones(1), 1, None)


def _rows(instance: Instance, matrix: Matrix) -> Iterator[Rule]:
    """Those that (10b) and (10e) do not imply already."""
    packed, sides, rows = packed_of(instance), dict[int, list[int]](), sparse.csr_array(matrix.rows)
    for k, constraint in enumerate(matrix.constraints):  # a row with two limits comes twice
        sides.setdefault(id(constraint), []).append(k)
    for k, *other in sides.values():
        own = slice(rows.indptr[k], rows.indptr[k + 1])
        chosen, weights = matrix.candidate[rows.indices[own]], rows.data[own].astype(float)
        least, most = matrix.least[[k, *other]].max(), matrix.most[[k, *other]].min()
        possible, extremes = weights * packed.candidates["usable"][chosen], np.zeros((2, len(chosen)))
        target = np.unique(packed.candidates["target"][chosen], return_inverse=True)[1]
        np.minimum.at(extremes[0], target, possible)
        np.maximum.at(extremes[1], target, possible)
        if extremes[0].sum() < least or extremes[1].sum() > most:
            with placed(f"the row {matrix.constraints[k].name}"):
                yield rule_of(matrix.constraints[k].name, chosen, weights, least, most)
