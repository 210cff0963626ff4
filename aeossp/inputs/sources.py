"""Where instances come from: files, benchmark folders, bundled cases and scenarios."""

import os
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union, cast

from aeossp.inputs.user_code import file_function
from aeossp.instances import cases
from aeossp.instances.problem.instance import Instance
from aeossp.instances.readers.instance_file import instance_of, read_instance
from aeossp.instances.scenarios.scenario import ScenarioLike, overlay, parse_scenario, scenario_keys
from aeossp.instances.support.errors import InputError, suggest
from aeossp.instances.support.files import PathLike, read_json

if TYPE_CHECKING:
    import pandas as pd

    from aeossp.instances.scenarios.mission import Mission

InstanceLike = Instance | PathLike | dict[str, Any]
PlacesLike = Union[PathLike, "pd.DataFrame", None]
ProfitLike = Callable[[Instance], Any] | str | None
CASES = Path(cases.__file__).parent


def bundled_cases() -> dict[str, dict[str, Any]]:
    """The bundled instances by name, smallest first, each with its proven `optimum` and the path of its `recipe`."""
    optima = read_json(CASES / "optima.json")
    return {name: {"optimum": optimum, "recipe": CASES / f"{name}.toml"} for name, optimum in optima.items()}


def load_instance(source: InstanceLike) -> Instance:
    """An instance from its file or a dictionary like it, an AstroReason-Bench case folder, or a bundled case's name."""
    if isinstance(source, Instance):
        return source
    if isinstance(source, dict):
        return instance_of(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"an instance should be an Instance, a dictionary, a path or a bundled case's name, not {source!r:.60}"
        )
    if str(source) in bundled_cases() and not os.path.isfile(source):
        return read_instance(CASES / f"{source}.json")
    if os.path.isdir(source):
        if not any(Path(source).glob("*.yaml")):
            raise InputError(f"{source}: is a folder, but not a case with mission.yaml, satellites.yaml and tasks.yaml")
        from aeossp.instances.scenarios.astroreason import case_instance

        return case_instance(source)
    if not os.path.exists(source) and not Path(source).suffix:
        raise InputError(f"{source}: is no file and no bundled case{suggest(str(source), bundled_cases())}")
    if Path(source).suffix.lower() == ".toml":
        raise InputError(f"{source}: is a scenario, not an instance; make one from it with `aeossp generate`")
    return read_instance(source)


def listed(sources: InstanceLike | Iterable[InstanceLike]) -> list[InstanceLike]:
    several = isinstance(sources, Iterable) and not isinstance(sources, str | bytes | dict)
    return list(cast(Any, sources if several else [sources]))


def load_instances(sources: InstanceLike | Iterable[InstanceLike]) -> list[Instance]:
    return [load_instance(source) for source in listed(sources)]


def load_mission(
    scenario: ScenarioLike,
    targets: int | PlacesLike,
    orbits: PathLike | None,
    select: Sequence[str | int] | None,
    stations: PlacesLike,
    start: str | datetime | None,
    seed: int | None,
    periods: int | None = None,
    period: int | None = None,
) -> "Mission":
    """A scenario's mission, with the given arguments in place of its keys. It may be for one `period` only."""
    from aeossp.instances.scenarios.loading import mission_of

    source = "scenario" if scenario is None or isinstance(scenario, dict) else scenario
    keys = scenario_keys(scenario)
    if isinstance(targets, Integral) and isinstance(keys.get("targets"), dict):
        keys["targets"].pop("file", None)
    frames = {key: given for key, given in (("targets", targets), ("ground", stations)) if hasattr(given, "itertuples")}
    targets, stations = "targets" if "targets" in frames else targets, "stations" if "ground" in frames else stations
    changes = {
        "seed": int(seed) if isinstance(seed, Integral) else seed,
        "start": start,
        "periods": periods,
        "targets": {"count": int(targets)} if isinstance(targets, Integral) else {"file": targets},
        "constellation": {"file": orbits, "select": [select] if isinstance(select, str | int) else select or None},
        "ground": {"file": stations},
    }
    parsed = parse_scenario(overlay(keys, changes), source)
    if period is not None and not (isinstance(period, Integral) and 0 <= period < parsed.periods):
        raise InputError(f"period: should be from 0 to {parsed.periods - 1}, but is {period!r}")
    return mission_of(parsed, frames, period)


def profit_function(profit: ProfitLike) -> Callable[[Instance], Instance]:
    """What turns an instance with the profit (11) into one with the user's profit."""
    function = file_function(profit) if isinstance(profit, str) else profit
    return lambda instance: instance.with_profit(function(instance)) if function else instance


def generate(
    scenario: ScenarioLike = None,
    *,
    targets: int | PlacesLike = None,
    orbits: PathLike | None = None,
    select: Sequence[str | int] | None = None,
    stations: PlacesLike = None,
    start: str | datetime | None = None,
    seed: int | None = None,
    period: int = 0,
    profit: ProfitLike = None,
) -> Instance:
    """The instance of one period (counted from 0) of a scenario: a TOML file, a dictionary, or None for the paper's.

    `targets` is a number, a file of places (docs/mission.md) or a DataFrame. `orbits` is a TLE or OMM file, from
    which `select` picks by name or catalogue number. `stations`, a file of places or a DataFrame, give the recorders
    their downlinks. `start` is in UTC. `profit` is a function from the instance to one value per candidate.
    """
    if period is None:
        raise InputError("period: should be a number, but is None")
    with_profit = profit_function(profit)
    mission = load_mission(scenario, targets, orbits, select, stations, start, seed, period=period)
    return with_profit(mission.instance(period))
