"""Windows, angles and the Sun, against Skyfield's slow path, dense sampling and published values."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from skyfield.api import EarthSatellite, load, wgs84
from support import EXAMPLES

import aeossp
from aeossp.inputs.sources import load_mission
from aeossp.instances.geometry import earth
from aeossp.instances.geometry.orbits import sunlit_intervals

TIMES = load.timescale()
TLE = EXAMPLES / "mission" / "imagers.tle"


def mission(scenario=None, **keys):
    return load_mission(scenario, keys.get("targets"), keys.get("orbits"), None, None, None, None)


def slow_look(satellite, instance, t, seconds):
    """Roll, pitch, off-nadir angle, elevation and slant over height, in Skyfield's inertial frame."""
    times = TIMES.from_datetimes([instance.epoch + timedelta(seconds=float(s)) for s in seconds])
    site = wgs84.latlon(instance.targets.latitude_deg[t], instance.targets.longitude_deg[t])
    state = satellite.at(times)
    r, v = state.position.km.T, state.velocity.km_per_s.T
    sight = site.at(times).position.km.T - r
    down, right = -r / np.linalg.norm(r, axis=1)[:, None], np.cross(v, r)
    right /= np.linalg.norm(right, axis=1)[:, None]
    x, y, z = ((sight * axis).sum(axis=1) for axis in (np.cross(right, down), right, down))
    angles = np.degrees([np.arctan2(y, z), np.arctan2(x, z), np.arctan2(np.hypot(x, y), z)])
    elevation = (satellite - site).at(times).altaz()[0].degrees
    return *angles, elevation, np.linalg.norm(sight, axis=1) / wgs84.height_of(state).km


@pytest.fixture(scope="module")
def polar():
    scenario = {
        "period_s": 7000,
        "satellite": {"max_roll_deg": 35, "max_pitch_deg": 40},
        "targets": {"only_visible": True},
    }
    instance = aeossp.generate(scenario, orbits=TLE, select="IMAGER-A", targets=25)
    return instance, EarthSatellite(*TLE.read_text().splitlines()[1:3], ts=TIMES)


def test_angles_and_gsd_equal_skyfields(polar):
    instance, satellite = polar
    for t in range(len(instance.targets)):
        own = instance.candidates.take(instance.candidates.target == t)
        roll, pitch, _, _, stretch = slow_look(satellite, instance, t, own.start_s)
        assert own.roll_deg == pytest.approx(roll, abs=2e-3) and own.pitch_deg == pytest.approx(pitch, abs=2e-3)
        assert own.gsd_m == pytest.approx(0.5 * stretch, rel=1e-4)


def in_view(satellite, instance, t, seconds):
    roll, pitch, off_nadir, elevation, _ = slow_look(satellite, instance, t, seconds)
    return (abs(roll) <= 35) & (abs(pitch) <= 40) & (off_nadir <= 45) & (elevation >= 0)


def test_windows_open_and_close_where_skyfield_says(polar):
    instance, satellite = polar
    for t, opens, closes in zip(instance.windows.target, instance.windows.opens_s, instance.windows.closes_s):
        before, *inside, after = in_view(satellite, instance, t, [opens - 0.1, opens + 0.1, closes - 0.1, closes + 0.1])
        assert all(inside) and (not before or opens == 0) and (not after or closes > 7000)


def test_no_candidate_is_lost_at_the_poles_the_date_line_or_the_periods_ends(tmp_path):
    satellite = EarthSatellite(*TLE.read_text().splitlines()[1:3], ts=TIMES)
    below = wgs84.subpoint_of(satellite.at(satellite.epoch + np.array([5, 2995, 1400]) / 86_400))
    places = [
        (90, 0),
        (-90, 77),
        (85, 180),
        (85, -180),
        (-84, 179.9),
        *zip(below.latitude.degrees, below.longitude.degrees),
    ]
    (tmp_path / "t.csv").write_text("lat,lon,duration\n" + "".join(f"{a},{b},0.01\n" for a, b in places))
    limits = dict.fromkeys(("max_roll_deg", "max_pitch_deg", "max_off_nadir_deg"), 62)
    instance = aeossp.generate({"period_s": 3000, "satellite": limits}, orbits=TLE, select=90001, targets="t.csv")
    grid = np.arange(0, 3000, 10)
    for t in range(len(places)):
        *_, off_nadir, elevation, _ = slow_look(satellite, instance, t, grid)
        assert (
            instance.candidates.start_s[instance.candidates.target == t].tolist()
            == grid[(off_nadir <= 62) & (elevation > 0)].tolist()
        )
    assert {0, 2990} <= set(instance.candidates.start_s) and 1 in instance.candidates.target


@pytest.mark.parametrize("pattern, nodes", [("delta", [0, 90, 180, 270]), ("star", [0, 45, 90, 135])])
def test_walker_constellations(pattern, nodes):
    made = mission({"constellation": {"pattern": pattern}})
    assert [orbit.node_deg for orbit in made.orbits[::2]] == nodes
    assert [orbit.anomaly_deg for orbit in made.orbits] == [0, 180, 45, 225, 90, 270, 135, 315]
    assert made.period_s == pytest.approx(5801.2, abs=0.1)
    orbit, model = made.orbits[3], Satrec()
    days = (orbit.epoch - datetime(1949, 12, 31, tzinfo=UTC)).days
    model.sgp4init(
        WGS72,
        "i",
        1,
        days,
        0,
        0,
        0,
        0,
        0,
        *np.radians([53, 225]),
        120 * math.pi / made.period_s,
        math.radians(nodes[1]),
    )
    slow = wgs84.subpoint_of(EarthSatellite.from_satrec(model, TIMES).at(TIMES.from_datetime(orbit.epoch)))
    assert made.instance(0).satellites[3].track_deg[0] == pytest.approx(
        (slow.latitude.degrees, slow.longitude.degrees), abs=0.01
    )


def test_processing_time_and_profit_follow_the_paper():
    instance = aeossp.generate({"targets": {"initial_staleness": [1, 4]}}, targets=300)
    given, targets = instance.candidates, instance.targets.take(instance.candidates.target)
    swath_m = 5000 * given.gsd_m / 0.5
    bits = swath_m * (swath_m + targets.duration_s * 6_378_137 * math.tau / 5801.23) / given.gsd_m**2 * 11
    assert given.processing_s == pytest.approx(bits * 100 / (8 * 1.8e9), abs=1e-3)
    assert given.profit == pytest.approx(0.5 / given.gsd_m * targets.staleness / 4, abs=1e-6)
    assert 5000 <= swath_m.min() < 5020 and 7290 < swath_m.max() < 7500 and given.profit.max() <= 1


def test_unequal_satellites_priorities_and_exponents_enter_the_profit(tmp_path):
    scenario = EXAMPLES / "mission" / "mission.toml"
    instance = aeossp.generate(scenario)
    given = instance.candidates
    assert given.profit == pytest.approx(0.5 / given.gsd_m * instance.targets.priority[given.target] / 3, abs=1e-6)
    assert given.gsd_m[given.satellite < 2].min() >= 0.7 > given.gsd_m[given.satellite == 2].max()
    steep = aeossp.generate(
        {"targets": {"initial_staleness": [1, 2]}, "profit": {"staleness_exponent": 3, "gsd_exponent": 0}}
    )
    assert set(steep.candidates.profit) == {1, 1 / 8}


def sun_elevation(moment, latitude, longitude):
    zenith = earth.sites_at(np.array([latitude]), np.array([longitude]), np.zeros(1)).zenith[0]
    return math.degrees(math.asin(earth.sun_direction(earth.clock_at(moment), np.zeros(1))[0] @ zenith))


def test_the_sun_is_where_published_examples_put_it():
    """Reda and Andreas's example in NREL/TP-560-34302, without refraction; the declination of Meeus's example 25.a."""
    golden = sun_elevation(datetime(2003, 10, 17, 19, 30, 30, tzinfo=UTC), 39.742476, -105.1786)
    assert golden == pytest.approx(39.872046, abs=0.015)
    assert sun_elevation(datetime(1992, 10, 13, tzinfo=UTC), 90.0, 0.0) == pytest.approx(-7.78507, abs=0.01)


def test_a_least_sun_elevation_keeps_just_the_lit_candidates():
    every, lit = (aeossp.generate({"targets": keys}, targets=60) for keys in ({}, {"min_sun_elevation_deg": 20}))
    kept = set(zip(lit.candidates.satellite, lit.candidates.target, lit.candidates.start_s))
    for key in zip(every.candidates.satellite, every.candidates.target, every.candidates.start_s):
        place = (every.targets.latitude_deg[key[1]], every.targets.longitude_deg[key[1]])
        elevation = sun_elevation(every.epoch + timedelta(seconds=key[2]), *place)
        assert (key in kept) == (elevation >= 20) or abs(elevation - 20) < 0.03
    assert 0 < len(kept) < len(every.candidates)


def test_the_shadow_of_an_equatorial_orbit_at_the_equinox():
    made = mission({"start": "2025-03-20T09:00:00Z", "period_s": 12_000, "constellation": {"inclination_deg": 0}})
    (_, dusk), (dawn, _), *_ = sunlit_intervals(made.span(0).track(made.orbits[0]))
    assert dawn - dusk == pytest.approx(5801.2 * math.asin(6378.137 / 6978.137) / math.pi, rel=5e-3)


def test_targets_are_uniform_by_area_or_clustered_within_a_region():
    uniform = mission(targets=20_000).targets
    assert abs(uniform.latitude_deg).max() <= 53 and 1 <= uniform.duration_s.min() <= uniform.duration_s.max() <= 5
    assert (abs(uniform.latitude_deg) < 30).mean() == pytest.approx(0.5 / math.sin(math.radians(53)), abs=0.01)
    region = {"south_deg": 60, "north_deg": 90, "west_deg": 170, "east_deg": -160}
    for layout in ("uniform", "clustered"):
        drawn = mission({"targets": {"region": region, "layout": layout}}).targets
        assert drawn.latitude_deg.min() >= 60 and ((drawn.longitude_deg - 170) % 360).max() <= 30
        assert drawn.longitude_deg.min() < 0 < drawn.longitude_deg.max()
    zeniths = mission({"targets": {"layout": "clustered", "clusters": 1, "cluster_radius_km": 50}}).sites.zenith
    assert np.sqrt(zeniths.var(axis=0).sum() / 2) * 6378 == pytest.approx(50, rel=0.1)
