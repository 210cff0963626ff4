"""A scenario made concrete: its orbits, designs, targets and stations, and the instance of each period."""

import dataclasses
import hashlib
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from aeossp.instances import earth, limits, progress, sensor
from aeossp.instances.columns import Flags, Floats, texts
from aeossp.instances.compiled import available_cores
from aeossp.instances.errors import InputError, InputWarning, suggest
from aeossp.instances.instance import Candidates, Instance, Targets, Windows
from aeossp.instances.instance_file import require_schedulable
from aeossp.instances.orbit_files import answers_to, read_orbits
from aeossp.instances.orbits import Orbit, require_alive, sunlit_intervals, walker
from aeossp.instances.place_files import STATIONS, TARGETS, read_places
from aeossp.instances.satellite import Battery, Satellite
from aeossp.instances.scenario import Design, Scenario
from aeossp.instances.schema import validate
from aeossp.instances.stations import Stations, ksat
from aeossp.instances.survey import Span, Survey
from aeossp.instances.targets import completed, draw_targets, inside
from aeossp.instances.times import Horizon

DEFAULT_START = datetime(2025, 1, 1, tzinfo=UTC)
_TRACK_POINTS = 120
_SAMPLE = 1000  # targets


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Mission:
    """Holds no file names that it still needs, so it can be sent to another machine."""

    scenario: Scenario
    clock: earth.Clock
    orbits: list[Orbit]
    designs: list[Design]
    targets: Targets
    stations: Stations
    period_s: float

    @property
    def name(self) -> str:
        plan = self.scenario.targets
        return self.scenario.name or (Path(plan.file).stem if plan.file else f"{plan.layout}-{len(self.targets)}")

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of the mission's contents, whichever files they came from."""
        unnamed: Any = {"name": True} | {section: {"file"} for section in ("constellation", "targets", "ground")}
        parts: list[object] = [self.scenario.model_dump_json(exclude=unnamed), self.clock]
        parts += [orbit._replace(origin="") for orbit in self.orbits]
        parts += [design.model_dump_json(exclude_unset=True) for design in self.designs]
        parts += [column.tolist() for table in (self.targets, self.stations) for column in table.columns().values()]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @cached_property
    def sites(self) -> earth.Sites:
        return earth.sites_at(self.targets.latitude_deg, self.targets.longitude_deg, self.targets.altitude_m)

    def span(self, period: int) -> Span:
        return Span(self.clock, period * self.period_s, (period + 1) * self.period_s, self.scenario.step_s)

    def surveys(self, period: int, threads: int | None = None) -> list[Survey]:
        """Each satellite's windows. Too many candidates are refused as soon as that is clear."""
        if len(self.targets) >= 20 * _SAMPLE:
            self._refuse_by_sample(period, threads)
        found, total = list[Survey](), 0
        for survey in self.surveying(period, threads):
            found.append(survey)
            total += int(survey.sizes.sum())
            limits.enforce(total, limits.CANDIDATES, "or more candidates in one period", self.scenario.source)
            progress.advance("Finding windows", len(found), len(self.orbits))
        return found

    def surveying(self, period: int, threads: int | None = None) -> Iterator[Survey]:
        """The surveys one by one. Those that are not asked for are not made."""
        sun_deg, sites = self.scenario.targets.min_sun_elevation_deg, self.sites

        def survey(orbit: Orbit, design: Design) -> Survey:
            return Survey(self.span(period), orbit, design, self.targets, sites, -90.0 if sun_deg is None else sun_deg)

        pool = ThreadPoolExecutor(threads or available_cores())
        try:
            yield from pool.map(survey, self.orbits, self.designs)
        finally:
            pool.shutdown(cancel_futures=True)

    def sample(self) -> "Mission":
        """The mission with targets that are drawn from its own, with replacement."""
        rows = np.random.default_rng(0).integers(len(self.targets), size=_SAMPLE)
        return dataclasses.replace(self, targets=self.targets.take(rows))

    def _refuse_by_sample(self, period: int, threads: int | None) -> None:
        """Bet that a drawn target has more than its share of the limit.

        If the instance fits, no stake gains on average, however unevenly the candidates are spread. By Markov's
        inequality, one of three then grows by e³⁰ with a chance below 10⁻¹².
        """
        counts, stakes = np.zeros(_SAMPLE), np.array([[0.9], [0.3], [0.03]])
        for done, survey in enumerate(self.sample().surveying(period, threads), 1):
            counts += np.bincount(survey.target, survey.sizes, _SAMPLE)
            if np.log1p(stakes * (counts * len(self.targets) / limits.CANDIDATES - 1)).sum(axis=1).max() > 30:
                estimate = float(f"{counts.mean() * len(self.targets):.2g}")
                raise InputError(
                    f"{self.scenario.source}: the candidates in one period exceed the limit of {limits.CANDIDATES:,}: "
                    f"by a sample, {done} of the {len(self.orbits)} satellites alone have about {estimate:,.0f}"
                )

    def instance(self, period: int, staleness: Floats | None = None, threads: int | None = None) -> Instance:
        """The instance of a period, counted from 0, with the profit (11) at the given δ."""
        targets = self.targets if staleness is None else dataclasses.replace(self.targets, staleness=staleness)
        surveys = self.surveys(period, threads)
        satellite = np.repeat(np.arange(len(surveys), dtype=np.int32), [len(survey.target) for survey in surveys])
        parts = (np.concatenate([getattr(s, name) for s in surveys]) for name in ("target", "opens_s", "closes_s"))
        windows = Windows(satellite, *parts)
        edges = np.cumsum([0, *(survey.sizes.sum() for survey in surveys)])
        with_sights = not all(design.slew.pieces for design in self.designs)
        finest_m, columns = min(design.gsd_nadir_m for design in self.designs), dict[str, Any]()
        for s, survey in enumerate(surveys):
            own = survey.candidates(with_sights)
            own["window"] += np.searchsorted(satellite, np.int32(s))
            own["satellite"] = np.full(len(own["target"]), s, np.int32)
            own["profit"] = sensor.profit(self.scenario.profit, finest_m, own["gsd_m"], targets, own["target"])
            for name, values in own.items():
                if name not in columns:
                    columns[name] = np.empty((edges[-1], *values.shape[1:]), values.dtype)
                columns[name][edges[s] : edges[s + 1]] = values
            progress.advance("Cutting windows into candidates", s + 1, len(surveys))
        limits.enforce(
            columns["processing_s"].max(initial=0), limits.MAGNITUDE, "s of processing", self.scenario.source
        )
        satellites = tuple(self._satellite(orbit, design, period) for orbit, design in zip(self.orbits, self.designs))
        name = f"{self.name}-period-{period}" if period else self.name
        begins_s = self.span(period).begins_s
        instance = Instance(name, satellites, targets, windows, Candidates(**columns), self.clock.start, begins_s)
        require_schedulable(instance, self.scenario.source)
        return instance

    def _satellite(self, orbit: Orbit, design: Design, period: int) -> Satellite:
        span, battery = self.span(period), None
        if design.battery:  # before the last period, a schedule must leave enough to idle through one more orbit
            reserve_s = orbit.period_s if period + 1 < self.scenario.periods else 0.0
            sunlit_s = tuple(sunlit_intervals(span.track(orbit, reserve_s + self.targets.duration_s.max())))
            times = {"from_s": span.begins_s, "until_s": span.ends_s + reserve_s}
            battery = Battery(**design.battery.model_dump(), **times, sunlit_s=sunlit_s)
        points = _TRACK_POINTS * min(10, math.ceil(self.period_s / orbit.period_s - 0.1))
        time_s = np.linspace(span.begins_s, span.ends_s, max(points, _TRACK_POINTS))
        fixed = earth.turned(orbit.state(self.clock, time_s)[0], self.clock.sidereal_rad(time_s))
        track_deg = np.column_stack(earth.geodetic(fixed)[:2]).round(2).tolist()
        shared = {name: getattr(design, name) for name in Satellite.model_fields if name in Design.model_fields}
        if design.battery and "energy_budget" not in design.model_fields_set:
            shared["energy_budget"] = None
        return Satellite.model_validate(shared | {"id": orbit.id, "battery": battery, "track_deg": track_deg})


def mission_of(scenario: Scenario, frames: Mapping[str, Any] = {}, period: int | None = None) -> Mission:
    """Read the files that a scenario names, and draw what it leaves to the seed.

    `frames` has DataFrames in place of the files of `targets` and `ground`. Warnings are about all periods, or one.
    """
    plan, source = scenario.constellation, scenario.source
    if plan.file:
        orbits = read_orbits(plan.file, plan.select, scenario.start)
        limits.enforce(len(orbits), limits.SATELLITES, "satellites", plan.file)
        start = scenario.start or max(orbit.epoch for orbit in orbits)
    elif plan.select:
        raise InputError(f"{source}: constellation.select: picks from an orbit file, but none is given")
    else:
        limits.enforce(
            plan.planes * plan.satellites_per_plane, limits.SATELLITES, "satellites", f"{source}: constellation"
        )
        start = scenario.start or DEFAULT_START
        orbits = walker(plan, start, f"{source}: constellation")
    period_s = scenario.period_s or float(np.mean([orbit.period_s for orbit in orbits]))
    require_in_limits(scenario, period_s)
    clock = earth.clock_at(start)
    require_alive(orbits, clock, scenario.periods * period_s)
    horizon = Horizon(start, 0.0, scenario.periods * period_s)
    if scenario.targets.file:
        targets = _read_targets(scenario, horizon, frames.get("targets"))
    else:
        targets = _drawn_targets(scenario, orbits, scenario.targets.count)
    stations = _stations(scenario, horizon, frames.get("ground"))
    mission = Mission(scenario, clock, orbits, _designs(scenario, orbits), targets, stations, period_s)
    _warn_if_idle(mission, range(scenario.periods) if period is None else [period])
    return _only_visible(mission) if scenario.targets.only_visible else mission


def require_in_limits(scenario: Scenario, period_s: float) -> None:
    source = scenario.source
    limits.enforce(scenario.periods, limits.PERIODS, "periods", f"{source}: periods")
    limits.enforce(scenario.periods * period_s, limits.HORIZON_S, "seconds of horizon", f"{source}: periods")
    steps = (period_s + scenario.targets.duration_s[1]) / min(scenario.step_s, 10)
    limits.enforce(steps, limits.STEPS_PER_PERIOD, "time steps in a period", f"{source}: step_s")
    limits.enforce(scenario.targets.count, limits.TARGETS, "targets", f"{source}: targets.count")


def _designs(scenario: Scenario, orbits: list[Orbit]) -> list[Design]:
    designs = [scenario.satellite] * len(orbits)
    for label, changes in scenario.satellites.items():
        meant, place = [s for s, orbit in enumerate(orbits) if answers_to(orbit, label)], f"satellites.{label}"
        if not meant:
            raise InputError(f"{scenario.source}: {place}: unknown satellite{suggest(label, [o.id for o in orbits])}")
        for s in meant:
            keys = designs[s].model_dump(exclude_unset=True) | changes.model_dump(exclude_unset=True)
            designs[s] = validate(Design, keys, scenario.source, place)
    return designs


def _drawn_targets(scenario: Scenario, orbits: list[Orbit], count: int) -> Targets:
    band_deg = max(90 - abs(90 - orbit.inclination_deg) for orbit in orbits)
    return draw_targets(scenario.targets, count, band_deg, scenario.seed, scenario.source)


def _read_targets(scenario: Scenario, horizon: Horizon, frame: Any) -> Targets:
    plan = scenario.targets
    ids, columns = read_places(str(plan.file), TARGETS, horizon, frame)
    targets = completed(plan, scenario.seed, ids, **columns)
    if plan.region:
        keep = inside(plan.region, targets.latitude_deg, targets.longitude_deg)
        return _kept(targets, keep, f"{plan.file}: targets outside the region")
    return targets


def _kept(targets: Targets, keep: Any, what: str) -> Targets:
    if not keep.any():
        raise InputError(f"{what}: all {len(targets)}")
    if not keep.all():
        text = f"{what} are left out: {(~keep).sum()} of {len(targets)}, such as {targets.id[~keep][0]!r}"
        warnings.warn(text, InputWarning, stacklevel=2)
    return targets.take(keep)


def _only_visible(mission: Mission) -> Mission:
    """Keep the targets that have a candidate in the first period, drawing more until there are enough."""
    scenario, plan = mission.scenario, mission.scenario.targets
    while True:
        seen = _seen(mission, mission.targets, [0])
        if plan.file:
            return dataclasses.replace(
                mission, targets=_kept(mission.targets, seen, f"{plan.file}: targets never in view")
            )
        if seen.sum() >= plan.count:
            targets = mission.targets.take(np.flatnonzero(seen)[: plan.count])
            ids = texts([f"T{t}" for t in range(plan.count)])
            return dataclasses.replace(mission, targets=dataclasses.replace(targets, id=ids))
        if len(seen) > min(limits.TARGETS / 4, 1000 * plan.count):
            raise InputError(
                f"{scenario.source}: targets.only_visible: only {seen.sum()} of {len(seen)} drawn are visible"
            )
        more = _drawn_targets(scenario, mission.orbits, 4 * len(seen))
        mission = dataclasses.replace(mission, targets=more)


def _stations(scenario: Scenario, horizon: Horizon, frame: Any) -> Stations:
    if not scenario.ground.file:
        return ksat()
    ids, columns = read_places(scenario.ground.file, STATIONS, horizon, frame)
    places, least_deg = Targets.from_columns(ids, **columns), np.array(columns.get("min_elevation_deg", []), float)
    own_deg = least_deg if np.isfinite(least_deg).any() else None
    return Stations(places.id, places.latitude_deg, places.longitude_deg, places.altitude_m, own_deg)


def _seen(mission: Mission, targets: Targets, periods: Sequence[int]) -> Flags:
    """Which of these targets would have a candidate in one of the periods."""
    seen = np.zeros(len(targets), bool)
    for period in periods:
        span = mission.span(period)
        rows = np.flatnonzero(~seen & (targets.release_s < span.ends_s) & (targets.due_s >= span.begins_s))
        for survey in dataclasses.replace(mission, targets=targets.take(rows)).surveys(period) if len(rows) else ():
            seen[rows[survey.target]] = True
    return seen


def _warn_if_idle(mission: Mission, periods: Sequence[int]) -> None:
    """Name the targets that have no candidates for a reason other than geometry, and a first period without any."""
    given, fleet = mission.targets, sorted({design.sensor for design in mission.designs if design.sensor})
    from_s, to_s = mission.span(periods[0]).begins_s, mission.span(periods[-1]).ends_s
    idle = given.take((given.sensor != "") | (given.release_s > from_s) | np.isfinite(given.due_s))
    idle = idle.take(~_seen(mission, idle, periods))
    untimed = dataclasses.replace(idle, release_s=np.full(len(idle), -np.inf), due_s=np.full(len(idle), np.inf))
    lacking = sorted(set(idle.sensor) - {"", *fleet})
    has = f"the satellites have {', '.join(map(repr, fleet))}" if fleet else "set `sensor` under [satellite]"
    causes = {
        f"no satellite has the sensor {' or '.join(map(repr, lacking[:5]))} ({has})": np.isin(idle.sensor, lacking),
        f"their release and due times leave no room between seconds {from_s:.0f} and {to_s:.0f}": (
            (idle.due_s - idle.duration_s < from_s) | (idle.release_s >= to_s)
        ),
        "they are in view, but not between their release and due times": _seen(mission, untimed, periods),
        "only satellites without their sensor see them": _seen(
            mission, dataclasses.replace(untimed, sensor=texts([""] * len(idle))), periods
        ),
    }
    unexplained = np.ones(len(idle), bool)
    for cause, applies in causes.items():
        if len(ids := idle.id[applies & unexplained]):
            text = f"{len(ids)} of {len(given)} targets, such as {ids[0]!r}, have no candidates: {cause}"
            warnings.warn(f"{mission.scenario.targets.file}: {text}", InputWarning, stacklevel=2)
        unexplained &= ~applies
    tries = [mission.sample(), mission] if len(given) > _SAMPLE else [mission]
    surveys = (survey for one in tries for survey in one.surveying(periods[0]))
    if not mission.scenario.targets.only_visible and not any(len(survey.target) for survey in surveys):
        text = f"{mission.name}: period {periods[0]} has no candidates, so there is nothing to schedule"
        warnings.warn(text, InputWarning, stacklevel=2)
