"""Reads targets and ground stations from a file in any of our formats, or a DataFrame. No row is ever dropped."""

import re
import warnings
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from aeossp.instances.geometry.earth import wrapped
from aeossp.instances.readers.places.columns import has_coordinates, has_names, values_of
from aeossp.instances.readers.places.datums import require_wgs84
from aeossp.instances.readers.places.geojson import geojson_points
from aeossp.instances.readers.places.geonames import geonames_table, looks_like_geonames
from aeossp.instances.readers.places.gpx import gpx_points
from aeossp.instances.readers.places.kml import kml_points, unpacked
from aeossp.instances.readers.places.points import Point, tabulated
from aeossp.instances.support import limits
from aeossp.instances.support.delimited import Table, heading_key, read_table
from aeossp.instances.support.errors import InputError, InputWarning
from aeossp.instances.support.files import PathLike, decoded, gist, looks_like_json, read_bytes
from aeossp.instances.support.times import Horizon
from aeossp.instances.support.xml_text import looks_like_xml, parse_xml


class Kind(NamedTuple):
    """Of place: how its ids begin if it has none, how many there may be, and the columns that it uses.

    A table of a kind that is not `located` needs only ids or names.
    """

    prefix: str
    most: int
    meanings: tuple[str, ...]
    located: bool = True

    @property
    def wanted(self) -> str:
        return "latitude and longitude columns" if self.located else "id or name column"

    def is_header(self, cells: list[str]) -> bool:
        return has_coordinates(cells) or _has_geometry(cells) or (not self.located and has_names(cells))


_PLACE = ("id", "name", "latitude_deg", "longitude_deg", "altitude_m", "datum")
_TASK = ("duration_s", "priority", "sensor", "release_s", "due_s", "mandatory", "group", "cloud")
TARGETS = Kind("T", limits.TARGETS, (*_PLACE, *_TASK))
STATIONS = Kind("G", limits.STATIONS, (*_PLACE, "min_elevation_deg"))
_WKT_HEADINGS = ("wkt", "geometry", "geom", "thegeom")

Parsed = tuple[Table, dict[str, list[str]]]  # the table, and by meaning what its geometry gives


def read_places(
    path: PathLike, kind: Kind, horizon: Horizon, frame: Any = None
) -> tuple[list[str], dict[str, list[Any]]]:
    """The ids, and the other columns with None where a value is left out. For a `frame`, `path` is just its name."""
    table, geometry = _parsed(path, kind) if frame is None else _parsed_frame(frame, kind, path)
    if not table.places:
        raise InputError(f"{path}: holds no places")
    limits.enforce(len(table.places), kind.most, "places", str(path))
    columns = defaultdict(lambda: [None] * len(table.places), values_of(table, geometry, kind.meanings, horizon, path))
    for place, release_s, due_s in zip(table.places, columns["release_s"], columns["due_s"]):
        if release_s is not None and due_s is not None and due_s < release_s:
            raise InputError(f"{path}: {place}: is due {release_s - due_s:g} s before its release")
    columns["longitude_deg"] = wrapped(np.array(columns["longitude_deg"], float)).tolist()
    ids = _ids(columns["id"], columns["name"], table.places, kind.prefix, path)
    if ids[-1].casefold().rstrip(":") in ("total", "totals", "sum", "grand total", "average", "mean"):
        text = f"{path}: {table.places[-1]}: {ids[-1]!r} looks like a spreadsheet's summary, but is kept as a place"
        warnings.warn(text, InputWarning, stacklevel=2)
    return ids, {name: values for name, values in columns.items() if name != "id"}


def read_names(path: PathLike, kind: Kind, frame: Any = None) -> set[str]:
    """Only the ids and names, which need no horizon."""
    table, geometry = _parsed(path, kind) if frame is None else _parsed_frame(frame, kind, path)
    named = (cells for heading, cells in zip(table.header, table.columns) if has_names([heading]))
    return set(geometry.get("id", ())).union(*named)


def _ids(given: list[str | None], names: list[str | None], places: list[str], prefix: str, path: PathLike) -> list[str]:
    """A place without an id goes by its name, numbered if it is repeated, or else by its position."""
    ids, first, seen = [], dict[str, int](), Counter[str]()
    for k, (name, place) in enumerate(zip(names, places)):
        seen[name or ""] += not given[k]
        ids.append(given[k] or (name and (name if seen[name] == 1 else f"{name} #{seen[name]}")) or f"{prefix}{k}")
        if first.setdefault(ids[-1], k) != k:
            raise InputError(f"{path}: {place}: duplicate id {ids[-1]!r}, first in {places[first[ids[-1]]]}")
    if repeated := [name for name, times in seen.items() if name and times > 1]:
        text = (
            f"{path}: {places[first[repeated[0] + ' #2']]}: the name {repeated[0]!r} is repeated ({len(repeated)} such)"
        )
        warnings.warn(
            f"{text}; all are kept, numbered #2, #3, ...; an id column avoids this", InputWarning, stacklevel=2
        )
    return ids


def _parsed(path: PathLike, kind: Kind) -> Parsed:
    text, most = decoded(unpacked(read_bytes(path), path), path), kind.most
    if looks_like_json(text):
        return tabulated(geojson_points(text, path), most, path)
    if looks_like_xml(text):
        root = parse_xml(text, path)
        if root.tag not in ("kml", "Document", "Folder", "gpx"):
            raise InputError(f"{path}: is XML, but neither KML nor GPX; it says {gist(text)}")
        return tabulated((gpx_points if root.tag == "gpx" else kml_points)(root, path), most, path)
    limits.enforce(sum(1 for line in text.split("\n") if line.strip(" ,;\t")) - 100, most, "or more rows", str(path))
    if looks_like_geonames(text):
        return geonames_table(text, path), {}
    return _with_geometry(Table.of(*read_table(text, path, kind.is_header, kind.wanted)), path)


def _parsed_frame(frame: Any, kind: Kind, source: object) -> Parsed:
    limits.enforce(len(frame), kind.most, "places", str(source))
    table = Table.of_frame(frame)
    if not kind.is_header(table.header):
        raise InputError(f"{source}: has no {kind.wanted}, but {table.header!r:.200}")
    if "crs" not in frame and (crs := getattr(frame, "crs", None)):  # a GeoDataFrame's
        try:
            require_wgs84(str(crs))
        except ValueError as error:
            raise InputError(f"{source}: crs: {str(crs)!r:.100} {error}") from None
    return _with_geometry(table, source)


def _has_geometry(cells: list[str]) -> bool:
    return any(heading_key(cell) in _WKT_HEADINGS for cell in cells)


def _with_geometry(table: Table, source: object) -> Parsed:
    """A table without coordinates has them as well-known text: POINT (longitude latitude)."""
    if has_coordinates(table.header) or not _has_geometry(table.header):
        return table, {}
    k, points = next(k for k, heading in enumerate(table.header) if heading_key(heading) in _WKT_HEADINGS), []
    heading = table.header.pop(k)
    for place, cell in zip(table.places, table.columns.pop(k)):
        if not (found := re.fullmatch(r"(?i)(?:SRID=4326;)?POINT ?Z? ?\( *([^\s()]+(?: +[^\s()]+){1,2}) *\)", cell)):
            raise InputError(f"{source}: {place}: {heading}: {cell!r:.60} should be POINT (longitude latitude)")
        points.append(Point(place, found[1].split(), {}))
    return table, tabulated(points, len(points), source)[1]
