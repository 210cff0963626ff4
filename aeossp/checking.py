"""Judges a schedule from any program, and re-derives the bound that comes with it."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from aeossp.formulation.builder import Builder
from aeossp.formulation.certificate import certified_bound
from aeossp.formulation.checker import InfeasibleSchedule, Violation, judge, profit_of, violations
from aeossp.formulation.result import Moment, Result, relative_gap
from aeossp.formulation.result_file import Claims, parse_result
from aeossp.formulation.solution_files import solution_rows
from aeossp.instances.columns import Ints
from aeossp.instances.errors import InputError
from aeossp.instances.files import PathLike, looks_like_json, parse_json, read_json, read_text
from aeossp.instances.instance import Instance
from aeossp.instances.schedule import Observation, Schedule
from aeossp.instances.schedule_file import csv_observations
from aeossp.sources import InstanceLike, load_instance


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """What `check` found. It is true if the schedule is feasible; only then are `schedule` and `profit` given.

    `bound` is re-derived from the result's certificate, or None without one. `notes` say what could not be confirmed.
    """

    violations: tuple[Violation, ...]
    schedule: Schedule | None
    profit: float | None
    bound: float | None
    notes: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def gap(self) -> float | None:
        """The gap that the certificate confirms."""
        return None if self.profit is None else relative_gap(self.profit, self.bound)

    def __bool__(self) -> bool:
        return self.feasible

    def __repr__(self) -> str:
        if self.schedule is None:
            count = len(self.violations)
            lines = [f"infeasible: {count} violation{'s' * (count > 1)}", *(f"  {v}" for v in self.violations)]
        else:
            lines = [f"feasible: profit {self.profit:.9g} from {len(self.schedule)} observations"]
        if self.gap is not None:
            lines.append(f"the certificate proves a bound of {self.bound:.9g}, so a gap of at most {self.gap:.4%}")
        return "\n".join([*lines, *self.notes])


def judged(instance: Instance, answer: Any, source: object) -> tuple[Ints, list[Violation]]:
    """The rows and violations of a Result, Builder or Schedule, of candidate rows, or of observations."""
    answer = answer.schedule if isinstance(answer, Result | Builder) else answer
    if isinstance(answer, Schedule) and answer.instance is instance:
        answer = answer.rows
    if not isinstance(answer, Iterable) or isinstance(answer, str | Mapping):
        raise InputError(
            f"{source}: should be a Builder, a Schedule, candidate rows or observations, not {answer!r:.60}"
        )
    items = list(answer)
    if all(isinstance(item, Integral) and not isinstance(item, bool) for item in items):
        for row in (row for row in items if not 0 <= row < len(instance.candidates)):
            raise InputError(f"{source}: {row} is not a row of the instance's {len(instance.candidates)} candidates")
        rows = np.sort(np.array(items, np.int64))
        return rows, violations(instance, rows)
    listed = [dict(zip(Observation._fields, item)) if isinstance(item, tuple | list) else item for item in items]
    return judge(instance, parse_result(listed, source).schedule, source)


def _read(instance: Instance, given: Any, source: object) -> tuple[Any, Claims | None]:
    """The schedule in a file or an object, and what is claimed of it."""
    if isinstance(given, str | os.PathLike):
        text = read_text(given)
        if not looks_like_json(text):
            observations = csv_observations(instance, text, source)
            return solution_rows(instance, text, source) if observations is None else observations, None
        given = parse_json(text, given)
        given = given if isinstance(given, dict) else {"observations": given}
    given = given.to_dict() if isinstance(given, Result) else given
    if not isinstance(given, dict):
        return given, None
    if "actions" in given and "observations" not in given:
        from aeossp.instances.astroreason import solution_observations

        return solution_observations(instance, given, source), None
    claims = parse_result(given, source)
    return claims.schedule, claims


def check(instance: InstanceLike, schedule: Any) -> Verdict:
    """List every violation of a schedule and, if it comes with a certificate, re-derive its bound.

    `schedule` is a Result, Schedule or Builder; a list of `(satellite, target, start_s)` or of candidate rows; or a
    file: a result, a CSV schedule, an outside solver's solution of an exported model, or a benchmark solution.
    """
    instance, source = load_instance(instance), schedule if isinstance(schedule, str | os.PathLike) else "schedule"
    answer, claims = _read(instance, schedule, source)
    rows, found = judged(instance, answer, source)
    if found:
        return Verdict(tuple(found), None, None, None, ())
    profit = profit_of(instance, rows)
    bound = certified_bound(instance, claims.certificate, source) if claims and claims.certificate else None
    return Verdict(
        (), Schedule(instance, rows), profit, bound, _notes(instance, claims, profit, bound) if claims else ()
    )


def _notes(instance: Instance, claims: Claims, profit: float, bound: float | None) -> tuple[str, ...]:
    notes = []
    if claims.instance_digest not in (None, instance.digest):
        notes.append("the result was made for an instance that differs from this one")
    if claims.profit is not None and not math.isclose(claims.profit, profit, rel_tol=1e-6):
        notes.append(f"the stated profit of {claims.profit:.9g} is wrong")
    if claims.bound is not None:
        stated = f"the stated bound of {claims.bound:.9g}"
        if not claims.bound >= profit * (1 - 1e-6):
            notes.append(f"{stated} is wrong: this schedule earns more")
        elif bound is None:
            notes.append(f"{stated} is not confirmed: the result has no certificate")
        elif bound <= claims.bound * (1 + 1e-9):
            notes.append(f"{stated} is confirmed")
        else:
            notes.append(
                f"{stated} goes further than the certificate, by cuts or branching; that part is not confirmed"
            )
    return tuple(notes)


def load_result(instance: InstanceLike, path: PathLike) -> Result:
    """A saved result. Its schedule is checked again; its bound is taken as stated (`check` re-derives it)."""
    instance, stored = load_instance(instance), parse_result(read_json(path), path, whole=True)
    if stored.instance_digest not in (None, instance.digest):
        raise InputError(
            f"{path}: instance_digest: the result was made for an instance that differs from {instance.name}"
        )
    rows, found = judge(instance, stored.schedule, path)
    if found:
        raise InfeasibleSchedule(str(path), tuple(found))
    profit = profit_of(instance, rows)
    if stored.bound is not None and not stored.bound >= profit * (1 - 1e-6):
        raise InputError(f"{path}: bound: {stored.bound} is below the schedule's profit of {profit}")
    same = ("method", "bound", "seconds", "stopped", "certificate", "model_bound", "options")
    return Result(
        schedule=Schedule(instance, rows),
        profit=profit,
        history=tuple(Moment(**dict(moment)) for moment in stored.history),
        notes=tuple(stored.notes),
        **{name: getattr(stored, name) for name in same},
    )
