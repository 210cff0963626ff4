"""Recognises a table's times: dates as text, seconds after the start, Unix times and counts of days."""

import re
import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from aeossp.instances import limits
from aeossp.instances.delimited import parse_number, plain
from aeossp.instances.errors import InputError, InputWarning
from aeossp.instances.schema import parse_time

_DAY_S = 86_400.0
SECONDS = {
    name: seconds
    for names, seconds in (
        ("s sec secs second seconds", 1.0),
        ("ms msec millis milliseconds", 1e-3),
        ("min mins minute minutes", 60.0),
        ("h hr hrs hour hours", 3600.0),
        ("d day days", _DAY_S),
    )
    for name in names.split()
}


class _Days(NamedTuple):
    """A count of days, which is recognised unasked `within` so many days of the horizon."""

    name: str
    at_1970: float
    within: float


_SERIAL = _Days("spreadsheet dates", 25_569, 31)
_DAYS = {"jd": _Days("Julian dates", 2_440_587.5, 2000), "mjd": _Days("modified Julian dates", 40_587, 31)}
_DAYS |= {"serial": _SERIAL, "excel": _SERIAL}
_CALENDAR = ("second", "minute", "hour", "day")  # due_day is more likely a day of the month than a count of days
_UNSAID = ("utc", "utcg", "iso", "unix", "epoch", "timestamp", "unixs", "unixms", "epochms")  # told by the values
TIME_UNITS = (*(unit for unit in SECONDS if unit not in _CALENDAR), *_DAYS, *_UNSAID)
"""What a heading may say of its times."""

_UNIX_WITHIN_S = 5 * 366 * _DAY_S
_AS_TEXT = re.compile(r"\d[-/:.]\d+[-/.T]\d|\d:\d|\d{4}-\d|\dT\d|[A-Za-z]{3},? ?-?\d")


class Horizon(NamedTuple):
    """The times that matter, in seconds after `epoch` (UTC, if known)."""

    epoch: datetime | None
    from_s: float
    to_s: float

    def holds(self, time_s: float, margin_s: float) -> bool:
        return self.from_s - margin_s <= time_s <= self.to_s + margin_s


def seconds_of(
    cells: Sequence[tuple[str, str]], unit: str, horizon: Horizon, ends: bool = False, decimal_marks: str = ".,"
) -> list[float]:
    """A column's times in seconds after the epoch. Each cell is its place, for messages, and its text.

    `unit` is one of TIME_UNITS, or empty. With `ends`, a date without a time of day means the end of that day.
    """
    unix_s, times_s, numbers = horizon.epoch.timestamp() if horizon.epoch else 0.0, [0.0] * len(cells), {}
    for k, (place, text) in enumerate(cells):
        try:
            if moment := _date(plain(text), unit, horizon.epoch):
                assert horizon.epoch
                times_s[k] = (moment - horizon.epoch).total_seconds() + _DAY_S * (ends and _is_a_day(plain(text)))
            else:
                numbers[k] = _number(text, decimal_marks)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    days = _DAYS.get(unit)
    if numbers and horizon.epoch and not days and unit not in SECONDS:
        for count in _DAYS.values():
            if all(
                horizon.holds((n - count.at_1970) * _DAY_S - unix_s, count.within * _DAY_S) for n in numbers.values()
            ):
                days, (place, text) = count, cells[min(numbers)]
                text = f"{place}: {text!r} and the rest are read as {days.name}; for seconds, end the heading in _s"
                warnings.warn(text, InputWarning, stacklevel=2)
                break
    whole_days = ends and days is _SERIAL and all(number.is_integer() for number in numbers.values())
    never = ""
    for k, number in numbers.items():
        if days:
            readings = [round((number + whole_days - days.at_1970) * _DAY_S - unix_s, 3)]
        else:
            readings = [round(number / per_s - unix_s, 6) for per_s in (1, 1e3, 1e6, 1e9)]
        readings = [time_s for time_s in readings if horizon.epoch and horizon.holds(time_s, _UNIX_WITHIN_S)]
        if not days and horizon.holds(time_s := number * SECONDS.get(unit, 1), limits.HORIZON_S):
            readings = [time_s]
        if not readings and ends and re.fullmatch("9+|10+", f"{number:.0f}") and number <= limits.MAGNITUDE:
            readings, never = [number], never or f"{cells[k][0]}: {cells[k][1]!r} is taken to mean never"
        if not readings:
            cause = "give an ISO 8601 time, or" if horizon.epoch else "without an epoch, give"
            raise InputError(
                f"{cells[k][0]}: {cells[k][1]!r:.60} cannot be a time in or near this horizon; "
                f"{cause} seconds from {horizon.from_s:.10g} to {horizon.to_s:.10g}"
            )
        times_s[k] = readings[0] + 0.0
    if never:
        warnings.warn(never, InputWarning, stacklevel=2)
    return times_s


def _number(text: str, decimal_marks: str) -> float:
    try:
        return parse_number(text, decimal_marks)
    except ValueError as error:
        raise ValueError(f"{text!r:.60} {error}") from None


def _date(text: str, unit: str, epoch: datetime | None) -> datetime | None:
    """The time, unless the text is a plain number. Digits such as 20260320 are a date only around the epoch's year."""
    digits = re.fullmatch(r"(\d{4})(0[1-9]|1[0-2])([0-3]\d)((?:\d\d){2,3})?", text)
    if digits and epoch and unit not in SECONDS and abs(int(digits[1]) - epoch.year) <= 1:
        return parse_time(f"{text[:8]}T{digits[4] or '00'}")
    if not _AS_TEXT.search(text):
        return None
    if epoch is None:
        raise ValueError(f"{text!r:.60} is a date or a time of day, but the instance has no epoch; give seconds")
    return parse_time(text)


def _is_a_day(text: str) -> bool:
    return not re.search(r":|\dT\d|\d{12}|-\d\d \d", text.upper())
