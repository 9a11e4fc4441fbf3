"""With no tuning, against peers that were tuned on each recording."""

import statistics

import numpy as np
import pytest

from benchmarks.fault_logs import HEALTHY, TERMS, replayed
from benchmarks.recordings import CASES, ROBOTS, measured
from mf_observer_ros import Level
from support.files import needs_pinocchio
from support.paths import DATA, needs_data

pytestmark = needs_data


@needs_pinocchio
def test_the_cases_with_their_urdfs():
    ratios = [measured(DATA, name, True).ratio for name in CASES]
    assert statistics.geometric_mean(ratios) <= 0.85
    assert max(ratios) <= 1.15


def test_the_cases_by_name():
    ratios = [measured(DATA, name, False).ratio for name in CASES]
    assert statistics.geometric_mean(ratios) <= 1.4
    assert max(ratios) <= 2.1


@needs_pinocchio
def test_the_robots_by_name_and_with_their_urdfs():
    names, urdf = (
        np.array([measured(DATA, x, given).ratio for x in ROBOTS]) for given in (False, True)
    )
    assert names.mean() <= 0.98
    assert names.max() <= 1.27
    assert urdf.mean() <= 0.9
    assert (urdf <= 1.05 * names).all()


@needs_pinocchio
@pytest.mark.parametrize("name", CASES | ROBOTS)
def test_a_recording_is_valid_without_an_error_and_its_deviation_has_the_errors_size(name):
    found = measured(DATA, name, True)
    assert found.valid == 1
    assert found.level < Level.ERROR
    assert 0.5 < found.deviation < 2
    assert found.covered > (0.7 if name == "double_a" else 0.87)


@pytest.mark.parametrize("name", TERMS)
def test_a_faulty_log_meets_its_terms(name):
    if (DATA / "faults" / f"{name}.urdf").exists():
        pytest.importorskip("pinocchio")
    found = replayed(DATA, name)
    assert found.meets(TERMS[name]), found


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_log_meets_its_terms(name):
    found = replayed(DATA, name)
    assert found.meets(HEALTHY[name]), found
    assert name == "sent_on_change" or (found.valid, "warning" in found.warnings) == (1, False)


@pytest.mark.parametrize(("folder", "terms"), [("faults", TERMS), ("healthy", HEALTHY)])
def test_every_log_has_terms(folder, terms):
    assert {path.stem for path in DATA.glob(f"{folder}/*.csv")} == terms.keys()
