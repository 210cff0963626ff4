"""Schedules agile Earth observation satellites, and proves how far any schedule is from the optimum.

The names listed here are the public API; the modules behind them may change. docs/api.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from aeossp.checking import Verdict, check, load_result
    from aeossp.comparison import Comparison, compare
    from aeossp.demonstration import demo
    from aeossp.formulation.constraints.checker import InfeasibleSchedule, Violation
    from aeossp.formulation.plans.builder import Builder
    from aeossp.formulation.results.result import Result
    from aeossp.instances.errors import InputError, InputWarning
    from aeossp.instances.instance import Instance
    from aeossp.instances.schedule import Observation, Schedule
    from aeossp.modelling import build_model, compare_formulations, export, solve_model
    from aeossp.monitoring.horizon import simulate
    from aeossp.monitoring.simulation import Simulation
    from aeossp.solving import solve
    from aeossp.sources import bundled_cases, generate, load_instance
    from aeossp.studies.reproduction import reproduce
    from aeossp.studies.running import study

__all__ = [
    "Builder",
    "Comparison",
    "InfeasibleSchedule",
    "InputError",
    "InputWarning",
    "Instance",
    "Observation",
    "Result",
    "Schedule",
    "Simulation",
    "Verdict",
    "Violation",
    "build_model",
    "bundled_cases",
    "check",
    "compare",
    "compare_formulations",
    "demo",
    "export",
    "generate",
    "load_instance",
    "load_result",
    "reproduce",
    "simulate",
    "solve",
    "solve_model",
    "study",
]

_HOMES = {
    "checking": ("Verdict", "check", "load_result"),
    "comparison": ("Comparison", "compare"),
    "demonstration": ("demo",),
    "formulation.plans.builder": ("Builder",),
    "formulation.constraints.checker": ("InfeasibleSchedule", "Violation"),
    "formulation.results.result": ("Result",),
    "instances.errors": ("InputError", "InputWarning"),
    "instances.instance": ("Instance",),
    "instances.schedule": ("Observation", "Schedule"),
    "modelling": ("build_model", "compare_formulations", "export", "solve_model"),
    "monitoring.horizon": ("simulate",),
    "monitoring.simulation": ("Simulation",),
    "solving": ("solve",),
    "sources": ("bundled_cases", "generate", "load_instance"),
    "studies.reproduction": ("reproduce",),
    "studies.running": ("study",),
}


def __getattr__(name: str) -> Any:
    """Each name is imported on first use, so that `import aeossp` loads no solver."""
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"aeossp.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'aeossp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
