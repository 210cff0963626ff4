"""Reads orbits from TLE and OMM (JSON, CSV) files, and refuses what SGP4 would take in silence."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator
from sgp4.api import Satrec

from aeossp.instances.delimited import parse_number, read_table, tidy
from aeossp.instances.errors import InputError, InputWarning, suggest
from aeossp.instances.files import PathLike, looks_like_json, parse_json, read_text
from aeossp.instances.orbits import SGP4_EPOCH, Orbit
from aeossp.instances.schema import Lenient, Time, Whole, between, validate

_NUMBER = r"[A-Z\d ][\d ]{3}\d"
_POWER = r"[ +-][\d ]{5}[ +-]\d"
_ANGLE = r"[\d ]{3}\.[\d ]{4}"
_LAYOUTS = (
    re.compile(
        rf"1 {_NUMBER}[A-Z ] .{{8}} \d\d[\d ]{{3}}\.[\d ]{{8}} [ +0-]\.\d{{8}} {_POWER} {_POWER} [\d ] [\d ]{{4}}\d",
        re.A,
    ),
    re.compile(rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [\d ]{{7}} {_ANGLE} {_ANGLE} [\d ]\d\.[\d ]{{8}}[\d ]{{5}}\d", re.A),
)


def _typed(value: Any) -> Any:
    try:
        return parse_number(value) if isinstance(value, str) else value
    except ValueError as error:
        raise ValueError(f"{value!r:.40} {error}") from None


_Typed = BeforeValidator(_typed)
_Angle = Annotated[float, between(-360, 360), _Typed]


class _Omm(Lenient):
    OBJECT_NAME: str | int | None = None
    NORAD_CAT_ID: Annotated[Whole, _Typed] | None = None
    EPOCH: Time
    MEAN_MOTION: Annotated[float, between(0.01, 20), _Typed]
    ECCENTRICITY: Annotated[float, between(0, 0.9999999), _Typed]
    INCLINATION: Annotated[float, between(0, 180), _Typed]
    RA_OF_ASC_NODE: _Angle
    ARG_OF_PERICENTER: _Angle
    MEAN_ANOMALY: _Angle
    BSTAR: Annotated[float, between(-100, 100), _Typed]


def _omm_key(key: str) -> str:
    return re.sub(r"\W+", "_", tidy(key).upper())


def _from_omm(record: Any, origin: str) -> Orbit:
    if isinstance(record, dict):
        record = {_omm_key(key): value for key, value in record.items() if value != ""}
        for key, usual in (("MEAN_ELEMENT_THEORY", ("SGP4", "SGP/SGP4")), ("TIME_SYSTEM", ("UTC",))):
            if str(record.get(key) or usual[0]).strip().upper() not in usual:
                raise InputError(f"{origin}: {key}: should be {usual[0]}, but is {record[key]!r:.40}")
    name, number, *elements = validate(_Omm, record, origin).model_dump().values()
    return Orbit(tidy(str(name or number or origin.rsplit(": ", 1)[-1])), number, origin, *elements)


def from_tle(name: str, lines: Sequence[str], origins: Sequence[str]) -> Orbit:
    """An orbit from its two lines, which `origins` locate."""
    for k, (line, origin) in enumerate(zip(lines, origins)):
        if not line.startswith(f"{k + 1} "):
            cause = f"should be line {k + 1} of an element set, but is {line!r:.30}"
            raise InputError(f"{origin}: {cause}; are lines swapped or missing?")
        if len(line) != 69:
            cause = f"has {len(line)} characters, not 69: it is cut off, or its spaces were changed"
            raise InputError(f"{origin}: {cause}; copy it from the raw file")
        total = sum(int(char) if char in "0123456789" else char == "-" for char in line[:68]) % 10
        if line[68] != str(total):
            raise InputError(f"{origin}: bad checksum: the line ends in {line[68]!r}, but adds up to {total}")
        if not _LAYOUTS[k].fullmatch(line):
            raise InputError(f"{origin}: its fields are not in the columns of a two-line element set")
    if lines[0][2:7] != lines[1][2:7]:
        raise InputError(f"{origins[1]}: is of satellite {lines[1][2:7]}, but the line before is of {lines[0][2:7]}")
    model = Satrec.twoline2rv(*lines)
    epoch = SGP4_EPOCH + timedelta(days=model.jdsatepoch - 2_433_281.5) + timedelta(days=model.jdsatepochF)
    angles = (math.degrees(angle) for angle in (model.inclo, model.nodeo, model.argpo, model.mo))
    values = (name, model.satnum, epoch, model.no_kozai * 720 / math.pi, model.ecco, *angles, model.bstar)
    return _from_omm(dict(zip(_Omm.model_fields, values)), origins[0])


def _is_element_line(line: str) -> bool:
    return bool(re.match(r"[12]\s+[A-Z]?\d{1,5}[A-Z]?\s+\S+\s+\S", line))


def _tle_orbits(text: str, path: PathLike) -> Iterator[Orbit]:
    numbered = enumerate((tidy(line) for line in text.split("\n")), 1)
    lines = [(f"{path}: line {at}", line) for at, line in numbered if line and not line.startswith("#")]
    k = 0
    while k < len(lines):
        name = "" if _is_element_line(lines[k][1]) else lines[k][1]
        k += bool(name)
        if k + 2 > len(lines):
            raise InputError(f"{lines[-1][0]}: the element set is not complete; the file may be cut off")
        origins, pair = zip(*lines[k : k + 2])
        yield from_tle(name.removeprefix("0 "), pair, origins)
        k += 2


def _all_orbits(path: PathLike) -> list[Orbit]:
    text = read_text(path)
    if looks_like_json(text):
        data = parse_json(text, path)
        return [
            _from_omm(entry, f"{path}: entry {k}")
            for k, entry in enumerate(data if isinstance(data, list) else [data], 1)
        ]
    if any(_is_element_line(tidy(line)) for line in text[:100_000].split("\n")):
        return list(_tle_orbits(text, path))
    wanted = "the OMM columns EPOCH, MEAN_MOTION, ..., and no two-line element set"
    header, rows = read_table(text, path, lambda cells: "MEAN_MOTION" in map(_omm_key, cells), wanted)
    return [_from_omm(dict(zip(header, cells)), f"{path}: row {line}") for line, cells in rows]


def answers_to(orbit: Orbit, label: str | int) -> bool:
    """Whether a name, in any case, or a catalogue number means this orbit."""
    text = " ".join(tidy(str(label)).casefold().split())
    return text == " ".join(orbit.id.casefold().split()) or text.lstrip("0") == str(orbit.number)


def read_orbits(path: PathLike, select: Sequence[str | int] = ()) -> list[Orbit]:
    """The orbits in a file, or the selected ones. Satellites that share a name get their number added to it."""
    orbits = _all_orbits(path)
    if not orbits:
        raise InputError(f"{path}: holds no orbits")
    for label in select:
        if not any(answers_to(orbit, label) for orbit in orbits):
            raise InputError(f"{path}: has no satellite {label!r}{suggest(str(label), [o.id for o in orbits])}")
    newest: dict[object, Orbit] = {}
    for orbit in (orbit for orbit in orbits if not select or any(answers_to(orbit, label) for label in select)):
        twin = newest.setdefault(orbit.number or orbit.id, orbit)
        if twin is not orbit:
            text = f"{orbit.origin}: {orbit.id!r} is listed again; its newest elements are used"
            warnings.warn(text, InputWarning, stacklevel=2)
            newest[orbit.number or orbit.id] = max(twin, orbit, key=lambda one: one.epoch)
    times = Counter(orbit.id for orbit in newest.values())
    return [o._replace(id=f"{o.id} ({o.number})") if times[o.id] > 1 else o for o in newest.values()]
