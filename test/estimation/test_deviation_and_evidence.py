import numpy as np
import pytest

from benchmarks.simulated import MOTIONS, SENSORS, simulate
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.logs.stamps import StampWatch
from support.plants import MS, equations, every, follow_joint, joint_observer


def deviation_over_error(*run):
    """The ratio of their RMS values, and the share of errors within two deviations."""
    observer, rows = joint_observer(), []
    for time, y, v in zip(*simulate(*run, seed=0)[:3]):
        observer.add_measurement(stamp := round(time * 1e9), y)
        if time > 1:
            rows.append(
                [observer.estimate(stamp).values[1] - v, observer.uncertainty(stamp)["a/velocity"]]
            )
    errors, deviations = np.transpose(rows)
    covered = np.mean(np.abs(errors) <= 2 * deviations)
    return np.linalg.norm(deviations) / np.linalg.norm(errors), covered


@pytest.mark.parametrize(
    ("rate", "motions", "least", "most", "least_covered"),
    [
        (20, MOTIONS, 0.67, 3.2, 0.86),
        (100, MOTIONS, 0.76, 2, 0.96),
        (1000, ["impacts"], 0.86, 1.52, 0.96),
    ],
)
def test_the_deviation_has_the_size_of_the_error(rate, motions, least, most, least_covered):
    ratios, covered = np.transpose(
        [deviation_over_error(rate, motion, sensor) for motion in motions for sensor in SENSORS]
    )
    assert least < ratios.min() <= ratios.max() < most
    assert covered.min() > least_covered


@pytest.mark.parametrize("settings", [{}, {"horizon": 0.12}])
def test_the_deviation_grows_between_samples(settings):
    stamps, observer = every(0.02, 2), joint_observer(**settings)
    follow_joint(observer, stamps, np.random.default_rng(0).normal(np.sin(stamps / 3e8), 1e-3))
    found = [list(observer.uncertainty(int(stamps[-1]) + age * MS).values()) for age in (0, 10, 50)]
    assert (np.diff(found, axis=0) > 0).all()
    assert 2e-4 < found[0][0] < 4e-3


def test_a_wrong_input_makes_fixed_equations_invalid_once_until_they_agree_again():
    values = {"model": equations("q v", ["v", "u"], "q", "u"), "observer": {"self_tuning": False}}
    observer, valid = Observer(settings_from_dict(values)), []
    for stamp in range(0, 4000 * MS, 10 * MS):
        observer.add_input(stamp, {"u": -np.sin(stamp / 1e9) + 200 * (1e9 < stamp < 2e9)})
        observer.add_measurement(stamp, np.sin(stamp / 1e9))
        valid.append(observer.estimate(stamp).valid)
        if stamp == 1500 * MS:
            health = observer.health(stamp)
    assert (health.level, "contradict the estimate" in health.message) == (Level.ERROR, True)
    assert not any(valid[106:200])
    assert np.count_nonzero(np.diff(valid)) == 3


@pytest.mark.parametrize(
    ("stamp_of", "slips"),
    [
        (lambda t: t + 10**12, False),
        (lambda t: t % (5 * 10**9), False),
        (lambda t: t // 1000, True),
    ],
)
def test_stamps_are_held_against_their_arrival(stamp_of, slips):
    watch, found = StampWatch("joint_states"), False
    for received in range(0, 12_000 * MS, 10 * MS):
        watch.note(stamp_of(received), received)
        found |= bool(watch.findings())
    assert found == slips
