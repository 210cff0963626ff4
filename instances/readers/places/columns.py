"""Turns a table of places into columns of values. What is not used is named."""

import difflib
import math
import re
import warnings
from collections.abc import Collection
from typing import Any

from aeossp.instances.readers.places.datums import require_wgs84
from aeossp.instances.readers.places.headings import MEANINGS, Column, column_of
from aeossp.instances.support import limits
from aeossp.instances.support.delimited import Table, heading_key, parse_number, parse_quantity, plain, warn_of_ignored
from aeossp.instances.support.errors import InputError, InputWarning
from aeossp.instances.support.times import Horizon, seconds_of

_HEMISPHERES = {"latitude_deg": "NS", "longitude_deg": "EW"}
_TEXTS = ("id", "name", "sensor", "datum", "group")
_YES = "true t yes y 1 x ✓ ✔ mandatory required wahr vrai verdadero ja oui si sí"
_NO = "false f no n 0 optional falsch faux falso nein non"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_RANGES = {"latitude_deg": (-90, 90), "longitude_deg": (-180, 360), "altitude_m": (-12_000, 100_000)}
_RANGES |= {"duration_s": (0, 86_400), "priority": (0, int(limits.MAGNITUDE)), "min_elevation_deg": (0, 90)}
_RANGES |= {"cloud": (0, 1)}
_AGREE = 1e-3  # between two columns of one meaning
_LOWEST_LAND_M = -450
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"(\d+)\s*[°º:d ]\s*{_PART}\s*(?:['′’:m ]\s*(?:{_PART}\s*(?:[\"″”s]|''|′′)?)?)?")
_PARTS = ("m(ins?|inutes)?", "s(ecs?|econds)?", "max")  # beside lat_max, lat_min is no count of minutes
_AXIS = "(gps)?(lat|latitude|lon|long|lng|longitude)"
_SIDE_HEADING = re.compile(
    rf"{_AXIS}(h|dir|direction|ref|sign|ind|indicator)|({_AXIS})?(ns|ew|we|northsouth|eastwest|hem|hemi|hemisphere)"
    rf"({_AXIS}|ind|indicator|hemisphere|\d)?"
)
_NO_DATA = (
    r"#?n/?a|<na>|na[nt]|null|none|nil|\\n|no ?_?data|unknown|missing|-+|\?+|\.|-(9{3,}|8888|3276[78])([.,][09]+)?"
)
_NO_VALUE = re.compile(_NO_DATA, re.IGNORECASE)
_NO_ALTITUDE = re.compile(
    rf"({_NO_DATA}|(9{{4,}}|32767|65535)([.,][09]+)?|-?[\d.,]+e\+?3\d+)( ?m| ?ft)?", re.IGNORECASE
)


def has_coordinates(header: list[str]) -> bool:
    return set(_HEMISPHERES) <= {column.meaning for column in map(column_of, header) if column}


def has_names(header: list[str]) -> bool:
    return any(column.meaning in ("id", "name") for column in map(column_of, header) if column)


def values_of(
    table: Table, geometry: dict[str, list[str]], wanted: Collection[str], horizon: Horizon, source: object
) -> dict[str, list[Any]]:
    """The `wanted` columns, with None where a value is left out. `geometry` is what a map's format gives by itself."""
    cells = _with_whole_coordinates(table, source)
    known = [(column, k) for k in cells if (column := column_of(table.header[k])) and column.meaning in wanted]
    known.sort(key=lambda pair: pair[0].rank)
    axes = {column.meaning: k for column, k in reversed(known) if column.meaning in _HEMISPHERES and not geometry}
    marks = "," if any("," in cell for k in axes.values() for cell in cells[k][:1000]) else "."

    def read(column: Column, texts: list[str]) -> list[Any]:
        return _read(column, texts, table.places, marks, horizon, source)

    own = {meaning: read(Column(meaning, meaning.split("_")[0]), texts) for meaning, texts in geometry.items()}
    values = {meaning: own[meaning] for meaning in _HEMISPHERES if meaning in own}
    used: dict[str, Column] = {}
    ignored = {k: "" for k in cells if any(cells[k])}
    for column, k in known:
        best = used.get(column.meaning)
        rival = best and (best.rank == column.rank or (column.meaning in _HEMISPHERES and not column.vague))
        try:
            found = read(column, cells[k])
            if column.meaning not in values:
                values[column.meaning], used[column.meaning] = found, column
            elif rival:
                values[column.meaning] = _filled(values[column.meaning], found)
            for row in _disagreements(values[column.meaning], found, column.meaning)[:1]:
                other = repr(best.heading) if best else "the geometry"
                raise InputError(
                    f"{source}: {table.places[row]}: {column.heading}: {cells[k][row]!r:.60} contradicts {other}"
                )
            ignored.pop(k, None)
        except InputError as error:
            if rival or (column.meaning not in values and (column.meaning in _HEMISPHERES or not column.vague)):
                raise
            ignored[k] = "" if best else f" ({str(error).removeprefix(f'{source}: ')})"
    for meaning, given in own.items():
        values[meaning] = _filled(values.get(meaning, given), given)
    absent = [meaning for meaning in wanted if meaning not in values]
    warn_of_ignored(
        source, [f"{table.header[k]!r:.60}{why or _hint(table.header[k], absent)}" for k, why in ignored.items()]
    )
    return values


def _filled(first: list[Any], second: list[Any]) -> list[Any]:
    return [b if a is None else a for a, b in zip(first, second)]


def _hint(heading: str, meanings: list[str]) -> str:
    if column_of(heading):
        return ""
    known = {word: meaning for meaning in meanings for word in MEANINGS[meaning].headings.split()}
    return "".join(
        f" (did you mean {known[word]!r}?)" for word in difflib.get_close_matches(heading_key(heading), known, 1, 0.8)
    )


def _disagreements(first: list[Any], second: list[Any], meaning: str) -> list[int]:
    def differ(a: Any, b: Any) -> bool:
        if a is None or meaning in _TEXTS:
            return bool(a != b)
        return bool(abs(math.remainder(a - b, 360) if meaning == "longitude_deg" else a - b) > _AGREE)

    return (
        [] if first is second else [k for k, (a, b) in enumerate(zip(first, second)) if b is not None and differ(a, b)]
    )


def _with_whole_coordinates(table: Table, source: object) -> dict[int, list[str]]:
    """The columns by position, with those of minutes, seconds and hemispheres joined to their degrees."""
    cells, keys = dict(enumerate(table.columns)), [heading_key(heading) for heading in table.header]
    unspecific = [k for k, key in enumerate(keys) if re.fullmatch(r"(dir|direction|ref|)\d?", key) and any(cells[k])]
    named = [k for k, key in enumerate(keys) if _SIDE_HEADING.fullmatch(key)] + unspecific * (len(unspecific) == 2)
    sides = {k: found for k in named if set(found := _sides(cells[k])) - {"", "?"}}
    for meaning, letters in _HEMISPHERES.items():
        columns = {k: column_of(table.header[k]) for k in cells if k not in sides}
        for *_, at in sorted((c.rank, c.unit == "s", k) for k, c in columns.items() if c and c.meaning == meaning)[:1]:
            stem = f"({'|'.join(MEANINGS[meaning].headings.split())})"
            minutes, seconds, box = ([k for k in cells if re.fullmatch(stem + end, keys[k])][:1] for end in _PARTS)
            if minutes and not box and all(plain(cell).lstrip("+-").isdecimal() for cell in cells[at] if cell):
                parts = zip(*(cells.pop(k) for k in minutes + seconds if k != at))
                cells[at] = [
                    whole and " ".join([whole, *(p or "0" for p in rest)]) for whole, rest in zip(cells[at], parts)
                ]
            for k in (k for k in sides if set(letters) & set("".join(sides[k]))):
                for row in (row for row, side in enumerate(sides[k]) if side == "?"):
                    cause = f"{table.columns[k][row]!r:.60} should be {letters[0]} or {letters[1]}"
                    raise InputError(f"{source}: {table.places[row]}: {table.header[k]}: {cause}")
                cells[at] = [_on_side(text, side, letters) for text, side in zip(cells[at], sides[k])]
                cells.pop(k, None)
    return cells


def _sides(cells: list[str]) -> list[str]:
    """Each cell as N, S, E, W or a pair such as SW; or as ? if it names no hemisphere."""
    short = {cell: re.sub(r"(ORTH|OUTH|AST|EST)(ERN)?|[ /]", "", cell.upper()) for cell in set(cells)}
    return [short[cell] if re.fullmatch("[NS]?[EW]?", short[cell]) else "?" for cell in cells]


def _on_side(text: str, side: str, letters: str) -> str:
    letter = "".join(one for one in side if one in letters)
    if not text or not letter or text.upper().endswith(letter):
        return text
    return f"{plain(text).removeprefix('-') if letter in 'SW' else text} {letter}"


def _read(
    column: Column, cells: list[str], places: list[str], marks: str, horizon: Horizon, source: object
) -> list[Any]:
    meaning, values, no_data = column.meaning, list[Any]([None] * len(cells)), list[int]()

    def place(row: int) -> str:
        return f"{source}: {places[row]}: {column.heading}"

    if meaning not in ("id", "name", *_HEMISPHERES):
        marker = _NO_ALTITUDE if meaning == "altitude_m" else _NO_VALUE
        no_data = [row for row, cell in enumerate(cells) if marker.fullmatch(plain(cell))]
    rows = sorted({row for row, cell in enumerate(cells) if cell or meaning in _HEMISPHERES}.difference(no_data))
    if meaning in ("release_s", "due_s"):
        times_s = seconds_of(
            [(place(row), cells[row]) for row in rows], column.unit, horizon, meaning == "due_s", marks
        )
        for row, time_s in zip(rows, times_s):
            values[row] = time_s
    else:
        for row in rows:
            try:
                values[row] = _value(cells[row], column, marks)
            except ValueError as error:
                raise InputError(f"{place(row)}: {cells[row]!r:.60} {error}") from None
    low = [row for row in rows if values[row] < _LOWEST_LAND_M] if meaning == "altitude_m" else []
    taken = "0" if meaning == "altitude_m" else "left out"
    for odd, remark in ((no_data, f"means unknown, and is taken as {taken}"), (low, "is below all land, but is kept")):
        if odd:
            warnings.warn(
                f"{place(odd[0])}: {cells[odd[0]]!r:.60} {remark} ({len(odd)} such)", InputWarning, stacklevel=2
            )
    return values


def _value(text: str, column: Column, decimal_marks: str) -> Any:
    """Raises ValueError with the cause."""
    meaning = column.meaning
    if meaning in _TEXTS:
        return require_wgs84(text) if meaning == "datum" else text
    if not text:
        raise ValueError("is empty")
    if meaning == "mandatory":
        if (flag := _FLAGS.get(re.sub(r"(?<=\d)[.,]0+$", "", plain(text).casefold()))) is None:
            raise ValueError("should be true or false, yes or no, 1 or 0, x or blank")
        return flag
    if meaning in _HEMISPHERES:
        number = _coordinate(text, column)
    else:
        number = parse_quantity(text, MEANINGS[meaning].units, column.unit, decimal_marks)
    least, most = _RANGES[meaning]
    if not least <= number <= most:
        if meaning == "cloud":
            raise ValueError("is not between 0 and 1, or 0% and 100%; a percentage needs % in its heading or its cell")
        projected = "; if it is projected, save it as WGS84" if meaning in _HEMISPHERES and abs(number) > 1000 else ""
        raise ValueError(f"is not between {least:g} and {most:g}{projected}")
    return number + 0.0


def _coordinate(text: str, column: Column) -> float:
    """36.7, -4,42, 36.7 N, W 4.42° or 36°42'N."""
    text, sign, hemispheres = plain(text), math.copysign(1, column.scale), _HEMISPHERES[column.meaning]
    text = re.sub(r"(?i) ?deg(rees)?", "°", text) or text
    letters = [k for k in {0, len(text) - 1} if text and text[k].upper() in "NSEW"]
    if len(letters) == 1 and not _NO_VALUE.fullmatch(text):
        letter = text[letters[0]].upper()
        text, sign = text[1:].strip() if letters[0] == 0 else text[:-1].strip(), -1.0 if letter in "SW" else 1.0
        if letter not in hemispheres or text.startswith("-"):
            raise ValueError(f"should have a sign, or {hemispheres[0]} or {hemispheres[1]}, and only one of them")
    if parts := _SEXAGESIMAL.fullmatch(text.lstrip("+-")):
        degrees, minutes, seconds = (parse_number(part or "0") for part in parts.groups())
        if max(minutes, seconds) >= 60:
            raise ValueError("has 60 or more minutes or seconds")
        number = (-sign if text.startswith("-") else sign) * (degrees + minutes / 60 + seconds / 3600)
    else:
        number = sign * parse_number(text.rstrip("°º "))
        number = number if abs(column.scale) == 1 else round(number * abs(column.scale), 6)
    return number + 360 if sign < 0 and -360 <= number < -180 else number
