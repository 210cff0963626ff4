"""Reads STK's access reports, as text or CSV: a title, then for each pair of objects a block, and statistics."""

import csv
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from aeossp.instances.readers.windows.headings import columns_of, is_from_stk
from aeossp.instances.readers.windows.stk_objects import Pair, Pairs
from aeossp.instances.support.delimited import Table, heading_key, tidy
from aeossp.instances.support.errors import InputError

_START = re.compile(r"Start Time \(([^()\n]{1,30})\)", re.I)
_OTHER_HEADER = re.compile(r"""(^|[",;\t|]|  )Time \(""")
_NAME = r"[^\s,;:|]{1,300}"
_TITLE = re.compile(rf"(?P<objects>{_NAME}-To-{_NAME}(?:, ?[A-Za-z]+-{_NAME})*+)(?P<style>\s*:.*| - .*)?")
_STATISTIC = re.compile(r"(\w+ )?Statistics\b|(Min|Max|Mean|Total) Duration\b", re.I)
_OBJECTS = ("fromobject", "toobject")
_OWN = ("access", "accessnumber", "topass", "frompass", *_OBJECTS)


class _Row(NamedTuple):
    line: int
    header: tuple[str, ...]
    cells: list[str]
    pair: Pair | None


def is_report(text: str) -> bool:
    """Whether it has STK's headings, in any of its time scales, or STK's word that there is no access."""
    if found := _START.search(text.replace("\xa0", " ")):
        return is_from_stk(found[0]) or bool(re.fullmatch(r"[A-Z]{3}G\b.*", found[1]))
    return "-To-" in text and "No Access Found" in text


def report_table(text: str, source: object, targets: Collection[str]) -> Table:
    """With a satellite and a target in each row. The known `targets` tell the two apart where the report does not."""
    pairs = Pairs(source, targets)
    rows = list(_rows(text, pairs, source))
    if not rows:
        raise InputError(f"{source}: holds no windows: the report has no access")
    header = rows[0].header
    for row in (row for row in rows if row.header != header):
        raise InputError(f"{source}: row {row.line}: its block has other columns than the first, {header!r:.200}")
    keys = [heading_key(heading) for heading in header]
    kept = [k for k, key in enumerate(keys) if key not in _OWN]
    if {"satellite", "target"} <= columns_of(list(header)).keys():
        return Table.of([header[k] for k in kept], ((row.line, [row.cells[k] for k in kept]) for row in rows))
    if set(_OBJECTS) <= set(keys):
        origin, end = map(keys.index, _OBJECTS)
        named = [pairs.of(row.cells[origin], row.cells[end], row.line) for row in rows]
    elif all(row.pair for row in rows):
        named = [row.pair for row in rows if row.pair]
    else:
        named = [_sole_pair(rows, keys, pairs, source)] * len(rows)
    return Table.of(
        ["satellite", "target", *(header[k] for k in kept)],
        ((row.line, [*pair, *(row.cells[k] for k in kept)]) for row, pair in zip(rows, named)),
    )


def _sole_pair(rows: list[_Row], keys: list[str], pairs: Pairs, source: object) -> Pair:
    """That of the file's name as STK proposes it, if the accesses are numbered as those of one pair."""
    name = re.fullmatch(r"(\S+)-To-([^\s,]+?)[ _]Access(_Data)?", Path(str(source)).stem)
    numbers = [row.cells[keys.index("access")] for row in rows] if "access" in keys else []
    is_one_block = numbers == [str(k + 1) for k in range(len(rows))] and not any(row.pair for row in rows)
    if name and is_one_block and pairs.are_paths(name[1], name[2]):
        return pairs.of(name[1], name[2], rows[0].line)
    line = next(row.line for row in rows if not row.pair)
    advice = "save it as text, add From Object and To Object to its style, or add satellite and target columns"
    raise InputError(f"{source}: row {line}: the report does not name this access's satellite and target; {advice}")


def _rows(text: str, pairs: Pairs, source: object) -> Iterator[_Row]:
    """Rows count from a header of accesses on, up to statistics or the header of another section."""
    header, delimiter, inside = tuple[str, ...](), "", False
    title: tuple[str, int] | None = None
    pair = None
    for number, line in enumerate(map(tidy, text.split("\n")), 1):
        bare = line.strip('",;|\t ')
        if "-To-" in bare and (found := _TITLE.fullmatch(bare)):
            if re.search(r"\bGaps?\b", found["style"] or ""):
                raise InputError(f"{source}: row {number}: is a report of the gaps between accesses, not of accesses")
            pairs.learn(found["objects"])
            title, pair, inside = (found["objects"], number), None, bool(header)
        elif found := _START.search(line):
            if not is_from_stk(found[0]):
                cause = f"times in {found[1]} are not read; set the report's date format to UTCG or EpSec"
                raise InputError(f"{source}: row {number}: {cause}")
            if pair:  # a block without a title of its own
                title = pair = None
            delimiter, inside = next((mark for mark in "\t;|," if mark in line), ""), True
            header = tuple(_cells(line, delimiter, f"{source}: row {number}"))
        elif _STATISTIC.match(bare) or _OTHER_HEADER.search(line):
            inside = False
        elif inside and bare.strip("-= "):
            cells = _cells(line, delimiter, f"{source}: row {number}")
            if sum(map(bool, cells)) < 2 and not bare.isdecimal():
                continue  # a page's date, a licence's banner, or "No Access Found"
            if len(cells) > len(header) or (len(cells) < len(header) and not delimiter):
                cause = f"has {len(cells)} values, but the header has {len(header)}: {line!r:.120}"
                raise InputError(f"{source}: row {number}: {cause}")
            if title and not pair and not set(_OBJECTS) <= {*map(heading_key, header)}:
                pair = pairs.of_title(*title)
            yield _Row(number, header, cells + [""] * (len(header) - len(cells)), pair)


def _cells(line: str, delimiter: str, place: str) -> list[str]:
    if not delimiter:
        return re.split(r"\s{2,}|\t", line)
    try:
        cells = next(csv.reader([line.rstrip(delimiter + " ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{place}: not valid CSV: {error}") from None
    return [cell.strip() for cell in cells]
