"""The quick part of `benchmarks.closed_loop`, and the limit on the horizon."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import closed_loop, coupled_loop
from benchmarks.closed_loop import FLEXIBLE, HOLDING, MOST_OSCILLATION
from mf_observer_ros import Observer, settings_from_dict
from support.files import needs_pinocchio
from support.plants import every, follow_joint, irregular, joint_observer

for_both_sources = pytest.mark.parametrize(
    "source", ["names only", pytest.param("URDF", marks=needs_pinocchio)]
)


@for_both_sources
@pytest.mark.parametrize("frequency", [0.01, 0.07, 0.125, 1 / 6, 0.18, 0.25, 0.3])
def test_a_clear_sine_comes_through(source, frequency):
    for rate, counts in ((100, 250), (1000, 20)):
        assert 0.77 < closed_loop.gain(source, rate, frequency, counts, False) < 1.3


@pytest.mark.parametrize("frequency", [0.06, 0.125, 0.18, 0.3])
def test_so_does_a_vibration_that_sets_in_after_a_long_rest(frequency):
    phases, stamps = math.tau * frequency * np.maximum(np.arange(1500) - 1000, 0), every(0.01, 15)
    velocity, valid = follow_joint(joint_observer(), stamps, 1e-4 * np.round(250 * np.sin(phases)))
    true = 2.5 * math.tau * frequency * np.cos(phases)
    assert valid[1100:].all()
    assert 0.73 < velocity[1100:].std() / true[1100:].std() < 1.2


@for_both_sources
@pytest.mark.parametrize("change", [{}, {"seconds": 100}, {"noise": 1}, {"mode": 8}], ids=str)
def test_a_flexible_joint_comes_to_rest(source, change):
    assert closed_loop.flexible(replace(FLEXIBLE, **change), source).motion < MOST_OSCILLATION


@for_both_sources
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"shake": 0.5},
        {"noise": 0.3},
        {"bits": 17, "delay": 1, "friction": 0.02, "shake": 0.5},
        {"stiffness": 11250, "damping": 52.5},
    ],
    ids=str,
)
def test_a_link_holds_its_position_with_less_ripple(source, change):
    ratios = closed_loop.holding(replace(HOLDING, **change), source)
    assert ratios.motion < 1.6
    assert ratios.ripple < 0.8


@needs_pinocchio
@pytest.mark.parametrize(
    ("kind", "median", "worst", "ripple"), [("Flexible", 2, 6, 0.65), ("Holding", 1.3, 2.5, 0.3)]
)
def test_seeded_loops_are_about_as_calm_as_on_a_difference(kind, median, worst, ripple):
    motions, ripples = np.transpose([closed_loop.searched(kind, seed) for seed in range(7)])
    assert (np.median(motions, axis=1) < median).all()
    assert motions.max() < worst
    assert (np.median(ripples, axis=1) < ripple).all()


@needs_pinocchio
@pytest.mark.parametrize("source", ["names only", "URDF"])
@pytest.mark.parametrize(("bandwidth", "counts"), [(100, 0.15), (300, 0.4)])
def test_an_arm_under_pd_control_comes_to_rest_within_a_count(bandwidth, counts, source):
    assert coupled_loop.unrest(bandwidth, "14 bits", source) < counts


def test_a_lasting_vibration_as_small_as_the_noise_is_followed_and_the_deviation_says_how_well():
    stamps, phases, observer = every(0.001, 4), 0.2 * np.arange(4000), joint_observer()
    y, found = 1e-4 * np.random.default_rng(0).normal(1.4 * np.sin(phases)), []
    for stamp, position in zip(stamps.tolist(), y):
        observer.add_measurement(stamp, position)
        found.append(
            [observer.estimate(stamp).values[1], observer.uncertainty(stamp)["a/velocity"]]
        )
    (velocity, deviation), true = np.transpose(found[2000:]), 0.028 * np.cos(phases[2000:])
    assert velocity @ true / (true @ true) > 0.6
    assert 0.5 < np.sqrt(np.mean(deviation**2)) / np.std(velocity - true) < 3


@pytest.mark.parametrize("longest", [1e-4, 0.02, 0.1])
def test_no_filter_looks_further_back_than_the_longest_horizon(longest):
    stamps, observer = irregular(0.001, 0.003, 3), joint_observer(longest_horizon=longest)
    noise, horizons = np.random.default_rng(0).normal(0, 1e-3, len(stamps)), []
    for stamp, y in zip(stamps.tolist(), noise):
        observer.add_measurement(stamp, y)
        if stamp > 2e9 and len(horizons) < 50:
            horizons.append(observer.health(stamp).choices["a"]["horizon"])
    assert observer.estimate(stamp).valid
    assert longest / 3 < np.median(horizons) <= max(horizons) <= max(longest, 0.003)


def test_it_bounds_the_lag_of_a_start_that_the_noise_hides():
    """The runs differ by a ramp that is far under the noise, so their weights are the same."""
    stamps = every(0.001, 3.05)
    noise = np.random.default_rng(0).normal(0, 1e-3, len(stamps))
    ramp = 1e-7 * np.maximum(stamps / 1e9 - 3, 0)

    def answer(**settings):
        runs = (follow_joint(joint_observer(**settings), stamps, noise + x)[0] for x in (ramp, 0))
        return np.subtract(*runs)[-25:].mean() / 1e-7

    assert answer(longest_horizon=0.02) == pytest.approx(1, abs=0.1)
    assert answer() < 0.5


def test_a_joints_own_longest_horizon_holds_for_it_alone_and_fixes_no_kernel():
    values = {"model": {"joints": ["a", "b"]}, "joints": {"a": {"longest_horizon": 0.02}}}
    observer, random = Observer(settings_from_dict(values)), np.random.default_rng(0)
    for stamp in every(0.002, 3).tolist():
        observer.add_measurement(stamp, dict.fromkeys("ab", random.normal(0, 1e-3)))
    choices = observer.health(stamp).choices
    assert choices["a"]["horizon"] <= 0.02 < 0.1 < choices["b"]["horizon"]
