"""Reads windows from a CSV file, an STK access report or a DataFrame. No row is ever dropped."""

from collections.abc import Callable, Collection
from datetime import datetime
from typing import Any

from aeossp.instances.readers.windows.columns import WANTED, Listing, listing_of
from aeossp.instances.readers.windows.headings import REQUIRED, columns_of
from aeossp.instances.readers.windows.stk import is_report, report_table
from aeossp.instances.support import limits
from aeossp.instances.support.delimited import Table, read_table
from aeossp.instances.support.files import PathLike, read_text


def read_windows(
    path: PathLike, start: datetime | None, targets: Callable[[], Collection[str]], frame: Any = None
) -> Listing:
    """For a `frame`, `path` is just its name. `targets` gives the names of targets, should a report need them."""
    if frame is not None:
        limits.enforce(len(frame), limits.WINDOWS, "windows", str(path))
        return listing_of(Table.of_frame(frame), start, path)
    text = read_text(path)
    limits.enforce(text.count("\n") - 100, limits.WINDOWS, "or more rows", str(path))
    if is_report(text):
        return listing_of(report_table(text, path, targets()), start, path)
    header, rows = read_table(text, path, lambda cells: len(columns_of(cells).keys() & REQUIRED) > 2, WANTED)
    return listing_of(Table.of(header, rows), start, path)
