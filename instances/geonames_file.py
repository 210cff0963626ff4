"""Reads the dumps of GeoNames, which have 19 columns and no header."""

import re
from collections.abc import Iterator

from aeossp.instances.delimited import Table, tidy
from aeossp.instances.errors import InputError

_WIDTH = 19
_COLUMNS = {"id": 0, "name": 1, "latitude": 4, "longitude": 5, "population": 14, "elevation": 15}
_MODELLED_ELEVATION = 16


def looks_like_geonames(text: str) -> bool:
    return bool(re.match(r"\s*\d+(\t[^\t\n]*){3}(\t-?[\d.]+){2}\t[A-Z]?(\t[^\t\n]*){12}(\n|$)", text))


def geonames_table(text: str, source: object) -> Table:
    def rows() -> Iterator[tuple[int, list[str]]]:
        for at, line in ((at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip()):
            cells = [tidy(cell) for cell in line.split("\t")]
            if len(cells) != _WIDTH:
                raise InputError(f"{source}: row {at}: has {len(cells)} values, but a row of GeoNames has {_WIDTH}")
            cells[_COLUMNS["elevation"]] = cells[_COLUMNS["elevation"]] or cells[_MODELLED_ELEVATION]
            yield at, [cells[k] for k in _COLUMNS.values()]

    return Table.of([*_COLUMNS], rows())
