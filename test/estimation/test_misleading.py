"""The first runs of `benchmarks.misleading`, which says what a witness is."""

import pytest

from benchmarks.misleading import MOST_IN_A_ROW, misled
from mf_observer_ros.estimation.health import evidence
from mf_observer_ros.estimation.intake import jumps
from mf_observer_ros.estimation.intake.repeats import Repeats
from mf_observer_ros.estimation.stepping.grid import GridFilter
from support.files import needs_pinocchio

pytestmark = needs_pinocchio
SEEDS = range(48)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_estimate_stays_valid_while_its_samples_show_it_far_off(seed):
    found = misled(seed)
    assert found.witnesses <= MOST_IN_A_ROW, found


def test_the_search_fails_without_the_checks(monkeypatch):
    monkeypatch.setattr(GridFilter, "contradicted", lambda *_: [])
    monkeypatch.setattr(Repeats, "is_stale", lambda *_: False)
    monkeypatch.setattr(jumps, "_WILD", float("inf"))
    monkeypatch.setattr(evidence, "_SUDDEN_GAPS", float("inf"))
    assert any(misled(seed).witnesses > MOST_IN_A_ROW for seed in SEEDS)
