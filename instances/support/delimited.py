"""Tables as spreadsheets save them: any common delimiter, a title above the header, empty rows, decimal commas."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from aeossp.instances.support.errors import InputError, InputWarning

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 100
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2012\u2013\u2014", "-"))
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)


def tidy(text: str) -> str:
    """Text without invisible characters, special spaces or padding."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize(
        "NFC", re.sub("[\u00a0\u2007\u2009\u202f]", " ", re.sub("[\u200b\ufeff]", "", text))
    ).strip()


@lru_cache(1024)
def heading_key(heading: str) -> str:
    """A heading without case, spaces or punctuation."""
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def warn_of_ignored(source: object, columns: list[str]) -> None:
    """One line for all of them. Each is a quoted heading, and perhaps a remark."""
    if columns:
        listed = ", ".join(columns[:40]) + (f" and {len(columns) - 40} more" if len(columns) > 40 else "")
        warnings.warn(f"{source}: ignored the column{'s' * (len(columns) > 1)} {listed}", InputWarning, stacklevel=2)


class Table(NamedTuple):
    """Text by columns, and each row's place for messages."""

    header: list[str]
    places: list[str]
    columns: list[list[str]]

    @classmethod
    def of(cls, header: list[str], rows: Iterable[tuple[object, list[str]]]) -> "Table":
        """From rows with their numbers."""
        table = cls(header, [], [[] for _ in header])
        for number, cells in rows:
            table.places.append(f"row {number}")
            for column, cell in zip(table.columns, cells):
                column.append(cell)
        return table

    @classmethod
    def of_frame(cls, frame: Any) -> "Table":
        """From a DataFrame. A named index is a column."""
        if named := [name for name in frame.index.names if name and name not in frame.columns]:
            frame = frame.reset_index(named)
        rows = frame.astype(object).where(frame.notna(), "").itertuples(name=None)
        return cls.of([str(name) for name in frame.columns], ((label, [*map(_text, row)]) for label, *row in rows))


def _text(cell: Any) -> str:
    if hasattr(cell, "total_seconds"):
        cell = cell.total_seconds()
    return str(cell).removesuffix(".0") if isinstance(cell, float) else tidy(str(cell))


def _rows(text: str, delimiter: str, source: object, strict: bool) -> Iterator[tuple[int, list[str]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if strict and any(cell.count("\n") and cell.count(delimiter) > 1 for cell in cells):
                raise InputError(f"{source}: row {line}: a quotation mark is left open, and swallows the next rows")
            if any(cells := [tidy(cell) for cell in cells]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}: row {line}: not valid CSV: {error}") from None


def read_table(
    text: str, source: object, is_header: Callable[[list[str]], bool], wanted: str
) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
    """The header, and the rows below it with their line numbers, each as long as the header."""
    for delimiter in _DELIMITERS:
        for at, header in itertools.islice(_rows(text[:1_000_000], delimiter, source, False), _HEADER_WITHIN):
            if is_header(header):
                return header, _body(_rows(text, delimiter, source, True), at, header, source)
    raise InputError(f"{source}: row 1: found no header with {wanted}; the file begins {text.strip()[:200]!r}")


def _body(
    rows: Iterator[tuple[int, list[str]]], at: int, header: list[str], source: object
) -> Iterator[tuple[int, list[str]]]:
    width = max(k for k, name in enumerate(header, 1) if name)
    for line, cells in rows:
        if line < at and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > 1:
            raise InputError(f"{source}: row {line}: looks like data, but stands above the header in row {at}")
        if line > at and cells != header:
            if any(cells[width:]):
                cause = f"has {len(cells)} values, but the header has {width}; quote values that hold the delimiter"
                raise InputError(f"{source}: row {line}: {cause}: {cells!r:.120}")
            yield line, (cells + [""] * len(header))[: len(header)]


def plain(text: str) -> str:
    """A typed number without typographic dashes or a spreadsheet's text marker."""
    return tidy(text).translate(_DASHES).removeprefix("'")


def parse_number(text: str, decimal_marks: str = ".,") -> float:
    """A number with a decimal point or comma. 1,234 and 1.234 are read only if their mark is in `decimal_marks`."""
    text = plain(text)
    if grouped := _GROUPED.fullmatch(text):
        if grouped[2] or grouped[3] or grouped[1] in "' ":
            text = text.replace(grouped[1], "")
        elif grouped[1] not in decimal_marks:
            raise ValueError(f"is ambiguous: {grouped[1]!r} may mark decimals or thousands; write it without grouping")
    if not _NUMBER.fullmatch(text):
        raise ValueError("is not a number")
    return float(text.replace(",", "."))


def parse_quantity(text: str, units: dict[str, float], unit: str, decimal_marks: str) -> float:
    """A number in its column's `unit`, or in its own, as in 30 m. `units` has their scales."""
    scale = units.get(unit, 1.0)
    if (own := re.search(r"(?<![A-Za-z])[A-Za-z]+$|[°%]$", text)) and (
        stated := own[0].lower().replace("°", "deg").replace("%", "percent")
    ) in units:
        if unit and units[stated] != scale:
            raise ValueError("has another unit than its heading")
        text, scale = text[: own.start()], units[stated]
    return parse_number(text, decimal_marks) * scale


def decimal_mark(cells: Iterable[str]) -> str:
    """A comma if some number has one that cannot mark thousands, and else a point."""
    with_comma = (plain(cell) for cell in cells if "," in cell)
    thousands = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+")
    return "," if any(re.fullmatch(r"[-+\d. ']*,\d+", n) and not thousands.fullmatch(n) for n in with_comma) else "."
