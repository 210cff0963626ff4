"""Reads targets and ground stations from CSV and GeoJSON. No row is ever dropped."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from aeossp.instances import limits
from aeossp.instances.delimited import read_table
from aeossp.instances.earth import wrapped
from aeossp.instances.errors import InputError, InputWarning
from aeossp.instances.files import PathLike, looks_like_json, parse_json, read_text
from aeossp.instances.place_columns import Column, columns_of, has_coordinates, value_of

Row = tuple[str, list[tuple[Column, Any]]]  # its place in the file, and its cells
_AXES = [Column(meaning, meaning.split("_")[0], 1.0) for meaning in ("longitude_deg", "latitude_deg", "altitude_m")]


def read_places(path: PathLike, start: datetime, most: int, prefix: str) -> tuple[list[str], dict[str, list[Any]]]:
    """The ids, and the other columns with None where a value is left out."""
    text = read_text(path)
    rows = []
    if not looks_like_json(text):
        limits.enforce(
            sum(1 for line in text.split("\n") if line.strip(" ,;\t")) - 100, most, "or more rows", str(path)
        )
    for row in _features(parse_json(text, path), path) if looks_like_json(text) else _table_rows(text, path):
        rows.append(row)
        limits.enforce(len(rows), most, "or more places", str(path))
    if not rows:
        raise InputError(f"{path}: holds no places")
    coordinates = "".join(str(cell) for _, cells in rows[:1000] for c, cell in cells if c.meaning.endswith("_deg"))
    decimal_marks = "," if "," in coordinates else "."
    columns: dict[str, list[Any]] = defaultdict(lambda: [None] * len(rows))
    for k, (place, cells) in enumerate(rows):
        for column, cell in cells:
            try:
                if (value := value_of(cell, column, decimal_marks, start)) is not None:
                    columns[column.meaning][k] = value
            except ValueError as error:
                raise InputError(f"{path}: {place}: {column.heading}: {cell!r:.60} {error}") from None
    for (place, _), release_s, due_s in zip(rows, columns["release_s"], columns["due_s"]):
        if release_s is not None and due_s is not None and due_s < release_s:
            raise InputError(f"{path}: {place}: is due {release_s - due_s:g} s before its release")
    columns["longitude_deg"] = wrapped(np.array(columns["longitude_deg"])).tolist()
    ids = _ids(columns["id"], columns["name"], [place for place, _ in rows], prefix, path)
    if ids[-1].casefold().rstrip(":") in ("total", "totals", "sum", "grand total", "average", "mean"):
        text = f"{path}: {rows[-1][0]}: {ids[-1]!r} looks like a spreadsheet's summary, but is kept as a place"
        warnings.warn(text, InputWarning, stacklevel=2)
    return ids, {name: values for name, values in columns.items() if name != "id"}


def _ids(given: list[str | None], names: list[str | None], places: list[str], prefix: str, path: PathLike) -> list[str]:
    """A place without an id goes by its name, numbered if it is repeated, or else by its position."""
    ids, first, seen = [], dict[str, str](), Counter[str]()
    for k, (name, place) in enumerate(zip(names, places)):
        seen[name or ""] += not given[k]
        ids.append(given[k] or (name and (name if seen[name] == 1 else f"{name} #{seen[name]}")) or f"{prefix}{k}")
        if first.setdefault(ids[-1], place) != place:
            raise InputError(f"{path}: {place}: duplicate id {ids[-1]!r}, first in {first[ids[-1]]}")
    if repeated := [name for name, times in seen.items() if name and times > 1]:
        text = f"{path}: {first[repeated[0] + ' #2']}: the name {repeated[0]!r} is repeated ({len(repeated)} such)"
        warnings.warn(
            f"{text}; all are kept, numbered #2, #3, ...; an id column avoids this", InputWarning, stacklevel=2
        )
    return ids


def _table_rows(text: str, path: PathLike) -> Iterator[Row]:
    header, rows = read_table(text, path, has_coordinates, "latitude and longitude columns")
    columns = columns_of(header, path)
    for line, cells in rows:
        yield f"row {line}", [(column, cells[position]) for position, column in columns.items()]


def _features(data: Any, path: PathLike) -> Iterator[Row]:
    kind = data.get("type") if isinstance(data, dict) else None
    features = data.get("features") if kind == "FeatureCollection" else [data] if kind else None
    if not isinstance(features, list):
        raise InputError(f"{path}: top level: should be a GeoJSON FeatureCollection of points")
    if data.get("crs") and not any(name in str(data["crs"]) for name in ("CRS84", "4326", "4979")):
        raise InputError(f"{path}: crs: {data['crs']!r:.100} is not longitude and latitude; save it as WGS84")
    known: dict[tuple[str, ...], dict[int, Column]] = {}
    for k, feature in enumerate(features):
        place = f"features[{k}]"
        geometry = feature.get("geometry", feature) if isinstance(feature, dict) else feature
        kind, point = (
            (geometry.get("type"), geometry.get("coordinates")) if isinstance(geometry, dict) else (None, None)
        )
        if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
            kind, point = "Point", point[0]
        if kind != "Point" or not isinstance(point, list) or len(point) < 2:
            raise InputError(f"{path}: {place}: should be a Point with [longitude, latitude], but is {geometry!r:.80}")
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            raise InputError(f"{path}: {place}.properties: should be keys and values, but is {properties!r:.60}")
        keys, values = tuple(properties), list(properties.values())
        if keys not in known:
            known[keys] = {i: c for i, c in columns_of(list(keys), path).items() if not c.meaning.endswith("_deg")}
        cells = [(Column("id", "id", 1.0), feature.get("id")), *zip(_AXES, point)]
        yield place, cells + [(column, values[i]) for i, column in known[keys].items()]
