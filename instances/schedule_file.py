"""Reads a schedule from CSV."""

import re

from aeossp.instances.delimited import parse_number, read_table
from aeossp.instances.errors import InputError
from aeossp.instances.instance import Instance
from aeossp.instances.schedule import Observation


def _keys(header: list[str]) -> list[str]:
    return [re.sub(r"\W+", "_", cell.lower()) for cell in header]


def csv_observations(instance: Instance, text: str, source: object) -> list[Observation] | None:
    """The rows of a table with the columns satellite, target and start_s; None if the text is no such table."""
    if not re.search(r"start.s\b", text[:10_000], re.IGNORECASE):
        return None
    fields = Observation._fields
    header, rows = read_table(text, source, lambda cells: set(fields) <= set(_keys(cells)), ", ".join(fields))
    known = {*instance.targets.id, *(satellite.id for satellite in instance.satellites)}
    observations = []
    for line, cells in rows:
        *ids, start = (cells[_keys(header).index(field)] for field in fields)
        satellite, target = (name if name in known else name.removeprefix("'") for name in ids)  # as we guard formulas
        try:
            observations.append(Observation(satellite, target, parse_number(start)))
        except ValueError as error:
            raise InputError(f"{source}: row {line}: start_s: {start!r} {error}") from None
    return observations
