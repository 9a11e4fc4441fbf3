"""With no tuning, against peers that were tuned on each recording."""

import statistics

import numpy as np
import pytest

from benchmarks.recordings import CASES, ROBOTS, measured
from mf_observer_ros import Level
from support.files import command, needs_pinocchio, read_csv
from support.paths import DATA, needs_data

pytestmark = needs_data

FAULTS = {
    "repeated_readings": (0.9, 0.08),
    "stray_zeros": (0.8, 0.03),
    "zeros_until_started": (0.8, 0.01),
    "hard_stop": (0.9, 0.03),
    "batches": (0.9, 0.04),
    "fast_shaft": (0.9, 0.1),
    "creeping_encoder": (0.9, 0.005),
    "slow_sensor": (0.8, 0.01),
    "light_wrist_at_rest": (0.9, 0.003),
    "stiff_friction": (0.9, 0.01),
    "raw_effort_units": (0.9, 0.01),
}


@needs_pinocchio
def test_the_cases_with_their_urdfs():
    ratios = [measured(DATA, name, True).ratio for name in CASES]
    assert statistics.geometric_mean(ratios) <= 0.85
    assert max(ratios) <= 1.15


@needs_pinocchio
def test_the_robots_by_name_and_with_their_urdfs():
    names, urdf = (
        np.array([measured(DATA, x, given).ratio for x in ROBOTS]) for given in (False, True)
    )
    assert names.mean() <= 1.12
    assert names.max() <= 1.4
    assert urdf.mean() <= 0.9
    assert (urdf <= 1.05 * names).all()


@needs_pinocchio
@pytest.mark.parametrize("name", CASES | ROBOTS)
def test_a_recording_is_valid_without_an_error_and_knows_the_size_of_its_own(name):
    found = measured(DATA, name, True)
    assert found.valid >= 0.99
    assert found.level < Level.ERROR
    assert 0.5 < found.deviation < 2


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_log_stays_within_its_limits(name, tmp_path):
    log, (share, limit) = DATA / "faults" / f"{name}.csv", FAULTS[name]
    if log.with_suffix(".urdf").exists():
        pytest.importorskip("pinocchio")
    command("replay", log.with_suffix(".yaml"), log, "--out", tmp_path / "out.csv")
    given, found = read_csv(log), read_csv(tmp_path / "out.csv")
    scored = given["time"] >= 2
    valid, errors = (
        found["valid"][scored] == 1,
        (found["j/velocity"] - given["j/reference_velocity"])[scored],
    )
    assert valid.mean() >= share
    assert np.sqrt(np.mean(errors[valid] ** 2)) <= limit
