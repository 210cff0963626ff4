"""What the columns of a file of places mean, and how their values are read."""

import difflib
import math
import re
import warnings
from datetime import datetime
from typing import Any, NamedTuple

from aeossp.instances import limits
from aeossp.instances.delimited import parse_number, plain, tidy
from aeossp.instances.errors import InputError, InputWarning
from aeossp.instances.schema import parse_time

_DEGREES = dict.fromkeys(("deg", "degrees", "dd", "decimal", "decimaldegrees", "wgs84", "n", "e", "degn", "dege"), 1.0)
_SECONDS = dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0) | {"ms": 1e-3, "min": 60.0, "minutes": 60.0}
_METRES = dict.fromkeys(("m", "metres", "meters"), 1.0) | {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}

_MEANINGS: dict[str, tuple[tuple[str, ...], dict[str, float]]] = {  # column: its headings, best first, and its units
    "latitude_deg": (("latitude", "lat"), _DEGREES),
    "longitude_deg": (("longitude", "lon", "lng", "long"), _DEGREES),
    "id": (("id", "targetid", "stationid", "taskid"), {}),
    "name": (("name", "targetname", "stationname", "target", "station", "site", "city", "place", "label"), {}),
    "duration_s": (("duration", "requiredduration"), _SECONDS),
    "priority": (("priority", "weight"), {}),
    "altitude_m": (("altitude", "alt", "elevation", "elev", "height"), _METRES),
    "sensor": (("sensor", "sensortype", "requiredsensortype"), {}),
    "release_s": (("release", "releasetime"), {"s": 1.0, "utc": 1.0}),
    "due_s": (("due", "duetime"), {"s": 1.0, "utc": 1.0}),
}
_HEADINGS = {
    heading + unit: (column, rank, scale)
    for column, (headings, units) in _MEANINGS.items()
    for rank, heading in enumerate(headings)
    for unit, scale in {"": 1.0, **units}.items()
}
_RANGES = {"latitude_deg": (-90, 90), "longitude_deg": (-180, 360), "altitude_m": (-12_000, 100_000)}
_RANGES |= {"duration_s": (0, 86_400), "priority": (0, int(limits.MAGNITUDE))}
_HEMISPHERES = {"latitude_deg": "NS", "longitude_deg": "EW"}
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"(\d+)\s*[°º:d ]\s*{_PART}\s*(?:['′’:m ]\s*(?:{_PART}\s*(?:[\"″”s]|''|′′)?)?)?")


class Column(NamedTuple):
    meaning: str
    heading: str
    scale: float


def _key(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def has_coordinates(header: list[str]) -> bool:
    return set(_HEMISPHERES) <= {_HEADINGS.get(_key(heading), ("",))[0] for heading in header}


def columns_of(header: list[str], source: object) -> dict[int, Column]:
    """The columns that we use, by position. Others are ignored, with a warning if they look misspelt."""
    found: dict[str, tuple[int, int, float]] = {}
    for position, heading in enumerate(header):
        if _key(heading) in _HEADINGS:
            meaning, rank, scale = _HEADINGS[_key(heading)]
            if meaning in found and (found[meaning][0] == rank or meaning in _HEMISPHERES):
                raise InputError(f"{source}: header: both {header[found[meaning][1]]!r} and {heading!r} give {meaning}")
            found[meaning] = min(found.get(meaning, (rank, position, scale)), (rank, position, scale))
    for heading in header:
        for close in difflib.get_close_matches(_key(heading), _HEADINGS, 1, 0.8):
            if _HEADINGS[close][0] not in found:
                text = f"{source}: header: the column {heading!r} is ignored; did you mean {_HEADINGS[close][0]!r}?"
                warnings.warn(text, InputWarning, stacklevel=2)
    return {position: Column(meaning, header[position], scale) for meaning, (_, position, scale) in found.items()}


def _coordinate(text: str, hemispheres: str) -> float:
    """36.7, -4,42, 36.7 N, W 4.42° or 36°42'N."""
    text, sign = plain(text), 1.0
    letters = [k for k in {0, len(text) - 1} if text[k].upper() in "NSEW"]
    if len(letters) == 1:
        letter = text[letters[0]].upper()
        text, sign = text[1:].strip() if letters[0] == 0 else text[:-1].strip(), -1.0 if letter in "SW" else 1.0
        if letter not in hemispheres or text.startswith("-"):
            raise ValueError(f"should have a sign, or {hemispheres[0]} or {hemispheres[1]}, and only one of them")
    if parts := _SEXAGESIMAL.fullmatch(text.lstrip("+-")):
        degrees, minutes, seconds = (parse_number(part or "0") for part in parts.groups())
        if max(minutes, seconds) >= 60:
            raise ValueError("has 60 or more minutes or seconds")
        return (-1 if text.startswith("-") else sign) * (degrees + minutes / 60 + seconds / 3600)
    return sign * parse_number(text.rstrip("°º "))


def value_of(cell: Any, column: Column, decimal_marks: str, start: datetime) -> Any:
    """A cell's value, or None if it is empty and may be. Raises ValueError with the cause."""
    meaning, text = column.meaning, "" if cell is None else tidy(str(cell))
    if not text and meaning in _HEMISPHERES:
        raise ValueError("is empty")
    if not text or meaning in ("id", "name", "sensor"):
        return text or None
    if meaning in ("release_s", "due_s") and re.match(r"\d{4}-\d\d-\d\d", text):
        return (parse_time(text) - start).total_seconds()
    if type(cell) in (int, float):
        number = float(text)
    elif meaning in _HEMISPHERES:
        number = _coordinate(text, _HEMISPHERES[meaning])
    else:
        number = parse_number(text, decimal_marks) * column.scale
    least, most = _RANGES.get(meaning, (-limits.MAGNITUDE, limits.MAGNITUDE))
    number *= column.scale if type(cell) in (int, float) else 1
    if not (math.isfinite(number) and least <= number <= most):
        raise ValueError(f"is not between {least:g} and {most:g}")
    return number + 0.0
