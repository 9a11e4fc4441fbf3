import importlib.util
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.model.building import build_model
from mf_observer_ros.samples import Sample
from support.files import TWO_RODS
from support.plants import DAMPED, MS, equations

OBSERVER = {"horizon": 0.04, "step": 0.004, "max_delay": 0.05, "timeout": 0.08}
PLANTS = {
    "equations": {
        "model": equations(
            "q v", ["v + w", "-9*sin(q) - (2 + sin(9*t))*v - tanh(v) + u"], "q", "u w"
        ),
        "inputs": {"w": {"interpolation": "hold"}},
        "observer": OBSERVER,
    },
    "paper": {"model": DAMPED.model, "observer": OBSERVER | {"correct_history": False}},
    "joints": {"model": {"joints": ["a", "b", "c"]}, "observer": OBSERVER | {"gate": 0.3}},
    "self-tuning": {"model": {"joints": ["a", "b", "c"]}, "observer": {"max_delay": 0.05}},
}
if importlib.util.find_spec("pinocchio"):
    PLANTS["self-tuning arm"] = {"robot_description": TWO_RODS, "observer": {"gate": 0.3}}
SETTINGS = {name: settings_from_dict(values) for name, values in PLANTS.items()}
MODELS = {name: build_model(given) for name, given in SETTINGS.items()}


def samples_of(model, random):
    """Bursts, silences, wraps, wild values, and signals that come together or alone."""
    stamp, samples = 0, []
    for _ in range(300):
        stamp += int(
            random.choice([0.3, 3, 12, 100, 400], p=[0.3, 0.4, 0.29, 0.005, 0.005])
            * random.uniform(0.5, 1.5)
            * MS
        )
        angle = math.remainder(8 * stamp / 1e9 + (random.random() < 0.02), math.tau)
        kinds = []
        for signals, level in ((model.wiring.outputs, angle), (model.wiring.inputs, 0.0)):
            values = random.normal(level, 0.01 if level else 1.0, len(signals))
            values[random.random(len(signals)) < 0.3] = math.nan
            kinds.append(None if np.isnan(values).all() else values.tolist())
        samples.append(Sample(stamp, *kinds))
    return samples


@settings(max_examples=150)
@given(st.sampled_from(sorted(PLANTS)), st.integers(0, 2**32))
def test_late_samples_and_other_questions_change_no_estimate(name, seed):
    random = np.random.default_rng(seed)
    samples = samples_of(MODELS[name], random)
    orderly, jumbled = (Estimator(SETTINGS[name], MODELS[name]) for _ in range(2))
    expected = {}
    for sample in samples:
        orderly.add(sample)
        expected[sample.stamp] = orderly.estimate(sample.stamp)

    stamps, compared = np.array([sample.stamp for sample in samples]), 0
    arrived = np.zeros(len(samples), dtype=bool)
    for index in np.argsort(stamps + random.uniform(0, 45 * MS, len(samples))):
        jumbled.add(samples[index])
        arrived[index] = True
        run = jumbled.timeline.run
        if run and random.random() < 0.3:
            jumbled.estimate(run.newest + int(random.uniform(-40, 100) * MS))
        # Ask for the last time up to which everything has come.
        whole = len(samples) if arrived.all() else arrived.argmin()
        stamp = int(stamps[whole - 1])
        if whole and run and expected[stamp].valid and stamp > run.newest - 50 * MS:
            estimate = jumbled.estimate(stamp)
            assert estimate.valid
            np.testing.assert_allclose(
                estimate.values, expected[stamp].values, atol=1e-9, rtol=1e-9
            )
            compared += 1
    assert compared or sum(estimate.valid for estimate in expected.values()) < 20


def test_an_estimate_ignores_later_samples_that_have_already_come():
    early, both = DAMPED.observer(), DAMPED.observer()
    for stamp in range(0, 500 * MS, 10 * MS):
        for observer in (early, both)[stamp > 450 * MS :]:
            observer.add_measurement(stamp, math.sin(stamp / 1e8))
            observer.add_input(stamp, {"u": stamp / 1e8})
    both.estimate(490 * MS)
    assert both.estimate(457 * MS) == early.estimate(457 * MS)


@pytest.mark.parametrize("name", ["joints", "self-tuning"])
def test_a_question_between_two_samples_of_one_stamp_changes_nothing(name):
    silent, asked = (Estimator(SETTINGS[name], MODELS[name]) for _ in range(2))
    for stamp in range(0, 200 * MS, 4 * MS):
        y = math.sin(stamp / 1e8)
        for values in ([y, math.nan, math.nan], [math.nan, y, y]):
            silent.add(Sample(stamp, values, None))
            asked.add(Sample(stamp, values, None))
            estimate = asked.estimate(stamp)
        assert estimate.values == silent.estimate(stamp).values


def test_a_sample_later_than_the_delay_is_counted_and_changes_nothing():
    observer = DAMPED.observer(max_delay=0.05)
    for stamp in range(0, 500 * MS, 10 * MS):
        observer.add_measurement(stamp, 0.0)
        if stamp == 400 * MS:
            observer.add_measurement(345 * MS, 1.0)
    assert observer.estimate(stamp).values == [0.0, 0.0]
    assert observer.health(stamp).dropped == {"late": 1}


def test_the_far_past_is_not_made_up():
    observer = DAMPED.observer()
    for stamp in range(0, 5000 * MS, 10 * MS):
        observer.add_measurement(stamp, 0.0)
        observer.estimate(stamp)
    past = observer.estimate(1000 * MS)
    assert not past.valid
    assert np.isnan(past.values).all()
