"""Reads a schedule from a table: CSV as other programs write it, or a DataFrame."""

import re
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

from aeossp.instances.delimited import parse_number, read_table, tidy
from aeossp.instances.errors import InputError, InputWarning
from aeossp.instances.instance import Instance
from aeossp.instances.schedule import Observation
from aeossp.instances.schema import parse_time

_UNITS = dict.fromkeys(("", "s", "sec", "secs", "seconds", "utc", "utcg", "iso"), 1.0) | {"ms": 1e-3, "min": 60.0}
_ID = dict.fromkeys(("id", "", "name"), 1.0)
_MEANINGS = {  # a meaning's headings and their endings, best first
    "satellite": (("satellite", "sat", "spacecraft", "sc"), _ID),
    "target": (("target", "task", "request", "tgt"), _ID),
    "start": (("start", "starttime", "begin", "begintime", "tstart", "time", "t"), _UNITS),
    "end": (("end", "endtime", "stop", "stoptime", "tend", "finish"), _UNITS),
}
_HEADINGS = {
    heading + ending: (meaning, scale)
    for meaning, (headings, endings) in _MEANINGS.items()
    for heading in headings
    for ending, scale in endings.items()
}
_OUR_OWN = {"name", "latitudedeg", "longitudedeg", "rolldeg", "pitchdeg", "yawdeg", "processings", "gsdm", "profit"}
_AGREE_S = 1e-3
_WANTED = "the columns satellite, target and start (in seconds or UTC)"

Rows = Iterable[tuple[str, list[str]]]  # each row's place, and its cells


class _Column(NamedTuple):
    position: int
    heading: str
    scale: float


def _key(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def _columns(header: list[str]) -> dict[str, list[_Column]]:
    """The columns of each meaning, best first."""
    found: dict[str, list[_Column]] = {meaning: [] for meaning in _MEANINGS}
    keys = [_key(heading) for heading in header]
    for key, (meaning, scale) in _HEADINGS.items():
        found[meaning] += [_Column(k, header[k], scale) for k in range(len(keys)) if keys[k] == key]
    return found


def is_table(text: str) -> bool:
    """Whether a line near the top looks like a schedule's header, if only in part."""
    lines = (re.split(r"[,;\t|]", line) for line in text[:10_000].split("\n"))
    return any(sum(map(bool, _columns(cells).values())) > 1 for cells in lines)


def csv_observations(instance: Instance, text: str, source: object) -> list[Observation]:
    header, rows = read_table(text, source, lambda cells: sum(map(bool, _columns(cells).values())) > 1, _WANTED)
    return _observations(instance, header, ((f"row {line}", cells) for line, cells in rows), source)


def frame_observations(instance: Instance, table: Any, source: object) -> list[Observation]:
    if not table.size:
        return []
    table = table.reset_index() if any(table.index.names) else table
    cells = table.astype(object).where(table.notna(), "").itertuples()
    rows = ((f"row {label}", [_text(cell) for cell in row]) for label, *row in cells)
    return _observations(instance, [str(name) for name in table.columns], rows, source)


def _text(cell: Any) -> str:
    if hasattr(cell, "total_seconds"):
        cell = cell.total_seconds()
    return f"{cell:.17g}" if isinstance(cell, float) else tidy(str(cell))


def _observations(instance: Instance, header: list[str], rows: Rows, source: object) -> list[Observation]:
    columns = _columns(header)
    for meaning in ("target", "start", *["satellite"] * (len(instance.satellites) != 1)):
        if not columns[meaning]:
            raise InputError(f"{source}: header: has no column for the {meaning}; it needs {_WANTED}")
    if ignored := [heading for heading in header if _key(heading) not in {"", *_HEADINGS, *_OUR_OWN}]:
        warnings.warn(f"{source}: ignored the columns {', '.join(map(repr, ignored))}", InputWarning, stacklevel=2)
    durations_s = dict(zip(instance.targets.id, instance.targets.duration_s))
    satellites, observations, doubts = [satellite.id for satellite in instance.satellites], [], []
    for place, cells in rows:
        satellite = _id(cells, columns["satellite"], satellites) if columns["satellite"] else satellites[0]
        target = _id(cells, columns["target"], durations_s)
        start, *others = columns["start"]
        try:
            start_s = _seconds(instance, cells[start.position], start)
        except ValueError as error:
            raise InputError(f"{source}: {place}: {start.heading}: {error}") from None
        observations.append(Observation(satellite, target, start_s))
        expected = dict.fromkeys(others, start_s) | dict.fromkeys(columns["end"], start_s + durations_s.get(target, 0))
        for column, time_s in expected.items():
            if _differs(instance, cells[column.position], column, time_s):
                doubts.append(f"{place}: {column.heading} {cells[column.position]!r} contradicts {start.heading}")
    if doubts:
        text = f"{source}: {doubts[0]}, which is used with the target's duration ({len(doubts)} such)"
        warnings.warn(text, InputWarning, stacklevel=2)
    return observations


def _id(cells: list[str], columns: list[_Column], known: Any) -> str:
    """The first cell that is a known id, if need be without the apostrophe with which we guard formulas."""
    names = [cells[column.position] for column in columns]
    return next((name for name in (*names, *(n.removeprefix("'") for n in names)) if name in known), names[0])


def _seconds(instance: Instance, text: str, column: _Column) -> float:
    if not re.search(r"\d[-/]\d+[-/]\d|\d:\d", text):
        try:
            return parse_number(text) * column.scale
        except ValueError as error:
            raise ValueError(f"{text!r} {error}") from None
    if instance.epoch is None:
        raise ValueError(f"{text!r} is a date or a time of day, but the instance has no epoch; give seconds")
    return (parse_time(text) - instance.epoch).total_seconds()


def _differs(instance: Instance, text: str, column: _Column, time_s: float) -> bool:
    try:
        return bool(text) and abs(_seconds(instance, text, column) - time_s) > _AGREE_S
    except ValueError:
        return True
