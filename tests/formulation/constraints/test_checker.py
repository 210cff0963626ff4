"""The rules, the checker and the builder, against hand-worked cases and the plain rules."""

import pytest
from support import data_of, instance_of, satellite, window

import aeossp


def found(instance, observations):
    return [
        (v.equation, v.satellite, v.targets, round(v.amount, 6))
        for v in aeossp.check(instance, observations).violations
    ]


@pytest.mark.parametrize(
    "angle, seconds", [(0, 11.66), (10, 11.66), (10.5, 12), (30, 25), (40, 30), (60, 40), (75, 46), (90, 52), (120, 62)]
)
def test_slew_law_over_the_sum_of_three_angles(angle, seconds):
    turned = window("B", [500], angle / 2) | {"pitch_deg": [-angle / 4], "yaw_deg": [angle / 4]}
    assert aeossp.Builder(instance_of(data_of([window("A", [0]), turned]))).slew_s(0, 1) == pytest.approx(seconds)


def test_every_violation_is_listed_with_its_amount():
    windows = [window("A", [0, 10], processing=30), window("B", [20], 30), window("C", [100, 110])]
    windows += [window("A", [0], on="S1"), window("D", [300], on="S1")]
    instance = instance_of(data_of(windows, [satellite(budget=100), satellite("S1")]))
    schedule = [("S0", "A", 0), ("S0", "B", 20), ("S0", "C", 104), ("S1", "A", 0), ("S1", "D", 305)]
    assert sorted(found(instance, schedule)) == [
        ("10b", "S1", ("D",), 5),
        ("10c", "S0", ("A", "B"), 12),  # 2 s observing and 30 s processing, in 20 s
        ("10d", "S0", ("A", "B"), 18),  # 2 × (2 + 30 + 25 + 2)
        ("10e", "S0, S1", ("A",), 1),
        ("10f", "S0", ("C",), 4),
    ]


@pytest.mark.parametrize("start, feasible", [(27, True), (27 - 0.9e-6, True), (27 - 1.1e-6, False)])
def test_separation_takes_the_earlier_processing_time_and_allows_a_microsecond(start, feasible):
    instance = instance_of(
        data_of([window("A", [0], processing=20), window("B", [start], 30, processing=900)], [satellite(budget=1e4)])
    )
    assert aeossp.check(instance, [0, 1]).feasible == feasible


def test_release_due_and_sensor_bind_the_checker_and_the_methods():
    windows = [window("A", [0, 10]), window("B", [100, 110]), window("C", [200])]
    keys = {"A": {"release_s": 4}, "B": {"due_s": 105}, "C": {"sensor": "radar"}}
    instance = instance_of(data_of(windows, [satellite(sensor="visible")], **keys))
    expected = [("release", "S0", ("A",), 4), ("due", "S0", ("B",), 7), ("sensor", "S0", ("C",), 1)]
    assert found(instance, [0, 3, 4]) == expected
    for method in ("fifo", "ga", "constructive-ls", "highs:reduce=false", "decomposition"):
        assert list(aeossp.solve(instance, method).schedule) == [("S0", "A", 10), ("S0", "B", 100)]


def test_a_battery_charges_in_sunlight_up_to_its_capacity():
    """Each observation draws 60. The 100 s of sunlight would bring 500, but the battery holds only 100."""
    battery = {"capacity": 100, "initial": 70, "charging_power": 5, "until_s": 500, "sunlit_s": [[100, 200]]}
    windows = [window("A", [0]), window("B", [300], profit=2), window("C", [400], profit=3)]
    instance = instance_of(data_of(windows, [satellite(budget=None, powers=(30, 0, 0), battery=battery)]))
    assert found(instance, [0, 1, 2]) == [("battery", "S0", ("A", "B", "C"), 20)]
    for result in (aeossp.solve(instance), aeossp.solve(instance, "highs")):
        assert (result.profit, result.status) == (4, "optimal")


@pytest.mark.parametrize(
    "later, seconds", [((0.6, 0.8, 0), 1 + 53.130102 / 4 + 8), ((0.96, 0.28, 0), 1 + 2 * (16.260205 / 0.5) ** 0.5)]
)
def test_a_rate_limited_slew_runs_from_the_end_pointing_to_the_start_pointing(later, seconds):
    law = {"max_rate_deg_s": 4, "max_acceleration_deg_s2": 0.5, "settling_s": 1}
    a = window("A", [3]) | {"start_sight": [[0, 0, 1]], "end_sight": [[1, 0, 0]], "off_nadir_deg": [2]}
    b = window("B", [90]) | {"start_sight": [later], "end_sight": [[0, 1, 0]], "off_nadir_deg": [0]}
    instance = instance_of(data_of([a, b], [satellite(slew=law)]))
    assert aeossp.Builder(instance).slew_s(0, 1) == pytest.approx(seconds)
    assert found(instance, [0]) == [("10c", "S0", ("A",), 2)]  # from nadir: 1 + 2 √(2 / 0.5) s, in 3 s
