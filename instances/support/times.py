"""Recognises a table's times: dates as text, seconds after the start, Unix times and counts of days."""

import contextlib
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from aeossp.instances.support import limits
from aeossp.instances.support.delimited import parse_number, parse_quantity, plain
from aeossp.instances.support.errors import InputError, InputWarning
from aeossp.instances.support.schema import parse_time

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
    """A count of days, and its value when Unix time began."""

    name: str
    at_1970: float
    is_unmistakable: bool = False


_SERIAL = _Days("spreadsheet dates", 25_569)
_DAYS = {"jd": _Days("Julian dates", 2_440_587.5, True), "mjd": _Days("modified Julian dates", 40_587)}
_DAYS |= {"serial": _SERIAL, "excel": _SERIAL}
_CALENDAR = ("second", "minute", "hour", "day")  # due_day is more likely a day of the month than a count of days
_UNSAID = (
    "date",
    "utc",
    "utcg",
    "iso",
    "unix",
    "epoch",
    "timestamp",
    "unixs",
    "unixms",
    "epochms",
)  # told by the values
TIME_UNITS = (*(unit for unit in SECONDS if unit not in _CALENDAR), *_DAYS, *_UNSAID)
"""What a heading may say of its times."""

_DATES_WITHIN_S = 5 * 366 * _DAY_S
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
    given: list[datetime | float] = []
    for place, text in cells:
        try:
            given.append(_date(plain(text), unit, horizon.epoch) or _number(text, decimal_marks))
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    numbers = [value for value in given if isinstance(value, float)]
    days, remarks, times_s = _DAYS.get(unit) or _days_in(numbers, unit, horizon), dict[str, tuple[str, str]](), []
    whole_days = ends and days is _SERIAL and all(number.is_integer() for number in numbers)
    for (place, text), value in zip(cells, given):
        if isinstance(value, datetime):
            assert horizon.epoch
            times_s.append((value - horizon.epoch).total_seconds() + _DAY_S * (ends and _is_a_day(plain(text))))
        elif readings := _readings(value + whole_days, unit, days, horizon):
            times_s.append(readings[0])
            if days and unit not in _DAYS:
                remark = f"and the rest are read as {days.name}; for seconds, end the heading in _s"
                remarks.setdefault(remark, (place, text))
        elif ends and value <= limits.MAGNITUDE and re.fullmatch("9+|10+", f"{value:.0f}"):
            times_s.append(value)
            remarks.setdefault("is taken to mean never", (place, text))
        else:
            forms = "an ISO 8601 time, or seconds" if horizon.epoch else "seconds"
            advice = f"give {forms} from {horizon.from_s:.10g} to {horizon.to_s:.10g}"
            raise InputError(f"{place}: {text!r:.60} cannot be a time in or near this horizon; {advice}")
    for remark, (place, text) in remarks.items():
        warnings.warn(f"{place}: {text!r} {remark}", InputWarning, stacklevel=2)
    return times_s


def may_be_serial(number: float) -> bool:
    """Whether it is in the range of a spreadsheet's dates."""
    return 20_000 < number < 110_000


def moment_or_seconds(text: str, unit: str, decimal_marks: str) -> datetime | float:
    """A time where no horizon is known: in UTC, or else in seconds. Raises ValueError with the cause."""
    if _AS_TEXT.search(text) and not re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+,\d+", text):
        return parse_time(plain(text))
    if re.search(r"\d ?[a-z]+$", text) and unit in ("", *SECONDS):  # as in 30 s
        with contextlib.suppress(ValueError):
            text, unit = repr(parse_quantity(text, SECONDS, unit, decimal_marks)), "s"
            decimal_marks = "."
    number = _number(text, decimal_marks)
    if days := _DAYS.get(unit) or (_SERIAL if unit in ("date", "utc") and may_be_serial(number) else None):
        unix_s = [round((number - days.at_1970) * _DAY_S, 3)]
    elif unit in ("", "epoch", *SECONDS) and abs(time_s := number * SECONDS.get(unit, 1)) <= limits.HORIZON_S:
        return time_s + 0.0
    else:
        unix_s = [number / per_s for per_s in (1, 1e3, 1e6, 1e9) if number / per_s >= 1e9]
    for at_s in (at_s for at_s in unix_s if -4e8 < at_s < 7e9):
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=at_s)
    advice = f"give an ISO 8601 time, or seconds up to {limits.HORIZON_S:,} under a heading that ends in _s"
    raise ValueError(f"{text!r:.60} cannot be read as a time; {advice}")


def _days_in(numbers: list[float], unit: str, horizon: Horizon) -> _Days | None:
    """The count of days that puts a whole column close to the horizon. A single number could as well be seconds."""
    for days in _DAYS.values() if unit not in SECONDS else ():
        margin_s = _DATES_WITHIN_S if unit == "date" or days.is_unmistakable else 31 * _DAY_S
        if all(any(horizon.holds(at_s, margin_s) for at_s in _readings(n, unit, days, horizon)) for n in numbers):
            return days
    return None


def _readings(number: float, unit: str, days: _Days | None, horizon: Horizon) -> list[float]:
    """The times that a number can be, if any."""
    if not days and horizon.holds(time_s := number * SECONDS.get(unit, 1), limits.HORIZON_S):
        return [time_s + 0.0]
    if not horizon.epoch:
        return []
    unix_s = [(number - days.at_1970) * _DAY_S] if days else [number / per_s for per_s in (1, 1e3, 1e6, 1e9)]
    times_s = [round(at_s - horizon.epoch.timestamp(), 3 if days else 6) + 0.0 for at_s in unix_s]
    return [time_s for time_s in times_s if horizon.holds(time_s, _DATES_WITHIN_S)]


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
