"""What the headings of a table of windows mean."""

import math
import re
from typing import NamedTuple

from aeossp.instances.readers.schedule_file import ID_ENDINGS, ID_HEADINGS
from aeossp.instances.support.delimited import heading_key
from aeossp.instances.support.times import SECONDS, TIME_UNITS
from aeossp.instances.writers.window_table import LINEAR, at_edges

REQUIRED = ("satellite", "target", "opens_s", "closes_s")
STK_TIMES = {"utcg": "utc", "isoymd": "utc", "isoyd": "utc", "jdate": "jd", "modjdate": "mjd"}
STK_TIMES |= {"epsec": "s", "epmin": "min", "ephr": "h", "epday": "d"}
"""STK's names for times in UTC or after its scenario's epoch, with ours."""

_ANGLES = dict.fromkeys(("deg", "degs", "degree", "degrees"), 1.0) | dict.fromkeys(("rad", "radians"), 180 / math.pi)
_OPEN = "opens|open|opening|start|starts|begin|begins|earlieststart|earliest|rise|aos|from"
_CLOSE = "closes|close|closing|end|ends|stop|finish|latestend|latest|set|los|to|until"
_WINDOW = "(?:window|timewindow|vtw|tw|access|visibility|visible|t|time)?"
_TIME = f"(?:time|at|date|datetime)??(?:in)?(?P<unit>{'|'.join([*TIME_UNITS, *STK_TIMES])})?"
_STEMS = {  # best first
    "duration_s": "observationduration obsduration imagingduration requiredduration taskduration observationtime "
    "imagingtime dwelltime dwell duration dur",
    "profit": "profit reward revenue benefit priority weight value score",
    "roll_deg": "roll rollangle",
    "pitch_deg": "pitch pitchangle",
    "yaw_deg": "yaw yawangle",
    "processing_s": "processing processingtime",
    "volume": "volume datavolume",
}


def units_of(meaning: str) -> dict[str, float]:
    return {"s": SECONDS, "deg": _ANGLES}.get(meaning.rpartition("_")[2], {})


def _patterns() -> dict[str, list[str]]:
    """By meaning, best first."""
    found = {key: [stem + end for stem in stems for end in ID_ENDINGS] for key, stems in ID_HEADINGS.items()}
    for meaning, edge in (("opens_s", _OPEN), ("closes_s", _CLOSE)):
        found[meaning] = [f"{_WINDOW}(?:{word}){_TIME}" for word in edge.split("|")]
    for meaning, stems in _STEMS.items():
        unit = f"(?:in)?(?P<unit>{'|'.join(units_of(meaning))})?"
        found[meaning] = [stem + unit for stem in stems.split()]
        for name, edge in zip(at_edges(meaning) if meaning in LINEAR else (), (_OPEN, _CLOSE)):
            forms = ("{stem}(?:at)?(?:{edge}){unit}", "(?:{edge}){stem}{unit}", "{stem}{unit}(?:at)?(?:{edge})")
            found[name] = [form.format(stem=stem, edge=edge, unit=unit) for stem in stems.split() for form in forms]
    return found


_PATTERNS = {meaning: [*map(re.compile, patterns)] for meaning, patterns in _patterns().items()}


class Column(NamedTuple):
    """Of several columns with one meaning, that with the lowest `rank` is used."""

    rank: int
    position: int
    heading: str
    unit: str


def columns_of(header: list[str]) -> dict[str, list[Column]]:
    """The columns of each meaning that has any, best first."""
    found: dict[str, list[Column]] = {}
    for position, heading in enumerate(header[:1000]):
        key = heading_key(heading[:100])
        matches = ((m, rank, p.fullmatch(key)) for m, own in _PATTERNS.items() for rank, p in enumerate(own))
        for meaning, rank, match in matches:
            if match:
                unit = match.groupdict().get("unit") or ""
                found.setdefault(meaning, []).append(Column(rank, position, heading, STK_TIMES.get(unit, unit)))
                break
    return {meaning: sorted(columns) for meaning, columns in found.items()}


def is_from_stk(heading: str) -> bool:
    return heading_key(heading).removeprefix("starttime") in STK_TIMES
