"""Reads a schedule from a table: CSV as other programs write it, or a DataFrame."""

import re
import warnings
from typing import Any, NamedTuple

from aeossp.instances.problem.instance import Instance
from aeossp.instances.problem.schedule import Observation
from aeossp.instances.support.delimited import Table, heading_key, read_table, warn_of_ignored
from aeossp.instances.support.errors import InputError, InputWarning
from aeossp.instances.support.times import TIME_UNITS, Horizon, seconds_of

_UNITS = ("", *TIME_UNITS)
ID_HEADINGS = {"satellite": ("satellite", "sat", "spacecraft", "sc"), "target": ("target", "task", "request", "tgt")}
ID_ENDINGS = ("id", "", "name")
_MEANINGS = {  # a meaning's headings and their endings, best first
    "satellite": (ID_HEADINGS["satellite"], ID_ENDINGS),
    "target": (ID_HEADINGS["target"], ID_ENDINGS),
    "start": (("start", "starttime", "begin", "begintime", "tstart", "time", "t"), _UNITS),
    "end": (("end", "endtime", "stop", "stoptime", "tend", "finish"), _UNITS),
}
_HEADINGS = {
    heading + ending: (meaning, ending)
    for meaning, (headings, endings) in _MEANINGS.items()
    for heading in headings
    for ending in endings
}
_OUR_OWN = {"name", "latitudedeg", "longitudedeg", "rolldeg", "pitchdeg", "yawdeg", "processings", "gsdm", "profit"}
_AGREE_S = 1e-3
_WANTED = "the columns satellite, target and start (in seconds or UTC)"


class _Column(NamedTuple):
    position: int
    heading: str
    unit: str


def _columns(header: list[str]) -> dict[str, list[_Column]]:
    """The columns of each meaning, best first."""
    found: dict[str, list[_Column]] = {meaning: [] for meaning in _MEANINGS}
    keys = [heading_key(heading) for heading in header]
    for k in sorted((k for k, key in enumerate(keys) if key in _HEADINGS), key=lambda k: [*_HEADINGS].index(keys[k])):
        meaning, unit = _HEADINGS[keys[k]]
        found[meaning].append(_Column(k, header[k], unit))
    return found


def is_table(text: str) -> bool:
    """Whether a line near the top looks like a schedule's header, if only in part."""
    lines = (re.split(r"[,;\t|]", line) for line in text[:10_000].split("\n"))
    return any(sum(map(bool, _columns(cells).values())) > 1 for cells in lines)


def csv_observations(instance: Instance, text: str, source: object) -> list[Observation]:
    header, rows = read_table(text, source, lambda cells: sum(map(bool, _columns(cells).values())) > 1, _WANTED)
    return _observations(instance, Table.of(header, rows), source)


def frame_observations(instance: Instance, frame: Any, source: object) -> list[Observation]:
    return _observations(instance, Table.of_frame(frame), source) if frame.size else []


def _observations(instance: Instance, table: Table, source: object) -> list[Observation]:
    columns = _columns(table.header)
    for meaning in ("target", "start", *["satellite"] * (len(instance.satellites) != 1)):
        if not columns[meaning]:
            raise InputError(f"{source}: header: has no column for the {meaning}; it needs {_WANTED}")
    warn_of_ignored(
        source, [repr(name) for name in table.header if heading_key(name) not in {"", *_HEADINGS, *_OUR_OWN}]
    )
    durations_s, fleet = (
        dict(zip(instance.targets.id, instance.targets.duration_s)),
        [s.id for s in instance.satellites],
    )
    satellites = _ids(table, columns["satellite"], fleet) if columns["satellite"] else fleet * len(table.places)
    targets = _ids(table, columns["target"], durations_s)
    edges_s = (
        instance.windows.opens_s.min(initial=instance.begins_s),
        instance.windows.closes_s.max(initial=instance.begins_s),
    )
    horizon = Horizon(instance.epoch, *edges_s)

    def seconds(column: _Column, rows: Any) -> list[float]:
        cells = [(f"{source}: {table.places[k]}: {column.heading}", table.columns[column.position][k]) for k in rows]
        return seconds_of(cells, column.unit, horizon)

    start, *others = columns["start"]
    starts_s = seconds(start, range(len(targets)))
    ends_s = [start_s + durations_s.get(target, 0) for start_s, target in zip(starts_s, targets)]
    doubts = []
    for column, expected_s in (dict.fromkeys(others, starts_s) | dict.fromkeys(columns["end"], ends_s)).items():
        cells = table.columns[column.position]
        rows = [k for k, cell in enumerate(cells) if cell]
        try:
            wrong = [k for k, time_s in zip(rows, seconds(column, rows)) if abs(time_s - expected_s[k]) > _AGREE_S]
            doubts += [f"{source}: {table.places[k]}: {column.heading} {cells[k]!r} contradicts" for k in wrong]
        except InputError as error:
            doubts.append(f"{error}; so it cannot confirm")
    if doubts:
        text = f"{doubts[0]} {start.heading}, which is used with the target's duration ({len(doubts)} such)"
        warnings.warn(text, InputWarning, stacklevel=2)
    return list(map(Observation, satellites, targets, starts_s))


def _ids(table: Table, columns: list[_Column], known: Any) -> list[str]:
    """Each row's first cell that is a known id, if need be without the apostrophe with which we guard formulas."""
    return [
        next((name for name in (*names, *(n.removeprefix("'") for n in names)) if name in known), names[0])
        for names in zip(*(table.columns[column.position] for column in columns))
    ]
