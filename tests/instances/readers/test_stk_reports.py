"""STK's access reports, on files of our own making."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

import aeossp

pytestmark = pytest.mark.filterwarnings("error::aeossp.InputWarning", "ignore:.*has no roll")

TITLE = "Satellite-Sat-1-Sensor-Eye-To-Target-Lima, Place-Oslo, Target-Quito:  Access Summary Report\n"
HEADER = """\
                  Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)
                  ------    ------------------------    ------------------------    --------------
"""
TEXT = f"""\
                                                                         2 Feb 2031 09:15:00
{TITLE}

Eye-To-Lima
-----------
{HEADER}\
                       1     9 Mar 2031 00:01:40.250     9 Mar 2031 00:02:10.750            30.500
                       2    10 Mar 2031 00:00:00.000    10 Mar 2031 00:01:00.000            60.000

Statistics
----------
Min Duration           1     9 Mar 2031 00:01:40.250     9 Mar 2031 00:02:10.750            30.500
Total Duration                                                                              90.500

Eye-To-Oslo
-----------
No Access Found

Eye-To-Quito
------------
{HEADER}\
                       1     9 Mar 2031 01:00:00.000     9 Mar 2031 01:00:20.000            20.000

Global Statistics
-----------------
Max Duration           2    10 Mar 2031 00:00:00.000    10 Mar 2031 00:01:00.000            60.000
Mean Duration                                                                               36.833

Eye-To-Quito - AER reported in the object's default AER frame
-------------------------------------------------------------
        Time (UTCG)          Azimuth (deg)    Elevation (deg)
 9 Mar 2031 01:00:00.000           10.000             41.000
"""
WINDOWS = [("Sat-1", "Lima", 100.25, 130.75), ("Sat-1", "Lima", 86400, 86460), ("Sat-1", "Quito", 3600, 3620)]
CSV = '"Access","Start Time (EpSec)","Stop Time (EpSec)","Duration (sec)"\n1,10.5,40.5,30\n2,100,120,20\n'
BELOW = '\n"Global Statistics"\n"Min Duration",2,100,120,20\n"Total Duration",,,,50\n'


def made(text, name="r.txt", **more):
    Path(name).write_text(text)
    return aeossp.generate({"targets": {"duration_s": [4, 4]}}, windows=name, **more)


def windows(*given, **more):
    return [*made(*given, **more).windows_frame().iloc[:, :4].itertuples(index=False, name=None)]


def test_a_report_as_text():
    instance = made(TEXT)
    assert windows(TEXT) == WINDOWS and instance.epoch == datetime(2031, 3, 9, tzinfo=UTC)
    assert instance.targets.duration_s.tolist() == [4, 4]


def test_the_title_tells_which_side_is_the_satellite():
    other = "Target-Lima-To-Satellite-B, Satellite-C-Sensor-Cam:  Access Summary Report\n"
    row = "1     9 Mar 2031 00:00:10.000     9 Mar 2031 00:00:30.000    20.000\n"
    text = f"{TEXT}{other}Lima-To-B\n{HEADER}{row}Lima-To-Cam\n{HEADER}{row}"
    assert windows(text) == [("B", "Lima", 10, 30), ("C", "Lima", 10, 30), *WINDOWS]


def test_without_a_title_the_file_of_targets_tells():
    with pytest.raises(aeossp.InputError, match="row 4: cannot tell whether 'Eye' or 'Lima' is the satellite"):
        made(TEXT.replace(TITLE, ""))
    Path("t.csv").write_text("name\nLima\nQuito\n")
    assert windows(TEXT.replace(TITLE, ""), targets="t.csv") == [("Eye", *window[1:]) for window in WINDOWS]


@pytest.mark.parametrize(
    "text, name",
    [
        ("Satellite-A-To-Target-T\nStop Time (EpSec),Access,Start Time (EpSec)\n40.5,1,10.5\n120,2,100", "r.csv"),
        (CSV + BELOW, "Satellite-A-Sensor-Eye-To-Target-T_Access.csv"),
        ('"Place-T-To-Satellite-A:  Access Summary Report"\n\n' + CSV.replace(",", ";").replace(".", ","), "r.csv"),
        (
            "Access,From Object,To Object,Start Time (EpMin),Stop Time (EpSec),Duration (sec)\n"
            "1,Satellite/A/Sensor/Eye,Target/T,0.175,40.5,30\n2,/Target/T,/Satellite/A,1.6666666666666667,120,20\n",
            "r.csv",
        ),
        (
            "Satellite,Target,Start Time (EpSec),Stop Time (EpSec),Duration (sec)\nA,T,10.5,40.5,30\nA,T,100,120,20\n"
            + BELOW,
            "r.csv",
        ),
    ],
)
def test_reports_as_csv(text, name):
    assert windows(text, name) == [("A", "T", 10.5, 40.5), ("A", "T", 100, 120)]


@pytest.mark.parametrize(
    "text, name, message",
    [
        (CSV + BELOW, "r.csv", "row 2: the report does not name this access's satellite and target"),
        (CSV + "\n" + CSV, "Satellite-A-To-Target-T_Access.csv", "does not name this access's"),
        ("Satellite-A-To-Target-T\n" + CSV + "\n" + CSV, "r.csv", "row 7: the report does not name"),
        (TITLE + CSV, "r.csv", "row 1: .* does not name one pair"),
        ("Satellite-A-To-Satellite-B\n" + CSV, "r.csv", "both satellites"),
        (
            "Target-T-To-Satellite-A-Sensor-Eye, Satellite-B-Sensor-Eye:  Access\nT-To-Eye\n" + CSV,
            "r.csv",
            "row 2: 'Eye' may be that of 'A' or of 'B'",
        ),
        (TEXT.replace("UTCG", "LCLG"), "r.txt", "row 7: times in LCLG are not read"),
        (TEXT.replace("Access Summary", "Access Gaps"), "r.txt", "gaps between accesses"),
        (TEXT[: TEXT.index("     9 Mar 2031 01:00:20")], "r.txt", "row 25: has 2 values, but the header has 4"),
        (TITLE + "Eye-To-Lima\nNo Access Found\n", "r.txt", "holds no windows"),
    ],
)
def test_what_is_unclear_is_not_guessed(text, name, message):
    with pytest.raises(aeossp.InputError, match=message):
        made(text, name)
