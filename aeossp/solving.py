"""Runs one method on one instance."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from aeossp.checking import judged
from aeossp.formulation.checker import InfeasibleSchedule
from aeossp.formulation.result import Result
from aeossp.heuristics.run import Run
from aeossp.instances.schema import Count, Share, Strict, Whole, validate
from aeossp.methods import Method, MethodLike, method_of
from aeossp.sources import InstanceLike, load_instance

Seconds = Annotated[float, Field(strict=True, ge=0)]


class Limits(Strict):
    time_limit: Seconds | None = None
    gap: Share = 0.0
    seed: Whole = 0
    threads: Annotated[Count, Field(le=1024)] | None = None
    iterations: Whole | None = None


def limits_of(default_s: float | None, **given: Any) -> dict[str, Any]:
    """Checked limits. The default time limit applies unless an iteration limit takes its place."""
    given = {key: value.item() if isinstance(value, np.generic) else value for key, value in given.items()}
    limits = validate(Limits, given, "arguments").model_dump()
    if limits["time_limit"] is None and limits["iterations"] is None:
        limits["time_limit"] = default_s
    return limits | ({"time_limit": None} if limits["time_limit"] == math.inf else {})


def solve(
    instance: InstanceLike,
    method: MethodLike = "decomposition",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    iterations: int | None = None,
    **options: Any,
) -> Result:
    """Schedule one period. The schedule has passed the checker, and any bound is valid, whenever the method stops.

    `method` is a name (docs/methods.md), `"file.py:function"`, or a function of the instance and a NumPy generator.
    `time_limit` is in seconds: by default 60 for the methods that bound, 10 for `lns`, 1000 for `ga`; `math.inf`
    lifts it. The run also stops at the relative `gap`, or after `iterations` rounds, with which it repeats exactly.
    `threads` defaults to all cores. Other keywords are the method's own options. Ctrl-C returns the best so far.

    Raises InputError for bad input, and InfeasibleSchedule if a user's function breaks a rule.
    """
    chosen = method_of(method, options)
    given = {"time_limit": time_limit, "gap": gap, "seed": seed, "threads": threads, "iterations": iterations}
    limits, instance = limits_of(chosen.entry.time_limit, **given), load_instance(instance)
    if chosen.function:
        return _users(Run(instance, chosen.name, **limits), chosen, limits)
    function, settings = chosen.prepared()
    with Run(instance, chosen.name, **limits) as run:
        function(run)
        return run.result(limits | {"threads": run.threads} | settings)


def _users(run: Run, method: Method, limits: dict[str, Any]) -> Result:
    """A user's function cannot be stopped from outside, so it runs to its end and hears Ctrl-C itself."""
    assert method.function
    answer = method.function(run.instance, run.rng, **method.options)
    rows, found = judged(run.instance, answer, f"the answer of {method.name}")
    if found:
        raise InfeasibleSchedule(method.name, tuple(found))
    run.offer(rows)
    if run.seconds_left < 0:
        run.notes.append(f"The function ran past the time limit of {run.time_limit:g} s.")
    plain = {key: v if isinstance(v, str | int | float | None) else repr(v) for key, v in method.options.items()}
    return run.result(limits | plain)
