"""Tables as spreadsheets save them: any common delimiter, a title above the header, empty rows, decimal commas."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator

from aeossp.instances.errors import InputError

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
    raise InputError(f"{source}: row 1: found no header with {wanted}; the file begins {text.strip()[:60]!r}")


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
