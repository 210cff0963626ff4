"""What the headings of a table of places mean."""

import math
import re
from typing import NamedTuple

from aeossp.instances.support.delimited import heading_key
from aeossp.instances.support.times import SECONDS, TIME_UNITS

_ANGLES = dict.fromkeys(
    ("", "d", "s", "deg", "degs", "degree", "degrees", "dd", "dms", "dec", "decdeg", "decimal"), 1.0
)
_ANGLES |= dict.fromkeys(("decimaldegrees", "wgs84"), 1.0) | dict.fromkeys(("rad", "rads", "radians"), 180 / math.pi)
_METRES = dict.fromkeys(("m", "metre", "metres", "meter", "meters", "masl", "mamsl", "mmsl"), 1.0)
_METRES |= {"km": 1000.0, "ft": 0.3048, "feet": 0.3048, "ftmsl": 0.3048}
_TIMES = dict.fromkeys(TIME_UNITS, 1.0)
_SHARES = dict.fromkeys(("share", "fraction", "frac", "01"), 1.0) | dict.fromkeys(("percent", "pct", "0100"), 0.01)
_SHARES |= dict.fromkeys(("okta", "oktas"), 1 / 8)


def _angles(forwards: str, backwards: str) -> dict[str, float]:
    """Units of angle, each perhaps with the direction that counts as positive."""
    signs = dict.fromkeys(forwards.split(), 1) | dict.fromkeys(backwards.split(), -1)
    return _ANGLES | {
        unit + form.format(way): sign * scale
        for unit, scale in _ANGLES.items()
        for way, sign in signs.items()
        for form in ("{}", "{}positive", "positive{}")
    }


class _Meaning(NamedTuple):
    """Headings, best first. A `vague` one may mean something else, and is used only if all its values can be read."""

    headings: str
    vague: str
    units: dict[str, float] = {}


MEANINGS = {
    "latitude_deg": _Meaning("latitude lat latitud", "y ycoord", _angles("n north ns", "south")),
    "longitude_deg": _Meaning("longitude lon lng long longitud", "x xcoord", _angles("e east ew", "w west")),
    "id": _Meaning("id targetid stationid taskid", ""),
    "name": _Meaning("name targetname stationname target station site city place label", "sitename cityname placename"),
    "duration_s": _Meaning("duration requiredduration", "dwell dwelltime imagingtime observationtime", SECONDS),
    "priority": _Meaning("priority weight", "prio profit reward benefit importance value score"),
    "altitude_m": _Meaning("altitude alt elevation elev height", "ele z", _METRES),
    "sensor": _Meaning("sensor sensortype requiredsensortype", "requiredsensor"),
    "release_s": _Meaning(
        "release releasetime releasedate",
        "earliest earlieststart notbefore windowstart validfrom start starttime startdate begin begintime from",
        _TIMES,
    ),
    "due_s": _Meaning(
        "due duetime duedate",
        "deadline latest latestend notafter windowend validto validuntil end endtime enddate stop stoptime until to",
        _TIMES,
    ),
    "mandatory": _Meaning(
        "mandatory ismandatory", "required isrequired compulsory obligatory must musthave mustobserve"
    ),
    "group": _Meaning("group groupid groupname targetgroup", "pair pairid stereopair"),
    "cloud": _Meaning("cloud clouds cloudcover cloudcoverage cloudiness", "cloudprobability cloudprob", _SHARES),
    "min_elevation_deg": _Meaning(
        "",
        "minelevation minimumelevation minelevationangle minimumelevationangle leastelevation minelev minel "
        "elevationmin elmin elevationmask elevmask elmask minelevationmask mask maskangle horizonmask "
        "elevationcutoff cutoff",
        _ANGLES,
    ),
    "datum": _Meaning("", "datum geodeticdatum crs srs srid epsg"),
}
_OWNERS = "target|tgt|task|station|site|point|center|centre|decimal|geo|gps"  # as in target_lat
_PATTERNS = {
    meaning: re.compile(
        f"({_OWNERS if known.units or meaning == 'priority' else ''})?"
        f"({'|'.join(f'{known.headings} {known.vague}'.split())})(?:in)?({'|'.join(known.units)})?"
    )
    for meaning, known in MEANINGS.items()
}


class Column(NamedTuple):
    """Of several columns with one meaning, that with the lowest `rank` is used."""

    meaning: str
    heading: str
    unit: str = ""
    vague: bool = False
    rank: tuple[int, ...] = ()

    @property
    def scale(self) -> float:
        return MEANINGS[self.meaning].units.get(self.unit, 1.0)


def column_of(heading: str) -> Column | None:
    key = heading_key(re.sub(r"(?i)(lat.*[(\[°º _])s\W*$", r"\1south", heading[:100]))  # "lat (S)", but not "lats"
    if "cloud" in key and (percent := re.search(r"(?i)%|per ?cent(age)?|pct", heading)):  # wherever it stands
        key = heading_key(heading.replace(percent[0], "")[:100]) + "percent"
    for meaning, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(key):
            clear, vague = MEANINGS[meaning].headings.split(), MEANINGS[meaning].vague.split()
            is_vague = bool(found[1]) or found[2] in vague
            rank = (is_vague, [*clear, *vague].index(found[2]), bool(found[1]), not heading[0].isalnum())
            return Column(meaning, heading, found[3] or "date" * found[2].endswith("date"), is_vague, rank)
    return None
