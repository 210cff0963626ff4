"""Orbit files in every layout, histories, shared numbers, other theories, and servers' replies."""

import json
from pathlib import Path

import pytest
from sgp4.io import fix_checksum
from support import FAULTS

import aeossp
from aeossp.instances.readers.orbits.any_file import read_orbits

pytestmark = pytest.mark.filterwarnings("error")
ORBITS = FAULTS / "orbits"
KVN, XML, TLE = ((ORBITS / name).read_text() for name in ("omm.kvn", "omm.xml", "clean.tle"))
A = json.loads((ORBITS / "theory-tle.json").read_text())[0]
B = A | {"OBJECT_NAME": "IMAGER-B", "NORAD_CAT_ID": 90002, "MEAN_ANOMALY": 180.0}


def day(orbits, **more):
    return aeossp.generate(FAULTS / "day.toml", orbits=orbits, targets=FAULTS / "places" / "clean.csv", **more)


def read(content, **more):
    Path("file").write_text(content if isinstance(content, str) else json.dumps(content))
    return read_orbits("file", **more)


def edited(tle, old, new):
    return "".join(f"{fix_checksum(s) if len(s) == 69 else s}\n" for s in tle.replace(old, new).splitlines())


def as_b(text):
    text = text.replace("IMAGER-A", "IMAGER-B").replace("90001", "90002")
    return text.replace("ANOMALY = 0.0", "ANOMALY = 180").replace("ANOMALY>0.0", "ANOMALY>180")


def nested(record):
    head = {key: value for key, value in record.items() if key.startswith(("OBJECT", "NORAD"))}
    return {"metadata": head, "data": {"meanElements": {key: record[key] for key in record.keys() - head.keys()}}}


@pytest.mark.parametrize("name", ["clean.tle", "omm.kvn", "omm.xml", "day-of-year.json", "theory-tle.json"])
def test_each_form_gives_the_same_candidates(name):
    assert len(day(ORBITS / name).candidates) == 103


TWO_IN_XML = XML.replace("</ndm>", as_b(XML[XML.index("<omm") :]))


@pytest.mark.parametrize(
    "content",
    [
        KVN + "\n" + as_b(KVN),
        TWO_IN_XML,
        TWO_IN_XML.replace("<ndm>", '<ndm xmlns="urn:ccsds">').replace("<INCLINATION", '<INCLINATION units="deg"'),
        TWO_IN_XML.replace("<ndm>", '<ndm xmlns:n="urn:n">')
        .replace("<MEAN_", "<n:MEAN_")
        .replace("</MEAN_", "</n:MEAN_"),
        {"count": 2, "error": None, "data": [A, B]},
        {"a": A, "b": B},
        {"omm": [nested(A), nested(B)]},
        [{key.lower(): value for key, value in record.items()} for record in (A, B)],
        [
            dict(zip(("name", "line1", "line2"), tle.splitlines()))
            for tle in (TLE, edited(as_b(TLE), "   0.0000", " 180.0000"))
        ],
    ],
    ids=range(9),
)
def test_several_objects_in_any_layout(content):
    found = [(o.id, o.number, o.anomaly_deg, round(o.inclination_deg, 9), f"{o.epoch:%F %T}") for o in read(content)]
    rest = (97.8665, "2026-03-20 00:00:00")
    assert found == [("IMAGER-A", 90001, 0, *rest), ("IMAGER-B", 90002, 180, *rest)]


def test_a_history_gives_the_elements_nearest_to_the_start_in_one_line():
    Path("long.tle").write_text((ORBITS / "history.tle").read_text() * 3)
    with pytest.warns(aeossp.InputWarning, match="nearest to the start") as caught:
        assert len(day("long.tle").candidates) == 103
    assert len(caught) == 1
    renamed = [A | {"NORAD_CAT_ID": 60001, "OBJECT_NAME": n, "EPOCH": f"2026-03-2{k}"} for k, n in enumerate("XYZ")]
    with pytest.warns(aeossp.InputWarning, match="listed again"):
        assert [orbit.id for orbit in read(renamed)] == ["Z"]


def test_planned_satellites_may_share_a_number():
    text = (ORBITS / "same-number.tle").read_text()
    assert [s.id for s in day(ORBITS / "same-number.tle").satellites] == ["PLANNED-1", "PLANNED-2"]
    assert [orbit.id for orbit in read(text.replace("PLANNED-2", "PLANNED-1"))] == ["PLANNED-1", "PLANNED-1 #2"]
    assert len(read([A | {"NORAD_CAT_ID": 25544}, B | {"NORAD_CAT_ID": 25544}])) == 2
    with pytest.warns(aeossp.InputWarning, match="'IMAGER-B' has the number of 'IMAGER-A'"):
        assert len(read([A, B | {"NORAD_CAT_ID": 90001, "EPOCH": "2026-03-21"}])) == 2


@pytest.mark.parametrize("label", ["A0001", "a0001", 100001])
def test_alpha_5_numbers(label):
    assert len(day(ORBITS / "alpha-5.tle", select=[label]).candidates) == 103
    assert read([A | {"NORAD_CAT_ID": "A0001"}, B], select=[label])[0].number == 100001


@pytest.mark.parametrize(
    "content, message",
    [
        ((ORBITS / "type-4.tle").read_text(), "line 2: EPHEMERIS_TYPE: should be 0, but is '4'"),
        ((ORBITS / "moon.json").read_text(), "entry 1: CENTER_NAME: should be EARTH, but is 'MOON'"),
        (KVN.replace("TEME", "EME2000"), "line 1: REF_FRAME"),
        (XML.replace("SGP4", "SGP4-XP"), "entry 1: MEAN_ELEMENT_THEORY"),
        (KVN.replace("[deg]", "[rad]"), "line 1: INCLINATION: .* should be in deg"),
        ([A | {"EPOCH": "2026-366T00:00:00"}], "entry 1: EPOCH"),
        ({"data": [A, {"OBJECT_NAME": "B"}]}, "entry 2: holds no mean elements"),
        (XML[:300], "line .*: not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>\n<ndm>&b;</ndm>', "line 1: declares an XML entity"),
        ("<a>" * 100_000, "33 levels of nesting exceed"),
    ],
    ids=range(10),
)
def test_what_sgp4_cannot_use_is_refused(content, message):
    with pytest.raises(aeossp.InputError, match=f"^file: {message}"):
        read(content)


def test_only_the_selected_satellites_need_be_usable():
    assert len(read([A, B | {"EPHEMERIS_TYPE": 4}], select=["IMAGER-A"])) == 1


@pytest.mark.parametrize("role", ["orbits", "targets"])
@pytest.mark.parametrize(
    "reply",
    [
        (ORBITS / "error-reply.json").read_text(),
        '{"type": "about:blank", "errors": [{"code": 429, "detail": "Too many requests"}]}',
        '{"error": {"message": "Too many requests"}, "data": []}',
        "Error 429: Too many requests, try later",
        "<!DOCTYPE html><html><style>p {}</style><body><p>Too many&#32;requests<br></body></html>",
        "<h1>Too many requests</h1><hr>",
        '<?xml version="1.0"?><Error><Message>Too many requests</Message></Error>',
    ],
    ids=range(7),
)
def test_a_servers_error_is_quoted(reply, role):
    Path("file").write_text(reply)
    with pytest.raises(aeossp.InputError, match="^file: .*Too many requests"):
        aeossp.generate(**{role: "file"})
