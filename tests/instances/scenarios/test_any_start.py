"""Any-start instances from orbits, and from files."""

import numpy as np
import pytest
from support import data_of, window

import aeossp

AGILE = {"slew": {"max_rate_deg_s": 3, "max_acceleration_deg_s2": 1}, "recorder": {"capacity": 4e9}}


def by_start(instance):
    given = instance.candidates
    return dict(zip(zip(given.satellite.tolist(), given.target.tolist(), given.start_s.tolist()), range(len(given))))


def assert_has_the_values(instance, rows, other, other_rows, **tolerance):
    for name, column in instance.candidates.take(rows).columns().items():
        if name != "window":
            np.testing.assert_allclose(column, getattr(other.candidates, name)[other_rows], **tolerance)


@pytest.mark.parametrize("period, step_s", [(0, 10), (1, 25)])
def test_the_grids_candidates_are_kept_exactly(period, step_s):
    scenario = {"step_s": step_s, "satellite": AGILE}
    grid, free = (aeossp.generate(scenario, targets=300, period=period, any_start=flag) for flag in (False, True))
    rows = by_start(free)
    assert_has_the_values(grid, slice(None), free, [rows[key] for key in by_start(grid)], rtol=0)
    assert free.any_start and len(free.candidates) > len(grid.candidates) + len(grid.windows)
    free.save("free.json")
    assert aeossp.load_instance("free.json").digest == free.digest


def test_the_edges_have_the_geometry_of_a_millisecond_grid():
    scenario = {"period_s": 90, "constellation": {"planes": 1, "satellites_per_plane": 4, "phasing": 0}}
    free, fine = (aeossp.generate(scenario, targets=400, **starts) for starts in ({"any_start": True}, {"step": 0.001}))
    rows, own = by_start(fine), by_start(free)
    inside = [key for key in own if key in rows]
    assert all(key[2] == 90 for key in own.keys() - inside) and free.candidates.start_s.max() == 90
    assert sum(key[2] % 10 > 0 for key in inside) > 2
    assert_has_the_values(free, [own[key] for key in inside], fine, [rows[key] for key in inside], atol=2e-4)


def test_passes_between_the_grids_samples_are_found():
    scenario = {"satellite": {"max_pitch_deg": 2}, "targets": {"duration_s": [1, 1]}}  # passes of about 6 s
    free, fine = (aeossp.generate(scenario, targets=100, **starts) for starts in ({"any_start": True}, {"step": 0.1}))
    assert len(free.windows) == len(fine.windows) > 20
    assert free.windows.opens_s == pytest.approx(fine.windows.opens_s, abs=2e-3)


def loaded(windows, repeats=False, **keys):
    return aeossp.load_instance(data_of(windows, **keys) | {"any_start": True, "repeats": repeats})


def test_a_file_spans_its_windows_within_release_and_due_times():
    wide = window("T", [5, 10, 18]) | {"opens_s": 0, "closes_s": 40}
    assert loaded([wide], T={"release_s": 5, "due_s": 20}).any_start
    with pytest.raises(aeossp.InputError, match=r"windows\[0\].start_s: .* first possible start, 0, but is 5"):
        loaded([wide], T={"due_s": 20})
    with pytest.raises(aeossp.InputError, match=r"windows\[0\].start_s: .* last possible start, 38, but is 18"):
        loaded([wide], T={"release_s": 5})
    with pytest.raises(aeossp.InputError, match="leave no possible start"):
        loaded([wide], T={"release_s": 50})
    with pytest.raises(aeossp.InputError, match=r"windows\[0\]: its starts overlap those of windows\[1\]"):
        loaded([window("T", [15, 30]), window("T", [0, 20])])
    with pytest.raises(aeossp.InputError, match="any_start: cannot be combined with repeats"):
        loaded([window("T", [0, 20])], repeats=True)
