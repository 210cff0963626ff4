"""The columns `mandatory`, `group` and `cloud`: how they are read, and what they do to instances and horizons."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import cli

import aeossp
from aeossp.inputs.sources import load_mission
from aeossp.instances.support import limits

SMALL = {"constellation": {"planes": 2}, "periods": 3}


def read(targets, scenario=SMALL):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(candidate|nothing to schedule|only one target)")
        return load_mission(scenario, targets, None, None, None, None, None, period=0)


def column(heading, *cells):
    Path("t.csv").write_text(f"lat;lon;{heading}\n" + "".join(f"1;{k};{c}\n" for k, c in enumerate(cells)), "utf-8")
    return read("t.csv").targets


@pytest.fixture(scope="module")
def places():
    """Targets that the first period sees, and one at the pole that no period does."""
    seen = aeossp.generate(SMALL | {"targets": {"count": 30, "only_visible": True}}).targets
    table = pd.DataFrame({"id": seen.id, "lat": seen.latitude_deg, "lon": seen.longitude_deg})
    return pd.concat([table, pd.DataFrame({"id": ["Pole"], "lat": [90.0], "lon": [0.0]})], ignore_index=True)


def marked(places, mandatory=(), **groups):
    group = {name: label for label, names in groups.items() for name in names}
    return places.assign(mandatory=places.id.isin(mandatory), group=places.id.map(group))


def observed(result):
    return set(result.schedule.to_frame().target)


@pytest.mark.parametrize("heading", ["mandatory", "Is mandatory?", "REQUIRED"])
def test_flags(heading):
    yes, no = ["true", "YES", "y", "1", "1.0", "X", "WAHR"], ["False", "no", "0", "0,0", ""]
    assert column(heading, *yes, *no).mandatory.tolist() == [True] * len(yes) + [False] * len(no)


@pytest.mark.parametrize(
    "heading, cell",
    [("cloud", "0.25"), ("cloud", "25 %"), ("Cloud cover (%)", "25"), ("% cloud", "25%"), ("cloud_pct", "25,0")]
    + [("Percent clouds", "25"), ("cloud_fraction", "0,25"), ("cloud (oktas)", "2"), ("cloud (0-100)", "25")],
)
def test_shares(heading, cell):
    assert column(heading, cell, "").cloud.tolist() == [0.25, 0]


@pytest.mark.parametrize(
    "heading, cell, cause",
    [
        ("mandatory", "maybe", "should be true or false"),
        ("mandatory", "2", "should be true or false"),
        ("cloud", "25", "is not between 0 and 1.*a percentage needs %"),
        ("cloud", "-0.1", "is not between 0 and 1"),
        ("cloud %", "101", "is not between 0 and 1, or 0% and 100%"),
        ("cloud", "overcast", "is not a number"),
        ("cloud_fraction", "25%", "has another unit than its heading"),
    ],
)
def test_bad_values_are_placed(heading, cell, cause):
    with pytest.raises(aeossp.InputError, match=f"t.csv: row 3: {heading}: '{cell}' {cause}"):
        column(heading, "", cell)


def test_every_format_has_the_columns():
    own = {"mandatory": True, "group": 7, "cloud": 0.5}
    data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in own.items())
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in own.items())
    point = "<Point><coordinates>2,1</coordinates></Point>"
    files = {
        "t.geojson": json.dumps(
            {"type": "Feature", "geometry": {"type": "Point", "coordinates": [2, 1]}, "properties": own}
        ),
        "t.kml": f"<kml><Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark></kml>",
        "t.gpx": f'<gpx><wpt lat="1" lon="2"><extensions>{tags}</extensions></wpt></gpx>',
    }
    for name, text in files.items():
        Path(name).write_text(text)
    for source in (*files, pd.DataFrame([own | {"lat": 1, "lon": 2}])):
        targets = read(source).targets
        assert (targets.mandatory[0], targets.group[0], targets.cloud[0]) == (True, "7", 0.5)


def test_unused_columns_change_nothing_and_used_ones_change_the_digest(places):
    plain, unused = read(places), read(marked(places).assign(cloud=0))
    plain.instance(0).save("plain.json")
    unused.instance(0).save("unused.json")
    assert plain.digest == unused.digest and Path("plain.json").read_bytes() == Path("unused.json").read_bytes()
    used = (marked(places, ["T0"]), marked(places, g=["T0", "T1"]), places.assign(cloud=0.5))
    assert len({plain.digest, *(read(table).digest for table in used)}) == 4


def test_the_rules_weigh_their_targets_candidates_and_survive_saving(places):
    instance = aeossp.generate(SMALL, targets=marked(places, ["T3"], g=["T1", "T5", "T9"]))
    of = {name: 1.0 * (instance.targets.id[instance.candidates.target] == name) for name in places.id}
    by_hand = aeossp.generate(SMALL, targets=places).with_rule("mandatory T3", of["T3"], at_least=1)
    by_hand = by_hand.with_rule("group g: T1 with T5", of["T1"] - of["T5"], 0, 0)
    by_hand = by_hand.with_rule("group g: T5 with T9", of["T5"] - of["T9"], 0, 0)
    instance.save("i.json")
    assert instance.digest == by_hand.digest == aeossp.load_instance("i.json").digest


def test_a_misspelt_group_is_named(places):
    with pytest.warns(aeossp.InputWarning, match="only one target.*: 'Strait'$"):
        aeossp.generate(SMALL, targets=marked(places, strait=["T0", "T1"], Strait=["T2"]))


def test_too_many_rules_are_refused(places, monkeypatch):
    monkeypatch.setattr(limits, "RULES", 2)
    with pytest.raises(aeossp.InputError, match="targets: mandatory targets and groups: 3 rules exceed the limit"):
        aeossp.generate(SMALL, targets=marked(places, ["T0", "T1", "T2"]))


def test_cloud_scales_the_profit_and_is_no_edited_priority(places):
    places = places.assign(priority=1 + np.arange(len(places)) % 4)
    cloud = np.linspace(1, 0, len(places))
    clear, cloudy = (aeossp.generate(SMALL, targets=table) for table in (places, places.assign(cloud=cloud)))
    assert cloudy.candidates.profit == pytest.approx(clear.candidates.profit * (1 - cloud[clear.candidates.target]))
    cloudy.save("i.json")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert aeossp.load_instance("i.json").targets.cloud.tolist() == cloud.tolist()
    data = json.loads(Path("i.json").read_text())
    data["targets"][4]["cloud"] = 0.1
    with pytest.warns(aeossp.InputWarning, match=r"targets\[4\].priority: 1, under a cloud of 0.1, does not fit"):
        aeossp.load_instance(data)
    own = aeossp.generate(SMALL, targets=places.assign(cloud=cloud), profit=lambda i: np.ones(len(i.candidates)))
    assert (own.candidates.profit == 1).all()


@pytest.mark.parametrize("only_visible", [False, True])
def test_a_mandatory_target_out_of_view_leaves_no_schedule(places, only_visible):
    with pytest.warns(aeossp.InputWarning, match="in period 0 these mandatory .* no schedule exists: 'Pole'$"):
        instance = aeossp.generate(
            SMALL | {"targets": {"only_visible": only_visible}}, targets=marked(places, ["Pole"])
        )
    with pytest.raises(aeossp.NoSchedule) as failure:
        aeossp.solve(instance, "fifo")
    assert failure.value.proven and failure.value.rules == ("mandatory Pole",)


def test_a_group_with_a_target_out_of_view_is_not_observed(places):
    with pytest.warns(aeossp.InputWarning, match=r"these groups cannot be observed.*: 'g \(target Pole\)'$"):
        instance = aeossp.generate(SMALL, targets=marked(places, g=["T0", "T1", "Pole"]))
    free = aeossp.generate(SMALL, targets=places)
    assert {"T0", "T1"} <= observed(aeossp.solve(free, "fifo")) - observed(aeossp.solve(instance, "fifo"))


def test_a_region_leaves_out_whole_groups_and_names_mandatory_targets(places):
    with pytest.warns(aeossp.InputWarning) as caught:
        mission = read(marked(places, ["T0", "T2"], g=["T0", "Pole"]), {"targets": {"region": {"north_deg": 80}}})
    assert set(places.id) - set(mission.targets.id) == {"T0", "Pole"}
    assert "mandatory targets outside the region, or in a group" in str(caught[0].message)
    assert str(caught[0].message).endswith("left out too: 'T0'")


def test_a_horizon_serves_mandatory_targets_whenever_it_can(places):
    """They earn nothing, and the energy is short."""
    scenario, must = SMALL | {"satellite": {"energy_budget": 500}}, {"T0", "T1", "T2", "T3", "Pole"}
    table = marked(places, must | {"T4"}, g=["T4", "T5", "T6"]).assign(priority=1 - places.id.isin(must))
    with pytest.warns(aeossp.InputWarning, match="in each period these mandatory .* never observed: 'Pole'$"):
        seen = aeossp.simulate(scenario, targets=table).observations
    due = []
    for period in range(3):
        free = aeossp.generate(scenario, targets=places, period=period)
        in_view, done = set(free.targets.id[free.candidates.target]), set(seen.target[seen.period == period])
        assert must & in_view <= done
        assert len(done & {"T4", "T5", "T6"}) == 3 * ({"T4", "T5", "T6"} <= in_view)
        due.append(len(must & in_view))
    assert min(due) < max(due) == 4


def test_a_period_without_a_schedule_is_named_and_nothing_is_written(places):
    marked(places, places.id[:-1]).to_csv("t.csv", index=False)
    Path("s.toml").write_text("[constellation]\nplanes = 2\n[satellite]\nenergy_budget = 300")
    status, _, error = cli("simulate", "s.toml", "--targets", "t.csv", "--method", "fifo", "--out", "out")
    assert status == 1 and "fifo in period 0" in error and "'mandatory T" in error
    assert not list(Path("out").iterdir())
