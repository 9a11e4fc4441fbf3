"""Each fault strikes a self-tuning joint of known velocity, at several sizes and rates."""

import numpy as np
import pytest

from mf_observer_ros import Level
from support.plants import every, follow_joint, joint_observer

RATES = [50, 500]


def swing(rate, noise=1e-6):
    stamps = every(1 / rate, 6)
    y = np.random.default_rng(0).normal(1.5 + 0.5 * np.sin(2 * stamps / 1e9), noise)
    return stamps, y, np.cos(2 * stamps / 1e9)


def outcome(stamps, y, truth):
    """From 2 s on: the share that is valid, its largest error, and the health at the end."""
    observer, later = joint_observer(), stamps > 2e9
    velocity, valid = follow_joint(observer, stamps, y)
    worst = np.abs(velocity - truth)[later & valid].max()
    return valid[later].mean(), worst, observer.health(int(stamps[-1]))


@pytest.mark.parametrize(("rate", "times"), [(50, 3), (100, 10), (500, 4), (100, 1.6)])
def test_a_slow_reading_that_is_republished(rate, times):
    stamps, y, truth = swing(rate)
    share, worst, health = outcome(
        stamps, y[(np.arange(len(y)) // times * times).astype(int)], truth
    )
    assert (share, health.level) == (1, Level.WARN)
    assert worst < 0.025
    assert "old readings are sent again under new stamps, and are skipped (a)" in health.message


def test_a_real_stop_among_republished_readings_is_followed():
    stamps, y, _ = swing(100)
    velocity, valid = follow_joint(
        joint_observer(), stamps, y[np.minimum(np.arange(600) // 5 * 5, 300)]
    )
    assert valid[100:].all()
    assert np.abs(velocity[330:]).max() < 0.01


@pytest.mark.parametrize("counts_a_second", [5, 30])
def test_an_encoder_between_two_counts_is_no_fault(counts_a_second):
    stamps = every(0.01, 8)
    y = 0.001 * np.floor(counts_a_second * stamps / 1e9)
    share, worst, health = outcome(stamps, y, 0.001 * counts_a_second)
    assert (share, health.level) == (1, Level.OK)
    assert worst < 0.0015


@pytest.mark.parametrize("rate", RATES)
def test_values_that_freeze_at_speed_are_reported_and_followed(rate):
    stamps, y, _ = swing(rate)
    y[-rate:] = y[-rate - 1]
    observer = joint_observer()
    velocity, valid = follow_joint(observer, stamps, y)
    assert valid[rate:].all()
    assert abs(velocity[-1]) < 0.01
    assert "froze at once while moving (a)" in observer.health(int(stamps[-1])).message


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("spacing", [2, 11])
def test_a_second_publishers_zeros_are_dropped_and_counted(rate, spacing):
    stamps, y, truth = swing(rate)
    y[1::spacing] = 0.0
    share, worst, health = outcome(stamps, y, truth)
    assert (share, worst < 0.01) == (1, True)
    assert health.dropped["outlier"] == pytest.approx(len(y[1::spacing]), abs=1)
    assert "cannot be motion are being dropped (a)" in health.message


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("size", [0.2, -2.0, 1e6])
@pytest.mark.parametrize("lasting", [False, True])
def test_a_wild_value_or_a_jump_is_never_published_as_valid(rate, size, lasting):
    stamps, y, truth = swing(rate)
    y[4 * rate : None if lasting else 4 * rate + 1] += size
    share, worst, health = outcome(stamps, y, truth)
    assert share > 0.9 if lasting else share == 1
    assert worst < 0.01
    assert health.dropped == {"outlier": 1}


@pytest.mark.parametrize("rate", RATES)
def test_zeros_until_the_hardware_starts(rate):
    stamps, y, truth = swing(rate)
    y[: 4 * rate] = truth[: 4 * rate] = 0
    share, worst, health = outcome(stamps, y, truth)
    assert (share > 0.9, worst < 0.01) == (True, True)
    assert "the position jumped" in health.message


@pytest.mark.parametrize("rate", RATES)
def test_an_impact_on_a_resting_joint_passes(rate):
    stamps = every(1 / rate, 6)
    y = np.random.default_rng(0).normal(1 + 3 * np.maximum(stamps / 1e9 - 3, 0), 1e-5)
    observer = joint_observer()
    velocity, valid = follow_joint(observer, stamps, y)
    assert valid[rate:].all()
    assert velocity[3 * rate + 8 :] == pytest.approx(3, abs=0.1)
    assert observer.health(int(stamps[-1])).dropped == {}


@pytest.mark.parametrize("turn", [4.0, -4.0, 7.0, 30.0])
@pytest.mark.parametrize("settings", [{}, {"horizon": 0.2}])
def test_a_shaft_that_turns_by_over_pi_a_sample(turn, settings):
    stamps = every(0.02, 4)
    velocity, valid = follow_joint(joint_observer(**settings), stamps, turn * np.arange(200))
    assert valid[100:].all()
    assert velocity[100:] == pytest.approx(50 * turn, rel=1e-4)


@pytest.mark.parametrize(
    ("shape", "hint"), [(np.degrees, "a: degrees?"), (lambda y: np.round(652 * y), "a: counts?")]
)
def test_angles_in_other_units_are_reported(shape, hint):
    stamps, y, truth = swing(50)
    assert hint in outcome(stamps, shape(y), truth)[2].message
    assert outcome(stamps, y, truth)[2].level == Level.OK


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("length", [2, 3, 8])
@pytest.mark.parametrize("value", [-np.pi, 0.0, 65535.0])
def test_failed_reads_cost_their_own_samples(rate, length, value):
    stamps, y, truth = swing(rate)
    y[4 * rate : 4 * rate + length] = value
    share, worst, _ = outcome(stamps, y, truth)
    assert share >= 1 - (length + 2) / (4 * rate)
    assert worst < 0.01


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize("size", [0.03, -1.0])
def test_homing_a_resting_joint_gives_no_velocity(rate, noise, size):
    stamps = every(1 / rate, 6)
    y = np.random.default_rng(0).normal(0.4 + size * (stamps > 4e9), noise)
    share, worst, _ = outcome(stamps, y, 0)
    assert (share > 0.95, worst < 0.002) == (True, True)


@pytest.mark.parametrize(("second_rate", "phase"), [(100, 0.37), (100, 0.5), (77, 0.1), (20, 0.6)])
@pytest.mark.parametrize("began", [0, 1])
def test_two_publishers_that_disagree_make_a_joint_invalid_until_one_stops(
    second_rate, phase, began
):
    stamps, y, _ = swing(100)
    others = every(1 / second_rate, 4, began + phase / 100)
    order = np.argsort(both := np.append(stamps, others))
    stamps, y = both[order], np.append(y, 0.7 + 0.1 * np.sin(others / 1e9))[order]
    observer, during = joint_observer(), stamps < 4e9
    valid = follow_joint(observer, stamps[during], y[during])[1]
    health = observer.health(int(stamps[during][-1]))
    assert not valid[stamps[during] > (began + 0.5) * 1e9].any()
    assert (health.level, "look for a second publisher" in health.message) == (Level.ERROR, True)
    assert follow_joint(observer, stamps[~during], y[~during])[1][-50:].all()


def test_an_encoder_that_flickers_at_rest_is_no_fault():
    stamps = every(0.01, 20)
    y = 1 + 0.0015 * (np.random.default_rng(0).random(len(stamps)) < 0.3)
    share, worst, health = outcome(stamps, y, 0)
    assert (share, worst < 0.05, health.level) == (1, True, Level.OK)


def test_the_deviation_covers_a_count_that_has_not_come_yet():
    stamps, count, speed = every(0.01, 2), np.pi / 45, 0.03
    observer, y = joint_observer(), 1 + count * np.floor(speed * stamps / 1e9 / count)
    assert np.ptp(y) == 0
    assert follow_joint(observer, stamps, y)[1][-1]
    deviations = observer.uncertainty(int(stamps[-1]))
    assert speed / 2 < deviations["a/velocity"] < 3 * speed
    assert count / 4 < deviations["a/position"] < count
