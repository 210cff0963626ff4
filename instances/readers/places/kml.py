"""Reads the placemarks of KML and KMZ files."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from aeossp.instances.readers.places.points import Point
from aeossp.instances.support import limits
from aeossp.instances.support.errors import InputError, InputWarning

_FIELDS = {"name": "name", "begin": "TimeSpan/begin", "end": "TimeSpan/end", "TimeStamp": "TimeStamp/when"}


def unpacked(data: bytes, source: object) -> bytes:
    """The KML in a KMZ archive. Any other file is left as it is."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [one for one in archive.infolist() if re.fullmatch(r"(?i)(?!__MACOSX).*\.kml", one.filename)]
            if not members:
                return data
            main = min(members, key=lambda one: (one.filename.lower() != "doc.kml", one.filename.count("/")))
            limits.enforce(main.file_size, limits.FILE_BYTES, "bytes when unpacked", str(source))
            if main.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise NotImplementedError("it is not deflated")  # other methods unpack without a limit
            if len(members) > 1:
                text = f"{source}: holds {len(members)} KML files; only {main.filename!r} is read"
                warnings.warn(text, InputWarning, stacklevel=2)
            with archive.open(main) as file:
                return file.read(main.file_size + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{source}: is a workbook or an archive that cannot be read as KMZ: {error}") from None


def kml_points(root: Element, source: object) -> Iterator[Point]:
    for link in root.findall(".//NetworkLink")[:1]:
        warnings.warn(f"{source}: line {link.get('line')}: a NetworkLink is not followed", InputWarning, stacklevel=2)
    for mark in root.iter("Placemark"):
        place, points = f"line {mark.get('line')}", mark.findall(".//Point")
        positions = [
            at for point in points for at in re.sub(r"\s*,\s*", ",", point.findtext("coordinates", "")).split()
        ]
        if len(positions) != 1 or positions[0].count(",") not in (1, 2):
            name = mark.findtext("name", "")
            raise InputError(
                f"{source}: {place}: the placemark {name!r:.60} should be one Point with longitude,latitude"
            )
        properties = {tag: mark.findtext(path) for tag, path in _FIELDS.items() if mark.find(path) is not None}
        properties |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
        properties |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
        yield Point(place, positions[0].split(","), properties)
