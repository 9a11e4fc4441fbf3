"""The first runs of the two seeded searches, which say what they count."""

import pytest

from benchmarks import faults
from benchmarks.misleading import MOST_IN_A_ROW, misled
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.fixed import evidence
from mf_observer_ros.estimation.fixed.filter import FixedFilter
from support.files import needs_pinocchio

SEEDS = range(48)


@needs_pinocchio
@pytest.mark.parametrize("seed", SEEDS)
def test_no_estimate_stays_valid_while_its_samples_show_it_far_off(seed):
    found = misled(seed)
    assert found.telling <= MOST_IN_A_ROW, found


@needs_pinocchio
def test_that_search_fails_without_the_checks(monkeypatch):
    monkeypatch.setattr(FixedFilter, "contradicted", lambda *_: [])
    monkeypatch.setattr(evidence, "_SUDDEN_GAPS", float("inf"))
    assert any(misled(seed).telling > MOST_IN_A_ROW for seed in SEEDS)


@pytest.mark.parametrize("seed", range(4 * len(faults.FAULTS)))
def test_no_fault_of_a_driver_misleads(seed):
    found = faults.searched(seed)
    assert found.in_a_row <= faults.MOST_IN_A_ROW, found
    assert found.valid > 0.75 or "second_publisher" in found.run, found


def test_that_search_fails_with_a_tenth_of_the_deviation(monkeypatch):
    true = Estimator.uncertainty
    monkeypatch.setattr(
        Estimator, "uncertainty", lambda *arguments: [x / 10 for x in true(*arguments)]
    )
    assert any(faults.searched(seed).in_a_row > faults.MOST_IN_A_ROW for seed in SEEDS)


def test_the_deviation_allows_for_an_old_reading_when_a_model_foretells_the_acceleration():
    assert faults.searched(30_433).in_a_row <= faults.MOST_IN_A_ROW


def test_a_joint_may_begin_to_learn_among_samples_that_were_held_back():
    # In this run a sensor at 1 kHz slows down while its first slow samples are held back.
    assert faults.searched(30_192).valid > 0.99
