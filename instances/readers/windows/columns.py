"""Turns a table of windows into columns of values. What is not used is named."""

import re
import unicodedata
import warnings
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from aeossp.instances.readers.windows.headings import REQUIRED, Column, columns_of, is_from_stk, units_of
from aeossp.instances.support import limits
from aeossp.instances.support.columns import Floats
from aeossp.instances.support.delimited import Table, decimal_mark, heading_key, parse_quantity, warn_of_ignored
from aeossp.instances.support.errors import InputError, InputWarning
from aeossp.instances.support.times import may_be_serial, moment_or_seconds
from aeossp.instances.writers.window_table import LINEAR, at_edges

WANTED = "the columns satellite, target, opens_s and closes_s (in seconds or UTC)"
_AGREE_S = 1e-3
_LONGEST_S = 86_400.0
_PLAIN = re.compile(r"(-?\d{1,30}(\.\d+)?\n)*+", re.ASCII)


class Listing(NamedTuple):
    """A table's rows, with each one's place for messages. `duration_s` and the profit are NaN where a cell is empty.

    `linear` has, for those of the candidates' columns that are given, the values at the opening and at the closing.
    """

    places: list[str]
    satellite: list[str]
    target: list[str]
    opens_s: Floats
    closes_s: Floats
    epoch: datetime | None
    duration_s: Floats | None
    linear: dict[str, tuple[Floats, Floats]]


def listing_of(table: Table, start: datetime | None, source: object) -> Listing:
    """Second 0 is at `start`, if that is given."""
    reader = _Reader(table, source)
    opens_s, closes_s, epoch = reader.times(start)
    duration_s = reader.durations(closes_s - opens_s)
    linear = {name: edges for name in LINEAR if (edges := reader.linear(name))}
    ids = reader.ids("satellite"), reader.ids("target")
    warn_of_ignored(source, [f"{table.header[k]!r:.60}{why}" for k, why in reader.unused.items()])
    return Listing(table.places, *ids, opens_s, closes_s, epoch, duration_s, linear)


class _Reader:
    def __init__(self, table: Table, source: object) -> None:
        self.table, self.source, self.found = table, source, columns_of(table.header)
        if absent := [meaning for meaning in REQUIRED if meaning not in self.found]:
            has = f"it needs {WANTED}, and has {table.header!r:.200}"
            raise InputError(f"{source}: header: has no column for {' or '.join(absent)}; {has}")
        if not table.places:
            raise InputError(f"{source}: holds no windows")
        filled = {k for k, cells in enumerate(table.columns) if any(cells)}
        self.unused = {k: "" for k in sorted(filled) if heading_key(table.header[k])}
        for meaning, columns in list(self.found.items()):
            self.found[meaning] = [c for c in columns if c.position in filled] or columns * (meaning in REQUIRED)
        numeric = [c for meaning, columns in self.found.items() if meaning not in REQUIRED[:2] for c in columns]
        self.marks = decimal_mark(cell for column in numeric for cell in table.columns[column.position])

    def fault(self, row: int, column: Column, cause: object) -> InputError:
        return InputError(f"{self.source}: {self.table.places[row]}: {column.heading}: {cause}")

    def cells(self, column: Column, may_be_empty: bool = False) -> list[str]:
        self.unused.pop(column.position, None)
        cells = self.table.columns[column.position]
        if not may_be_empty and "" in cells:
            raise self.fault(cells.index(""), column, "is empty")
        return cells

    def best(self, meaning: str) -> Column | None:
        best, *rest = self.found.get(meaning) or [None]  # type: ignore[list-item]
        if best and rest and rest[0].rank == best.rank and self.cells(rest[0], True) != self.cells(best, True):
            raise InputError(f"{self.source}: header: {best.heading!r} and {rest[0].heading!r} both give {meaning}")
        return best

    def ids(self, meaning: str) -> list[str]:
        """Without the apostrophe with which we guard formulas."""
        cells = self.cells(self.best(meaning) or self.found[meaning][0])
        plain = {cell: re.sub(r"^'(?=\s*[-=+@])", "", cell) for cell in set(cells)}
        spellings: dict[str, str] = {}
        for name in sorted({*plain.values()}):
            first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
            if first != name:
                text = f"{self.source}: {first!r:.60} and {name!r:.60} count as two {meaning}s; check their spelling"
                warnings.warn(text, InputWarning, stacklevel=2)
                break
        return [plain[cell] for cell in cells]

    def numbers(self, meaning: str, column: Column, least: float, most: float) -> Floats:
        cells, units = self.cells(column, meaning in ("duration_s", "profit")), units_of(meaning)
        if (values := self._plain(cells)) is not None:
            values *= units.get(column.unit, 1.0)
        else:
            values = np.full(len(cells), np.nan)
            for row, cell in enumerate(cells):
                try:
                    values[row] = parse_quantity(cell, units, column.unit, self.marks) if cell else np.nan
                except ValueError as error:
                    raise self.fault(row, column, f"{cell!r:.60} {error}") from None
        for row in np.flatnonzero((values < least) | (values > most))[:1]:
            raise self.fault(row, column, f"{cells[row]!r:.60} is not between {least:g} and {most:g}")
        return values + 0.0

    def _plain(self, cells: list[str]) -> Floats | None:
        """The numbers, if they are all as a program writes them; that is ten times as fast."""
        text = "\n".join([*cells, ""])
        is_plain = self.marks == "." and text.count("\n") == len(cells) and _PLAIN.fullmatch(text)
        return np.array(cells, float) if is_plain else None

    def linear(self, name: str) -> tuple[Floats, Floats] | None:
        meanings = (name, *at_edges(name))
        constant, at_open, at_close = map(self.best, meanings)
        if at_open and at_close and not (constant and constant.rank == 0):
            return self.numbers(meanings[1], at_open, *LINEAR[name]), self.numbers(meanings[2], at_close, *LINEAR[name])
        if edge := at_open or at_close:
            cause = f"give either {name}, or both {meanings[1]} and {meanings[2]}"
            raise InputError(f"{self.source}: header: {edge.heading}: {cause}")
        values = constant and self.numbers(name, constant, *LINEAR[name])
        return None if values is None else (values, values)

    def durations(self, length_s: Floats) -> Floats | None:
        """Other programs' "duration" is often the window's length, and STK's always."""
        for column in list(self.found.get("duration_s", ())):
            if column.heading.lower() == "duration_s" or not heading_key(column.heading).startswith("dur"):
                continue
            if is_from_stk(self.found["opens_s"][0].heading):
                self.unused.pop(column.position)
            elif np.all(abs(self.numbers("duration_s", column, 0, np.inf) - length_s) < 1):
                self.unused[column.position] = " (the window's length; for the observation's, call it duration_s)"
            else:
                continue
            self.found["duration_s"].remove(column)
        best = self.best("duration_s")
        return best and self.numbers("duration_s", best, 0, _LONGEST_S)

    def _times(self, column: Column) -> list[Any]:
        cells, times = self.cells(column), list[Any]()
        for row, cell in enumerate(cells):
            try:
                times.append(moment_or_seconds(cell, column.unit, self.marks))
            except ValueError as error:
                raise self.fault(row, column, error) from None
        return times

    def times(self, start: datetime | None) -> tuple[Floats, Floats, datetime | None]:
        """Seconds come before UTC. A table that has both tells its epoch by them."""
        edges = [sorted(self.found[meaning], key=lambda c: (c.unit != "s", c)) for meaning in REQUIRED[2:]]
        opens, closes = edges[0][0], edges[1][0]
        twins = {column: used for used, *rest in edges for column in rest if column.unit == "utc"}
        given = {column: self._times(column) for column in (opens, closes, *twins)}
        self._require_one_kind({column: given[column] for column in (opens, closes)})
        epoch = start
        if isinstance(given[opens][0], datetime):
            epoch = start or min(given[opens]).replace(hour=0, minute=0, second=0, microsecond=0)
        for column, used in twins.items():
            epoch = epoch or given[column][0] - timedelta(seconds=given[used][0])
        seconds = {column: self._seconds(column, times, epoch) for column, times in given.items()}
        for column, used in twins.items():
            for row in np.flatnonzero(abs(seconds[column] - seconds[used]) > _AGREE_S)[:1]:
                text = self.fault(row, column, f"{self.cells(column)[row]!r} contradicts {used.heading}, which is used")
                warnings.warn(str(text), InputWarning, stacklevel=2)
        for row in np.flatnonzero(seconds[closes] < seconds[opens])[:1]:
            cause = f"closes at {self.cells(closes)[row]}, before it opens at {self.cells(opens)[row]}"
            raise InputError(f"{self.source}: {self.table.places[row]}: the window {cause}")
        return seconds[opens], seconds[closes], epoch

    def _require_one_kind(self, given: dict[Column, list[Any]]) -> None:
        (opens, opening), (_, closing) = given.items()
        kind, kinds = type(opening[0]), {float: "a number of seconds", datetime: "a time in UTC"}
        for column, times in given.items():
            for row in (row for row, time in enumerate(times) if type(time) is not kind):
                first = f"{opens.heading} in {self.table.places[0]} is {kinds[kind]}; use one kind of time"
                raise self.fault(row, column, f"{self.cells(column)[row]!r} is {kinds[type(times[row])]}, but {first}")
        unsaid = kind is float and not opens.unit
        if unsaid and all(may_be_serial(a) and 0 < b - a < 1 for a, b in zip(opening, closing)):
            advice = "end the headings in _date for those, or in _s for seconds"
            raise self.fault(0, opens, f"{self.cells(opens)[0]!r} and the rest may be a spreadsheet's dates; {advice}")

    def _seconds(self, column: Column, times: list[Any], epoch: Any) -> Floats:
        seconds = np.array([time if isinstance(time, float) else (time - epoch).total_seconds() for time in times])
        for row in np.flatnonzero(abs(seconds) > limits.HORIZON_S)[:1]:
            cause = f"is over {limits.HORIZON_S // 86_400} days from the start, {epoch:%Y-%m-%d}"
            raise self.fault(row, column, f"{self.cells(column)[row]!r} {cause}")
        return seconds
